"""The coefficients of the kernel G of a QBD with a continuous phase, at any precision."""

from collections.abc import Iterator

from mamverify.algorithms.multiprecision.linear import solve
from mamverify.algorithms.shared.origin import origin
from mamverify.models.continuous_phase import ContinuousPhaseEquation
from mamverify.numerics.matrix import Matrix


def u_based(
    equation: ContinuousPhaseEquation[Matrix], *, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) = (-local - up G_n)^-1 down.

    In an orthonormal basis, composing kernels is multiplying their matrices of coefficients, so
    the steps are those of a QBD (Nielsen and Ramaswami, 1997).
    """
    G = origin(start, equation.down.zeros_like())
    while True:
        G = solve(-equation.local - equation.up @ G, equation.down)
        yield G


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
