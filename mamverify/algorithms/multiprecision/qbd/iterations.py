"""The fixed-point iterations, and Newton's method. `u-based` is that of any M/G/1 type."""

from collections.abc import Iterator

from mamverify.algorithms.multiprecision.linear import inverse, solve, stein, stein_by_direct_sum
from mamverify.algorithms.multiprecision.mg1.iterations import u_based
from mamverify.algorithms.multiprecision.shifts import shifted
from mamverify.algorithms.shared.iterations import origin
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.matrix import Matrix

__all__ = ["lowest_trough", "newton", "u_based"]


def lowest_trough(
    equation: QBDEquation[Matrix], *, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) - M+ G_(n+1) M- = ((I - M+ G_n)^-1 - M+ G_n) M-.

    M+ and M- give the next change of level. A path is split at its lowest trough into a climb,
    excursions from that level and a descent (Samuelson, O'Reilly and Bean, equation 20).
    """
    down, local, up = equation.blocks
    fall, rise = solve(-local, down), solve(-local, up)
    G, identity = origin(start, down.zeros_like()), down.identity_like()
    while True:
        excursion = rise @ G
        G = stein(rise, fall, (inverse(identity - excursion) - excursion) @ fall)
        yield G


def newton(
    equation: QBDEquation[Matrix], *, shift: str, linear_solver: str, start: Matrix | None = None
) -> Iterator[Matrix]:
    """Newton's method on G = (-local - up G)^-1 down (Latouche, 1994).

    With W = (-local - up G_n)^-1, the step is G_(n+1) - W up G_(n+1) W down = W down - W up G_n W
    down. A multiprecision Schur form is slow and can fail, so Smith's doubling stands in for it.
    """
    solve_stein = stein_by_direct_sum if linear_solver == "direct-sum" else stein
    (down, local, up), restore = shifted(equation, shift)
    G = origin(start, down.zeros_like(), restore)
    while True:
        W = inverse(-local - up @ G)
        rise, fall = W @ up, W @ down
        G = solve_stein(rise, fall, fall - rise @ G @ fall)
        yield restore(G)
