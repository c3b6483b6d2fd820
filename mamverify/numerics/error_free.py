"""Sums and products of floats, entry by entry, each with the error that its rounding made."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]

_SPLITTER = 2.0**27 + 1


def two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Two floats whose sum is exactly a + b (Knuth)."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Two floats whose sum is a b (Dekker), unless either underflows and is rounded for that."""
    (a, a_exponent), (b, b_exponent) = np.frexp(a), np.frexp(b)
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    product, exponent = a * b, a_exponent + b_exponent
    error = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    return np.ldexp(product, exponent), np.ldexp(error, exponent)


def _halves(values: Floats) -> tuple[Floats, Floats]:
    stretched = _SPLITTER * values
    high = stretched - (stretched - values)
    return high, values - high


def leading_bits(rows: Floats) -> Floats:
    """So few of each entry's bits that a row of them adds up exactly. What they leave is a float.

    Adding and taking away a large power of two rounds each to a multiple of one unit.
    """
    room = rows.shape[1].bit_length() + 1
    large = np.ldexp(1.0, np.frexp(abs(rows).max(axis=1, keepdims=True, initial=0))[1] + room)
    leading = rows + large
    leading -= large
    return leading
