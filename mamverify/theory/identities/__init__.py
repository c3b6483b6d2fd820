"""Identities from the theory, checked on one model in multiprecision."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mamverify.errors import ModelError, whole_number
from mamverify.models.model import Model, require_model
from mamverify.numerics.machine import blas_threads
from mamverify.numerics.scalars import from_log10
from mamverify.theory.identities import fluid, levels
from mamverify.theory.identities.workings import Identity, Workings

_MOST_DIGITS = 300  # a discrepancy is a float
_IDENTITIES = {
    "qbd": levels.OF_QBD,
    "mg1": levels.OF_MG1,
    "gim1": levels.OF_GIM1,
    "fluid": fluid.IDENTITIES,
}


@dataclass(frozen=True)
class IdentityCheck:
    """The outcome of checking one identity.

    Attributes
    ----------
    name, statement
        Which identity it is, and what it says.
    holds
        True or False, or None if it was not checked.
    discrepancy
        The relative difference of its two sides, in the infinity norm. For an inequality it is the
        excess. It is None if the identity was not checked.
    note
        Why it was not checked, or a remark on the result.
    """

    name: str
    statement: str
    holds: bool | None
    discrepancy: float | None
    note: str


def check_identities(model: Model, digits: int = 50) -> list[IdentityCheck]:
    """Check on this model the identities that theory gives for its family.

    Parameters
    ----------
    model
        A QBD, a chain of M/G/1 or GI/M/1 type, or a fluid model.
    digits
        An identity holds if its two sides differ by at most a relative 10^-digits.

    Returns
    -------
    list of IdentityCheck
        One for each identity, whether or not it applies to this model.

    Examples
    --------
    >>> checks = mv.check_identities(mv.QBD(down=2, local=-3, up=1), digits=15)
    >>> [check.name for check in checks if check.holds is False]
    []
    """
    model, digits = require_model(model), whole_number("digits", digits, 1, _MOST_DIGITS)
    if model.family not in _IDENTITIES:
        raise ModelError(
            f"there are identities for {', '.join(_IDENTITIES)} models, but not for {model.family}"
        )
    # Rounding can break a true identity on an ill-conditioned model, so a failure is tried again.
    attempts = Workings(model, digits), Workings(model, 2 * digits + 50)
    with blas_threads(1), np.errstate(all="ignore"):
        return [_check(each, attempts, digits) for each in _IDENTITIES[model.family]]


def _check(identity: Identity, attempts: Sequence[Workings], digits: int) -> IdentityCheck:
    name, statement = identity.name, identity.statement
    for workings in attempts:
        try:
            workings.require_size(identity.largest_order)
            outcome = identity.measure(workings)
        except ModelError as reason:
            return IdentityCheck(name, statement, None, None, str(reason))
        except ArithmeticError as error:
            check = IdentityCheck(name, statement, None, None, f"it could not be computed: {error}")
            continue
        holds = bool(outcome.log_discrepancy <= -digits)
        discrepancy = from_log10(outcome.log_discrepancy)
        check = IdentityCheck(name, statement, holds, discrepancy, outcome.note)
        if holds:
            break
    return check
