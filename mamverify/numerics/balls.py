"""Matrices of Arb's balls. Every result contains the exact result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, arb_mat

from mamverify.numerics import flint_pieces
from mamverify.numerics.engines import Entries, entries_from
from mamverify.numerics.exact import Exact, Floats
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.numerics.progress import tick

_ZERO = arb(0)


class Balls:
    """Use within `flint_bits`, which sets the precision of the operations.

    It is held as Arb's matrix or as an array of balls. Each is made from the other on demand, as
    that costs more than slicing or joining does.
    """

    def __init__(self, balls: arb_mat | Entries) -> None:
        if isinstance(balls, arb_mat):
            self.balls, self.shape = balls, (balls.nrows(), balls.ncols())
        else:
            self._entries, self.shape = balls, balls.shape

    @cached_property
    def balls(self) -> arb_mat:
        tick()
        return arb_mat(*self.shape, self._entries.ravel().tolist())

    @cached_property
    def _entries(self) -> Entries:
        return np.fromiter(self.balls.entries(), object, math.prod(self.shape)).reshape(self.shape)

    @property
    def _has_matrix(self) -> bool:
        return "balls" in vars(self)

    @classmethod
    def of(cls, values: Exact | Matrix) -> Balls:
        tick()
        if isinstance(values, Matrix):
            values = Arithmetic(values.arithmetic.digits).convert(values).entries
        return cls(arb_mat(*values.shape, values.ravel().tolist()))

    @classmethod
    def spanning(cls, lower: Any, upper: Any) -> Balls:
        """Balls that contain every matrix between two matrices."""
        ends = zip(cls.of(lower).balls.entries(), cls.of(upper).balls.entries(), strict=True)
        return cls(arb_mat(*lower.shape, [low.union(high) for low, high in ends]))

    @classmethod
    def zeros(cls, rows: int, columns: int) -> Balls:
        return cls(np.full((rows, columns), _ZERO))

    @classmethod
    def ones(cls, rows: int, columns: int = 1) -> Balls:
        return cls(arb_mat(rows, columns, [1] * (rows * columns)))

    @classmethod
    def scalar(cls, value: Any) -> Balls:
        return cls(arb_mat(1, 1, [value]))

    @classmethod
    def block(cls, rows: Sequence[Sequence[Balls]]) -> Balls:
        return cls(np.concatenate([np.hstack([part._entries for part in row]) for row in rows]))

    def __add__(self, other: Balls) -> Balls:
        if self.shape != other.shape or not (self._has_matrix or other._has_matrix):
            return Balls(self._entries + other._entries)
        return Balls(self.balls + other.balls)

    def __sub__(self, other: Balls) -> Balls:
        return self + -other

    def __neg__(self) -> Balls:
        return Balls(-self.balls)

    def __matmul__(self, other: Balls) -> Balls:
        return Balls(flint_pieces.product(self.balls, other.balls))

    def __mul__(self, factor: Any) -> Balls:
        """Times an integer, a rational or a ball; or times a matrix, entry by entry."""
        if isinstance(factor, Balls) and factor.shape != (1, 1):
            return Balls(self._entries * factor._entries)
        return Balls(self.balls * _number(factor))

    def __truediv__(self, divisor: Any) -> Balls:
        if isinstance(divisor, Balls) and divisor.shape != (1, 1):
            return Balls(self._entries / divisor._entries)
        return self * (1 / _number(divisor))

    def __getitem__(self, index: tuple[Any, Any]) -> Balls:
        """The submatrix with these rows and columns, each a slice or a list."""
        return Balls(self._entries[index[0]][:, index[1]])

    def reshape(self, rows: int, columns: int) -> Balls:
        return Balls(self._entries.reshape(rows, columns))

    def item(self) -> arb:
        """The ball of a 1 x 1 matrix."""
        (entry,) = self.balls.entries()
        return entry

    def row_sums(self) -> Balls:
        return self @ Balls.ones(self.shape[1])

    def sum(self) -> Balls:
        return self.row_sums().T.row_sums()

    def plus_diagonal(self, value: Any) -> Balls:
        return self + Balls.of(np.eye(self.shape[0])) * value

    def where(self, keep: Booleans) -> Balls:
        """The entries that `keep` marks, and exact zeros elsewhere."""
        return Balls(np.where(keep, self._entries, _ZERO))

    def magnitudes(self) -> Balls:
        """Exact numbers that no absolute value in the balls exceeds."""
        return Balls(arb_mat(*self.shape, [entry.abs_upper() for entry in self.balls.entries()]))

    def widened(self, radii: Balls) -> Balls:
        """Balls that also hold every matrix within `radii` of these."""
        return self + radii * arb(0, 1)

    def nonzero(self) -> Booleans:
        """Which balls are anything but an exact zero."""
        is_zero = np.fromiter(map(arb.is_zero, self._entries.flat), dtype=bool)
        return ~is_zero.reshape(self.shape)

    def log10_abs(self) -> Floats:
        """Of the largest size in each ball, as floats that cannot underflow."""
        return np.array(list(map(_log10_abs, self._entries.flat))).reshape(self.shape)

    def accurate_bits(self) -> int:
        """The least relative accuracy of a ball. An exact one has more than any precision."""
        return int(min(entry.rel_accuracy_bits() for entry in self.balls.entries()))

    @property
    def T(self) -> Balls:
        return Balls(self.balls.transpose() if self._has_matrix else self._entries.T)

    def times_power_of_two(self, exponent: int) -> Balls:
        return Balls(self.balls * arb((1, exponent)))

    def midpoints(self) -> Balls:
        return Balls(self.balls.mid())

    def entries(self) -> Entries:
        return self._entries.copy()

    def to_floats(self) -> Floats:
        """The midpoints, rounded."""
        return np.array(self.balls.entries(), dtype=float).reshape(self.shape)

    def certainly_positive(self) -> Booleans:
        return self.entries() > arb(0)

    def certainly_nonnegative(self) -> Booleans:
        return self.entries() >= arb(0)

    def to_matrix(self, arithmetic: Arithmetic, part: str = "mid") -> Matrix:
        """Each ball's "mid", "lower" or "upper", exactly."""
        entries: Any = entries_from(map(getattr(arb, part), self.balls.entries()), self.shape)
        return Matrix(entries, arithmetic, arithmetic.engine)


def _number(value: Any) -> arb:
    return value.item() if isinstance(value, Balls) else arb(value)


def _log10_abs(ball: arb) -> float:
    if not ball.is_finite():
        return math.inf
    mantissa, exponent = ball.abs_upper().man_exp()
    return math.log10(int(mantissa)) + int(exponent) * math.log10(2) if mantissa else -math.inf
