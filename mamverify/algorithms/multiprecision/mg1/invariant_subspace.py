import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

from mamverify.algorithms.multiprecision.linear import block, inverse, solve, solve_right
from mamverify.algorithms.multiprecision.shifts import Restore, shifted
from mamverify.algorithms.shared.roots import clearing_shift
from mamverify.algorithms.step import Step
from mamverify.errors import Breakdown
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Matrix


def invariant_subspace(equation: GEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """G from an invariant subspace, found by the matrix sign function (Akar and Sohraby).

    The columns of [I; G; G^2; ...] span the subspace of the companion pencil M - zN that belongs to
    its roots in the unit disc, which a Cayley transform takes to the left half-plane. Roots at 1
    would land on the imaginary axis, so they are shifted away first.
    """
    model, m = equation.model, equation.model.order
    A, restore = shifted(equation, clearing_shift(model))
    identity = A[0].arithmetic.identity(m * (len(A) - 1))
    M = block([[identity[m:, :]], [-block([A[:-1]])]])
    N = block([[identity[:-m, :]], [A[-1] @ identity[-m:, :]]])

    # A root at distance d from the circle takes log2(1/d) steps, so more mean that d is rounding.
    for S, log_error in islice(signs(equation, M, N), M.arithmetic.engine.bits * 4 // 5):
        yield Step(partial(_passage_matrix, identity - S, m, restore), log_error)
    raise Breakdown("a root lies within rounding of the unit circle")


def signs(equation: GEquation[Matrix], M: Matrix, N: Matrix) -> Iterator[tuple[Matrix, float]]:
    """Scaled Newton steps for the sign of the pencil's Cayley transform, and log10 of G's error."""
    down, local = equation.blocks[:2]
    log_first_step = (abs(down) / abs(local).row_sums()).log10_norm()
    # G may lie so many digits below 1e-3, and an error that is small beside 1 is not beside G.
    log_smallness = max(0.0, -log_first_step - 3) if log_first_step > -math.inf else 0.0
    S = solve(M + N, M - N)
    while True:
        S_inverse = inverse(S)
        balance = (S_inverse.norm() / S.norm()).apply("sqrt")
        S, previous = (balance * S + S_inverse / balance) / 2, S
        # Newton's error is at most half the square of its step, times the norm of the inverse.
        log_error = 2 * (S - previous).log10_norm() + S_inverse.log10_norm() - math.log10(2)
        yield S, log_error + log_smallness - S.log10_norm()


def _passage_matrix(projector: Matrix, m: int, restore: Restore) -> Matrix:
    """The least-squares solution of G (first block row) = second block row."""
    first, second = projector[:m, :], projector[m : 2 * m, :]
    adjoint = first.conjugate().T
    return restore(solve_right(second @ adjoint, first @ adjoint))
