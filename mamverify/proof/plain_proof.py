"""The cheapest proof, by Theorem 3a: F at the float64 answer, and at one point above it."""

import numpy as np

from mamverify.models.equation import Equation
from mamverify.models.wide import wide_equation
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.rounding import MAGNIFIED, SMALLEST_NORMAL, UPWARDS
from mamverify.numerics.unproved import NotProved
from mamverify.numerics.wide_bounds import OneSlice, WideBounds
from mamverify.proof.linearisation import Linearisation

_STEP = 2.0**-23  # far above rounding, and so short that F is nearly linear along it
_UNRESOLVED = 1e-280


def plain_bounds(near: Linearisation, digits: float) -> FloatBounds:
    """Bounds from which a law is likely to keep these digits.

    A law magnifies the error of a row's sum about as much as the equation magnifies rounding.
    """
    X, equation, widest = near.answer, wide_equation(near.model), 10.0**-digits
    centre, sums, condition = WideBounds.at(X), X.sum(axis=1) + _UNRESOLVED, 0.0
    # The residual of the float64 answer, and then of that plus a Newton step.
    for usual in (EPSILON / 2, EPSILON / 2**12):
        residual, bound = _residual(equation, centre)
        # A rough solve needs a right-hand side in which no entry is small by chance.
        error = near.solve((bound + usual * near.size) * MAGNIFIED, is_rough=True) / MAGNIFIED
        width = (error.sum(axis=1) / sums).max()
        condition = condition or max(width / (usual + bound.sum() / near.size.sum()), 1)
        if (width + EPSILON) * condition + (error / (X + _UNRESOLVED)).max() < widest:
            above = np.add(X, error * (_STEP / usual / condition), out=error)
            del residual  # a large model has no memory to spare
            return _proved(equation, centre, bound, above)
        if not EPSILON * condition < widest:
            break
        centre = WideBounds(X, FloatBounds.of(np.maximum(near.solve(residual), -X)))
    raise NotProved("plain float64 would leave the bounds too wide")


def _residual(equation: Equation[WideBounds], X: WideBounds) -> tuple[Floats, Floats]:
    """F(X), and a bound on its size."""

    def sliced(bounds: WideBounds) -> OneSlice:
        return OneSlice(bounds.high, bounds.tail)

    found = equation.map(sliced).residual(sliced(X)).narrowed()
    return found.mid, found.magnitudes().mid


def _proved(
    equation: Equation[WideBounds], centre: WideBounds, bound: Floats, above: Floats
) -> FloatBounds:
    """From a `bound` on |F| at the `centre`. Both points must vanish off the support."""
    support, higher = equation.model.support, FloatBounds.of(above)
    fall = -_largest(equation.map(WideBounds.narrowed).residual(higher) + FloatBounds.of(bound))
    rise = higher - FloatBounds.of(centre.high) - centre.tail
    if not (rise.certainly_positive() & (fall > 0))[support].all():
        raise NotProved("F is not certainly negative above the float64 answer")
    share = (bound[support] / fall[support]).max(initial=0) * UPWARDS + SMALLEST_NORMAL
    if not share < 1:
        raise NotProved("the residual is too large for a proof in plain float64")
    return centre.narrowed().widened(rise.magnitudes() * FloatBounds.of(np.array([[share]])))


def _largest(bounds: FloatBounds) -> Floats:
    """To within one rounding. It is not a number after an overflow."""
    return np.where(np.isfinite(bounds.mid), bounds.mid + bounds.radius, np.nan)
