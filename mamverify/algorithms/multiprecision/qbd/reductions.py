"""The two classical reductions, which double the levels that they have seen with each step."""

from collections.abc import Iterator
from functools import partial

from mamverify.algorithms.multiprecision.linear import solve
from mamverify.algorithms.multiprecision.qbd.remainder import log_double_descent, log_weighted_sums
from mamverify.algorithms.multiprecision.shifts import shifted
from mamverify.algorithms.step import Step, log_ratio
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.matrix import Matrix


def logarithmic_reduction(equation: QBDEquation[Matrix], *, shift: str) -> Iterator[Step[Matrix]]:
    """G = sum over k of rise_0 rise_1 ... rise_(k-1) fall_k (Latouche and Ramaswami, 1993).

    rise_k and fall_k are the moves of the chain watched on every 2^k-th level. G_n has the first n
    terms, and counts the paths that stay less than 2^n - 1 levels above their start.
    """
    (down, local, up), restore = shifted(equation, shift)
    fall, rise = solve(-local, down), solve(-local, up)
    G, climb = down.zeros_like(), down.identity_like()
    while True:
        G, climb = G + climb @ fall, climb @ rise
        missing = log_weighted_sums(climb, log_double_descent(equation.model, fall)).max()
        yield Step(partial(restore, G), log_ratio(missing, restore(G).log10_norm()))
        leave = down.identity_like() - rise @ fall - fall @ rise
        fall, rise = solve(leave, fall @ fall), solve(leave, rise @ rise)


def cyclic_reduction(equation: QBDEquation[Matrix], *, shift: str) -> Iterator[Step[Matrix]]:
    """Censor out every second level, again and again (Bini and Meini).

    `first` is the local block of the lowest level that is left, and G_n = (-first)^-1 down counts
    the paths that stay less than 2^(n-1) levels above their start.
    """
    (down, local, up), restore = shifted(equation, shift)
    first, first_down = local, down
    while True:
        fall, rise = solve(-local, down), solve(-local, up)
        # G - G_n = (-first)^-1 up G^(2^(n-1)) G
        log_descent = log_double_descent(equation.model, fall) / 2
        missing = log_weighted_sums(solve(-first, up), log_descent).max()
        yield Step(partial(restore, solve(-first, first_down)), missing)
        first = first + up @ fall
        down, local, up = down @ fall, local + up @ fall + down @ rise, up @ rise
