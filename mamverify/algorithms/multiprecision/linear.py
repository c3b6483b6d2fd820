"""Linear algebra on `Matrix`."""

import math
from collections.abc import Sequence

import numpy as np

from mamverify.algorithms.multiprecision.exponential import expm
from mamverify.errors import Breakdown
from mamverify.numerics.matrix import Matrix


def solve(matrix: Matrix, right: Matrix) -> Matrix:
    """matrix^-1 right."""
    return matrix.solve(right)


def solve_right(left: Matrix, matrix: Matrix) -> Matrix:
    """left matrix^-1."""
    return matrix.T.solve(left.T).T


def inverse(matrix: Matrix) -> Matrix:
    return matrix.solve(matrix.identity_like())


def block(rows: Sequence[Sequence[Matrix]]) -> Matrix:
    entries = np.vstack([np.hstack([part.entries for part in row]) for row in rows])
    return Matrix(entries, rows[0][0].arithmetic, rows[0][0].arithmetic.engine)


def kron(left: Matrix, right: Matrix) -> Matrix:
    rows, columns = left.shape
    return block([[left[i, j] * right for j in range(columns)] for i in range(rows)])


def companion(first_row: Sequence[Matrix]) -> Matrix:
    """The block matrix with this first block row, and identities below the diagonal."""
    top = block([first_row])
    rows, columns = top.shape
    return block([[top], [top.arithmetic.identity(columns)[: columns - rows, :]]])


def plus_identity(matrix: Matrix) -> Matrix:
    return matrix + matrix.identity_like()


def rightmost_eigenvalue(matrix: Matrix) -> Matrix:
    """Its real part."""
    return spectral_radius(expm(matrix)).apply("log")


def spectral_radius(matrix: Matrix) -> Matrix:
    """Gelfand's limit of ||A^n||^(1/n), with n doubled until the last digit is settled.

    Unlike an eigenvalue routine, this cannot fail to converge.
    """
    log_radius, weight = matrix.arithmetic.scalar(0), matrix.arithmetic.scalar(1)
    if not matrix.entries.size:
        return log_radius
    for _ in range(matrix.arithmetic.engine.bits + 16):
        size = matrix.norm()
        if size <= 0:
            return size
        log_radius, weight = log_radius + weight * size.apply("log"), weight / 2
        matrix = (matrix / size) ** 2
    return log_radius.apply("exp")


def stein(A: Matrix, B: Matrix, C: Matrix) -> Matrix:
    """The X with X - AXB = C.

    It is the sum of A^k C B^k, which Smith's doubling adds up 2^k terms at a time. If that series
    diverges, as it can after a shift, the direct sum solves the equation.
    """
    X, left, right = C, A, B
    for _ in range(C.arithmetic.engine.bits):
        log_tail = left.log10_norm() + right.log10_norm()
        if log_tail < -C.arithmetic.digits:
            return X
        if log_tail > C.arithmetic.digits or math.isnan(log_tail):
            break
        X, left, right = X + left @ X @ right, left @ left, right @ right
    if C.entries.size > 1600:
        raise Breakdown("the series of a Stein equation diverges")
    return stein_by_direct_sum(A, B, C)


def stein_by_direct_sum(A: Matrix, B: Matrix, C: Matrix) -> Matrix:
    """The X with X - AXB = C, as one linear system in all its entries."""
    operator = kron(A, B.T)
    return solve(operator.identity_like() - operator, C.reshape(-1, 1)).reshape(*C.shape)


def horner_sums(blocks: Sequence[Matrix], X: Matrix) -> list[Matrix]:
    """Entry j is the sum of blocks[k] X^(k-j) over k >= j."""
    sums = [blocks[-1]]
    for A in blocks[-2::-1]:
        sums.append(A + sums[-1] @ X)
    return sums[::-1]


def power_sum(blocks: Sequence[Matrix], X: Matrix) -> Matrix:
    """The sum of blocks[k] X^k."""
    return horner_sums(blocks, X)[0]
