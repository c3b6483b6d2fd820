"""The two classical reductions, which double the levels that they have seen with each step."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.linear import inverse, norm, plus_identity, solve
from mamverify.algorithms.float64.qbd.remainder import descent
from mamverify.algorithms.float64.shifts import Restore, shifted
from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import Floats


def logarithmic_reduction(equation: QBDEquation[Floats], *, shift: str) -> Iterator[Step[Floats]]:
    """Add one term of G = sum of rise_0 ... rise_(k-1) fall_k a step: 8 products and an inverse."""
    (down, local, up), restore = shifted(equation, shift)
    stay = inverse(-local)
    fall, rise = stay @ down, stay @ up
    G, climb = fall, rise
    while True:
        missing = abs(climb) @ descent(equation.model, abs(fall).sum(axis=1)) ** 2
        yield Step(partial(restore, G), log_ratio(log10(missing.max()), log10(norm(restore(G)))))
        returns = rise @ fall
        returns += fall @ rise
        stay = inverse(plus_identity(-returns))
        fall, rise = stay @ (fall @ fall), stay @ (rise @ rise)
        G = G + climb @ fall
        climb = climb @ rise


def cyclic_reduction(equation: QBDEquation[Floats], *, shift: str) -> Iterator[Step[Floats]]:
    """Halve the levels each step, in 6 products and an inverse. G is formed only on demand."""
    model = equation.model
    (down, local, up), restore = shifted(equation, shift)
    form = partial(_passage_matrix, down, restore)
    first = leave = -local
    down_and_up = np.array([down, up])
    climb = 1.0  # bounds the chance of reaching the next level that is left
    yield Step(partial(form, first), 0.0)
    while True:
        fall_and_rise = inverse(leave) @ down_and_up
        excursions = down_and_up[1] @ fall_and_rise[0]
        first = first - excursions

        sums = abs(fall_and_rise).sum(axis=2)
        most_fall, most_rise = sums.max(axis=1).tolist()
        if model.phases.is_irreducible:
            uncounted = most_rise * min(2 * most_fall, 1) ** 2
        else:
            uncounted = (abs(fall_and_rise[1]) @ descent(model, sums[0]) ** 2).max()
        yield Step(partial(form, first), log10(climb * uncounted))

        climb *= most_rise
        excursions += down_and_up[0] @ fall_and_rise[1]
        leave = leave - excursions
        down_and_up = down_and_up @ fall_and_rise


def _passage_matrix(down: Floats, restore: Restore, first: Floats) -> Floats:
    return restore(solve(first, down))
