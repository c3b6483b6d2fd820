"""Rewards: what a stationary distribution is asked the expectation of."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_poly

from mamverify.errors import ModelError, brief
from mamverify.numerics.piecewise import Formula, Piecewise, Reader, are_close, as_ratio
from mamverify.numerics.progress import tick
from mamverify.numerics.ratios import ONE, ZERO, Ratio, common_denominator
from mamverify.numerics.symbolic import Range

MOST_SINGLE_VALUES = 2_000_000
"""How many states a reward may have that no formula covers."""


class Piece(NamedTuple):
    """On the levels `first` to `last`, phase i earns the sum over k of `coefficients[i, k]` n^k.

    One row of coefficients serves every phase. A level in no piece earns nothing.
    """

    first: int
    last: int | None
    coefficients: Any
    denominator: fmpq_poly | None = None
    """What that sum is divided by. Only a level-dependent chain is given one."""


Phases = Formula[Sequence[tuple[Any, ...] | None]]
"""What follows the level in the states of a range of levels. None stands for no state."""


def numbered(first: int, last: Any, size: int) -> Phases:
    """Phases that have no other name than their number."""
    return Formula(first, last, [(phase,) for phase in range(size)])


def read_reward(model: Any, function: Callable[..., Any]) -> Iterable[Piece]:
    """A function of the state as a reward. It is a list, unless the model has no end or formula."""
    if not callable(function):
        raise ModelError(f"expect needs a function of the state, not {brief(function)}")
    if model.family == "fluid":
        return [_fluid_piece(function, len(model.rates))]

    @cache
    def reading(phase: tuple[Any, ...]) -> Piecewise[Ratio]:
        return Piecewise(function, _NumberReader(phase))

    def values(phases: Sequence[Any], n: int, last: Any) -> Formula[list[Ratio]]:
        found = [reading(p).at(n) if p is not None else Formula(n, last, ZERO) for p in phases]
        until = min(last, *(formula.last for formula in found))
        if until == n and last - n > MOST_SINGLE_VALUES // len(phases):
            obstacles = (reading(p).obstacle for p in phases if p is not None)
            if obstacle := next(filter(None, obstacles), None):
                raise ModelError(f"the function to expect cannot be read at all levels: {obstacle}")
        return Formula(n, until, [formula.value for formula in found])

    def formulas() -> Iterator[Formula[list[Ratio]]]:
        for n, last, phases in phase_ranges(model):
            while n <= last and n != math.inf:
                yield (found := values(phases, n, last))
                n = found.last + 1

    return as_reward(model, formulas)


def phase_ranges(model: Any) -> Iterable[Phases]:
    if hasattr(model, "phase_ranges"):
        ranges: Iterable[Phases] = model.phase_ranges()
        return ranges
    if not hasattr(model, "head"):
        raise ModelError(f"expect needs levels and phases, which a {model.family} model lacks")
    head, top = model.head, math.inf if model.top is None else model.top
    boundary = [numbered(n, n, size) for n, size in enumerate(head.sizes)]
    return [*boundary, numbered(len(boundary), top, head.size(len(boundary)))]


class _Endless:
    """The pieces of a chain that is only ever read as far as it is needed."""

    def __init__(self, pieces: Callable[[], Iterator[Piece]]) -> None:
        self._pieces = pieces

    def __iter__(self) -> Iterator[Piece]:
        return self._pieces()


def as_reward(
    model: Any, formulas: Callable[[], Iterable[Formula[list[Ratio]]]]
) -> Iterable[Piece]:
    """From a formula for each phase, on each range of levels."""
    takes_ratios = model.family == "level-dependent"

    def pieces() -> Iterator[Piece]:
        singles = 0
        for first, last, values in formulas():
            tick()
            if first < last and (takes_ratios or all(value.is_polynomial for value in values)):
                yield _piece(first, last, values)
                continue
            if last == math.inf:
                raise ModelError(
                    "the function to expect divides by the level; on a chain with no top it must "
                    "be a polynomial from some level on"
                )
            if (singles := singles + (last - first + 1) * len(values)) > MOST_SINGLE_VALUES:
                raise ModelError(
                    f"the function to expect is no polynomial on over {MOST_SINGLE_VALUES:,} states"
                )
            for n in range(first, last + 1):
                yield Piece(n, n, np.array([[value(n)] for value in values], dtype=object))

    if takes_ratios and model.unprovable:
        return _Endless(pieces)
    return [piece for piece in pieces() if piece.coefficients.any()]


def _piece(first: int, last: Any, values: list[Ratio]) -> Piece:
    tops, bottom = common_denominator(values)
    powers = range(max(1, *(top.length() for top in tops)))
    coefficients = np.array([[top[k] for k in powers] for top in tops], dtype=object)
    return Piece(
        first, None if last == math.inf else last, coefficients, None if bottom is ONE else bottom
    )


def _fluid_piece(function: Callable[..., Any], phases: int) -> Piece:
    """Ranges hold whole levels only, so a fluid's reward must be one formula throughout."""
    found = [Piecewise(function, _SmoothReader((phase,))).at(0) for phase in range(phases)]
    if any(last < math.inf or not value.is_polynomial for _, last, value in found):
        raise ModelError(
            "for a fluid, the function to expect must be a polynomial in the level, with no "
            "comparison of it; tail(x) and cdf(x) give the probability of a range"
        )
    return _piece(0, math.inf, [formula.value for formula in found])


class _NumberReader(Reader[Ratio]):
    def __init__(self, phase: tuple[Any, ...]) -> None:
        self._phase = phase

    def name(self, n: int) -> str:
        return f"the function to expect, at the state {brief((n, *self._phase))},"

    def call(self, function: Callable[..., Any], level: Any) -> Any:
        return function(level, *self._phase)

    def read(self, result: Any, n: int, levels: Range | None) -> Ratio:
        try:
            return as_ratio(result, levels)
        except ValueError as error:
            raise ModelError(f"{self.name(n)} gave {brief(result)}, {error}") from None

    def gives(self, formula: Ratio, result: Any, n: int) -> bool:
        return are_close(formula(n), self.read(result, n, None)(n))


class _SmoothReader(_NumberReader):
    def read(self, result: Any, n: int, levels: Range | None) -> Ratio:
        if levels is not None and levels.has_compared:
            levels.refuse("compares the level")
        return super().read(result, n, levels)
