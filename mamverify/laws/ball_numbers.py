"""The arithmetic of the laws in Arb's balls, at any precision."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from flint import arb, ctx

from mamverify.errors import Breakdown
from mamverify.laws.numbers import Rigorous
from mamverify.numerics.balls import Balls
from mamverify.numerics.engines import Entries
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.unproved import TooWide

_BITS_LOST_PER_STATE = 2
_FEW_STATES = 8


class BallNumbers(Rigorous):
    """Make and use it within one `flint_bits`."""

    def __init__(self, digits: int | None = None) -> None:
        self.bits, self.digits = ctx.prec, digits or ctx.dps

    def _converted(self, exact: Any) -> Balls:
        return Balls.of(exact)

    def zeros(self, rows: int, columns: int) -> Balls:
        return Balls.zeros(rows, columns)

    def ones(self, rows: int, columns: int = 1) -> Balls:
        return Balls.ones(rows, columns)

    def block(self, rows: Sequence[Sequence[Balls]]) -> Balls:
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else Balls.block(rows)

    def split(self, matrix: Balls, widths: Sequence[int]) -> list[Balls]:
        if len(widths) == 1:
            return [matrix]
        return [*map(Balls.of, np.hsplit(matrix.entries(), list(accumulate(widths[:-1]))))]

    def inverse(self, rates: Balls, exits: Balls) -> Balls:
        return forest_inverse(rates, exits)

    def balls(self, matrix: Balls) -> Balls:
        return matrix

    def of_balls(self, balls: Balls) -> Balls:
        return balls


def forest_inverse(rates: Balls, exits: Balls) -> Balls:
    """The inverse of every M-matrix with off-diagonal entries -`rates` and row sums `exits`.

    Each entry of it is a ratio of two sums of products, with at most one factor from each row (the
    matrix-forest theorem). So if every number of row i is within the factors 1 - e_i and 1 + e_i
    of its midpoint, the entry is within the product of (1 + e_i) / (1 - e_i) of its value there.
    That loses a few bits, where elimination in balls loses some for every state.
    """
    order = rates.shape[0]
    moves = rates.where(~np.eye(order, dtype=bool))
    table = np.hstack([moves.entries(), exits.entries()])
    factor = spread_factor(table)
    # Where nearly every state exits at once, elimination loses nothing, and spares small entries.
    if factor is None or (exits - moves.row_sums() * 4).certainly_positive().all():
        return _eliminated(table)
    with flint_bits(ctx.prec + _BITS_LOST_PER_STATE * order):
        at_midpoints = _eliminated(Balls.of(table).midpoints().entries())
    return at_midpoints * factor.union(1 / factor)


def spread_factor(table: Entries) -> arb | None:
    """The product over the rows of (1 + e) / (1 - e). None if a ball's sign is not certain."""
    factor = arb(1)
    for row in table:
        nonzero = [entry for entry in row if not entry.is_zero()]
        if not all(entry > 0 for entry in nonzero):
            return None
        widest = max(((entry.rad() / entry.mid()).upper() for entry in nonzero), default=arb(0))
        if not widest < 1:
            return None
        factor *= (1 + widest) / (1 - widest)
    return factor


def _eliminated(table: Entries) -> Balls:
    """Gauss and Jordan's elimination, with each pivot taken from the rest of its row."""
    if (order := len(table)) > _FEW_STATES:
        return _by_halves(table)
    rows = np.hstack([table, Balls.of(np.eye(order)).entries()])
    for k in range(order):
        pivot = rows[k, k + 1 : order + 1].sum()
        if pivot.is_zero():
            raise Breakdown("an M-matrix is singular")
        if not pivot > 0:
            raise TooWide("a matrix cannot be proved nonsingular")
        live = slice(k + 1, order + k + 2)
        rows[k, live] /= pivot
        others = [i for i in range(order) if i != k and not rows[i, k].is_zero()]
        rows[others, live] += rows[others, k : k + 1] * rows[k, live]
    return Balls.of(rows[:, order + 1 :])


def _by_halves(table: Entries) -> Balls:
    """The same by blocks, so that the work is in Arb's own products."""
    half = len(table) // 2
    outward, inward = Balls.of(table[:half, half:]), Balls.of(table[half:, :half])
    first = _eliminated(np.hstack([table[:half, :half], outward.row_sums().entries()]))
    onward, returning = first @ outward, inward @ first
    second = _eliminated((Balls.of(table[half:, half:]) + inward @ onward).entries())
    across = onward[:, :-1] @ second
    return Balls.block([[first + across @ returning, across], [second @ returning, second]])
