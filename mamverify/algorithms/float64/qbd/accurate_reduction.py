from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.linear import row_sums
from mamverify.algorithms.float64.qbd.mixed_walk import landing_distribution, mixed_walk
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
    for returned, lost, uncounted in mixed_walk(moves):
        if climb * uncounted > WORTH_A_CLOSER_LOOK:
            stay_first = partial(first_stay, returned, lost)
            yield Step(lambda f=stay_first: f().dot(equation.blocks[0]), 0.0)  # type: ignore[misc]
        else:
            yield _judged(model, first_stay(returned, lost), uncounted * rises)


def _landings(down: Floats, falls: Floats, up: Floats, rises: Floats) -> Floats | None:
    """Where a step down and a step up land, if neither depends on where it starts."""
    below = landing_distribution(down, falls)
    above = None if below is None else landing_distribution(up, rises)
    return None if below is None or above is None else np.array([below, above])


def _passage_matrix(down: Floats, rates: Floats, exits: Floats, rises: Floats) -> Floats:
    return m_matrix.inverse(rates, exits + rises).dot(down)


def _judged(model: LevelChain, stay_first: Floats, uncounted: Floats) -> Step[Floats]:
    G, missing = stay_first.dot(model.row.floats[0]), abs(stay_first).dot(uncounted)
    return Step.of(G, log_worst_share(missing, G, G, lambda: model.support))
