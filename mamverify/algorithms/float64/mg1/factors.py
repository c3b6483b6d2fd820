"""The factors of the blocks that have low rank."""

from typing import Any

import numpy as np

from mamverify.algorithms.float64.thin import thin_factors
from mamverify.algorithms.shared.factors import block_numbers, mismatch, read_factors
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.rows import rounding_of_sum
from mamverify.numerics.exact import EPSILON, Floats, to_floats


def factored(equation: GEquation[Floats], kind: str, factors: Any) -> tuple[Floats, Floats]:
    """One left factor, and a stack of right ones. They are checked if given, and else found."""
    model = equation.model
    blocks = np.hstack([equation.blocks[k] for k in block_numbers(model, kind)])
    if factors is None:
        sketched = thin_factors(blocks) if blocks.shape == model.shape else None
        left, right = sketched or _by_pivoted_qr(blocks)
    else:
        shared, own = read_factors(model, kind, factors)
        left, right = to_floats(shared), np.hstack([to_floats(block) for block in own])
        sizes = np.maximum(abs(left) @ abs(right).max(axis=1), abs(blocks).max(axis=1))
        error = (abs(left @ right - blocks).max(axis=1) / np.maximum(sizes, 1e-300)).max()
        if not error <= 4 * rounding_of_sum(len(model.steps) * model.order):
            raise mismatch(float(np.log10(error)))
    return left, right.reshape(len(right), -1, model.order).transpose(1, 0, 2)


def _by_pivoted_qr(matrix: Floats) -> tuple[Floats, Floats]:
    """The rank is judged row by row, so a slow phase counts. A zero matrix has rank one here."""
    from scipy.linalg import qr  # slow to load

    scale = abs(matrix).max(axis=1, keepdims=True)
    scaled = matrix / np.where(scale > 0, scale, 1)
    basis, triangle, _ = qr(scaled, mode="economic", pivoting=True, check_finite=False)
    sizes = abs(triangle.diagonal())
    basis = basis[:, : max(1, np.count_nonzero(sizes > 16 * EPSILON * sizes[0]))]
    return scale * basis, basis.conj().T @ scaled
