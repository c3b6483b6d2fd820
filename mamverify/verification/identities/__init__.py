"""Identities from the theory, checked on one model in multiprecision.

A family's identities are the tuple `IDENTITIES` in the module here that bears its name.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from mamverify.harness.machine import blas_threads
from mamverify.models.errors import ModelError, whole_number
from mamverify.models.model import Model, require_model
from mamverify.models.scalars import from_log10
from mamverify.verification.identities.identity import Identity, NotChecked
from mamverify.verification.identities.workings import Workings

_MOST_DIGITS = 300  # a discrepancy is a float


@dataclass(frozen=True)
class IdentityCheck:
    """`holds` and `discrepancy` are None if the identity was not checked, and `note` says why.

    The discrepancy is relative, in the infinity norm. For an inequality it is the excess.
    """

    name: str
    statement: str
    holds: bool | None
    discrepancy: float | None
    note: str


def check_identities(model: Model, digits: int = 50) -> list[IdentityCheck]:
    """Each identity of the model's family. One holds if its discrepancy is at most 10^-digits."""
    model, digits = require_model(model), whole_number("digits", digits, 1, _MOST_DIGITS)
    module = f"{__name__}.{model.family.replace('-', '_')}"
    if not find_spec(module):
        note = f"no identities are listed for {model.family} models"
        return [IdentityCheck("none", "Nothing to check", None, None, note)]
    # Rounding can break a true identity on an ill-conditioned model, so a failure is tried again.
    attempts = Workings(model, digits), Workings(model, 2 * digits + 50)
    with blas_threads(1), np.errstate(all="ignore"):
        return [_check(each, attempts, digits) for each in import_module(module).IDENTITIES]


def _check(identity: Identity, attempts: Sequence[Workings], digits: int) -> IdentityCheck:
    name, statement = identity.name, identity.statement
    for workings in attempts:
        try:
            workings.require_order("the model", max(workings.model.shape), identity.largest_order)
            outcome = identity.measure(workings)
        except (NotChecked, ModelError) as reason:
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
