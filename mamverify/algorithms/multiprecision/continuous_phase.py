"""The coefficients of the kernel G of a QBD with a continuous phase, at any precision."""

from collections.abc import Iterator

from mamverify.algorithms.multiprecision.linear import solve
from mamverify.models.continuous_phase import ContinuousPhaseEquation
from mamverify.numerics.matrix import Matrix


def logarithmic_reduction(
    equation: ContinuousPhaseEquation[Matrix], *, shift: str
) -> Iterator[Matrix]:
    """G = sum over k of rise_0 ... rise_(k-1) fall_k, for the chain watched on every 2^k-th level.

    The coefficients are signed, so unlike a QBD's they give no bound on the terms to come.
    """
    down, local, up, G = equation.shifted(shift)
    fall, rise = solve(-local, down), solve(-local, up)
    climb = identity = G.identity_like()
    while True:
        G, climb = G + climb @ fall, climb @ rise
        yield G
        leave = identity - rise @ fall - fall @ rise
        fall, rise = solve(leave, fall @ fall), solve(leave, rise @ rise)
