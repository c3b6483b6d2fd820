"""Sparse matrices of rationals, from which large exact blocks are put together quickly."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.numerics.exact import Exact, Floats, lossless_floats, of_each, to_rationals
from mamverify.numerics.graphs import Indices
from mamverify.numerics.scalars import nearest_float, read_rational


@dataclass(frozen=True, eq=False)
class Sparse:
    """`values[k]` lies in row `rows[k]` and column `columns[k]`. Values in one place add up."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices
    values: Exact

    @classmethod
    def of(cls, shape: tuple[int, int], entries: Iterable[tuple[int, int, Any]] = ()) -> Sparse:
        """From triples of a row, a column and a number."""
        kept = [(i, j, read_rational(value)) for i, j, value in entries if value]
        rows, columns, values = np.array(kept, dtype=object).reshape(-1, 3).T
        return cls(shape, rows.astype(np.intp), columns.astype(np.intp), values)

    @classmethod
    def from_dense(cls, matrix: Exact) -> Sparse:
        rows, columns = np.nonzero(matrix)
        return cls(matrix.shape, rows, columns, to_rationals(matrix[rows, columns]))

    @classmethod
    def diagonal(cls, values: Any) -> Sparse:
        return cls.of((len(values), len(values)), ((i, i, x) for i, x in enumerate(values)))

    @classmethod
    def identity(cls, order: int) -> Sparse:
        places = np.arange(order)
        return cls((order, order), places, places, np.full(order, fmpq(1)))

    def __add__(self, other: Sparse) -> Sparse:
        return Sparse(
            self.shape,
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.values, other.values]),
        )

    def __mul__(self, factor: Any) -> Sparse:
        return Sparse(self.shape, self.rows, self.columns, self.values * read_rational(factor))

    def __matmul__(self, other: Sparse) -> Sparse:
        in_row: list[list[tuple[int, fmpq]]] = [[] for _ in range(other.shape[0])]
        for k, j, value in other._entries():
            in_row[k].append((j, value))
        sums: dict[tuple[int, int], fmpq] = {}
        for i, k, left in self._entries():
            for j, right in in_row[k]:
                sums[i, j] = sums.get((i, j), 0) + left * right
        entries = ((i, j, value) for (i, j), value in sums.items())
        return Sparse.of((self.shape[0], other.shape[1]), entries)

    def _entries(self) -> Iterable[tuple[int, int, fmpq]]:
        return zip(self.rows.tolist(), self.columns.tolist(), self.values, strict=True)

    def kron(self, other: Sparse) -> Sparse:
        if self.shape == (1, 1) and len(self.values) == 1:
            return other * self.values[0]
        height, width = other.shape
        return Sparse(
            (self.shape[0] * height, self.shape[1] * width),
            np.add.outer(self.rows * height, other.rows).ravel(),
            np.add.outer(self.columns * width, other.columns).ravel(),
            np.multiply.outer(self.values, other.values).ravel(),
        )

    def repeated(self, times: int) -> Sparse:
        """The Kronecker product of an identity and this, which needs no arithmetic."""
        if times == 1:
            return self
        (height, width), copies = self.shape, np.arange(times)[:, None]
        rows, columns = copies * height + self.rows, copies * width + self.columns
        values = np.concatenate([self.values] * times)
        return Sparse((times * height, times * width), rows.ravel(), columns.ravel(), values)

    def stretched(self, times: int) -> Sparse:
        """The Kronecker product of this and an identity."""
        if times == 1:
            return self
        (height, width), copies = self.shape, np.arange(times)
        rows, columns = (times * index[:, None] + copies for index in (self.rows, self.columns))
        values = self.values.repeat(times)
        return Sparse((times * height, times * width), rows.ravel(), columns.ravel(), values)

    def off_diagonal(self) -> Sparse:
        kept = self.rows != self.columns
        return Sparse(self.shape, self.rows[kept], self.columns[kept], self.values[kept])

    def placed(self, shape: tuple[int, int], row: int = 0, column: int = 0) -> Sparse:
        """As a part of a larger matrix, with its first entry in this row and column."""
        return Sparse(shape, self.rows + row, self.columns + column, self.values)

    def by_rows(self) -> tuple[Indices, Exact]:
        """The columns and the values of each row's entries, side by side and padded with zeros."""
        order, counts = np.argsort(self.rows), np.bincount(self.rows, minlength=self.shape[0])
        rows, shape = self.rows[order], (self.shape[0], max(counts.max(), 1))
        places = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
        columns, values = np.zeros(shape, dtype=np.intp), np.full(shape, fmpq(0))
        columns[rows, places], values[rows, places] = self.columns[order], self.values[order]
        return columns, values

    def row_sums(self) -> Exact:
        sums = np.full(self.shape[0], fmpq(0))
        np.add.at(sums, self.rows, self.values)
        return sums

    def closed(self, *others: Sparse) -> Sparse:
        """With the diagonal that makes each row sum to zero, together with that of `others`."""
        return self + Sparse.diagonal(-sum(block.row_sums() for block in (self, *others)))

    def dense(self) -> Exact:
        """An exact array. It is in float64 if that loses nothing."""
        places, values = self._summed()
        values = lossless_floats(values)
        matrix = np.full(self.shape, fmpq(0)) if values.dtype == object else np.zeros(self.shape)
        matrix.flat[places] = values
        return matrix

    def floats(self) -> Floats:
        """A dense array of the nearest floats. An entry is zero only if the exact one is."""
        places, values = self._summed()
        matrix = np.zeros(self.shape)
        matrix.flat[places] = of_each(nearest_float, values)
        return matrix

    def _summed(self) -> tuple[Indices, Exact]:
        """The places in the flattened matrix, each once, and their values."""
        flat = self.rows * self.shape[1] + self.columns
        if len(set(flat.tolist())) == len(flat):
            return flat, self.values
        places, index = np.unique(flat, return_inverse=True)
        values = np.full(len(places), fmpq(0))
        np.add.at(values, index, self.values)
        return places, values
