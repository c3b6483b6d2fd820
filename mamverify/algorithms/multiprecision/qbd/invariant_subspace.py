"""G from the matrix sign function."""

from collections.abc import Iterator
from functools import partial

from mamverify.algorithms.multiprecision.linear import block, solve
from mamverify.algorithms.multiprecision.mg1.invariant_subspace import signs
from mamverify.algorithms.multiprecision.perron import root_at_one
from mamverify.algorithms.multiprecision.shifts import Restore, shifted, to_infinity
from mamverify.algorithms.shared.roots import clearing_shift
from mamverify.algorithms.step import Step
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.matrix import Matrix


def invariant_subspace(equation: QBDEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """G from an invariant subspace, found by the matrix sign function (Akar and Sohraby).

    The columns of [I; G] span the subspace of the pencil M - zN that belongs to its roots in the
    unit disc. A Cayley transform takes the disc to the left half-plane. Roots at 1 would land on
    the imaginary axis, so they are shifted away first.
    """
    model = equation.model
    has_root_at_one = clearing_shift(model) != "none"
    blocks, restore = shifted(equation, "one" if has_root_at_one else "none")
    if model.recurrence == "null":
        blocks = to_infinity(blocks, 1, root_at_one(equation.blocks).left)
    down, local, up = blocks
    zero, identity = down.zeros_like(), down.identity_like()
    M = block([[zero, identity], [-down, -local]])
    N = block([[identity, zero], [zero, up]])

    for sign, log_error in signs(equation, M, N):
        yield Step(partial(_passage_matrix, sign, restore), log_error)


def _passage_matrix(sign: Matrix, restore: Restore) -> Matrix:
    """The least-squares solution of (sign + I) [I; G] = 0."""
    order = sign.shape[0] // 2
    projector = sign + sign.identity_like()
    known, unknown = projector[:, :order], projector[:, order:]
    adjoint = unknown.conjugate().T
    return restore(solve(adjoint @ unknown, -adjoint @ known))
