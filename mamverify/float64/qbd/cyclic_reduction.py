from collections.abc import Iterator
from functools import partial

from mamverify.float64.linear import inverse, norm, solve
from mamverify.float64.qbd.remainder import descent
from mamverify.float64.shifts import Restore, shifted
from mamverify.models.exact import Floats
from mamverify.models.qbd import QBDEquation
from mamverify.models.step import Step, log10


def cyclic_reduction(equation: QBDEquation[Floats], *, shift: str) -> Iterator[Step[Floats]]:
    """Halve the levels each step, in 6 products and an inverse. G is formed only on demand."""
    (down, local, up), restore = shifted(equation, shift)
    first = leave = -local
    form = partial(_passage_matrix, down, restore)
    climb = 1.0  # bounds the chance of reaching the next level that is left
    yield Step(partial(form, first), 0.0)
    while True:
        stay = inverse(leave)
        fall, rise = stay @ down, stay @ up
        excursions = up @ fall
        first = first - excursions
        missing = climb * (abs(rise) @ descent(equation.model, abs(fall).sum(axis=1)) ** 2).max()
        climb *= norm(rise)
        yield Step(partial(form, first), log10(missing))
        excursions += down @ rise
        leave = leave - excursions
        down, up = down @ fall, up @ rise


def _passage_matrix(down: Floats, restore: Restore, first: Floats) -> Floats:
    return restore(solve(first, down))
