from collections.abc import Iterator
from typing import cast

from mamverify.algorithms.multiprecision.m_matrix import solve_m_matrix
from mamverify.algorithms.multiprecision.mg1.sums import power_sum
from mamverify.algorithms.multiprecision.perron import perron_pair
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
