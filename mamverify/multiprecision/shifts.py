"""Shifts, which move a root of P(z) = sum of blocks[i] z^i away from the unit circle.

See Bini, Latouche and Meini, Numerical Methods for Structured Markov Chains, 2005.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from mamverify.models.g_equation import GEquation
from mamverify.multiprecision.m_matrix import stationary_vector
from mamverify.multiprecision.matrix import Matrix

Restore: TypeAlias = Callable[[Matrix], Matrix]


def shifted(equation: GEquation[Matrix], shift: str) -> tuple[list[Matrix], Restore]:
    """The shifted blocks, and the map from their solution back to G."""
    blocks = list(equation.blocks)
    if shift == "none":
        return blocks, lambda G: G
    equation.model.require_shiftable()
    if equation.model.recurrence == "transient":
        return to_infinity(blocks, 1, phase_distribution(blocks)), lambda G: G
    return to_zero(blocks, 1, blocks[0].arithmetic.ones(equation.model.order))


def phase_distribution(blocks: Sequence[Matrix]) -> Matrix:
    return stationary_vector(sum(blocks[1:], blocks[0]))


def to_zero(blocks: Sequence[Matrix], root: Any, right: Matrix) -> tuple[list[Matrix], Restore]:
    """P(z) (I - (root/z) Q)^-1, for P(root) right = 0 and Q = right u' with u' right = 1."""
    Q = right @ right.arithmetic.ones(1, right.shape[0]) / right.sum()
    quotient = _divided_by_root(blocks, root)
    moved = [block + root * term @ Q for block, term in zip(blocks, quotient, strict=False)]
    return [*moved, blocks[-1]], lambda G: G + root * Q


def to_infinity(blocks: Sequence[Matrix], root: Any, left: Matrix) -> list[Matrix]:
    """(I - (z/root) E)^-1 P(z), for left P(root) = 0 and E = u left with left u = 1.

    u holds the phases' own rates, so that fast phases do not swamp the rows of slow ones.
    """
    rates = abs(blocks[1]).row_sums()
    E = rates @ left / (left @ rates)
    quotient = _divided_by_root(blocks, root)
    return [
        blocks[0],
        *(block - E @ term for block, term in zip(blocks[1:], quotient, strict=True)),
    ]


def _divided_by_root(blocks: Sequence[Matrix], root: Any) -> list[Matrix]:
    """The coefficients of (P(z) - P(root)) / (z - root), by Horner's rule."""
    quotient = [blocks[-1]]
    for block in blocks[-2:0:-1]:
        quotient.append(block + root * quotient[-1])
    return quotient[::-1]
