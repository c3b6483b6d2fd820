"""The recursion in plain float64, kept from cancelling near null recurrence.

Bounds notice such a loss, and multiprecision has digits to spare. But a number that measures an
algorithm's matrix must not lose digits on the way. So here the drift gives the sums that
would cancel.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mamverify.algorithms.float64.drift import net_motion
from mamverify.laws.numbers import FLOAT64
from mamverify.laws.recursion import Recursion
from mamverify.models.levels.chain import LevelChain
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats


class _Inverse(NamedTuple):
    matrix: Floats

    def solve(self, rows: Floats) -> Any:
        return rows @ self.matrix

    def solve_columns(self, columns: Floats) -> Any:
        return self.matrix @ columns


def can_be_balanced(model: LevelChain) -> bool:
    return model.phases.is_irreducible and model.phases.stationary.min() > m_matrix.SMALLEST_WEIGHT


class BalancedRecursion(Recursion):
    """With Q the step summed over all jumps, `_flows` (I - Q) = `_leaks`, and neither is negative.

    `parts` are the arguments of a `Recursion`, and `landing` is as in `Watched`.
    """

    def __init__(
        self,
        model: LevelChain,
        parts: tuple[Sequence[Floats], Sequence[Floats], Floats, Floats],
        landing: Sequence[Floats],
    ) -> None:
        super().__init__(FLOAT64, *parts)
        returns, *falls = landing[::-1]
        row, steps = model.head.row, np.array(model.head.steps)
        phases = m_matrix.stationary_distribution(row.stack.sum(axis=0))
        flows = steps * (row.sums @ phases) / model.group
        drift = net_motion(model.phases, flows[steps > 0].sum(), -flows[steps < 0].sum())
        stay = m_matrix.inverse(returns, sum(falls).sum(axis=1))  # type: ignore[union-attr]
        # The level falls by one record low after another, and `lows` is their phase.
        lows = m_matrix.stationary_distribution(stay @ sum(falls))
        depth = sum(k * lows @ stay @ block.sum(axis=1) for k, block in enumerate(falls, 1))
        self._leaks, rises = lows * (-drift * model.group / depth), sum(self._climbs)
        if model.unknown == "R":
            self._leaks = self._leaks @ stay
        self._flows = phases @ rises + self._leaks
        if self._flows.min() > m_matrix.SMALLEST_WEIGHT:
            summed = m_matrix.inverse_by_columns(self._stay @ rises, self._flows, self._leaks)
            self._all_levels = _Inverse(summed @ self._stay)

    def _squared(self, bit: int) -> Any:
        """Closing the columns of each power keeps the digits of a slow leak."""
        square = super()._squared(bit)
        if self._length > 1 or not isinstance(self._all_levels, _Inverse):
            return square
        self._leaks = self._leaks + self._leaks @ self._powers[bit][0]
        return square * (self._flows / (self._flows @ square + self._leaks))
