"""What M/G/1-type and GI/M/1-type chains share: in one direction the level moves one at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.boundary import Boundaries
from mamverify.models.closure import Change
from mamverify.models.given import require_one_order
from mamverify.models.levels.block_lists import named_blocks
from mamverify.models.levels.chain import LevelChain
from mamverify.models.levels.head import Head
from mamverify.models.model import Model
from mamverify.models.qbd import QBD
from mamverify.numerics.exact import Exact, Floats, exact_matrix


class SkipFreeChain(LevelChain):
    """Block i changes the level by `direction` (i - 1)."""

    direction: ClassVar[int]

    def __init__(
        self,
        blocks: Any,
        boundary: Boundaries = None,
        *,
        top: int | None = None,
        time: str | None = None,
        rows: str | None = None,
    ) -> None:
        require_one_order(blocks, boundary)
        self._inherited: list[Change] = []
        rounding = blocks.rounding if isinstance(blocks, Model) else 0.0
        if isinstance(blocks, Model) and isinstance(qbd := blocks.chain, QBD):
            self._inherited = blocks.changes() if boundary is None else qbd.row.changes()
            time, rows, source = time or qbd.time, rows or qbd.row.rows, blocks
            blocks = qbd.row.exactly_stated()[:: self.direction]
            if boundary is None:
                boundary, self.unplaced = qbd.head.exact_boundaries(), source.unplaced
            top = qbd.top if top is None else top
        named = named_blocks(blocks, "blocks")
        if len(named) < 2:
            first = "down" if self.direction > 0 else "up"
            raise ModelError(
                f"blocks needs at least two blocks, {first} and local, but has {len(named)}"
            )
        if len(named) == 2:
            named["blocks[2]"] = np.zeros(exact_matrix(named["blocks[1]"], "blocks[1]").shape)
        steps = range(-self.direction, self.direction * (len(named) - 1), self.direction)
        super().__init__(named, steps, time, rows)
        self.rounding = self.rounding or rounding
        jumps = ("up",) if self.direction > 0 else ("down",)
        self.set_ends(Head(self.row, self.steps, boundary, jumps), top)

    def changes(self) -> list[Change]:
        return self._inherited + super().changes()

    def arrays(self) -> dict[str, Floats]:
        return {"blocks": self.blocks}

    def _block_arguments(self, blocks: Sequence[Exact]) -> dict[str, Any]:
        return {"blocks": blocks}

    def read_as(self, kind: type[SkipFreeChain], reverse: bool = False) -> SkipFreeChain:
        """The chain that these blocks make in another family, or in the opposite order."""
        blocks = self.row.exactly_stated()
        return kind(blocks[::-1] if reverse else blocks, time=self.time, rows="substochastic")
