"""The two classical reductions, which double the levels that they have seen with each step."""

from collections.abc import Iterator
from functools import partial

from mamverify.algorithms.float64.linear import inverse, norm, plus_identity, solve
from mamverify.algorithms.float64.qbd.remainder import descent, detour
from mamverify.algorithms.float64.shifts import shifted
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
    first_down = down
    first = leave = -local
    climb = 1.0  # bounds the chance of reaching the next level that is left
    yield Step(partial(solve, first, first_down), 0.0).then(restore)
    while True:
        stay = inverse(leave)
        fall, rise = stay.dot(down), stay.dot(up)
        excursions = up.dot(fall)
        first = first - excursions
        most_rise, uncounted = detour(model, abs(fall), abs(rise))
        yield Step(partial(solve, first, first_down), log10(climb * uncounted)).then(restore)

        climb *= most_rise
        excursions += down.dot(rise)
        leave, down, up = leave - excursions, down.dot(fall), up.dot(rise)
