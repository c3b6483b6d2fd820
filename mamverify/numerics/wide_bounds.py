"""Matrices with proved bounds and about 28 digits, for work whose errors float64 would repeat."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from mamverify.errors import Breakdown
from mamverify.numerics.error_free import leading_bits, two_product, two_sum
from mamverify.numerics.exact import EPSILON, Exact, Floats, of_each
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.graphs import Booleans, boolean_product
from mamverify.numerics.rounding import SMALLEST_NORMAL, UPWARDS
from mamverify.numerics.scalars import SMALLEST_FLOAT
from mamverify.numerics.sliced_products import sliced_product
from mamverify.numerics.thin_products import Overlap, thin_product

_LEAST_UNIT = -500  # so that no product of two slices underflows


class WideBounds:
    """The floats `high`, plus a much smaller matrix within the bounds `tail`."""

    __slots__ = ("high", "tail")
    __array_ufunc__ = None

    def __init__(self, high: Floats, tail: FloatBounds) -> None:
        self.high, self.tail = high, tail

    @classmethod
    def at(cls, floats: Floats) -> Self:
        return cls(floats, FloatBounds.zeros(floats.shape))

    @classmethod
    def of(cls, exact: Exact, scale: float = 1) -> Self:
        """A real array, times a power of two that is at least 1. Zeros cost little."""
        if exact.dtype != object:
            return cls.at(exact if scale == 1 else exact * scale)
        used = exact.astype(bool)
        high, low = np.zeros(exact.shape), np.zeros(exact.shape)
        pairs = of_each(partial(_split, scale=int(scale)), exact[used])
        high[used], lows = np.reshape(pairs, (-1, 2)).T
        if not lows.any():
            return cls.at(high)
        radius = np.zeros(exact.shape)
        low[used], radius[used] = lows, EPSILON * abs(lows) + SMALLEST_NORMAL * (lows != 0)
        return cls(high, FloatBounds(low, radius))

    def narrowed(self) -> FloatBounds:
        if self.tail.is_zero:
            return FloatBounds.of(self.high)
        mid = self.high + self.tail.mid
        radius = np.minimum(EPSILON / 2 * abs(mid), abs(self.tail.mid))
        radius += self.tail.radius
        radius *= UPWARDS
        return FloatBounds(mid, radius)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.high.shape

    @property
    def T(self) -> Self:
        return type(self)(self.high.T, self.tail.T)

    def __getitem__(self, index: Any) -> Self:
        high = self.high[index]
        return self.at(high) if self.tail.is_zero else type(self)(high, self.tail[index])

    def reshape(self, rows: int, columns: int) -> Self:
        return type(self)(self.high.reshape(rows, columns), self.tail.reshape(rows, columns))

    def where(self, keep: Booleans) -> Self:
        high = np.where(keep, self.high, 0.0)
        return self.at(high) if self.tail.is_zero else type(self)(high, self.tail.where(keep))

    def with_diagonal(self, column: WideBounds) -> Self:
        parts = [np.array(part, order="C") for part in self._parts]
        for whole, part in zip(parts, column._parts, strict=True):
            whole.reshape(-1)[:: len(whole) + 1] = part[:, 0]
        return type(self)(parts[0], FloatBounds(*parts[1:]))

    @property
    def _parts(self) -> tuple[Floats, Floats, Floats]:
        return self.high, self.tail.mid, self.tail.radius

    def __neg__(self) -> Self:
        return type(self)(-self.high, self.tail if self.tail.is_zero else -self.tail)

    def __add__(self, other: WideBounds) -> Self:
        high, carry = two_sum(self.high, other.high)
        return type(self)(high, _total(FloatBounds.of(carry), self.tail, other.tail))

    def __sub__(self, other: WideBounds) -> Self:
        return self + -other

    def __mul__(self, other: WideBounds) -> Self:
        high, error = two_product(self.high, other.high)
        tail = FloatBounds(error, _underflow((self.high != 0) & (other.high != 0)))
        if not self.tail.is_zero:
            tail += self.tail * other.narrowed()
        if not other.tail.is_zero:
            tail += FloatBounds.of(self.high) * other.tail
        return type(self)(high, tail)

    def nudged(self, share: FloatBounds) -> Self:
        """Times 1 + `share`, for a share that is as small as rounding."""
        return type(self)(self.high, _total(self.narrowed() * share, self.tail))

    def __truediv__(self, other: WideBounds) -> Self:
        divisor = other.narrowed()
        quotient = self.to_floats() / divisor.mid
        return type(self)(quotient, (self - self.at(quotient) * other).narrowed() / divisor)

    def divided(self, power_of_two: float) -> Self:
        """By a power of two above 1, which only underflow can spoil."""
        tail = self.tail.divided(power_of_two).widened(FloatBounds.of(_underflow(self.high != 0)))
        return type(self)(self.high / power_of_two, tail)

    def __matmul__(self, other: WideBounds) -> Self:
        product = _product_of_floats(self.high, other.high)
        tail = product.tail
        if not self.tail.is_zero:
            tail += self.tail @ other.narrowed()
        if not other.tail.is_zero and self.high.any():
            tail += FloatBounds.of(self.high) @ other.tail
        return type(self)(product.high, tail)

    def row_sums(self) -> Self:
        rest, sums = self.high, []
        for _ in range(2):
            rest = rest - (leading := leading_bits(rest))
            sums.append(leading.sum(axis=1, keepdims=True))
        high, carry = two_sum(*sums)
        tail = _total(FloatBounds.of(rest), self.tail) if rest.any() else self.tail
        if tail.is_zero:
            return type(self)(high, FloatBounds.of(carry))
        ones = FloatBounds.of(np.ones((self.shape[1], 1)))
        return type(self)(high, FloatBounds.of(carry) + tail @ ones)

    def nonzero(self) -> Booleans:
        return (self.high != 0) | self.tail.nonzero()

    def certainly_positive(self) -> Booleans:
        return self.narrowed().certainly_positive()

    def midpoints(self) -> Self:
        return type(self)(self.high, self.tail.midpoints())

    def magnitudes(self) -> Self:
        """They need few digits, so they are all in the tail, where products are cheap."""
        return type(self)(np.zeros(self.shape), self.narrowed().magnitudes())

    def widened(self, radii: WideBounds) -> Self:
        return type(self)(self.high, self.tail.widened(radii.narrowed()))

    def to_floats(self) -> Floats:
        return self.high + self.tail.mid


class OneSlice(WideBounds):
    """A product has about 6 digits more than float64 in its large entries, for five plain ones.

    The leading bits of each row on the left, and of each column on the right, are so few that BLAS
    multiplies them exactly. What they leave is multiplied with bounds.
    """

    __slots__ = ("_as_right_factor",)
    _as_right_factor: tuple[Floats, FloatBounds, FloatBounds]

    def __matmul__(self, other: Any) -> OneSlice:
        bits = (53 - self.shape[1].bit_length()) // 2
        if not hasattr(other, "_as_right_factor"):  # Horner's rule meets the same one each time
            other._as_right_factor = *_cut(other, bits, 0), other.narrowed()
        (left, left_rest), (right, right_rest, whole) = _cut(self, bits, 1), other._as_right_factor
        tail = FloatBounds.of(left) @ right_rest + left_rest @ whole
        return OneSlice(thin_product(left, right), tail)


def beside(blocks: Sequence[WideBounds]) -> WideBounds:
    def joined(part: int) -> Floats:
        return np.concatenate([block._parts[part] for block in blocks], axis=1)

    if all(block.tail.is_zero for block in blocks):
        return WideBounds.at(joined(0))
    return WideBounds(joined(0), FloatBounds(joined(1), joined(2)))


def _total(first: FloatBounds, *others: FloatBounds) -> FloatBounds:
    return sum((other for other in others if not other.is_zero), first)


def _cut(matrix: WideBounds, bits: int, axis: int) -> tuple[Floats, FloatBounds]:
    """Whole multiples of a unit, each at most 2^bits of them, and what they leave."""
    exponents = np.frexp(abs(matrix.high).max(axis=axis, keepdims=True))[1]
    unit = np.ldexp(1.0, np.maximum(exponents - bits, _LEAST_UNIT))
    leading = np.trunc(matrix.high / unit)
    leading *= unit
    return leading, _total(FloatBounds.of(matrix.high - leading), matrix.tail)


def _product_of_floats(left: Floats, right: Floats) -> WideBounds:
    if (is_used := left != 0).sum(axis=1).max(initial=0) <= 1:
        # A diagonal block, or one that only moves each phase to another, needs no sums.
        picked = is_used.argmax(axis=1)
        factors = left[np.arange(len(left)), picked, None]
        return WideBounds.at(factors) * WideBounds.at(right[picked])
    overlap = Overlap.of(left, right)
    left, right = overlap.left(left), overlap.right(right)
    high, low, radius = sliced_product(left, right)
    if not high.all():
        radius *= boolean_product(left != 0, right != 0)
    return WideBounds(overlap.placed(high), FloatBounds(*map(overlap.placed, (low, radius))))


def _split(rational: Any, scale: int) -> tuple[float, float]:
    """The nearest float, and the float nearest to what it leaves, which is zero only if that is."""
    p, q = int(rational.p) * scale, int(rational.q)
    try:
        high = p / q
    except OverflowError:
        raise Breakdown("a coefficient is beyond the range of float64") from None
    numerator, denominator = high.as_integer_ratio()
    rest = p * denominator - numerator * q
    return high, rest / (q * denominator) or SMALLEST_FLOAT * (rest != 0)


def _underflow(is_nonzero: Booleans) -> Floats:
    return 2 * SMALLEST_NORMAL * is_nonzero
