"""A chain's moves in any arithmetic: as blocks by level, or as one list."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.laws.move_list import MoveList, Moves, level_starts
from mamverify.laws.numbers import Numbers, total
from mamverify.models.levels.chain import LevelChain
from mamverify.models.levels.entering import EnteringRow
from mamverify.numerics.graphs import Indices


class ChainMoves:
    """`jumps` has the repeating blocks by their change of level. They start at level `boundary`."""

    def __init__(self, model: LevelChain, numbers: Numbers) -> None:
        head, self._numbers, self.top = model.head, numbers, model.top
        self.head, self.boundary = head, len(head.sizes)
        self.sizes = [*head.sizes, head.size(self.boundary)]
        self.jumps = dict(zip(head.steps, numbers.blocks(head.row), strict=True))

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

    def listed(self, blocks: Moves, starts: Indices) -> MoveList:
        """These blocks, with the moves that are not `near_edge`."""
        numbers = self._numbers
        parts = [MoveList.of_blocks(numbers, blocks, starts)]
        if self.head.is_listed:
            origins, targets, counts, kinds, rates = self.head.counted_moves()
            found = numbers.matrix(rates[None, :])[:, kinds] * numbers.matrix(counts[None, :] * 1.0)
            parts.append(MoveList(origins, targets, found, starts))
        return MoveList.joined(numbers, parts)

    def up_to_top(self) -> MoveList:
        """Every move of a finite chain. One that would pass the top ends there."""
        numbers, top, order = self._numbers, self.top, self.sizes[-1]
        starts = level_starts(np.append(self.sizes, np.full(top - self.boundary, order)))
        blocks: dict[tuple[int, int], Any] = {}
        for (i, j), block in self.near_edge.items():
            if i <= top:
                key = i, min(j, top)
                blocks[key] = blocks[key] + block if key in blocks else block
        parts = [self.listed(blocks, starts)]
        for step, block in self.jumps.items():
            levels = np.arange(max(self.boundary, self.boundary - step), top + 1)[:, None]
            rows, columns = numbers.nonzero(block).nonzero()
            origins, targets = (
                starts[levels] + rows,
                starts[np.minimum(levels + step, top)] + columns,
            )
            is_move = origins != targets
            entries = (rows * order + columns)[is_move.nonzero()[1]]
            rates = block.reshape(1, -1)[:, entries]
            parts.append(MoveList(origins[is_move], targets[is_move], rates, starts))
        return MoveList.joined(numbers, parts)
