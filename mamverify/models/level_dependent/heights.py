"""How high the chain climbs before it is back in level 0. It stands in for a QBD's drift."""

import math

import numpy as np

from mamverify.errors import Breakdown
from mamverify.models.level_dependent.rows import FLOAT_DIGITS, LevelRows, trapped
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import EPSILON

_SMALLEST = 1e-200


def rare_height(rows: LevelRows, start: int = 1) -> int:
    """The first truncation that a path from `start` passes with a chance below float64's epsilon.

    From level n the chain reaches level n + 1 before level 0 with the chances `onward`, and level 0
    first with the chances `home` 2^`scale`, which in a busy system are below float64's range.
    """
    size = rows.stretch(0).size
    onward, home = np.zeros((size, rows.stretch(1).size)), np.ones(size)
    passing, top, scale = np.ones((1, 1)), 0, 0
    while top != rows.last and not (top >= start and passing.sum(axis=1).max() <= EPSILON):
        below, top = top, rows.truncation_above(top, FLOAT_DIGITS)
        for n in range(below + 1, top + 1):
            down, local, up = rows.moves(n)
            falling = down @ home
            exits = falling * max(2.0**scale, _SMALLEST) + up.sum(axis=1)
            try:
                stay = m_matrix.inverse(local + down @ onward, exits)
            except Breakdown:
                raise trapped(n) from None
            onward, home = stay @ up, stay @ falling
            shift = math.frexp(home.max())[1]
            home = np.where(home > 0, np.maximum(np.ldexp(home, -shift), 1e-100), 0)
            passing, scale = passing @ onward if n > start else onward, min(scale + shift, 1)
    return top
