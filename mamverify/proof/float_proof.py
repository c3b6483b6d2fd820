"""The fastest proof: about 20 digits in every entry, with BLAS alone. It is Theorem 3.

F is evaluated just once in wide arithmetic, at a float64 answer. Everything else is a small change
from there, for which the derivative in plain float64 balls is close enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.models.equation import Equation, NonPolynomialEquation
from mamverify.models.model import Model
from mamverify.models.wide import wide_equation
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Floats
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.progress import stage
from mamverify.numerics.rounding import (
    MAGNIFIED,
    SMALLEST_NORMAL,
    UPWARDS,
    require_standard_rounding,
)
from mamverify.numerics.unproved import NotProved
from mamverify.numerics.wide_bounds import WideBounds
from mamverify.proof.enclosure import Enclosure
from mamverify.proof.linearisation import SMALLEST_RESOLVED, Linearisation

MOST_DIGITS = 24
"""More than this is out of reach even for a well-conditioned model."""
SMALLEST_ORDER = 20
"""Below this Arb is quick enough, and gives more digits."""
_ROUNDS = 4
_CORRECTIONS = 3
_WIDEST = 2.0**-48  # relative to its entry, the widest radius that is of any use
_SPAN_OF_FLOATS = 2200  # bits, in which a sum of floats is exact
_ARITHMETIC = Arithmetic(34)


@dataclass(frozen=True)
class FloatEnclosure:
    """`MAGNIFIED` times the truth is within `radius` of `high` + `low`, which is not negative.

    The truth is zero just where `radius` is.
    """

    high: Floats
    low: Floats
    radius: Floats

    @cached_property
    def is_tiny(self) -> Floats:
        """The entries that are not zero, but too near underflow to be known to all the digits."""
        return (self.high + self.low < MAGNIFIED * SMALLEST_RESOLVED) & (self.radius > 0)

    @cached_property
    def digits(self) -> float:
        """-log10 of the widest gap between the bounds, relative to its entry if not tiny."""
        sizes = np.maximum(self.high + self.low - self.radius, MAGNIFIED * SMALLEST_RESOLVED)
        return -math.log10(max((2 * self.radius / sizes).max(), SMALLEST_NORMAL) * UPWARDS)

    def exactly(self) -> Enclosure:
        """The value and the bounds as multiprecision numbers, with nothing rounded."""
        with flint_bits(_SPAN_OF_FLOATS):
            high, low, radius = (
                Balls.of(part) * (1 / MAGNIFIED) for part in (self.high, self.low, self.radius)
            )
            value = high + low
            lower, upper = value - radius, value + radius
            lower = lower.where(lower.certainly_nonnegative()) if self.is_tiny.any() else lower
            middle, below, above = (part.to_matrix(_ARITHMETIC) for part in (value, lower, upper))
        return Enclosure(middle, below, above)


def suits_float_proof(model: Model) -> bool:
    is_large = max(model.shape) >= SMALLEST_ORDER and model.unprovable is None
    return is_large and not isinstance(model.float_equation(), NonPolynomialEquation)


def float_enclosure(near: Linearisation, digits: float) -> FloatEnclosure:
    """Proven bounds that aim at `digits`, but may have fewer. Raises `ArithmeticError` if none."""
    require_standard_rounding()
    best, start = None, near.answer * MAGNIFIED
    with np.errstate(all="ignore"), stage("proof"):
        for _ in range(_ROUNDS):
            last = best
            for step, bounds in _corrections(near, start):  # noqa: B007
                if bounds is not None and (best is None or bounds.digits > best.digits):
                    best = bounds
                if best is not None and best.digits >= digits:
                    return best
            if best is not None and last is not None and best.digits < last.digits + 1:
                break
            start = start + step
    if best is None:
        raise NotProved("the float64 correction does not contract")
    return best


def _corrections(
    near: Linearisation, start: Floats
) -> Iterator[tuple[Floats, FloatEnclosure | None]]:
    """Ever better steps from `start`, with the bounds around each that is short enough."""
    support = near.model.support
    with stage("residual"):
        equation = wide_equation(near.model, MAGNIFIED)
        at_start = _at(equation, _Magnified(WideBounds.at(start))).value.narrowed()
        equation = equation.map(WideBounds.narrowed)
    with stage("correction"):
        step = np.maximum(near.solve(at_start.mid), -start)
        region = FloatBounds(start, 2 * abs(step) + near.scale * (_WIDEST * MAGNIFIED))
        slope = _derivative(equation, region, near.slack)
    for _ in range(_CORRECTIONS):
        with stage("bounds"):
            residual = at_start + _derivative(equation, region, step)
            radius = _radius(residual, slope, near.slack, support)
        is_within = ((abs(step) + radius) * UPWARDS <= region.radius).all()
        yield step, FloatEnclosure(start, step, radius) if is_within else None
        left, blur = (abs(part / slope.mid)[support] for part in (residual.mid, residual.radius))
        if not left.max(initial=0) > 2 * blur.max(initial=0):
            return
        with stage("correction"):
            step = np.maximum(step + near.solve(residual.mid), -start)


def _radius(residual: FloatBounds, slope: FloatBounds, slack: Floats, support: Floats) -> Floats:
    """A multiple V of `slack` with |F| < -F' V on the support, given F and F' `slack`."""
    fall = (-slope.mid - slope.radius)[support]
    if not (
        (fall > 0).all() and (slack[support] > 0).all() and np.isfinite(fall + slack[support]).all()
    ):
        raise NotProved("F does not certainly fall in the direction of the bounds")
    share = float((residual.magnitudes().mid[support] / fall).max(initial=2.0**-120)) * UPWARDS
    if not share < math.inf:
        raise NotProved("the residual is beyond the range of float64")
    radius = np.where(support, np.ldexp(slack, math.frexp(share)[1]), 0)
    if not (radius[support] > SMALLEST_NORMAL).all():  # or else scaling may have rounded it
        raise NotProved("the bounds are beyond the range of float64")
    return radius


def _derivative(bounds: Equation[Any], region: FloatBounds, direction: Floats) -> FloatBounds:
    """Bounds on F'(Y) `direction` for every Y in the region."""
    slope: FloatBounds = _at(bounds, _Magnified(region, FloatBounds.of(direction))).slope
    return slope


def _at(bounds: Equation[Any], X: _Magnified) -> _Magnified:
    residual: _Magnified = bounds.map(_Magnified).residual(X)
    return residual


@dataclass(frozen=True)
class _Magnified:
    """Bounds on a matrix, and on its derivative in one direction if that is not zero.

    Both are held times `MAGNIFIED`.
    """

    value: Any
    slope: Any = None

    def __add__(self, other: _Magnified) -> _Magnified:
        return _Magnified(self.value + other.value, _sum(self.slope, other.slope))

    def __matmul__(self, other: _Magnified) -> _Magnified:
        by_left = None if self.slope is None else self.slope @ other.value
        by_right = None if other.slope is None else self.value @ other.slope
        slope = _sum(by_left, by_right)
        value = (self.value @ other.value).divided(MAGNIFIED)
        return _Magnified(value, None if slope is None else slope.divided(MAGNIFIED))


def _sum(first: FloatBounds | None, second: FloatBounds | None) -> FloatBounds | None:
    return first if second is None else second if first is None else first + second
