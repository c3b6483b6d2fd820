"""Float64 matrices that carry a proved bound on each entry's error, and know their true zeros.

The bounds hold for any BLAS that forms each entry as a sum of products, in whatever order. They
allow for underflow wherever it could happen, so no processor flag is read. Overflow leaves a bound
that is not finite, which proves nothing. docs/proof.md derives them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np

from mamverify.numerics.exact import EPSILON, Exact, Floats, to_floats
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.rounding import (
    SMALLEST_NORMAL,
    UPWARDS,
    rounding_of_dot,
    underflow_of_dot,
)
from mamverify.numerics.thin_products import Overlap, thin_product
from mamverify.numerics.unproved import TooWide

# numpy multiplies by an array of no dimensions sooner than by a float.
_UNIT, _UP, _UNDERFLOW = map(np.array, (EPSILON / 2, UPWARDS, underflow_of_dot(1)))
_SHORT_SUM = 32
_LARGE_SIDE = 128
_NEAR_UNDERFLOW = 1e-270
_ZERO = np.zeros(1)
_ZERO.flags.writeable = False

Dot: TypeAlias = Callable[[Floats, Floats], Floats]


@lru_cache(maxsize=1024)
def _zeros(shape: tuple[int, ...]) -> Floats:
    """They take no memory, and they and their slices are known as zeros without being read."""
    return np.ndarray(shape, buffer=_ZERO, strides=(0,) * len(shape))


class FloatBounds:
    """Each entry of the truth is within `radius` of `mid`. The operators work as numpy's do."""

    __slots__ = ("mid", "radius")
    __array_ufunc__ = None

    def __init__(self, mid: Floats, radius: Floats) -> None:
        self.mid, self.radius = mid, radius

    @classmethod
    def of(cls, exact: Exact) -> FloatBounds:
        if exact.dtype == np.float64:
            return cls(exact, _zeros(exact.shape))
        return cls.rounded(to_floats(exact.astype(object, copy=False)))

    @classmethod
    def rounded(cls, nearest: Floats) -> FloatBounds:
        """From the floats nearest to the truth, which are zero only where it is."""
        sizes = abs(nearest)
        return cls(nearest, _UNIT * sizes + np.minimum(sizes, SMALLEST_NORMAL))

    @classmethod
    def zeros(cls, shape: tuple[int, ...]) -> FloatBounds:
        return cls(zeros := _zeros(shape), zeros)

    @property
    def is_exact(self) -> bool:
        """True only of bounds that were made without a radius."""
        return self.radius.base is _ZERO

    @property
    def is_zero(self) -> bool:
        """True only of bounds that were made as `zeros`."""
        return self.mid.base is self.radius.base is _ZERO

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mid.shape

    @property
    def T(self) -> FloatBounds:
        return FloatBounds(self.mid.T, self.radius.T)

    def __getitem__(self, index: Any) -> FloatBounds:
        return FloatBounds(self.mid[index], self.radius[index])

    def reshape(self, rows: int, columns: int) -> FloatBounds:
        return FloatBounds(self.mid.reshape(rows, columns), self.radius.reshape(rows, columns))

    def where(self, keep: Booleans) -> FloatBounds:
        mid = np.where(keep, self.mid, 0.0)
        radius = _zeros(mid.shape) if self.is_exact else np.where(keep, self.radius, 0.0)
        return FloatBounds(mid, radius)

    def __neg__(self) -> FloatBounds:
        return FloatBounds(-self.mid, self.radius)

    def __add__(self, other: FloatBounds) -> FloatBounds:
        return self._summed(other, self.mid + other.mid)

    def __sub__(self, other: FloatBounds) -> FloatBounds:
        return self._summed(other, self.mid - other.mid)

    def _summed(self, other: FloatBounds, mid: Floats) -> FloatBounds:
        radius = abs(mid)
        radius *= _UNIT
        if not self.is_exact:
            radius += self.radius
        if not other.is_exact:
            radius += other.radius
        radius *= _UP
        return FloatBounds(mid, radius)

    def __mul__(self, other: FloatBounds) -> FloatBounds:
        mid = self.mid * other.mid
        radius = abs(mid)
        radius *= _UNIT
        if not other.is_exact:
            radius += abs(self.mid) * other.radius
        if not self.is_exact:
            radius += self.radius * other._reach()
        if np.count_nonzero(radius) == radius.size:
            radius += _UNDERFLOW
        else:
            radius += np.sign(self._reach()) * _UNDERFLOW * np.sign(other._reach())
        radius *= _UP
        return FloatBounds(mid, radius)

    def __truediv__(self, other: FloatBounds) -> FloatBounds:
        least = abs(other.mid) - other.radius
        if np.count_nonzero((least > 0) & (least < math.inf)) < least.size:
            raise TooWide("a divisor is not certainly other than zero")
        mid = self.mid / other.mid
        sizes, underflow = abs(mid), _UNDERFLOW * np.sign(self._reach())
        # The largest quotient takes its share of underflow before the divisor can magnify it.
        moved = self.radius + (sizes + underflow) * other.radius + underflow
        return FloatBounds(mid, (moved / least + _UNIT * sizes + underflow) * _UP)

    def __matmul__(self, other: FloatBounds) -> FloatBounds:
        left, right = self.mid, other.mid
        if left.ndim == right.ndim == 2:
            if len(right) <= _SHORT_SUM:
                return self._bounded(other, left.dot(right), len(right), np.ndarray.dot)
            if min(left.shape + right.shape) >= _LARGE_SIDE:
                overlap = Overlap.of(self.nonzero(), other.nonzero())
                a, b = self._mapped(overlap.left), other._mapped(overlap.right)
                product = a._bounded(b, *_long_product(a.mid, b.mid, thin_product), thin_product)
                return product._mapped(overlap.placed)
        return self._bounded(other, *_long_product(left, right, np.matmul), np.matmul)

    def _mapped(self, pick: Callable[[Floats], Floats]) -> FloatBounds:
        mid = pick(self.mid)
        return FloatBounds(mid, _zeros(mid.shape) if self.is_exact else pick(self.radius))

    def _bounded(self, other: FloatBounds, mid: Floats, roundings: int, dot: Dot) -> FloatBounds:
        """The product, from that of the midpoints, in which no term was rounded more often.

        The share of rounding is applied last, so that no factor magnifies its underflow.
        """
        share, left, right = _share(roundings), abs(self.mid), abs(other.mid)
        if self.is_exact:
            radius = dot(left, right if other.is_exact else right + other.radius / share)
            radius *= share
        else:
            radius = dot(left + self.radius / share, right)
            radius *= share
            if not other.is_exact:
                radius += dot(left + self.radius, other.radius)
        if np.count_nonzero(radius) == radius.size:
            radius += underflow_of_dot(left.shape[-1])
        else:
            radius += dot(np.sign(self._reach()), np.sign(other._reach())) * _UNDERFLOW
        radius *= _UP
        return FloatBounds(mid, radius)

    def _reach(self) -> Floats:
        """The largest size within the bounds, but for rounding."""
        return abs(self.mid) if self.is_exact else abs(self.mid) + self.radius

    def divided(self, power_of_two: float) -> FloatBounds:
        """By a power of two above 1, which only underflow can spoil."""
        if self.is_zero:
            return self
        radius = self.radius / power_of_two + _UNDERFLOW * self.nonzero()
        return FloatBounds(self.mid / power_of_two, radius * _UP)

    def nonzero(self) -> Booleans:
        """Which entries are anything but a true zero."""
        return self._reach() != 0

    def certainly_positive(self) -> Booleans:
        return (self.mid > self.radius) & (self.mid < math.inf)

    def midpoints(self) -> FloatBounds:
        return FloatBounds.of(self.mid)

    def magnitudes(self) -> FloatBounds:
        """Exact numbers that no absolute value within the bounds exceeds."""
        return FloatBounds.of(self._reach() * _UP)

    def widened(self, radii: FloatBounds) -> FloatBounds:
        return FloatBounds(self.mid, (self.radius + radii._reach()) * _UP)

    def to_floats(self) -> Floats:
        return self.mid

    def has_digits(self, digits: float) -> bool:
        """Whether the bounds of every entry agree to so many digits."""
        return bool(self._are_narrow(digits).all())

    def fades_out(self, digits: float) -> bool:
        """Whether some entries have their digits, and the others sink into underflow."""
        is_narrow, has_vanished = self._are_narrow(digits), (self.mid == 0) & (self.radius > 0)
        is_sinking = abs(self.mid) + self.radius < _NEAR_UNDERFLOW
        return bool(
            has_vanished.any() and self.mid[is_narrow].any() and (is_narrow | is_sinking).all()
        )

    def _are_narrow(self, digits: float) -> Booleans:
        sizes = abs(self.mid)
        return np.asarray((self.radius * (2.5 * 10.0**digits) <= sizes) & (sizes < math.inf))


@cache
def _share(roundings: int) -> Floats:
    return np.array(rounding_of_dot(roundings or 1))


def _long_product(left: Floats, right: Floats, dot: Dot) -> tuple[Floats, int]:
    """The product, and the most roundings that any of its terms has been through.

    Adding a zero is exact, and a long sum that is taken in strips rounds each term less often.
    """
    inner = left.shape[-1]
    if inner <= _SHORT_SUM:
        return dot(left, right), inner
    width = 2 * math.isqrt(inner)
    roundings = width + inner // width
    for used, axis in ((left != 0, -1), (right != 0, -2)):
        is_sparse = np.count_nonzero(used) * inner <= roundings * used.size
        if is_sparse and (terms := int(used.sum(axis=axis).max(initial=0))) <= roundings:
            return dot(left, right), terms
    total = left[..., :width] @ right[..., :width, :]
    for start in range(width, inner, width):
        total += left[..., start : start + width] @ right[..., start : start + width, :]
    return total, roundings
