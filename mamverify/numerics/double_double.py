"""Matrices of about 30 digits at the speed of BLAS, for the residuals of float64 answers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mamverify.numerics.error_free import two_sum
from mamverify.numerics.exact import Exact, Floats, to_floats, to_rationals
from mamverify.numerics.thin_products import Overlap, thin_product
from mamverify.numerics.wide_bounds import WideBounds


@dataclass(frozen=True)
class DoubleDouble:
    """The matrix high + low, where low holds what rounding took from high."""

    high: Floats
    low: Floats

    @classmethod
    def of(cls, exact: Exact) -> DoubleDouble:
        if exact.dtype != object:
            return cls(exact, np.zeros_like(exact))
        high = to_floats(exact)
        return cls(high, to_floats(exact - to_rationals(high)))

    @classmethod
    def rounding(cls, bounds: WideBounds) -> DoubleDouble:
        return cls(bounds.high, bounds.tail.mid)

    def __add__(self, other: DoubleDouble) -> DoubleDouble:
        total, error = two_sum(self.high, other.high)
        return DoubleDouble(*two_sum(total, error + (self.low + other.low)))

    def __matmul__(self, other: DoubleDouble) -> DoubleDouble:
        """Slices with so few bits that BLAS multiplies them exactly (Ozaki et al., 2012)."""
        overlap = Overlap.of(self.high, other.high)
        left = DoubleDouble(overlap.left(self.high), overlap.left(self.low))
        right = DoubleDouble(overlap.right(other.high), overlap.right(other.low))
        bits = (52 - math.ceil(math.log2(max(2, overlap.terms)))) // 2
        a1, a2, a3 = left._slices(bits, axis=1)
        b1, b2, b3 = right._slices(bits, axis=0)
        middle = DoubleDouble(*two_sum(thin_product(a1, b2), thin_product(a2, b1)))
        rest = thin_product(a1, b3) + thin_product(a2, b2 + b3) + thin_product(a3, right.high)
        product = DoubleDouble(thin_product(a1, b1), rest) + middle
        return DoubleDouble(overlap.placed(product.high), overlap.placed(product.low))

    def _slices(self, bits: int, axis: int) -> tuple[Floats, Floats, Floats]:
        exponents = np.frexp(abs(self.high).max(axis=axis, keepdims=True, initial=0))[1]
        first = _leading_bits(self.high, exponents - bits)
        second = _leading_bits(self.high - first, exponents - 2 * bits)
        return first, second, self.high - first - second + self.low


def _leading_bits(values: Floats, last_bit: Floats) -> Floats:
    return np.asarray(np.ldexp(np.rint(np.ldexp(values, -last_bit)), last_bit))
