"""The levels of a level-dependent QBD in one arithmetic, a whole stretch of them at a time."""

from typing import Any

import numpy as np

from mamverify.laws.move_list import MoveList
from mamverify.laws.numbers import Numbers
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.level_dependent.paths import listed
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.machine import require_memory

_MATRICES_PER_LEVEL = 6


class Levels:
    """The levels `low` to `top`, with their states numbered from 0. A move out of them kills."""

    def __init__(self, model: LevelDependentQBD, numbers: Numbers, low: int, top: int) -> None:
        self.numbers, self.low, self.top, self._model = numbers, low, top, model
        runs = model.rows.between(low, top)
        entries = sum(stretch.size**2 * len(levels) for stretch, levels in runs)
        each = 16 if numbers.is_float else 50 + numbers.bits // 8
        require_memory(f"the chain up to level {top}", _MATRICES_PER_LEVEL * each * entries)
        origins, targets, starts = listed(runs)
        self.order = int(starts[-1])
        kept = (targets >= 0) & (targets < self.order)
        rates = np.concatenate([s.values(own, numbers.is_float).ravel() for s, own in runs])
        self.moves = MoveList(
            origins[kept], targets[kept], matrix_of(numbers, rates[None, kept]), starts
        )

    def in_numbers(self, numbers: Numbers) -> "Levels":
        return Levels(self._model, numbers, self.low, self.top)

    def states(self, level: int) -> slice:
        return slice(*self.moves.starts[level - self.low :][:2].tolist())

    def leaving(self, way: int) -> Any:
        """The column of the rates of moving down (-1) from `low`, or up (1) from `top`."""
        level = self.top if way > 0 else self.low
        block = self._model.rows.stretch(level).rates[way + 1]
        return self.numbers.table([[rate(level)] for rate in block.row_sums])

    def placed(self, level: int, rows: Any) -> Any:
        """Rows for one level, with zeros for the others."""
        return self.numbers.padded(rows, self.order, before=self.states(level).start)


def matrix_of(numbers: Numbers, values: Any) -> Any:
    """From exact numbers, or for a float arithmetic from the floats that are nearest to them."""
    is_rounded = numbers.is_float and numbers.is_rigorous
    return FloatBounds.rounded(values) if is_rounded else numbers.matrix(values)
