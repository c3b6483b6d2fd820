"""What generators share: exact arrays, limits on parameters, and stable random numbers."""

from fractions import Fraction
from typing import Any

import numpy as np

from mamverify.errors import ModelError, whole_number
from mamverify.numerics.exact import Exact, Floats

MAX_ORDER = 5000
MAX_EXACT_ORDER = 1000


def order(m: int, least: int = 1, most: int = MAX_ORDER, name: str = "m") -> int:
    return whole_number(name, m, least, most)


def between(name: str, value: Fraction, low: Any, high: Any = None) -> Fraction:
    """Require low < value < high."""
    if not low < value or (high is not None and not value < high):
        allowed = f"above {low}" if high is None else f"between {low} and {high}"
        raise ModelError(f"{name} must be {allowed}, not {value}")
    return value


def zeros(rows: int, columns: int | None = None) -> Exact:
    return np.zeros((rows, rows if columns is None else columns), dtype=object)


def identity(m: int) -> Exact:
    return np.eye(m, dtype=object)


def close_rows(local: Exact, *others: Exact) -> Exact:
    """Set the diagonal of `local`, in place, so that the rows of all the blocks sum to zero."""
    np.fill_diagonal(local, 0)
    np.fill_diagonal(local, -sum(block.sum(axis=1) for block in (local, *others)))
    return local


def real(context: Any, number: Fraction) -> Any:
    """In an mpmath context."""
    return context.mpf(number.numerator) / number.denominator


class Draws:
    """Seeded integers by SplitMix64 (Steele, Lea and Flood, 2014).

    numpy does not promise that its distributions stay the same from one version to the next.
    """

    def __init__(self, seed: int) -> None:
        self._state = whole_number("seed", seed, 0, 2**32) * 2**32

    def integers(self, low: int, high: int, *shape: int) -> Floats:
        """Whole numbers from `low` to `high`, held as floats."""
        count = int(np.prod(shape))
        z = (self._state + 1 + np.arange(count, dtype=np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        self._state += count
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        z ^= z >> np.uint64(31)
        return (low + (z % np.uint64(high - low + 1)).astype(float)).reshape(shape)

    def exact(self, low: int, high: int, *shape: int) -> Exact:
        """The same, held as Python integers, for exact arithmetic with fractions."""
        return self.integers(low, high, *shape).astype(int).astype(object)
