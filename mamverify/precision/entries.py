"""Object arrays of gmpy2 numbers. Everything here rounds as gmpy2's present context says."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from flint import fmpq
from gmpy2 import mpc, mpfr, mpq

from mamverify.numerics.scalars import ComplexRational

Entries: TypeAlias = Any
"""An array whose entries are all `mpfr` or all `mpc`, or one such number.

gmpy2 takes a complex zero for true, so compare an entry with 0, and never test it.
"""

# Few floats are so short by chance: about one in a thousand.
_WRITTEN_DIGITS, _WRITTEN_BITS = 12, 40


def each(function: Callable[..., Any], operands: int = 1) -> Any:
    return np.frompyfunc(function, operands, 1)


def number(value: Any) -> Any:
    """A float counts at its binary value."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, mpfr | mpc):
        return value
    if isinstance(value, float | int):
        return mpfr(value)
    if isinstance(value, fmpq | Rational):
        return mpfr(mpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, complex | ComplexRational):
        return mpc(number(value.real), number(value.imag))
    raise TypeError(f"{type(value).__name__} is not a number")


_numbers, as_complex = each(number), each(lambda x: x if type(x) is mpc else mpc(number(x)))
real, imag = each(lambda x: x.real), each(lambda x: x.imag)


def entries(values: Any) -> Entries:
    """Any array of numbers as `Entries`. One that already is comes back itself."""
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if array.dtype == object and set(map(type, np.asarray(array).flat)) in ({mpfr}, {mpc}, set()):
        return array
    array = np.asanyarray(_numbers(array), dtype=object)
    return as_complex(array) if mpc in set(map(type, np.asarray(array).flat)) else array


def plain(values: Any) -> Entries:
    """The same, and no `np.matrix`."""
    return np.asarray(entries(values))


def is_entries(value: Any) -> bool:
    return type(value) in (mpfr, mpc) or (isinstance(value, np.ndarray) and value.dtype == object)


def of_kind(values: Entries, dtype: Any) -> Entries:
    """Complex or real, as the dtype is."""
    if (np.dtype(dtype).kind == "c") == is_complex(values):
        return values
    return real(values) if is_complex(values) else as_complex(values)


def is_complex(values: Entries) -> bool:
    if isinstance(values, np.ndarray):
        return bool(values.size) and type(values.item(0)) is mpc
    return type(values) is mpc


def to_floats(values: Entries) -> Any:
    kind = np.complex128 if is_complex(values) else np.float64
    return values.astype(kind) if isinstance(values, np.ndarray) else kind(values)


def zeros(*shape: int) -> Entries:
    return np.full(shape, mpfr(0), dtype=object)


def identity(order: int) -> Entries:
    matrix = zeros(order, order)
    np.fill_diagonal(matrix, mpfr(1))
    return matrix


def as_written(value: float) -> Any | None:
    """The constant that a float in somebody's code stands for, such as 0.1, 2/3 or pi, if any.

    Python has rounded these before the code runs. At their binary values, 0.1 and 0.9 would not
    add up to 1, and that alone can hold an answer to 16 digits.
    """
    if value == 0 or not math.isfinite(value):
        return mpfr(value)
    if value == math.pi:
        return gmpy2.const_pi()
    if value == math.e:
        return gmpy2.exp(1)
    fraction = _short_fraction(value)
    return None if fraction is None else mpfr(fraction)


@lru_cache(maxsize=4096)
def _short_fraction(value: float) -> Any | None:
    decimal = f"{value:.{_WRITTEN_DIGITS}g}"
    if float(decimal) == value:
        return mpq(Fraction(decimal))
    if math.ldexp(math.frexp(value)[0], _WRITTEN_BITS).is_integer():  # such as 2.0**-52
        return mpq(value)
    fraction = mpq(gmpy2.f2q(mpfr(value, 53)))
    above, below = int(fraction.numerator), int(fraction.denominator)
    return fraction if abs(above) * below < 10**_WRITTEN_DIGITS and above / below == value else None
