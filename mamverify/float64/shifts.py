"""Shifts of a root of P(z) = sum of blocks[i] z^i, as rank-one updates of the blocks."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from mamverify.models.exact import Floats
from mamverify.models.g_equation import GEquation

Restore: TypeAlias = Callable[[Floats], Floats]


def shifted(equation: GEquation[Floats], shift: str) -> tuple[Sequence[Floats], Restore]:
    """The shifted blocks, and the map from their solution back to G."""
    model = equation.model
    if shift == "none":
        return equation.blocks, _unchanged
    model.require_shiftable()
    if model.recurrence == "transient":
        return to_infinity(equation.blocks, 1, model.phases.stationary), _unchanged
    return to_zero(equation.blocks, 1, np.ones(model.order))


def _unchanged(G: Floats) -> Floats:
    return G


def to_zero(blocks: Sequence[Floats], root: float, right: Floats) -> tuple[list[Floats], Restore]:
    """Move a root of G, with P(root) right = 0, to zero. Each row of a block gains a constant."""
    weight = root / right.sum()
    moved, carried = [blocks[-1]], blocks[-1] @ right
    for block in blocks[-2::-1]:
        moved.append(block + (weight * carried)[:, None])
        carried = block @ right + root * carried
    correction = (weight * right)[:, None]
    return moved[::-1], lambda G: G + correction


def to_infinity(blocks: Sequence[Floats], root: float, left: Floats) -> list[Floats]:
    """Move a root that G lacks, with left P(root) = 0, to infinity. G stays as it is."""
    rates = abs(blocks[1]).sum(axis=1)
    column = (rates / (left @ rates))[:, None]
    moved, carried = [], np.zeros_like(left)
    for block in blocks[:0:-1]:
        carried = left @ block + root * carried
        moved.append(block - column * carried)
    return [blocks[0], *moved[::-1]]
