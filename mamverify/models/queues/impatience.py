"""The chain of a queue whose customers give up, so that its blocks never repeat."""

from __future__ import annotations

import math
from functools import partial
from itertools import accumulate
from typing import Any

from flint import fmpq, fmpq_poly

from mamverify.models.level_dependent.blocks import Block, Derived
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.queues.blocks import QueueBlocks
from mamverify.models.rewards import numbered
from mamverify.numerics.piecewise import Formula
from mamverify.numerics.ratios import Ratio


class ImpatientLevels:
    """A level holds as many numbers of customers as the largest batch, so that it is a QBD's."""

    def __init__(self, parts: QueueBlocks, patience: fmpq, capacity: int | None) -> None:
        self._parts, self._patience = parts, patience
        self._most: Any = capacity or math.inf
        self._group = group = min(parts.reach, capacity or parts.reach)
        # The rate of giving up grows with the line, and that of exponential servers with the busy.
        c, last = parts.servers, (capacity + 1) // group - 2 if capacity else math.inf
        self._linear: list[tuple[int, Any]] = [(-(-c // group) + 1, last)]
        if parts.size(0) == parts.size(c):
            self._linear.append((1, min((c + 1) // group - 1, last)))

    def chain(self) -> LevelDependentQBD:
        down, local, up = (Derived(partial(self._block, step)) for step in (-1, 0, 1))
        chain = LevelDependentQBD(
            down=down, local=local, up=up, time="continuous", rows="normalize"
        )
        c, size = self._parts.servers, self._parts.size
        resting = [numbered(0, c - 1, size(0))]
        if size(0) != size(c):
            resting = [numbered(n, n, size(n)) for n in range(c)]
        chain.group, chain.single_levels = self._group, [*resting, numbered(c, self._most, size(c))]
        return chain

    def _block(self, step: int, level: int) -> Formula[Block | None]:
        if (level + step) * self._group > self._most:
            return Formula(level, level, None)
        first, last = next(((a, b) for a, b in self._linear if a <= level <= b), (level, level))
        shape = self._places(first)[1], self._places(first + step)[1]
        rates = self._rates(step, first)
        may_fall = first < last and step < (self._group > 1)  # only the falls grow with the level
        following = self._rates(step, first + 1) if may_fall else rates
        slopes = {place: following[place] - rate for place, rate in rates.items()}
        entries = (
            (*place, Ratio(fmpq_poly([rates[place] - first * slope, slope])))
            for place, slope in slopes.items()
        )
        return Formula(first, last, Block.of(shape, entries))

    def _rates(self, step: int, level: int) -> dict[tuple[int, int], fmpq]:
        """The entries of one block, but for the diagonal."""
        parts, targets = self._parts, self._places(level + step)[0]
        rates = dict[tuple[int, int], fmpq]()
        for origin, row in self._places(level)[0].items():
            for jump in range(-1, parts.reach + 1):
                if (column := targets.get(min(origin + jump, self._most))) is None:
                    continue
                move = parts.between(origin, origin + jump)
                entries = [*zip(move.rows.tolist(), move.columns.tolist(), move.values)]  # noqa: B905
                if jump < 0 < (waiting := origin - parts.servers):
                    entries += [(i, i, waiting * self._patience) for i in range(move.shape[0])]
                for i, j, rate in entries:
                    if step or row + i != column + j:
                        rates[row + i, column + j] = rates.get((row + i, column + j), 0) + rate
        return rates

    def _places(self, level: int) -> tuple[dict[int, int], int]:
        """Where each number of customers begins within a level, and the level's size."""
        first = level * self._group
        counts = range(first, min(first + self._group, self._most + 1))
        *starts, size = accumulate(map(self._parts.size, counts), initial=0)
        return dict(zip(counts, starts, strict=True)), size
