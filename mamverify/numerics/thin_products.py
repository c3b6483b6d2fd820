"""Products that skip zeros. Each entry is still a plain sum of products."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Indices
from mamverify.numerics.progress import tick

# A sparse product does about this many times fewer operations a second than BLAS.
_SPARSE_PENALTY = 40
_SMALL_PRODUCT = 128**3


@dataclass(frozen=True)
class Overlap:
    """The rows, inner indices and columns that take part in a product."""

    shape: tuple[int, int]
    rows: Indices
    inner: Indices
    columns: Indices

    @classmethod
    def of(cls, left: Floats, right: Floats) -> Overlap:
        in_left, in_right = left != 0, right != 0
        inner = in_left.any(axis=0) & in_right.any(axis=1)
        rows, columns = (in_left & inner).any(axis=1), (in_right & inner[:, None]).any(axis=0)
        return cls((len(rows), len(columns)), *map(_worth_picking, (rows, inner, columns)))

    @property
    def terms(self) -> int:
        return len(self.inner)

    def left(self, matrix: Floats) -> Floats:
        return submatrix(matrix, self.rows, self.inner)

    def right(self, matrix: Floats) -> Floats:
        return submatrix(matrix, self.inner, self.columns)

    def placed(self, product: Floats) -> Floats:
        """The whole product, from that of the parts."""
        if product.shape == self.shape:
            return product
        whole = np.zeros(self.shape)
        if len(self.columns) == self.shape[1]:
            whole[self.rows] = product
        else:
            whole[self.rows[:, None], self.columns] = product
        return whole


def _worth_picking(is_used: Floats) -> Indices:
    """All the indices if most are used, since picking them out costs more than a few zeros."""
    used = np.flatnonzero(is_used)
    return used if 4 * len(used) < 3 * len(is_used) else np.arange(len(is_used))


def submatrix(matrix: Floats, rows: Indices, columns: Indices) -> Floats:
    """For increasing indices. The result may be the matrix itself."""
    if len(rows) < matrix.shape[0]:
        matrix = matrix[rows]
    return matrix.take(columns, axis=1) if len(columns) < matrix.shape[1] else matrix


def thin_product(left: Floats, right: Floats) -> Floats:
    """left @ right, by a sparse product if a factor is nearly all zeros."""
    tick()
    if left.size * right.shape[1] > _SMALL_PRODUCT and min(left.shape + right.shape) > 64:
        if _is_sparse(left):
            return np.asarray(_sparse(left) @ right)
        if _is_sparse(right):
            return np.ascontiguousarray((_sparse(right.T) @ np.ascontiguousarray(left.T)).T)
    return np.asarray(left @ right)


def _is_sparse(matrix: Floats) -> bool:
    return bool(_SPARSE_PENALTY * np.count_nonzero(matrix != 0) < matrix.size)


def _sparse(matrix: Floats) -> Floats:
    from scipy.sparse import csr_array  # slow to load, and needed only by large models

    rows, columns = np.divmod(np.flatnonzero(matrix != 0), matrix.shape[1])
    starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    sparse: Floats = csr_array((matrix[rows, columns], columns, starts), shape=matrix.shape)
    return sparse
