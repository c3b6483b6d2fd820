"""Dense linear algebra, straight on LAPACK."""

import math
from functools import cache

import numpy as np

from mamverify.errors import Breakdown
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import communicating_classes
from mamverify.numerics.lapack import lapack


class LU:
    """A matrix, factored once.

    It is the transpose that is factored. That spares a copy of a C-ordered array, and for a matrix
    that is dominant by rows it makes partial pivoting swap nothing.
    """

    def __init__(self, matrix: Floats) -> None:
        self._factors, self._pivots, singular = lapack("getrf", matrix.dtype)(matrix.T)
        if singular:
            raise Breakdown("a matrix is singular")

    def _solved(self, columns: Floats, trans: int) -> Floats:
        getrs = lapack("getrs", np.result_type(self._factors, columns))
        return getrs(self._factors, self._pivots, columns, trans=trans)[0]

    def solve(self, right: Floats) -> Floats:
        """matrix^-1 right."""
        return self._solved(right, trans=1)

    def solve_right(self, left: Floats) -> Floats:
        """left matrix^-1."""
        return self._solved(left.T, trans=0).T

    def inverse(self) -> Floats:
        getri = lapack("getri", self._factors.dtype)
        return getri(self._factors, self._pivots, lwork=64 * len(self._pivots))[0].T

    def reciprocal_condition(self, norm_of_matrix: float) -> float:
        return float(lapack("gecon", self._factors.dtype)(self._factors, norm_of_matrix)[0])


def solve(matrix: Floats, right: Floats) -> Floats:
    return LU(matrix).solve(right)


def inverse(matrix: Floats) -> Floats:
    return LU(matrix).inverse()


def row_sums(matrix: Floats) -> Floats:
    """By BLAS, which is several times quicker than `sum` at any size."""
    return matrix.dot(_ones(matrix.shape[1]))


_ones = cache(np.ones)


def norm(matrix: Floats) -> float:
    """The largest absolute row sum."""
    return largest(row_sums(abs(matrix)))


def largest(values: Floats) -> float:
    """As `max`, NaN included, in a fifth of its time on a short vector."""
    return values.item(values.argmax())


def plus_identity(matrix: Floats, multiple: complex = 1) -> Floats:
    """Add a multiple of I in place, and return the matrix."""
    np.einsum("ii->i", matrix)[...] += multiple
    return matrix


def companion(first_row: list[Floats]) -> Floats:
    """The block matrix with this first block row, and identities below the diagonal."""
    top = np.hstack(first_row)
    return np.vstack([top, np.eye(top.shape[1] - len(top), top.shape[1])])


def rightmost_eigenvalue(matrix: Floats) -> float:
    """Its real part."""
    return float(np.linalg.eigvals(matrix).real.max())


def spectral_radius(matrix: Floats) -> float:
    """By repeated squaring if no entry is negative, as R's eigenvalues can be ill-conditioned.

    Its Perron root is not, under the small relative errors that products of such matrices make.
    """
    if np.iscomplexobj(matrix) or matrix.min(initial=0) < -1e-14 * matrix.max(initial=0):
        return float(abs(np.linalg.eigvals(matrix)).max())
    # The entries between classes would outgrow those within, until these underflowed.
    parts = (matrix[np.ix_(states, states)] for states in communicating_classes(matrix > 0))
    return max(map(_perron_root, parts), default=0.0)


def _perron_root(matrix: Floats) -> float:
    if len(matrix) == 1:
        return max(float(matrix[0, 0]), 0.0)
    power, log_radius = np.maximum(matrix, 0), 0.0
    for squarings in range(64):
        size = power.max()
        if size == 0:
            return 0.0
        log_radius += math.log(size) / 2**squarings
        power = power / size
        power = power @ power
    return math.exp(log_radius)
