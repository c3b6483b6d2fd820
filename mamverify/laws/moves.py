"""A chain's moves in any arithmetic: as blocks by level, or as one list."""

from collections import defaultdict
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from mamverify.laws.move_list import MoveList, Tile, level_starts
from mamverify.laws.numbers import Numbers, total
from mamverify.models.levels.chain import LevelChain
from mamverify.models.levels.entering import EnteringRow


class ChainMoves:
    """The blocks repeat from the level `boundary` on. Each is converted when first needed."""

    def __init__(self, model: LevelChain, numbers: Numbers) -> None:
        head, self._numbers, self.top = model.head, numbers, model.top
        self.head: Any = head
        self.boundary = len(head.sizes)
        self.sizes = [*head.sizes, head.size(self.boundary)]

    @cached_property
    def jumps(self) -> dict[int, Any]:
        """The repeating blocks, by their change of level."""
        return dict(zip(self.head.steps, self._numbers.blocks(self.head.row), strict=True))

    @cached_property
    def own(self) -> dict[int, dict[int, Any]]:
        """Entry [i][j] is a block that leaves or enters a boundary level."""
        found: dict[int, dict[int, Any]] = defaultdict(dict)
        for (i, j), block in self._blocks(0).items():
            found[i][j] = block
        return found

    @cached_property
    def near_edge(self) -> dict[tuple[int, int], Any]:
        """Such blocks, but for those that the head would rather list."""
        return self._blocks(self.boundary if self.head.is_listed else 0)

    def _blocks(self, level: int) -> dict[tuple[int, int], Any]:
        numbers = self._numbers
        if self.head.is_listed:
            return {key: numbers.matrix(block) for key, block in self.head.moves(level).items()}
        return self.head.blocks([*self.jumps.values()], numbers.blocks, self._entering)

    def _entering(self, row: EnteringRow) -> list[Any]:
        numbers, blocks = self._numbers, [*self.jumps.values()]
        needed = numbers.row_sums(total(blocks[k] for k in row.falls))
        given = numbers.matrix(row.filled)
        return numbers.split(given * (needed / numbers.row_sums(given)), row.widths)

    def row(self, level: int) -> dict[int, Any]:
        """The blocks from a level, by the level that they lead to. None passes the top."""
        blocks = self.own.get(level, {})
        if level >= self.boundary:
            usual = {level + step: block for step, block in self.jumps.items()}
            blocks = {j: block for j, block in usual.items() if j >= self.boundary} | blocks
        kept: dict[int, Any] = {}
        for j, block in blocks.items():
            target = min(j, self.top)
            kept[target] = kept[target] + block if target in kept else block
        return kept

    def listed(self, last: int) -> MoveList:
        """The moves that the head lists, on the levels up to this one."""
        numbers, more = self._numbers, np.full(last - self.boundary, self.sizes[-1])
        starts = level_starts(np.append(self.sizes, more))
        if not self.head.is_listed:
            return MoveList.empty(numbers, starts)
        origins, targets, counts, kinds, rates = self.head.counted_moves()
        found = numbers.matrix(rates[None, :])[:, kinds] * numbers.matrix(counts[None, :] * 1.0)
        return MoveList(origins, targets, found, starts)

    def tiles(self) -> list[Tile]:
        """All other moves of a finite chain. One that would pass the top ends there."""
        top, edge = self.top, self.near_edge.items()
        tiles = [Tile(i, min(j, top), block) for (i, j), block in edge if i <= top]
        for step, block in self.jumps.items():
            first, last = self.boundary + max(-step, 0), top - max(step, 0)
            if first <= last:
                tiles.append(Tile(first, first + step, block, last + 1 - first))
        # From k levels below the top, all jumps of more than k would pass it.
        rises = range(max(self.jumps), 0, -1)
        for step, passing in zip(rises, accumulate(self.jumps[k] for k in rises), strict=True):
            if top + 1 - step >= self.boundary:
                tiles.append(Tile(top + 1 - step, top, passing))
        return tiles
