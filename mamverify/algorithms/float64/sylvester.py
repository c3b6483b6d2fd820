"""Sylvester and Stein equations in O(m^3), by Schur forms (Bartels and Stewart, 1972)."""

import numpy as np
from scipy.linalg import schur

from mamverify.algorithms.float64.linear import LU, norm, plus_identity, solve
from mamverify.numerics.exact import Floats
from mamverify.numerics.lapack import lapack

_LEAF_ORDER = 48
_CAYLEY_POLES = (1.0, 0.7, 1.45, -0.55)


class Schur:
    """matrix = basis @ triangle @ basis^H. A real form has 2 x 2 blocks on its diagonal."""

    def __init__(self, matrix: Floats, output: str = "real") -> None:
        if not np.isfinite(matrix).all():
            raise FloatingPointError("a matrix is not finite")
        self.is_of_real_matrix = not np.iscomplexobj(matrix)
        self.triangle, self.basis = schur(matrix, output=output, check_finite=False)
        self.adjoint = self.basis.conj().T


def sylvester(A: Schur, B: Schur, C: Floats) -> Floats:
    """The X with AX + XB = C. The two forms must be both real or both complex."""
    Y = A.adjoint @ C @ B.basis
    solve_triangular(A.triangle, B.triangle, Y)
    X = A.basis @ Y @ B.adjoint
    is_real = A.is_of_real_matrix and B.is_of_real_matrix and not np.iscomplexobj(C)
    return np.ascontiguousarray(X.real) if is_real else X


def solve_triangular(A: Floats, B: Floats, C: Floats) -> None:
    """AX + XB = C for upper triangular A and B, with X in place of C.

    Halving turns the work into products, where trsyl goes entry by entry.
    """
    rows, columns = C.shape
    if max(rows, columns) <= _LEAF_ORDER:
        solution, scale, _ = lapack("trsyl", C.dtype)(A, B, C)
        C[...] = solution / scale
    elif rows >= columns:
        k = _middle(A)
        solve_triangular(A[k:, k:], B, C[k:])
        C[:k] -= A[:k, k:] @ C[k:]
        solve_triangular(A[:k, :k], B, C[:k])
    else:
        k = _middle(B)
        solve_triangular(A, B[:k, :k], C[:, :k])
        C[:, k:] -= C[:, :k] @ B[:k, k:]
        solve_triangular(A, B[k:, k:], C[:, k:])


def _middle(triangle: Floats) -> int:
    k = len(triangle) // 2
    return k + 1 if triangle[k, k - 1] != 0 else k


class Stein:
    """Solves X - AXB = C for any number of C, with A and B factored once.

    With P = (I + aA)^-1 and Q = (I + B/a)^-1, the equation is the Sylvester equation
    (P - I/2) X + X (Q - I/2) = P C Q, for any a that leaves both well conditioned.
    """

    def __init__(self, A: Floats, B: Floats, output: str = "real") -> None:
        self._P, self._Q = (factors.inverse() for factors in _best_cayley_factors(A, B))
        output = "complex" if np.iscomplexobj(A) or np.iscomplexobj(B) else output
        self._left = Schur(plus_identity(self._P.copy(), -0.5), output)
        self._right = Schur(plus_identity(self._Q.copy(), -0.5), output)

    def solve(self, C: Floats) -> Floats:
        return sylvester(self._left, self._right, self._P @ C @ self._Q)


def _best_cayley_factors(A: Floats, B: Floats) -> list[LU]:
    best, best_factors = -1.0, []
    for pole in _CAYLEY_POLES:
        pair = [plus_identity(pole * A), plus_identity(B / pole)]
        try:
            factors = [LU(matrix) for matrix in pair]
        except ArithmeticError:
            continue
        worse = min(lu.reciprocal_condition(norm(m)) for lu, m in zip(factors, pair, strict=True))
        if worse > 0.02:
            return factors
        if worse > best:
            best, best_factors = worse, factors
    if not best_factors:
        raise FloatingPointError("a Stein equation has no usable Cayley transform")
    return best_factors


def stein_by_direct_sum(A: Floats, B: Floats, C: Floats) -> Floats:
    """The X with X - AXB = C, as one linear system in all its entries: O(m^6)."""
    return solve(plus_identity(np.kron(-A, B.T)), C.reshape(-1)).reshape(C.shape)
