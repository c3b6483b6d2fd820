"""The boundary levels of a chain, checked against each other and against the levels above."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.boundary import Boundary, named_boundaries
from mamverify.models.closure import Change
from mamverify.models.levels.block_lists import named_blocks
from mamverify.models.levels.entering import EnteringRow
from mamverify.models.rows import BlockRow, stated_exactly
from mamverify.numerics.exact import (
    Exact,
    Floats,
    exact_matrix,
    require_shape,
    require_square,
    to_rationals,
)

Blocks: TypeAlias = dict[tuple[int, int], Exact]
"""The block from level i to level j, under the key (i, j)."""


class Head:
    """The levels before `row` repeats, where its block k changes the level by `steps[k]`.

    `jumps` names the directions, "up" and "down", in which a boundary may list several blocks.
    `floats()` and `exact()` give every block that leaves or enters these levels, in generator form.
    """

    is_listed = False
    """True if it has `moves` and `counted_moves`, which spare many levels their dense blocks."""

    def __init__(
        self, row: BlockRow, steps: Sequence[int], boundary: object, jumps: Collection[str]
    ) -> None:
        self.row, self.steps, self._jumps = row, tuple(steps), jumps
        self._order = len(row.deficit)
        levels = named_boundaries(boundary)
        self._names, self._levels = list(levels), list(levels.values())
        self._given: dict[tuple[int, int], tuple[str, Exact]] = {}
        self.sizes = tuple(map(self._read_local, range(len(levels))))
        for level in range(len(levels)):
            self._read_list(level, "up")
            self._read_list(level, "down")
        self.is_default = not self._given and len(levels) == 1

        self._rows: dict[int, tuple[list[int], BlockRow]] = {}
        self._entering: dict[int, tuple[list[int], EnteringRow]] = {}
        self._dropped: list[EnteringRow] = []  # rounding errors in place of jumps
        if not self.is_default:
            self._read_rows()

    def size(self, level: int) -> int:
        return self.sizes[level] if level < len(self.sizes) else self._order

    def _read_local(self, level: int) -> int:
        if (given := self._levels[level].local) is None:
            return self._order
        name = f"{self._names[level]}.local"
        local = exact_matrix(given, name)
        require_square(local, name)
        self._given[level, level] = name, local
        return len(local)

    def _read_list(self, level: int, part: str) -> None:
        name, way = f"{self._names[level]}.{part}", 1 if part == "up" else -1
        if (given := getattr(self._levels[level], part)) is None:
            reach = max(way * step for step in self.steps)
            for other in range(level, min(level + reach, len(self.sizes)) + 1):
                if self.size(other) != self._order:
                    raise ModelError(
                        f"level {other} has {self.size(other)} phases, not {self._order}, "
                        f"so {name} is needed"
                    )
            return
        named = named_blocks(given, name, may_be_single=True)
        if not named:
            raise ModelError(f"{name} is empty")
        for other, (label, value) in enumerate(named.items(), level + 1):
            i, j = (level, other)[::way]
            block = exact_matrix(value, label)
            reason = f"to lead from level {i} to level {j}"
            require_shape(block, label, (self.size(i), self.size(j)), reason)
            if other == level + 1 or part in self._jumps:
                self._given[i, j] = label, block
            elif part == "up" or block.any():
                verb = "rises" if part == "up" else "falls"
                raise ModelError(f"{name} must be one block, as the level {verb} one at a time")

    def _part(self, i: int, j: int) -> tuple[int, str]:
        """The boundary level, and its part, to which the block from i to j belongs."""
        return min(i, j), "local" if i == j else "up" if i < j else "down"

    def _usual(self, blocks: Sequence[Exact]) -> Blocks:
        """The blocks if no part were given. A move below level 0 ends in it."""
        count, by_step = len(self.sizes), dict(zip(self.steps, blocks, strict=True))
        deepest = min(self.steps)
        sums = accumulate(by_step[step] for step in range(deepest, 1))
        usual = {(-step, 0): block for step, block in enumerate(sums, deepest)}
        for level in range(count):
            usual |= {(level, level + k): block for k, block in by_step.items() if k > 0}
            if level:
                usual |= {(level - k, level): block for k, block in by_step.items() if k <= 0}
        return usual

    @cached_property
    def _summable(self) -> list[Exact]:
        blocks = zip(self.steps, self.row.exact[0], strict=True)
        return [block if step > 0 else to_rationals(block) for step, block in blocks]

    @cached_property
    def _usual_exact(self) -> Blocks:
        return self._usual(self._summable)

    def _usual_block(self, i: int, j: int) -> Exact:
        """In the form that a model is built from. Rates between levels need no rationals."""
        if self.row.time == "continuous" and 0 < j != i:
            return self.row.as_given()[self.steps.index(j - i)]
        block = self._usual_exact[i, j]
        return stated_exactly(block, self.row.time) if i == j else block

    def _read_rows(self) -> None:
        """Check and close the row of each level that differs from the usual one."""
        by_origin: dict[int, dict[int, tuple[str, Exact]]] = {}
        for (i, j), named in self._given.items():
            by_origin.setdefault(i, {})[j] = named
        left_out: dict[int, list[int]] = {}
        for i, j in self._usual([np.zeros(0)] * len(self.steps)):
            level, part = self._part(i, j)
            if getattr(self._levels[level], part) is None:
                left_out.setdefault(i, []).append(j)
            else:
                by_origin.setdefault(i, {})

        for i, own in sorted(by_origin.items()):
            for j in left_out.get(i, ()):
                level, part = self._part(i, j)
                index = f"[{abs(i - j) - 1}]" * (part in self._jumps)
                name = f"{self._names[level]}.{part}{index}"
                own[j] = name, self._usual_block(i, j)
            if i < len(self.sizes):
                named_row = dict(own[j] for j in sorted(own))
                self._rows[i] = (
                    sorted(own),
                    BlockRow(named_row, own[i][0], self.row.time, self.row.rows),
                )
                continue
            if not own:
                last = len(self.sizes) - 1
                zero = np.zeros((self._order, self.sizes[last]))
                own[last] = f"{self._names[last]}.down[{i - last - 1}]", zero
            falls = [k for k, step in enumerate(self.steps) if i + step < len(self.sizes)]
            entering = EnteringRow(dict(own.values()), i, self.row, falls)
            if falls:
                self._entering[i] = list(own), entering
            else:
                self._dropped.append(entering)

    @property
    def leaky_level(self) -> int | None:
        return next((i for i, (_, row) in self._rows.items() if row.deficit.any()), None)

    @property
    def is_conservative(self) -> bool:
        return self.leaky_level is None

    def changes(self) -> list[Change]:
        """The rows of the boundary's own blocks that were closed."""
        rows = [row.changes() for _, row in self._rows.values()]
        entering = [row.changes() for _, row in self._entering.values()]
        dropped = [row.changes() for row in self._dropped]
        return [change for changes in rows + entering + dropped for change in changes]

    def blocks(
        self,
        repeating: Sequence[Any],
        of_row: Callable[[BlockRow], Sequence[Any]],
        of_entering: Callable[[EnteringRow], Sequence[Any]],
    ) -> dict[tuple[int, int], Any]:
        """In any arithmetic, from the `repeating` blocks and a way to get those of other rows."""
        own = [(i, targets, of_row(row)) for i, (targets, row) in self._rows.items()]
        own += [(i, targets, of_entering(row)) for i, (targets, row) in self._entering.items()]
        replaced = {i for i, _, _ in own}
        moves = {key: b for key, b in self._usual(repeating).items() if key[0] not in replaced}
        for i, targets, blocks in own:
            moves |= {(i, j): block for j, block in zip(targets, blocks, strict=True)}
        return moves

    def floats(self) -> dict[tuple[int, int], Floats]:
        return self.blocks(self.row.floats, attrgetter("floats"), attrgetter("floats"))

    def exact(self) -> Blocks:
        return self.blocks(self._summable, lambda row: row.exact[0], attrgetter("exact"))

    def stated(self) -> dict[tuple[int, int], Floats]:
        """Copies as the model's own time has them: probabilities, or rates."""

        def stated(row: BlockRow) -> list[Floats]:
            return [*map(row.stated, range(len(row.floats)))]

        moves = self.blocks(stated(self.row), stated, attrgetter("floats"))
        return {key: block.copy() for key, block in moves.items()}

    def boundaries(self, moves: Mapping[tuple[int, int], Exact]) -> list[Boundary]:
        """These blocks in the form that a model is built from."""
        last: dict[tuple[int, str], int] = {}
        for i, j in moves:
            last[self._part(i, j)] = max(i, j, last.get(self._part(i, j), 0))

        def listed(level: int, part: str) -> Any:
            others = range(level + 1, last.get((level, part), level + 1) + 1)
            keys = [(level, other) if part == "up" else (other, level) for other in others]
            blocks = [moves.get((i, j), np.zeros((self.size(i), self.size(j)))) for i, j in keys]
            return blocks if part in self._jumps else blocks[0]

        return [
            Boundary(local=moves[n, n], up=listed(n, "up"), down=listed(n, "down"))
            for n in range(len(self.sizes))
        ]

    def as_given(self) -> list[Boundary] | None:
        """The parts that were given, before their rows were closed."""

        def blocks(level: int, part: str) -> Any:
            found = [b for key, (_, b) in self._given.items() if self._part(*key) == (level, part)]
            return found if found and part in self._jumps else next(iter(found), None)

        levels = [
            Boundary(**{part: blocks(level, part) for part in ("local", "up", "down")})
            for level in range(len(self.sizes))
        ]
        return None if self.is_default else levels

    def exact_boundaries(self) -> list[Boundary]:
        moves = self.exact()
        stays = {(n, n): stated_exactly(moves[n, n], self.row.time) for n in range(len(self.sizes))}
        return self.boundaries(moves | stays)
