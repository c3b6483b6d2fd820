"""The small matrix type on which the multiprecision twin is written."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import Breakdown
from mamverify.numerics.engines import Dyadic, Engine, Entries, engine, entries_from
from mamverify.numerics.exact import Exact, Floats

_LOG10_2 = math.log10(2)


@dataclass(frozen=True)
class Arithmetic:
    """A precision and an engine, and the matrices made with them."""

    digits: int
    engine_name: str = "flint"

    @property
    def engine(self) -> Engine:
        return engine(self.engine_name, math.ceil(self.digits / _LOG10_2) + 4)

    def matrix(self, values: Any) -> Matrix:
        """Round a two-dimensional array of exact numbers, real or complex."""
        array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
        numbers = self.engine
        with numbers.scope():
            entries = entries_from(map(numbers.number, array.ravel().tolist()), array.shape)
        return Matrix(entries, self, numbers)

    def from_dyadics(self, dyadics: list[Dyadic], shape: tuple[int, int]) -> Matrix:
        numbers = self.engine
        return Matrix(entries_from(map(numbers.from_dyadic, dyadics), shape), self, numbers)

    def convert(self, matrix: Matrix) -> Matrix:
        """The same values in this arithmetic, not rounded."""
        if matrix.arithmetic.engine_name == self.engine_name == "flint":
            return Matrix(matrix.entries, self, self.engine)
        return _rebuild(self, matrix.shape, *matrix._dyadic_parts())

    def scalar(self, value: Any) -> Matrix:
        return self.matrix([[value]])

    def full(self, rows: int, columns: int, value: Any) -> Matrix:
        scalar = self.scalar(value)
        return scalar._like(np.tile(scalar.entries, (rows, columns)))

    def zeros(self, rows: int, columns: int) -> Matrix:
        return self.full(rows, columns, 0.0)

    def ones(self, rows: int, columns: int = 1) -> Matrix:
        return self.full(rows, columns, 1.0)

    def identity(self, order: int) -> Matrix:
        return self.ones(order).as_diagonal()

    def pi(self) -> Matrix:
        return 4 * self.scalar(1).apply("atan")


class Matrix:
    """An immutable matrix that carries its own precision.

    `@` is the matrix product, and `+ - * /` work entry by entry and broadcast as numpy's do. A
    scalar is a 1 x 1 matrix, and indexing always gives a matrix.
    """

    __slots__ = ("_engine", "arithmetic", "entries")
    __array_ufunc__ = None

    def __init__(self, entries: Entries, arithmetic: Arithmetic, numbers: Engine) -> None:
        self.entries, self.arithmetic, self._engine = entries, arithmetic, numbers

    def _like(self, entries: Entries) -> Matrix:
        return Matrix(entries, self.arithmetic, self._engine)

    def _computed(self, operation: Callable[..., Any], *operands: Any) -> Matrix:
        with self._engine.scope():
            arrays = [self._operand(operand) for operand in operands]
            return self._like(self._engine.tidy(operation(*arrays)))

    def _operand(self, value: Any) -> Entries:
        if isinstance(value, Matrix):
            return value.entries
        return entries_from([self._engine.number(value)], (1, 1))

    def _each(self, function: Callable[[Any], Any]) -> Matrix:
        return self._computed(np.frompyfunc(function, 1, 1), self)

    # Arithmetic

    def __add__(self, other: Any) -> Matrix:
        return self._computed(operator.add, self, other)

    def __sub__(self, other: Any) -> Matrix:
        return self._computed(operator.sub, self, other)

    def __rsub__(self, other: Any) -> Matrix:
        return self._computed(operator.sub, other, self)

    def __mul__(self, other: Any) -> Matrix:
        return self._computed(operator.mul, self, other)

    def __truediv__(self, other: Any) -> Matrix:
        return self._computed(_divide, self, other)

    def __rtruediv__(self, other: Any) -> Matrix:
        return self._computed(_divide, other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Matrix:
        return self._computed(operator.neg, self)

    def __abs__(self) -> Matrix:
        return self._computed(abs, self)

    def __matmul__(self, other: Matrix) -> Matrix:
        if self.shape[1] != other.shape[0]:
            raise ValueError(f"cannot multiply shapes {self.shape} and {other.shape}")
        if not self.entries.size or not other.entries.size:
            return self.arithmetic.zeros(self.shape[0], other.shape[1])
        with self._engine.scope():
            return self._like(self._engine.product(self.entries, other.entries))

    def __pow__(self, exponent: int) -> Matrix:
        """The matrix power, for a whole exponent of zero or more."""
        result, square = self.identity_like(), self
        while exponent > 0:
            if exponent % 2:
                result = result @ square
            exponent //= 2
            square = square @ square if exponent else square
        return result

    def solve(self, right: Matrix) -> Matrix:
        if not self.shape[0] == self.shape[1] == right.shape[0]:
            raise ValueError(f"cannot solve with shapes {self.shape} and {right.shape}")
        with self._engine.scope():
            return self._like(self._engine.solve(self.entries, right.entries))

    def apply(self, name: str) -> Matrix:
        """sqrt, exp, log, cos, sin or atan of each entry."""
        return self._each(lambda entry: self._engine.function(name, entry))

    # Real scalars compare as numbers do.

    def __lt__(self, other: Any) -> bool:
        return bool((self - other).entries.item() < 0)

    def __gt__(self, other: Any) -> bool:
        return bool((self - other).entries.item() > 0)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __float__(self) -> float:
        return float(self.entries.item())

    # Parts

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.entries.shape
        return rows, columns

    def __getitem__(self, index: tuple[Any, Any]) -> Matrix:
        picks: list[Any] = [[i] if isinstance(i, int | np.integer) else i for i in index]
        return self._like(self.entries[picks[0]][:, picks[1]])

    @property
    def T(self) -> Matrix:
        return self._like(self.entries.T)

    @property
    def real(self) -> Matrix:
        return self._like(np.frompyfunc(lambda entry: entry.real, 1, 1)(self.entries))

    @property
    def imag(self) -> Matrix:
        return self._like(np.frompyfunc(lambda entry: entry.imag, 1, 1)(self.entries))

    @property
    def is_complex(self) -> bool:
        return self._engine.is_complex(self.entries)

    def conjugate(self) -> Matrix:
        return self.real - 1j * self.imag if self.is_complex else self

    def reshape(self, rows: int, columns: int) -> Matrix:
        """The same entries, read and written row by row."""
        return self._like(self.entries.reshape(rows, columns))

    def where(self, keep: Any) -> Matrix:
        """The entries that the Boolean array `keep` marks, and zeros elsewhere."""
        return self._like(np.where(keep, self.entries, self.arithmetic.zeros(1, 1).entries))

    def diagonal(self) -> Matrix:
        return self._like(self.entries.diagonal().reshape(-1, 1))

    def off_diagonal(self) -> Matrix:
        return self.where(~np.eye(*self.shape, dtype=bool))

    def as_diagonal(self) -> Matrix:
        """The diagonal matrix that holds this vector."""
        return self.reshape(-1, 1).where(np.eye(self.entries.size, dtype=bool))

    def zeros_like(self) -> Matrix:
        return self.arithmetic.zeros(*self.shape)

    def identity_like(self) -> Matrix:
        return self.arithmetic.identity(self.shape[0])

    # Reductions

    def row_sums(self) -> Matrix:
        if not self.shape[1]:
            return self.arithmetic.zeros(self.shape[0], 1)
        return self._computed(lambda entries: entries.sum(axis=1, keepdims=True), self)

    def sum(self) -> Matrix:
        return self.reshape(1, -1).row_sums()

    def max(self) -> Matrix:
        return self._like(self.entries.max(keepdims=True))

    def min(self) -> Matrix:
        return self._like(self.entries.min(keepdims=True))

    def norm(self) -> Matrix:
        """The largest absolute row sum."""
        return abs(self).row_sums().max()

    # Ways out

    def signs(self) -> Floats:
        return (self.entries > 0).astype(float) - (self.entries < 0)

    def log10_abs(self) -> Floats:
        """log10 |entry| as floats, which cannot underflow; -inf where the entry is zero."""
        dyadics = (abs(self) if self.is_complex else self).dyadics()
        logs = [math.log10(abs(m)) + e * _LOG10_2 if m else -math.inf for m, e in dyadics]
        return np.array(logs).reshape(self.shape)

    def log10_norm(self) -> float:
        sums = abs(self).row_sums()
        return float(sums.log10_abs().max())

    def to_floats(self) -> Floats:
        return self.entries.astype(complex if self.is_complex else float)

    def to_rationals(self) -> Exact:
        two = fmpq(2)
        return entries_from((m * two**e for m, e in self.dyadics()), self.shape)

    def to_mpmath(self) -> Any:
        """An `mpmath.matrix` with every digit kept, whatever mp.dps is."""
        import mpmath
        from mpmath.libmp import from_man_exp

        real, imag = ([from_man_exp(*d) for d in part or []] for part in self._dyadic_parts())
        if imag:
            numbers = map(mpmath.mp.make_mpc, zip(real, imag, strict=True))
        else:
            numbers = map(mpmath.mp.make_mpf, real)
        result = mpmath.matrix(*self.shape)
        for index, number in zip(np.ndindex(self.shape), numbers, strict=True):
            result[index] = number
        return result

    def dyadics(self) -> list[Dyadic]:
        """The integers (m, e) with entry = m 2^e, row by row, for a real matrix."""
        return list(map(self._engine.dyadic, self.entries.ravel().tolist()))

    def _dyadic_parts(self) -> tuple[list[Dyadic], list[Dyadic] | None]:
        if self.is_complex:
            return self.real.dyadics(), self.imag.dyadics()
        return self.dyadics(), None

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickling an mpf rounds it to the global precision, and an arb does not pickle.
        return _rebuild, (self.arithmetic, self.shape, *self._dyadic_parts())

    def __repr__(self) -> str:
        return f"Matrix({self.to_floats().tolist()}, digits={self.arithmetic.digits})"


def _divide(numerators: Entries, denominators: Entries) -> Any:
    if (denominators == 0).any():
        raise Breakdown("division by zero")
    return numerators / denominators


def _rebuild(
    arithmetic: Arithmetic, shape: tuple[int, int], real: list[Dyadic], imag: list[Dyadic] | None
) -> Matrix:
    matrix = arithmetic.from_dyadics(real, shape)
    if imag is None:
        return matrix
    join = np.frompyfunc(arithmetic.engine.complex, 2, 1)
    return matrix._like(join(matrix.entries, arithmetic.from_dyadics(imag, shape).entries))
