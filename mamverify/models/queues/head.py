"""The levels of a queue at which a server is idle, made only as far as they are asked for."""

from functools import cached_property

from mamverify.models.boundary import Boundary
from mamverify.models.levels.chain import LevelChain
from mamverify.models.levels.head import Blocks, Head
from mamverify.models.queues.blocks import QueueBlocks
from mamverify.models.queues.servers import Counted
from mamverify.numerics.exact import Floats
from mamverify.numerics.machine import require_memory
from mamverify.numerics.sparse import Sparse


class QueueHead(Head):
    """Its rows are closed by construction, so there is nothing to read or to check."""

    is_listed = True

    def __init__(self, chain: LevelChain, parts: QueueBlocks) -> None:
        super().__init__(chain.row, chain.steps, None, jumps=("up",) if parts.reach > 1 else ())
        self._parts, self.is_default = parts, False
        self.sizes = parts.sizes

    def as_given(self) -> list[Boundary]:
        return self.exact_boundaries()

    def moves(self, level: int = 0) -> dict[tuple[int, int], Sparse]:
        """The blocks that leave or enter a boundary level, and have an end at `level` or above."""
        parts, steps = self._parts, range(self._parts.reach + 1)
        levels = range(max(level - parts.reach, 0), parts.servers)
        keys = [key for n in levels for key in [*((n, n + k) for k in steps), (n + 1, n)]]
        return {key: parts.between(*key) for key in keys if max(key) >= level}

    def counted_moves(self) -> Counted:
        """The moves among the boundary levels, whose states are numbered in a row."""
        return self._parts.among_idle_levels()

    def exact(self) -> Blocks:
        return {key: block.dense() for key, block in self._closed.items()}

    def floats(self) -> dict[tuple[int, int], Floats]:
        return {key: block.floats() for key, block in self._closed.items()}

    def stated(self) -> dict[tuple[int, int], Floats]:
        return self.floats()

    @cached_property
    def _closed(self) -> dict[tuple[int, int], Sparse]:
        entries = (self._parts.reach + 2) * sum(size**2 for size in self.sizes)
        require_memory("the queue's boundary as dense blocks", 2 * 8 * entries)
        moves = self.moves()
        for n in range(len(self.sizes)):
            leaving = (moves[n, n + step] for step in self.steps if step and n + step >= 0)
            moves[n, n] = moves[n, n].closed(*leaving)
        return moves
