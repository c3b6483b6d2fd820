"""The equation sum of B_k X A^k = C, which each Newton step solves."""

from collections.abc import Sequence
from itertools import accumulate

from mamverify.algorithms.multiprecision.linear import block, companion, solve, stein
from mamverify.errors import ModelError
from mamverify.numerics.matrix import Matrix

_LARGEST_ORDER = 3000


def solve_power_sylvester(B: Sequence[Matrix], A: Matrix, C: Matrix, linear_solver: str) -> Matrix:
    """A multiprecision Schur form is slow and can fail, so the smaller of two systems stands in.

    One is the direct sum. The other is a Stein equation for [X; XA; XA^2; ...].
    """
    rows, columns = C.shape
    by_direct_sum = linear_solver == "direct-sum" or columns <= 3 * (len(B) - 1)
    order = rows * (columns if by_direct_sum else len(B) - 1)
    if linear_solver != "direct-sum" and order > _LARGEST_ORDER:
        raise ModelError(
            f"with digits=, a Newton step on this model needs a dense matrix of order {order}, "
            f"and the limit is {_LARGEST_ORDER}"
        )
    if by_direct_sum:
        return solve(_direct_sum(B, A), C.reshape(-1, 1)).reshape(rows, columns)
    constant = block([[solve(B[0], C)], *[[C.zeros_like()]] * (len(B) - 2)])
    return stein(companion([solve(-B[0], term) for term in B[1:]]), A, constant)[:rows, :]


def _direct_sum(B: Sequence[Matrix], A: Matrix) -> Matrix:
    """The sum of the Kronecker products of B_k and (A^k)'."""
    rows, columns = B[0].shape[0], A.shape[0]
    powers = accumulate([A.T] * (len(B) - 1), Matrix.__matmul__, initial=A.identity_like())
    sums = block([[term.reshape(-1, 1) for term in B]]) @ block(
        [[P.reshape(1, -1)] for P in powers]
    )
    return block(
        [
            [sums[i * rows + j, :].reshape(columns, columns) for j in range(rows)]
            for i in range(rows)
        ]
    )
