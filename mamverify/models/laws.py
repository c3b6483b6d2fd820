"""Laws of a time: phase-type, or with finitely many values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, one_of, position
from mamverify.models.closure import Change, rederived_diagonal, rescaled_rows
from mamverify.models.given import require_one_order, rounding_in
from mamverify.models.rows import LARGEST_RATE, BlockRow, rounding_of_sum
from mamverify.numerics.exact import (
    Exact,
    Floats,
    exact_matrix,
    exact_vector,
    require_shape,
    require_square,
    row_sums,
    solved,
    to_floats,
    to_rationals,
    with_diagonal,
)
from mamverify.numerics.graphs import reachable
from mamverify.numerics.scalars import nearest_float

_OFFER = '; pass rows="normalize" to close it'


class PH:
    """A phase-type law: the time for which a chain stays among its phases.

    Parameters
    ----------
    start : vector or None
        The probability of beginning in each phase. None means the first phase.
    rates : matrix
        The rates between phases. Each row falls short of zero by the rate at which the time ends.
    rows : "normalize", optional
        Scale `start` to sum to 1, and close any row of `rates` that sums to more than 0, as numbers
        that were printed to a few digits need.

    Returns
    -------
    PH
        With the exact arrays `start`, `rates` and `exits`, and the exact `mean`.

    Examples
    --------
    >>> erlang = mv.PH([1, 0], [[-4, 4], [0, -4]])
    >>> float(erlang.mean)
    0.5
    """

    def __init__(self, start: Any, rates: Any, *, rows: str | None = None) -> None:
        self._read(start, rates, ("start", "rates"), rows, _OFFER)

    @classmethod
    def named(
        cls,
        names: tuple[str, str],
        start: Any,
        rates: Any,
        rows: str | None = None,
        offer: bool = True,
    ) -> PH:
        """The same, for messages that use other names, and that `offer` to normalize or do not."""
        law = cls.__new__(cls)
        law._read(start, rates, names, rows, _OFFER * offer)
        return law

    @classmethod
    def exponential(cls, rate: fmpq) -> PH:
        """Of a positive rate, which needs none of the checks of a matrix."""
        law = cls.__new__(cls)
        law.start, law.rates, law.exits = (np.array([[x]]) for x in (fmpq(1), -rate, rate))
        law.rounding, law.changes = 0.0, ()
        return law

    def _read(
        self, start: Any, rates: Any, names: tuple[str, str], rows: str | None, offer: str
    ) -> None:
        start_name, name = names
        require_one_order(start, rates)
        self.rounding = rounding_in(start, rates)
        normalize = rows is not None and bool(one_of("rows of a law", rows, ["normalize"]))
        given = exact_matrix(rates, name)
        require_square(given, name)
        m = len(given)
        if to_floats(given.diagonal()).max() >= 0:
            raise ModelError(f"the diagonal of {name} must be negative, as in -1 for a rate of 1")
        excess = np.maximum(row_sums(given), fmpq(0)) if normalize else np.zeros(m)
        if any(excess):
            given = with_diagonal(given, to_rationals(given.diagonal()) - excess)
        try:
            block = BlockRow({name: given}, name, "continuous", "substochastic")
        except ModelError as error:
            raise ModelError(str(error) + offer * (" sums to " in str(error))) from None
        (self.rates,), exits = block.exact
        ends = reachable(to_floats(self.rates) > 0)[:, exits != 0].any(axis=1)
        if not ends.all():
            raise ModelError(
                f"from phase {ends.argmin() + 1} (counted from 1) of {name} the time never ends; "
                "some row that it leads to must sum to less than 0"
            )
        start = np.eye(m)[0] if start is None else start
        row, rescaled = _distribution(start, start_name, m, name, normalize, offer)
        self.start: Exact = row[None, :]
        self.exits: Exact = exits[:, None]
        self.changes: tuple[Change, ...] = (
            *rederived_diagonal(excess, name),
            *block.changes(),
            *rescaled,
        )

    @cached_property
    def mean(self) -> fmpq:
        return self.start[0] @ solved(-self.rates, np.ones(len(self.rates)))

    def floats(self, noise: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """`start` and `rates` in float64, with `noise` on each probability and each rate."""
        rates = noise(to_floats(self.rates))
        np.fill_diagonal(rates, 0)
        np.fill_diagonal(rates, -rates.sum(axis=1) - noise(to_floats(self.exits[:, 0])))
        weights = noise(to_floats(self.start[0]))
        return weights / weights.sum(), rates

    def __repr__(self) -> str:
        return f"<PH: {len(self.rates)} phases, mean {nearest_float(self.mean):.6g}>"


@dataclass(frozen=True)
class Atoms:
    """A time that is `times[0, i]` with probability `weights[0, i]`."""

    times: Exact
    weights: Exact
    mean: fmpq
    changes: tuple[Change, ...] = ()

    @classmethod
    def read(cls, times: Any, weights: Any, prefix: str) -> Atoms:
        name = f"{prefix}_times"
        values = _nonnegative(times, name)
        if weights is None:
            share = fmpq(1, len(values))
            return cls(values[None, :], np.full((1, len(values)), share), values.sum() * share)
        row, rescaled = _distribution(weights, f"{prefix}_weights", len(values), name)
        return cls(values[None, :], row[None, :], row @ values, tuple(rescaled))


def _nonnegative(given: Any, name: str) -> Exact:
    vector = exact_vector(given, name)
    floats = to_floats(vector)
    faulty = np.flatnonzero((floats < 0) | (floats > LARGEST_RATE)).tolist()
    if faulty:
        raise ModelError(
            f"{name} has {floats[faulty[0]]:.6g} in {position((faulty[0],))}, "
            f"but its entries must be from 0 to {LARGEST_RATE:g}"
        )
    return to_rationals(vector)


def _distribution(
    given: Any, name: str, length: int, partner: str, normalize: bool = False, offer: str = ""
) -> tuple[Exact, list[Change]]:
    """Probabilities that sum to 1 but for rounding, rescaled so that they do exactly."""
    vector = _nonnegative(given, name)
    require_shape(vector, f"the length of {name}", (length,), f"to match {partner}")
    total = vector.sum()
    if total == 0 or (not normalize and abs(nearest_float(total - 1)) > rounding_of_sum(length)):
        hint = offer if total else ""
        raise ModelError(f"{name} sums to {nearest_float(total):.15g}, not to 1{hint}")
    return vector / total, rescaled_rows([vector[None, :]], np.array([1 / total]), name)
