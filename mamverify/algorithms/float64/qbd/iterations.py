"""The fixed-point iterations that gain from a QBD's few blocks, and Newton's method."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.linear import LU, inverse, norm, plus_identity, solve
from mamverify.algorithms.float64.shifts import Restore, shifted
from mamverify.algorithms.float64.sylvester import Stein, stein_by_direct_sum
from mamverify.algorithms.float64.thin import thin_factors
from mamverify.algorithms.shared.iterations import origin
from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import Floats


def u_based(
    equation: QBDEquation[Floats], *, shift: str, start: Floats | None = None
) -> Iterator[Floats | Step[Floats]]:
    """G <- (-local - up G)^-1 down. One product and one solve a step.

    A down block of rank r makes a step O(m^2 r). Its factors have entries of both signs, so they
    are used only after a shift, which has given up the accuracy of small entries already.
    """
    (down, local, up), restore = shifted(equation, shift)
    if shift != "none" and start is None and (factors := thin_factors(down)) is not None:
        yield from _in_factors(*factors, local, up, restore)
    minus_down, U = -down, local if start is None else local + up @ origin(start, 0 * down, restore)
    while True:
        G = solve(U, minus_down)
        yield restore(G)
        U = up @ G
        U += local


def _in_factors(
    left: Floats, right: Floats, local: Floats, up: Floats, restore: Restore
) -> Iterator[Step[Floats]]:
    """G = X right. Woodbury's formula leaves `local` as the only large matrix to factor."""
    stay = LU(local)
    X = fall = -stay.solve(left)
    form = partial(_expanded, right, restore)
    reach, size = abs(right).sum(axis=1), norm(form(X))
    previous = np.zeros_like(X)
    while True:
        change = float((abs(X - previous) @ reach).max())
        yield Step(partial(form, X), log_change=log_ratio(log10(change), log10(size)))
        climbs = -stay.solve(up @ X)
        X, previous = fall + climbs @ solve(plus_identity(-right @ climbs), right @ fall), X


def _expanded(right: Floats, restore: Restore, X: Floats) -> Floats:
    return restore(X @ right)


def lowest_trough(
    equation: QBDEquation[Floats], *, start: Floats | None = None
) -> Iterator[Floats]:
    """G' - rise G' fall = ((I - rise G)^-1 - rise G) fall, with the Schur forms made once.

    It solves for G' - G, whose right side is the residual of the U-based step. The rounding errors
    of the Schur forms then shrink with the step.
    """
    down, local, up = equation.blocks
    stay = inverse(-local)
    fall, rise = stay @ down, stay @ up
    stein = Stein(rise, fall)
    G = stein.solve(fall) if start is None else start
    if start is None:
        yield G
    while True:
        G = G + stein.solve(solve(plus_identity(-(rise @ G)), fall) - G)
        yield G


def newton(
    equation: QBDEquation[Floats], *, shift: str, linear_solver: str, start: Floats | None = None
) -> Iterator[Floats]:
    """Newton's method on G = W down, with W = (-local - up G)^-1.

    The correction solves the Stein equation X - (W up) X (W down) = W down - G.
    """
    (down, local, up), restore = shifted(equation, shift)
    G = origin(start, np.zeros_like(down), restore)
    while True:
        W = inverse(-local - up @ G)
        rise, fall = W @ up, W @ down
        if linear_solver == "direct-sum":
            G = G + stein_by_direct_sum(rise, fall, fall - G)
        else:
            G = G + Stein(rise, fall, linear_solver.removesuffix("-schur")).solve(fall - G)
        yield restore(G)
