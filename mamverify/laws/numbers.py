"""The arithmetic that every law is written on, and its plain float64 form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from operator import add
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from mamverify.errors import Breakdown
from mamverify.models.model import Model
from mamverify.models.rows import BlockRow
from mamverify.numerics import m_matrix
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Floats, to_floats
from mamverify.numerics.graphs import Booleans, only_closed_class
from mamverify.numerics.scalars import rational

_WHOLE_FLOATS = 2**53

Placed: TypeAlias = Sequence[tuple[tuple[int, int], Any]]
"""Blocks, each after the row and the column at which it starts."""


class Numbers(ABC):
    """A kind of matrix: float64, multiprecision, or either with proved bounds.

    Its matrices have `@`, `.T`, `.shape` and `.reshape`. Their `+ - * /` work entry by entry and
    broadcast. They take two slices, or a slice and a list. A number is a 1 x 1 matrix.
    """

    bits: int
    digits: int
    """The digits that are wanted of the result, which tell a law where to cut a series."""
    is_float = False
    """True if it has only the range and the precision of float64."""
    is_rigorous = False
    """True if each matrix encloses the truth, so that a series cut short must be `widened`."""

    # Making matrices

    def matrix(self, values: Any) -> Any:
        """From an exact array, or a `Sparse` one."""
        return self._converted(values) if isinstance(values, np.ndarray) else self._sparse(values)

    @abstractmethod
    def _converted(self, exact: Any) -> Any: ...

    def _sparse(self, values: Any) -> Any:
        return self._converted(values.dense())

    def blocks(self, row: BlockRow) -> list[Any]:
        """A model's blocks, in generator form."""
        return [self.matrix(block) for block in row.exact[0]]

    def equation(self, model: Model) -> Any:
        """A model's equation. Only the coefficients that F uses are sure to be right."""
        return model.exact_equation().map(self.matrix)

    def table(self, rows: Sequence[Sequence[Any]]) -> Any:
        """From lists of whole numbers and rationals."""
        if all(type(x) is int and abs(x) <= _WHOLE_FLOATS for row in rows for x in row):
            return self.matrix(np.array(rows, dtype=float))
        return self.matrix(np.array([[rational(x) for x in row] for row in rows], dtype=object))

    def scalar(self, value: Any) -> Any:
        return self.table([[value]])

    def zeros(self, rows: int, columns: int) -> Any:
        return self.matrix(np.zeros((rows, columns)))

    def ones(self, rows: int, columns: int = 1) -> Any:
        return self.matrix(np.ones((rows, columns)))

    def identity(self, order: int) -> Any:
        return self.matrix(np.eye(order))

    @abstractmethod
    def block(self, rows: Sequence[Sequence[Any]]) -> Any: ...

    def placed(self, shape: tuple[int, int], parts: Placed) -> Any:
        """The matrix with these blocks in it, and zeros elsewhere."""
        entries = [(corner, self.balls(part).entries()) for corner, part in parts]
        return self.of_balls(Balls.of(place(np.zeros(shape, dtype=object), entries)))

    def padded(self, matrix: Any, width: int, before: int = 0) -> Any:
        """With so many columns of zeros `before` it, and as many after as make this width."""
        rows, after = matrix.shape[0], width - before - matrix.shape[1]
        left, right = ([self.zeros(rows, count)] if count else [] for count in (before, after))
        return self.block([[*left, matrix, *right]]) if before or after else matrix

    def split(self, matrix: Any, widths: Sequence[int]) -> list[Any]:
        """The blocks that lie side by side in a matrix."""
        return [matrix[:, a:b] for a, b in pairwise(accumulate(widths, initial=0))]

    # Parts and sums

    def where(self, matrix: Any, keep: Booleans) -> Any:
        """The entries that `keep` marks, and zeros elsewhere."""
        return matrix.where(keep)

    def off_diagonal(self, matrix: Any) -> Any:
        return self.where(matrix, ~np.eye(matrix.shape[0], dtype=bool))

    def diagonal(self, matrix: Any) -> Any:
        """As a row."""
        order = matrix.shape[0]
        return matrix.reshape(1, -1)[:, :: order + 1]

    def row_sums(self, matrix: Any) -> Any:
        return matrix @ self.ones(matrix.shape[1])

    def sum(self, matrix: Any) -> Any:
        rows, columns = matrix.shape
        row = matrix if rows == 1 else self.ones(1, rows) @ matrix
        return row if columns == 1 else self.row_sums(row)

    # Markov chains

    @abstractmethod
    def inverse(self, rates: Any, exits: Any) -> Any:
        """Of the M-matrix with off-diagonal entries -`rates` and the row sums `exits`."""

    def stationary(self, rates: Any) -> Any:
        """A multiple of the stationary row of a chain with these off-diagonal rates.

        Each state's weight is the time spent in it between two stays in one recurrent state.
        """
        anchor = int(only_closed_class(self.nonzero(rates))[0])
        others = [state for state in range(rates.shape[0]) if state != anchor]
        if not others:
            return self.ones(1)
        rows = rates[others, :]
        times = rates[[anchor], :][:, others] @ self.inverse(rows[:, others], rows[:, [anchor]])
        return self.block([[times[:, :anchor], self.ones(1), times[:, anchor:]]])

    # Looking at the entries

    def floats(self, matrix: Any) -> Floats:
        """An estimate, for choices that no proof rests on."""
        floats: Floats = matrix.to_floats()
        return floats

    def log10(self, matrix: Any) -> Floats:
        """An estimate of each entry's size, which cannot underflow. It is -inf for a zero."""
        logs: Floats = matrix.log10_abs()
        return logs

    def nonzero(self, matrix: Any) -> Booleans:
        return self.log10(matrix) != -np.inf

    @abstractmethod
    def balls(self, matrix: Any) -> Balls:
        """The same matrix in Arb, where every function of a number is at hand."""

    @abstractmethod
    def of_balls(self, balls: Balls) -> Any: ...

    def each(self, function: Callable[[arb], arb], matrix: Any) -> Any:
        """One of Arb's functions, such as `arb.exp`, of each entry."""
        return self.of_balls(Balls.of(np.frompyfunc(function, 1, 1)(self.balls(matrix).entries())))

    # What only bounds tell apart

    def midpoints(self, matrix: Any) -> Any:
        return matrix

    def magnitudes(self, matrix: Any) -> Any:
        return abs(matrix)

    def widened(self, matrix: Any, _radii: Any) -> Any:
        return matrix


class Rigorous(Numbers):
    """An arithmetic with bounds, which its matrices hold themselves."""

    is_rigorous = True

    def nonzero(self, matrix: Any) -> Any:
        return matrix.nonzero()

    def midpoints(self, matrix: Any) -> Any:
        return matrix.midpoints()

    def magnitudes(self, matrix: Any) -> Any:
        return matrix.magnitudes()

    def widened(self, matrix: Any, radii: Any) -> Any:
        return matrix.widened(radii)


class Float64Numbers(Numbers):
    """Plain ndarrays, which promise nothing."""

    bits, digits, is_float = 53, 16, True

    def _converted(self, exact: Any) -> Floats:
        return to_floats(exact)

    def _sparse(self, values: Any) -> Any:
        return values.floats()

    def blocks(self, row: BlockRow) -> list[Floats]:
        return list(row.floats)

    def equation(self, model: Model) -> Any:
        return model.float_equation()

    def block(self, rows: Sequence[Sequence[Floats]]) -> Floats:
        strips = [row[0] if len(row) == 1 else np.concatenate(row, axis=1) for row in rows]
        return strips[0] if len(strips) == 1 else np.concatenate(strips)

    def placed(self, shape: tuple[int, int], parts: Placed) -> Floats:
        return place(np.zeros(shape), parts)

    def where(self, matrix: Floats, keep: Booleans) -> Floats:
        return np.where(keep, matrix, 0.0)

    def row_sums(self, matrix: Floats) -> Any:
        return matrix.sum(axis=1, keepdims=True)

    def inverse(self, rates: Floats, exits: Floats) -> Floats:
        times = m_matrix.inverse(rates, exits[:, 0])
        if not np.isfinite(times).all():
            raise Breakdown("a time is beyond the range of float64")
        return times

    def stationary(self, rates: Floats) -> Floats:
        return m_matrix.stationary_distribution(rates)[None, :]

    def floats(self, matrix: Floats) -> Floats:
        return matrix

    def log10(self, matrix: Floats) -> Any:
        return np.log10(abs(matrix))

    def nonzero(self, matrix: Floats) -> Any:
        return matrix != 0

    def balls(self, matrix: Floats) -> Balls:
        return Balls.of(matrix)

    def of_balls(self, balls: Balls) -> Floats:
        return balls.to_floats()


FLOAT64 = Float64Numbers()


def place(whole: Floats, parts: Placed) -> Floats:
    for (row, column), part in parts:
        whole[row : row + part.shape[0], column : column + part.shape[1]] = part
    return whole


def total(terms: Iterable[Any]) -> Any:
    """The sum of one or more matrices. Adding them in pairs keeps the bound on rounding small."""
    sums = list(terms)
    while len(sums) > 1:
        sums = [*map(add, sums[::2], sums[1::2]), *sums[len(sums) & ~1 :]]
    return sums[0]
