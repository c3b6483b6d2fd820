"""U-based iterations whose iterates keep the Perron root and vector of G."""

from collections import deque
from collections.abc import Iterator
from typing import cast

from mamverify.algorithms.multiprecision.linear import block, power_sum, solve
from mamverify.algorithms.multiprecision.m_matrix import solve_m_matrix
from mamverify.algorithms.multiprecision.perron import perron_pair
from mamverify.algorithms.shared.iterations import DEPTH, RIDGE_DIGITS
from mamverify.algorithms.shared.roots import require_perron_root
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Matrix


def accurate_iteration(equation: GEquation[Matrix]) -> Iterator[Matrix]:
    """The U-based iteration from a G_0 with G_0 v = tau v, the Perron pair of G.

    Every iterate then has G_n v = tau v, so -U_n v = A_0 v / tau is known without a subtraction.
    The error falls at least as fast as the powers of G / tau settle.
    """
    model, A = equation.model, equation.blocks
    require_perron_root(model)
    tau, v = cast(tuple[Matrix, Matrix], perron_pair(equation))
    pattern = (0 * A[0] + 1).where(model.support)
    G = tau * v * pattern / (pattern @ v)
    while True:
        G = v * solve_m_matrix(power_sum(A[1:], G) * v.T, A[0] @ v / tau, A[0])
        yield G


def anderson(equation: GEquation[Matrix]) -> Iterator[Matrix]:
    """G_n is the U-based step from X_n, and X_(n+1) = sum of a_k G_k over the latest steps.

    The a_k sum to 1 and minimise ||sum a_k F_k||^2 + ridge sum |a_k|^2 ||F_k||^2, for the residuals
    F_k = G_k - X_k. If G has a Perron pair, G v = tau v, then X_1 and every G_n are given it.
    """
    A, pair = equation.blocks, perron_pair(equation)
    X = A[0].zeros_like()
    if pair is not None:
        tau, v = pair
        pattern = (X + 1).where(equation.model.support)
        X = tau * v * pattern / (pattern @ v)
    steps: deque[tuple[Matrix, Matrix]] = deque(maxlen=DEPTH)
    while True:
        G = solve(-power_sum(A[1:], X), A[0])
        if pair is not None:
            G = tau * v * G / (G @ v)
        yield G
        if (G - X).norm() > 0:
            steps.append((G.reshape(-1, 1), (G - X).reshape(-1, 1)))
            images, F = (block([part]) for part in zip(*steps, strict=True))
            gram = F.conjugate().T @ F
            ridge = gram.diagonal().as_diagonal() / 10**RIDGE_DIGITS
            a = solve(gram + ridge, X.arithmetic.ones(len(steps)))
            X = (images @ a / a.sum()).reshape(*G.shape)
