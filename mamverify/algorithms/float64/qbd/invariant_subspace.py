"""G from the matrix sign function."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.linalg import qr_multiply, solve_triangular

from mamverify.algorithms.float64.linear import inverse, norm, plus_identity, solve
from mamverify.algorithms.float64.shifts import Restore, shifted, to_infinity
from mamverify.algorithms.shared.roots import clearing_shift
from mamverify.algorithms.step import Step, log10
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import Floats


def invariant_subspace(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """Scaled Newton steps for the sign of the companion pencil's Cayley transform.

    That matrix has order 2m, but one solve of order m gives it. Roots at 1 are shifted away first.
    """
    model = equation.model
    has_root_at_one = clearing_shift(model) != "none"
    blocks, restore = shifted(equation, "one" if has_root_at_one else "none")
    if model.recurrence == "null":
        blocks = to_infinity(blocks, 1, model.phases.stationary)
    down, local, up = blocks
    lower = solve(down - local + up, 2 * np.hstack([-down, -up]))
    plus_identity(lower[:, model.order :])
    sign = np.vstack([-lower, lower])
    plus_identity(sign[: model.order, : model.order], -1)
    plus_identity(sign[: model.order, model.order :])

    while True:
        reciprocal = inverse(sign)
        reciprocal_norm = norm(reciprocal)
        scale = np.sqrt(reciprocal_norm / norm(sign))
        sign, previous = sign * (scale / 2) + reciprocal / (2 * scale), sign
        error = norm(sign - previous) ** 2 * reciprocal_norm / 2
        yield Step(partial(_passage_matrix, sign, restore), log10(error / norm(sign)))


def _passage_matrix(sign: Floats, restore: Restore) -> Floats:
    known, unknown = np.hsplit(plus_identity(sign.copy()), 2)
    projected, triangle = qr_multiply(unknown, -known.T, conjugate=True)
    return restore(solve_triangular(triangle, projected.T, check_finite=False))
