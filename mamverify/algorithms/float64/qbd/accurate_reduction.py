"""Cyclic reduction without a subtraction, which ends on two states once the phases have mixed.

Censoring makes the phase after a step depend only on the step's direction, in any aperiodic QBD in
the end and in a dense one soon. The two states are then: just fallen, and just risen.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.linear import row_sums
from mamverify.algorithms.float64.qbd.remainder import (
    WORTH_A_CLOSER_LOOK,
    descent,
    detour,
    log_worst_share,
)
from mamverify.algorithms.step import Step
from mamverify.models.levels.chain import LevelChain
from mamverify.models.qbd import QBDEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats

# What a long sum of positive terms can pick up from rounding alone.
_SAME_TO_ROUNDING = 24 * np.finfo(np.float64).eps


def accurate_reduction(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """Cyclic reduction in which each M-matrix is inverted from its rates and its row sums.

    Nothing is subtracted, so every entry keeps its relative accuracy, and the run stops on a bound
    for every entry. A step is 6 products and an inverse. Once the phases have mixed, so that the
    reduced chain's blocks have rank one to rounding, a step is a few scalar operations.
    """
    model = equation.model
    down, local, up = equation.blocks
    killed = equation.deficit[:, 0]
    falls, rises = row_sums(down), row_sums(up)
    first, first_exits = local, falls + killed  # the lowest level, which is never censored out
    form = partial(_passage_matrix, down)
    climb = 1.0  # bounds the chance of reaching the next level that is left
    yield Step(partial(form, first, first_exits, rises), 0.0)

    while True:
        stay = m_matrix.inverse(local, falls + rises + killed)
        if model.is_nonnegative and (landings := _landings(down, falls, up, rises)) is not None:
            break
        fall, rise = stay.dot(down), stay.dot(up)
        excursions = up.dot(fall)
        first = first + excursions
        if not model.is_conservative:
            die = stay.dot(killed)
            first_exits, killed = first_exits + up.dot(die), killed + down.dot(die) + up.dot(die)
        rises = up.dot(stay.dot(rises))

        # The paths not counted climb to the next level that is left, and come down twice.
        sizes = (fall, rise) if model.is_nonnegative else (abs(fall), abs(rise))
        most_rise, uncounted = detour(model, *sizes)
        missing, climb = climb * uncounted, climb * most_rise
        if missing > WORTH_A_CLOSER_LOOK:
            yield Step(partial(form, first, first_exits, rises), 0.0)
        else:
            by_phase = abs(up).dot(sizes[1].dot(descent(model, row_sums(sizes[0])) ** 2))
            yield _judged(model, m_matrix.inverse(first, first_exits + rises), by_phase)

        excursions += down.dot(rise)
        excursions += local
        local, down, up = excursions, down.dot(fall), up.dot(rise)
        falls, rises = row_sums(down), row_sums(up)

    def first_stay(returned: float, lost: float) -> Floats:
        rates = first + (returned * rises)[:, None] * landings[0]
        return m_matrix.inverse(rates, first_exits + lost * rises)

    moves = landings.dot(stay).dot(np.array([falls, rises, killed]).T)
    for returned, lost, uncounted in _mixed_walk(moves):
        if climb * uncounted > WORTH_A_CLOSER_LOOK:
            stay_first = partial(first_stay, returned, lost)
            yield Step(lambda f=stay_first: f().dot(equation.blocks[0]), 0.0)  # type: ignore[misc]
        else:
            yield _judged(model, first_stay(returned, lost), uncounted * rises)


def _landings(down: Floats, falls: Floats, up: Floats, rises: Floats) -> Floats | None:
    """Where a step down and a step up land, if neither depends on where it starts."""
    below = _landing(down, falls)
    above = None if below is None else _landing(up, rises)
    return None if below is None or above is None else np.array([below, above])


def _passage_matrix(down: Floats, rates: Floats, exits: Floats, rises: Floats) -> Floats:
    return m_matrix.inverse(rates, exits + rises).dot(down)


def _judged(model: LevelChain, stay_first: Floats, uncounted: Floats) -> Step[Floats]:
    G, missing = stay_first.dot(model.row.floats[0]), abs(stay_first).dot(uncounted)
    return Step.of(G, log_worst_share(missing, G, G, lambda: model.support))


def _landing(block: Floats, sums: Floats) -> Floats | None:
    """The row that every row of `block` is a multiple of, to rounding in each entry, or None."""
    # One column of two rows refuses most blocks, at no cost.
    row = sums.argmax()
    column, other = block[row].argmax(), row - len(sums) // 2
    near, far = block[row, column] * sums[other], block[other, column] * sums[row]
    if abs(near - far) > 4 * _SAME_TO_ROUNDING * near or not sums[row]:
        return None
    landing = sums.dot(block)
    landing /= landing.sum()
    rank_one = sums[:, None] * landing
    return landing if (abs(block - rank_one) <= _SAME_TO_ROUNDING * rank_one).all() else None


def _mixed_walk(moves: Floats) -> Iterator[tuple[float, float, float]]:
    """Logarithmic reduction on the two states, without a subtraction.

    The rows of `moves` are the chances to fall, to rise and to die, after a fall and after a rise.
    For a walk that has just risen, each step gives the chance of coming back down as far as it is
    counted, the rest of the probability, and a bound on the part of that rest that comes back.
    """
    (fall_again, turn_up, die_low), (fall, rise, die) = moves.tolist()
    returned, died, climb = 0.0, 0.0, 1.0
    while True:
        returned, died, climb = returned + climb * fall, died + climb * die, climb * rise
        descent = min(1, 2 * max(fall, fall_again)) if fall else 0
        yield returned, died + climb, climb * descent**2

        # Two steps end two levels down, two levels up, in death, or back where they began.
        low = (
            fall_again * fall_again,
            turn_up * rise,
            die_low + fall_again * die_low + turn_up * die,
        )
        high = fall * fall_again, rise * rise, die + fall * die_low + rise * die
        to_risen, to_fallen, end_fallen, end_risen = (
            fall_again * turn_up,
            rise * fall,
            sum(low),
            sum(high),
        )
        scale = end_fallen * end_risen + end_fallen * to_fallen + end_risen * to_risen
        (fall_again, turn_up, die_low), (fall, rise, die) = (
            [(to_low * a + to_high * b) / scale for a, b in zip(low, high, strict=True)]
            for to_low, to_high in (
                (end_risen + to_fallen, to_risen),
                (to_fallen, end_fallen + to_risen),
            )
        )
