from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.float64.qbd.remainder import descent
from mamverify.models import m_matrix
from mamverify.models.exact import Floats
from mamverify.models.levels import LevelChain
from mamverify.models.qbd import QBDEquation
from mamverify.models.step import Step, log10

# The entrywise bound costs two products, so it waits until the cheap one is this small.
_WORTH_A_CLOSER_LOOK = 1e-14
_SMALLEST_JUDGED = 1e-300


def accurate_reduction(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """Cyclic reduction in which each M-matrix is inverted from its rates and its row sums.

    Nothing is subtracted, so every entry keeps its relative accuracy, and the run stops on a bound
    for every entry. A step is 6 products and an inverse.
    """
    model = equation.model
    down, local, up = equation.blocks
    first, first_down = local, down
    killed = equation.deficit[:, 0]
    falls, rises = down.sum(axis=1), up.sum(axis=1)
    first_exits = falls + killed
    climb = 1.0
    yield Step(partial(_passage_matrix, first, first_exits + rises, down), 0.0)
    while True:
        stay = m_matrix.inverse(local, falls + rises + killed)
        fall, rise, die = stay @ down, stay @ up, stay @ killed
        fall_sums, rise_sums = stay @ falls, stay @ rises
        excursions = up @ fall
        first, first_exits, rises = first + excursions, first_exits + up @ die, up @ rise_sums

        # The paths not counted climb to the next level that is left, and come down twice.
        if not model.is_nonnegative:
            fall_sums, rise_sums = abs(fall).sum(axis=1), abs(rise).sum(axis=1)
        comeback = descent(model, fall_sums) ** 2
        weights = rise @ comeback if model.is_nonnegative else abs(rise) @ comeback
        missing = climb * weights.max()
        climb *= rise_sums.max()
        if missing > _WORTH_A_CLOSER_LOOK:
            yield Step(
                partial(_passage_matrix, first, first_exits + rises, first_down), log10(missing)
            )
        else:
            stay_first = m_matrix.inverse(first, first_exits + rises)
            yield _judged(model, stay_first @ first_down, abs(stay_first) @ (abs(up) @ weights))

        excursions += down @ rise
        excursions += local
        local, killed = excursions, killed + down @ die + up @ die
        down, up = down @ fall, up @ rise
        falls, rises = down.sum(axis=1), up.sum(axis=1)


def _passage_matrix(rates: Floats, exits: Floats, down: Floats) -> Floats:
    return m_matrix.inverse(rates, exits) @ down


def _judged(model: LevelChain, G: Floats, missing: Floats) -> Step[Floats]:
    """Entry (i, j) lacks at most missing_i times the largest entry of column j."""
    sizes = abs(G)
    relative = sizes.max(axis=0) / np.maximum(sizes, _SMALLEST_JUDGED)
    if not sizes[:, sizes.any(axis=0)].all():
        relative *= model.support
    return Step(lambda: G, log10((missing * relative.max(axis=1)).max()))
