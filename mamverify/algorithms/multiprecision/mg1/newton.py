"""Newton's method: on G, and on the thin unknowns that blocks of low rank leave."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mamverify.algorithms.multiprecision.linear import block, horner_sums, solve
from mamverify.algorithms.multiprecision.mg1.power_sylvester import solve_power_sylvester
from mamverify.algorithms.multiprecision.shifts import shifted
from mamverify.algorithms.shared.factors import block_numbers, mismatch, read_factors
from mamverify.algorithms.shared.iterations import origin
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Matrix

_ROUNDING_DIGITS = 4


def newton(
    equation: GEquation[Matrix], *, shift: str, linear_solver: str, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) = G_n + X, where the sum over j >= 1 of B_j X G_n^(j-1) is -F(G_n).

    B_j is the sum over k >= j of A_k G_n^(k-j), and F is B_0 (Perez, Telek and Van Houdt).
    """
    A, restore = shifted(equation, shift)
    G = origin(start, A[0].zeros_like(), restore)
    while True:
        F, *B = horner_sums(A, G)
        G = G + solve_power_sylvester(B, G, -F, linear_solver)
        yield restore(G)


def newton_low_rank_down(
    equation: GEquation[Matrix], *, linear_solver: str, factors: Any
) -> Iterator[Matrix]:
    """For A_0 = left Gamma, G = X Gamma with left + sum over k >= 1 of A_k X (Gamma X)^(k-1) = 0.

    This is Newton's method on X. With C_j the sum over k >= j of A_k X (Gamma X)^(k-j), the
    derivative takes H to the sum of (A_j + C_(j+1) Gamma) H (Gamma X)^(j-1).
    """
    left, (Gamma,) = factored(equation, "down", factors)
    A, X = equation.blocks[1:], left.zeros_like()
    while True:
        C = horner_sums([term @ X for term in A], Gamma @ X)
        B = [*(A[j] + C[j + 1] @ Gamma for j in range(len(A) - 1)), A[-1]]
        X = X + solve_power_sylvester(B, Gamma @ X, -left - C[0], linear_solver)
        yield X @ Gamma


def newton_low_rank_up(
    equation: GEquation[Matrix], *, linear_solver: str, factors: Any
) -> Iterator[Matrix]:
    """For up blocks Gamma B_k, G = (-local - Gamma Y)^-1 down with Y = sum of B_k G^k over k >= 1.

    This is Newton's method on Y. A change H in Y changes G by (-local - Gamma Y)^-1 Gamma H G.
    """
    Gamma, B = factored(equation, "up", factors)
    down, local = equation.blocks[:2]
    Y, G = B[0].zeros_like(), solve(-local, down)
    identity = Y.arithmetic.identity(Y.shape[0])
    while True:
        C, gain = horner_sums(B, G), solve(-local - Gamma @ Y, Gamma)
        derivative = [identity, *(-term @ gain for term in C)]
        Y = Y + solve_power_sylvester(derivative, G, C[0] @ G - Y, linear_solver)
        G = solve(-local - Gamma @ Y, down)
        yield G


def factored(equation: GEquation[Matrix], kind: str, factors: Any) -> tuple[Matrix, list[Matrix]]:
    """One left factor, and a right one for each block. They are checked if given, or else found."""
    model = equation.model
    blocks = block([[equation.blocks[k] for k in block_numbers(model, kind)]])
    arithmetic, m = blocks.arithmetic, model.order
    if factors is None:
        left, right = _by_elimination(blocks)
        return left, [right[:, k : k + m] for k in range(0, right.shape[1], m)]
    shared, own = read_factors(model, kind, factors)
    left, rights = arithmetic.matrix(shared), [arithmetic.matrix(right) for right in own]
    log_error = float(_log_relative(left @ block([rights]) - blocks, blocks).max())
    if log_error > _ROUNDING_DIGITS - arithmetic.digits:
        raise mismatch(log_error)
    return left, rights


def _by_elimination(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """Take away the cross through the largest entry, until only rounding is left."""
    columns, rows, rest = [], [], matrix
    for _ in range(matrix.shape[0]):
        sizes = _log_relative(rest, matrix)
        if sizes.max() < _ROUNDING_DIGITS - matrix.arithmetic.digits:
            break
        i, j = np.unravel_index(sizes.argmax(), sizes.shape)
        columns.append(rest[:, j])
        rows.append([rest[i, :] / rest[i, j]])
        rest = rest - columns[-1] @ rows[-1][0]
    return (block([columns]), block(rows)) if columns else (matrix[:, 0], matrix[0, :])


def _log_relative(part: Matrix, whole: Matrix) -> Any:
    """log10 of each entry of `part`, over the largest in that row of `whole` if there is one."""
    scale = whole.log10_abs().max(axis=1, keepdims=True)
    return part.log10_abs() - np.where(scale > -np.inf, scale, 0)
