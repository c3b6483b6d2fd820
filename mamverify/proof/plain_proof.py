"""The cheapest proof, by Theorem 3a: F at the float64 answer, and at one point above it."""

import numpy as np

from mamverify.models.wide import wide_equation
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.float_balls import MAGNIFIED, SMALLEST_NORMAL, UPWARDS
from mamverify.numerics.float_bounds import FloatBounds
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
    sliced = equation.map(lambda bounds: OneSlice(bounds.high, bounds.tail))
    centre, sums, condition = OneSlice.at(X), X.sum(axis=1) + _UNRESOLVED, 0.0
    # The residual of the float64 answer, and then of that plus a Newton step.
    for usual in (EPSILON / 2, EPSILON / 2**12):
        residual = sliced.residual(centre).narrowed()
        bound, residual = residual.magnitudes().mid, residual.mid
        # A rough solve needs a right-hand side in which no entry is small by chance.
        error = near.solve((bound + usual * near.size) * MAGNIFIED, is_rough=True) / MAGNIFIED
        width = (error.sum(axis=1) / sums).max()
        condition = condition or max(width / (usual + bound.sum() / near.size.sum()), 1)
        if (width + EPSILON) * condition + (error / (X + _UNRESOLVED)).max() < widest:
            above = X + error * (_STEP / usual / condition)
            at_above = equation.map(WideBounds.narrowed).residual(FloatBounds.of(above))
            return _proved(centre, bound, above, at_above, near.model.support)
        if not EPSILON * condition < widest:
            break
        centre = OneSlice(X, FloatBounds.of(np.maximum(near.solve(residual), -X)))
    raise NotProved("plain float64 would leave the bounds too wide")


def _proved(
    centre: WideBounds, bound: Floats, above: Floats, at_above: FloatBounds, support: Floats
) -> FloatBounds:
    """From a `bound` on |F| at the `centre`. Both points must vanish off the support."""
    rise = FloatBounds.of(above) - FloatBounds.of(centre.high) - centre.tail
    fall = -(at_above + FloatBounds.of(bound))
    if not (rise.certainly_positive() & fall.certainly_positive())[support].all():
        raise NotProved("F is not certainly negative above the float64 answer")
    share = (bound / (fall.mid - fall.radius))[support].max(initial=0) * UPWARDS + SMALLEST_NORMAL
    if not share < 1:
        raise NotProved("the residual is too large for a proof in plain float64")
    gap = rise.magnitudes() * FloatBounds.of(np.array([[share]]))
    return centre.narrowed().widened(gap)
