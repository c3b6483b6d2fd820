"""Rational functions of the level, with exact coefficients."""

from __future__ import annotations

import contextlib
import math
from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly, fmpz_poly

from mamverify.numerics.exact import to_floats
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.scalars import read_rational

ONE = fmpq_poly([1])


class Ratio:
    """`top` / `bottom` in lowest terms, with 1 as the leading coefficient of `bottom`."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: fmpq_poly, bottom: fmpq_poly = ONE) -> None:
        if bottom is not ONE:
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top // common, bottom // common
        self.top, self.bottom = top, bottom if bottom.degree() else ONE

    @classmethod
    def of(cls, value: Any) -> Ratio:
        """A number as a constant function. Anything else but a `Ratio` is a ValueError."""
        if isinstance(value, Ratio):
            return value
        if type(value) in (int, float, bool):
            return _constant(value)
        return cls(fmpq_poly([read_rational(value)]))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_coefficients, (self.top.coeffs(), self.bottom.coeffs())

    @property
    def is_polynomial(self) -> bool:
        return self.bottom is ONE

    @property
    def is_constant(self) -> bool:
        return self.bottom is ONE and self.top.degree() < 1

    @property
    def leading_sign(self) -> int:
        """The sign at all high levels."""
        leading = self.top.leading_coefficient()
        return int(leading > 0) - int(leading < 0)

    def __call__(self, n: int) -> fmpq:
        return self.top(n) if self.bottom is ONE else self.top(n) / self.bottom(n)

    def substituted(self, start: int, stride: int = 1) -> Ratio:
        """The function of k that this is at the level `start` + `stride` k."""
        level = fmpq_poly([start, stride])
        return Ratio(self.top(level), ONE if self.bottom is ONE else self.bottom(level))

    def __add__(self, other: Ratio) -> Ratio:
        if self.bottom is other.bottom:
            return Ratio(self.top + other.top, self.bottom)
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        is_polynomial = self.bottom is ONE and other.bottom is ONE
        return Ratio(self.top * other.top, ONE if is_polynomial else self.bottom * other.bottom)

    def __truediv__(self, other: Ratio) -> Ratio:
        if not other:
            raise ZeroDivisionError("division by zero")
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __repr__(self) -> str:
        return f"({self.top}) / ({self.bottom})"

    def same_sign_around(self, n: int) -> tuple[int, Any]:
        """Levels between which this has the sign that it has at n. The last may be infinity."""
        first, last = 0, math.inf
        for low, high in self._roots():
            if high >= n:
                last = min(last, max(n, low - 1))
            if low <= n:
                first = max(first, min(n, high + 1))
        return first, last

    def same_sign_from(self) -> int:
        """A level from which the sign never changes."""
        return max([0, *(high + 1 for _, high in self._roots())])

    def _roots(self) -> list[tuple[int, int]]:
        """For each real zero or pole x, whole numbers with low - 1 < x < high + 1."""
        polynomials = [self.top] if self.bottom is ONE else [self.top, self.bottom]
        factors = [
            factor
            for p in polynomials
            if p.degree() > 0
            for factor, _ in ([(p, 1)] if p.degree() == 1 else p.factor()[1])
        ]
        roots = []
        for factor in factors:
            if factor.degree() == 1:
                root = -factor[0] / factor[1]
                roots.append((int(root.ceil()), int(root.floor())))
                continue
            with flint_bits(64 + factor.numer().height_bits()):
                real = [z.real for z, _ in factor.complex_roots() if z.imag.contains(0)]
                ends = [(x.lower().ceil(), x.upper().floor()) for x in real]
                roots += [(int(low.unique_fmpz()), int(high.unique_fmpz())) for low, high in ends]
        return roots

    def majorant(self, first: int) -> tuple[fmpq, int]:
        """c and d with |f(n)| <= c (n / `first`)^d at all levels n >= `first` > 0 but poles."""
        size = fmpq_poly([abs(c) for c in self.top.coeffs()])(first)
        shifted = self.bottom(fmpq_poly([first, 1])).coeffs()
        # A polynomial with whole coefficients is at least 1 at a whole number that is no root.
        least = shifted[0] if min(shifted) > 0 else fmpq(1, self.bottom.denom())
        return size / least, max(self.top.degree(), 0)


@lru_cache(maxsize=1024)
def _constant(value: float) -> Ratio:
    return Ratio(fmpq_poly([read_rational(value)]))


def _from_coefficients(top: list[fmpq], bottom: list[fmpq]) -> Ratio:
    return Ratio(fmpq_poly(top), fmpq_poly(bottom))


def common_denominator(ratios: list[Ratio]) -> tuple[list[fmpq_poly], fmpq_poly]:
    """The tops over the least common bottom, and that bottom."""
    bottom = ONE
    for ratio in ratios:
        if not ratio.is_polynomial:
            bottom = bottom * ratio.bottom // bottom.gcd(ratio.bottom)
    if bottom is ONE:
        return [ratio.top for ratio in ratios], ONE
    return [ratio.top * (bottom // ratio.bottom) for ratio in ratios], bottom


def values_on(levels: range, ratios: list[tuple[fmpq_poly, fmpq_poly]], as_floats: bool) -> Any:
    """Each top over its bottom, in a row for each level: exactly, or as the nearest floats."""
    tops, bottoms = (
        _whole_values(levels, [p.numer() * q.denom() for p, q in pairs], as_floats)
        for pairs in (ratios, map(reversed, ratios))
    )
    with contextlib.suppress(OverflowError):
        if as_floats and (
            (nearest := (tops / bottoms).astype(float)).all() or not tops[nearest == 0].any()
        ):
            return nearest
    exact = np.frompyfunc(fmpq, 2, 1)(tops, bottoms)
    return to_floats(exact) if as_floats else exact


def _whole_values(levels: range, polynomials: list[fmpz_poly], may_be_small: bool) -> Any:
    """As int64 if they are exact in float64, where a division too rounds to the nearest."""
    table = [[int(p[k]) for p in polynomials] for k in range(max(1, *map(len, polynomials)))]
    largest = sum(max(map(abs, row)) * levels.stop**k for k, row in enumerate(table))
    kind = np.int64 if may_be_small and largest < 2**53 else object
    n = np.arange(levels.start, levels.stop)[:, None].astype(kind)
    values = np.array(table[-1:], kind).repeat(len(levels), axis=0)
    for coefficients in table[-2::-1]:
        values = values * n + np.array(coefficients, kind)
    return values


ZERO = Ratio.of(0)
LEVEL = Ratio(fmpq_poly([0, 1]))
