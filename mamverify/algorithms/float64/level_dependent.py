"""R_0 and G_1 of a level-dependent QBD cut off above a level, without a subtraction."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mamverify.algorithms.step import Step, log10
from mamverify.errors import Breakdown
from mamverify.models.level_dependent.model import LevelDependentEquation, LevelDependentQBD
from mamverify.models.level_dependent.rows import FLOAT_DIGITS, LevelRows, trapped
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import EPSILON, Floats

_SMALLEST_JUDGED = 1e-300
_Moves = tuple[Floats, Floats]


class Passage(NamedTuple):
    """From a level, until the chain goes below it or is killed for going above the truncation."""

    stay: Floats
    """The time spent in each phase of the level."""
    G: Floats
    escape: Floats
    """The probability of being killed."""


def passage(rows: LevelRows, n: int, above: tuple[Floats, Floats] | None) -> Passage:
    """From level n, given G and the escape of the level above, if that is kept."""
    down, local, up = rows.floats(n)
    rates = local if above is None else local + up @ above[0]
    leak = up.sum(axis=1) if above is None else up @ above[1]
    try:
        stay = m_matrix.inverse(rates, down.sum(axis=1) + leak)
    except Breakdown:
        raise trapped(n) from None
    return Passage(stay, stay @ down, stay @ leak)


def first_passage(rows: LevelRows, top: int) -> Passage:
    found = passage(rows, top, None)
    for n in range(top - 1, 0, -1):
        found = passage(rows, n, (found.G, found.escape))
    return found


def largest_share(missing: Floats, X: Floats) -> float:
    """The most that is missing from a nonzero entry, relative to it."""
    return float((missing / np.maximum(X, _SMALLEST_JUDGED))[X > 0].max(initial=0))


def steps(
    model: LevelDependentQBD, from_level_one: Callable[[LevelRows, int], Passage]
) -> Iterator[Step[Floats]]:
    """R_0 with the chain cut off above a level that doubles, and a bound on what it lacks."""
    if doubt := model.doubt:
        doubt.warn("R")
    up = model.rows.floats(0)[2]
    for top, has_every_entry in model.truncations(FLOAT_DIGITS):
        stay, _, escape = from_level_one(model.rows, top)
        R = up @ stay
        # A path that comes back can spend no longer in a phase than one that starts there.
        share = max(escape.max(), largest_share(np.outer(up @ escape, stay.diagonal()), R))
        yield Step(R.copy, log10(share) if has_every_entry else 0, {"truncation_level": top})


def bright_taylor(equation: LevelDependentEquation[Floats]) -> Iterator[Step[Floats]]:
    """Run down from a level that doubles. A level costs three products and an inverse."""
    return steps(equation.model, first_passage)


def logarithmic_reduction(equation: LevelDependentEquation[Floats]) -> Iterator[Step[Floats]]:
    """Censor out every second level until none is left. Each pass adds a term to G_2."""
    return steps(equation.model, _from_level_one)


def _from_level_one(rows: LevelRows, top: int) -> Passage:
    if top == 1:
        return passage(rows, 1, None)
    kept = [_leaving(*rows.floats(n)) for n in range(2, top + 1)]
    G, climb = kept[0]
    while kept := [_doubled(*kept[i - 1 : i + 2]) for i in range(1, len(kept), 2)]:
        fall, rise = kept[0]
        G, climb = G + climb @ fall, climb @ rise
    return passage(rows, 1, (G, climb.sum(axis=1)))


def _leaving(down: Floats, local: Floats, up: Floats) -> _Moves:
    """The chances of leaving a level downwards and upwards."""
    stay = m_matrix.inverse(local, down.sum(axis=1) + up.sum(axis=1))
    return stay @ down, stay @ up


def _doubled(below: _Moves, here: _Moves, above: _Moves | None = None) -> _Moves:
    """The moves from a level once its neighbours are censored out. None is past the truncation."""
    fall, rise = here
    if above is None:
        return _leaving(fall @ below[0], fall @ below[1], np.sum(rise, axis=1, keepdims=True))
    return _leaving(fall @ below[0], fall @ below[1] + rise @ above[0], rise @ above[1])


def passage_matrix(equation: LevelDependentEquation[Floats], _R: Floats) -> Floats:
    """G_1, which R_0 does not determine. An entry lacks at most its row's chance of escape."""
    for top, has_every_entry in equation.model.truncations(FLOAT_DIGITS):
        with np.errstate(all="ignore"):
            _, G, escape = first_passage(equation.model.rows, top)
        if has_every_entry and max(escape.max(), largest_share(escape[:, None], G)) <= EPSILON:
            break
    return G
