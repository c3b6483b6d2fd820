"""Sengupta's iteration, and Newton's method on his equation."""

from collections.abc import Callable, Iterator

import numpy as np

from mamverify.algorithms.float64.giph1.reversal import Reversal
from mamverify.algorithms.float64.giph1.series import Series
from mamverify.algorithms.float64.giph1.transform import Tangent, Transform
from mamverify.algorithms.float64.linear import plus_identity, solve
from mamverify.algorithms.shared.iterations import origin
from mamverify.models.giph1 import GIPH1Equation
from mamverify.numerics.exact import Floats

_HALF_THE_DIGITS = 1e-7


def sengupta(equation: GIPH1Equation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """R <- the integral of e^(Tx) dH(x), with T = S + R s alpha."""
    series, transform, R = Series.of(equation), Transform(equation), origin(start, 0 * equation.S)
    while True:
        u = R @ equation.s
        R = series.transform(u[:, 0]) if series else transform(equation.S + u @ equation.alpha)
        yield R


def newton(
    equation: GIPH1Equation[Floats], *, shift: str, start: Floats | None = None
) -> Iterator[Floats]:
    """Newton's method on the m entries of u = R s, which is all that T needs of R."""
    tangent, s, is_shifted = tangents(equation), equation.s[:, 0], False
    is_overloaded = equation.model.recurrence == "transient"
    u = origin(start, np.zeros(equation.S.shape)) @ s
    while True:
        R, once, slopes, change = tangent(u, is_shifted and not is_overloaded)
        if not is_shifted:
            step = solve(plus_identity(-slopes), R @ s - u)
        elif is_overloaded:
            theta = Reversal(equation).theta
            step = solve(plus_identity(np.outer(u, theta) - slopes), R @ s - u * (theta @ u))
        else:
            step = solve(slopes, 1 - once)
        u = u + step
        yield (R + change(step)) * equation.model.support
        is_shifted |= shift == "one" and abs(step).max() <= _HALF_THE_DIGITS * u.max()


def tangents(equation: GIPH1Equation[Floats]) -> Callable[[Floats, bool], Tangent]:
    """The tangent at any u, of the shifted equation or the plain one."""
    return (Series.of(equation) or _Exponentials(equation)).tangent


class _Exponentials:
    """One stack of m transforms gives the derivatives, however stiff the laws are.

    R and `once` decide the limit, so they are taken again without a subtraction.
    """

    def __init__(self, equation: GIPH1Equation[Floats]) -> None:
        self._equation, self._transform = equation, Transform(equation)
        self._reversal = Reversal(equation)
        # A corner as small as the slowest rate changes no scaling inside the exponential.
        self._size = min(abs(equation.S.diagonal()).min(), 1 / self._reversal.theta.sum())

    def tangent(self, u: Floats, is_shifted: bool) -> Tangent:
        equation, m, n = self._equation, len(u), len(u) + 1
        stack = np.zeros((m, 2 * n, 2 * n))
        bordered = np.hstack([equation.S + np.outer(u, equation.alpha), equation.s])
        stack[:, :m, :n] = stack[:, n:-1, n:] = bordered
        stack[range(m), range(m), n:-1] = self._size * equation.alpha
        images = self._transform(stack)
        R, once, slopes = images[0, :m, :m], images[0, :m, m], images[:, :m, n:] / self._size
        if self._reversal.is_affordable:
            R, once, _ = self._reversal.transforms(u)
        of_equation = slopes[:, :, m] if is_shifted else slopes[:, :, :m] @ equation.s[:, 0]
        return Tangent(R, once, of_equation.T, lambda step: np.tensordot(step, slopes[:, :, :m], 1))


def generator(equation: GIPH1Equation[Floats], R: Floats) -> Floats:
    """Sengupta's T = S + R s alpha."""
    reversal, u = Reversal(equation), R @ equation.s[:, 0]
    return reversal.generator(u, reversal.no_wait(u))
