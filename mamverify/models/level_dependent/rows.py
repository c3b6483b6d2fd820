"""The rows of a level-dependent QBD: read and checked on demand, a range of levels at a time."""

from __future__ import annotations

import contextlib
import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, one_of, whole_number
from mamverify.models.closure import Change
from mamverify.models.level_dependent.blocks import Block, Blocks
from mamverify.models.rows import SMALLEST_FULL_RATE, BlockRow, rounding_of_sum
from mamverify.numerics.exact import (
    Exact,
    Floats,
    joined,
    require_shape,
    require_square,
    rows_divided,
    to_floats,
    to_rationals,
)
from mamverify.numerics.graphs import Indices
from mamverify.numerics.progress import tick
from mamverify.numerics.ratios import Ratio, values_on

FLOAT_DIGITS = 16
NAMES = ("down", "local", "up")
STEPS = (-1, 0, 1)
_DEFAULT_LEVELS = 10_000
_DEFAULT_ENTRIES = 50_000_000
_ENTRIES_WORTH_READING = 2_000_000
_MOST_STRETCHES = 500_000
_ENTRIES_AT_ONCE = 1000
_SLOW = 1e-100
_ONE = Ratio.of(1)


class Stretch:
    """The levels `first` to `last`, which may be infinity, on which the blocks have one formula.

    A block that does not exist, below level 0 or above the last level, is one column of zeros.
    """

    def __init__(self, first: int, last: Any, given: Sequence[Block], time: str) -> None:
        self.first, self.last, self.given, self._time = first, last, given, time
        self.size, self._near = given[1].shape[0], (range(0), np.zeros(0))

    @cached_property
    def totals(self) -> list[Ratio]:
        return [a + b + c for a, b, c in zip(*(b.row_sums for b in self.given), strict=True)]

    @cached_property
    def rates(self) -> list[Block]:
        """down, local and up once the rows are closed, without the diagonal."""
        down, local, up = self.given
        blocks = [down, local.off_diagonal(), up]
        if self._time == "continuous" or all(total == _ONE for total in self.totals):
            return blocks
        return [block.divided(self.totals) for block in blocks]

    @cached_property
    def fixed_moves(self) -> tuple[Indices, Indices, Indices, Exact]:
        """Of the moves whose rate is the same on all these levels: phase, step, new phase, rate."""
        places = [block.fixed.nonzero() for block in self.rates]
        rates = [block.fixed[at] for block, at in zip(self.rates, places, strict=True)]
        origins, targets = map(np.concatenate, zip(*places, strict=True))
        return origins, np.repeat(STEPS, [*map(len, rates)]), targets, joined(rates)

    @cached_property
    def varying_moves(self) -> list[tuple[int, int, int, Ratio]]:
        """The same of the others, move by move."""
        blocks = zip(STEPS, self.rates, strict=True)
        return [(i, step, j, rate) for step, block in blocks for i, j, rate in block.varying]

    @cached_property
    def places(self) -> Indices:
        """Three rows: the phase, step and new phase of each fixed move, and then of the others."""
        varying = np.array([move[:3] for move in self.varying_moves], np.intp).reshape(-1, 3)
        return np.concatenate([self.fixed_moves[:3], varying.T], axis=1)

    def values(self, levels: range, as_floats: bool) -> Exact:
        """For each level, the rates at the `places`: exactly, or as the nearest floats."""
        tick()
        fixed = (to_floats if as_floats else to_rationals)(self.fixed_moves[3])
        rates = np.empty((len(levels), self.places.shape[1]), fixed.dtype)
        rates[:, : len(fixed)] = fixed
        if varying := [(rate.top, rate.bottom) for *_, rate in self.varying_moves]:
            rates[:, len(fixed) :] = values_on(levels, varying, as_floats)
        return rates

    def floats(self, n: int) -> list[Floats]:
        """Level n in generator form. Its neighbours' rates are found with its own."""
        if n not in self._near[0]:
            count = 1 + _ENTRIES_AT_ONCE // (1 + self.places.shape[1])
            levels = range(max(self.first, n - count), min(self.last, n + count) + 1)
            self._near = levels, self.values(levels, True)
        (i, steps, j), (levels, rates) = self.places, self._near
        blocks = np.zeros((3, self.size, max(block.shape[1] for block in self.given)))
        blocks[steps + 1, i, j] = own = rates[n - levels.start]
        np.fill_diagonal(blocks[1], -np.bincount(i, own, self.size))
        return [block[:, : b.shape[1]] for block, b in zip(blocks, self.given, strict=True)]

    def end_where_a_row_misses(self) -> None:
        """The next stretch then begins with that row, and is refused for it."""
        share, wanted = Ratio.of(rounding_of_sum(3 * self.size)), self._time == "discrete"
        if not any(misses := [total - Ratio.of(wanted) for total in self.totals]):
            return
        down, local, up = self.given
        leaving = zip(*(b.row_sums for b in (down, local.off_diagonal(), up)), strict=True)
        for miss, (a, b, c) in zip(misses, leaving, strict=True):
            allowed = share if wanted else share * (a + b + c + a + b + c)
            for room in (allowed - miss, allowed + miss):
                fits = room(self.first) >= 0
                self.last = min(self.last, room.same_sign_around(self.first)[1] if fits else 0)
        self.last = max(self.last, self.first)


class LevelRows:
    """`rows[n]` holds down(n), local(n) and up(n)."""

    def __init__(
        self,
        blocks: Mapping[str, Blocks],
        time: str | None,
        rows: str | None,
        min_level: int,
        max_level: int | None,
    ) -> None:
        self.blocks, self._time = blocks, time
        self.closing = rows if rows is None else one_of("rows", rows, ("normalize",))
        self.max_level = max_level if max_level is None else whole_number("max_level", max_level, 1)
        self.limit = self.max_level or _DEFAULT_LEVELS
        self.min_level = whole_number(
            "min_level, which max_level limits,", min_level, 1, self.limit
        )
        self.stretches: list[Stretch] = []
        """Those that have been read, from level 0 up."""
        self._firsts: list[int] = []
        self._rows: dict[int, BlockRow] = {}
        self._entries = 0
        self.last: int | None = None
        """The level with no way up, once it has been met."""

    def __getitem__(self, n: int) -> BlockRow:
        given = self.stretch(n).given
        if n not in self._rows:
            self._read_row(n, given)
        return self._rows[n]

    def stretch(self, n: int) -> Stretch:
        """The one that holds level n."""
        while self._reach < n and self.last is None:
            self._read_next()
        if self.last is not None and n > self.last:
            raise ModelError(f"the chain ends at level {self.last}, so it has no level {n}")
        return self.stretches[bisect_right(self._firsts, n) - 1]

    def between(self, low: int, top: int) -> list[tuple[Stretch, range]]:
        """The stretches of these levels, each with those that it holds."""
        self.stretch(top)
        own = self.stretches[bisect_right(self._firsts, low) - 1 : bisect_right(self._firsts, top)]
        return [(s, range(max(s.first, low), min(s.last, top) + 1)) for s in own]

    def floor(self, most: int) -> int:
        """The highest level up to this one that the chain never falls from. Level 0 is one."""
        runs = reversed(self.between(0, most))
        return next(levels[-1] for stretch, levels in runs if not stretch.given[0].nonzero.any())

    def __iter__(self) -> Iterator[Stretch]:
        n = 0
        while n != math.inf and (self.last is None or n <= self.last):
            yield (stretch := self.stretch(n))
            n = stretch.last + 1

    @property
    def _reach(self) -> Any:
        return self.stretches[-1].last if self.stretches else -1

    @property
    def obstacle(self) -> str | None:
        """Why the high levels have no one formula, as far as that is known yet."""
        if len(self.stretches) > _MOST_STRETCHES:
            return f"its formula changes more than {_MOST_STRETCHES:,} times"
        return next(filter(None, (blocks.obstacle for blocks in self.blocks.values())), None)

    @cached_property
    def are_all_known(self) -> bool:
        """Reads on to the end of the chain, or to a formula for all high levels, if it can."""
        while self.last is None and self._reach < math.inf and not self.obstacle:
            self._read_next()
        if self.last is None and self.obstacle and (end := self._first_without_up()) is not None:
            self.last_up_to(end)
        return self.last is not None or self._reach == math.inf

    def _first_without_up(self) -> int | None:
        """Looking at `up` alone is quick. A long search goes on only if an end seems near."""
        blocks, farthest = self.blocks["up"], self.max_level or _MOST_STRETCHES
        n, entries = self._reach + 1, 0.0
        with contextlib.suppress(ModelError):
            while n <= farthest:
                _, last, up = blocks.at(n)
                if up is None or not up.nonzero.any():
                    return n
                n, entries = last + 1, entries + _work_of_reading(up)
                if entries > _ENTRIES_WORTH_READING:
                    if up.shape[0] != up.shape[1] or self._rises_at(farthest):
                        break
                    entries = -math.inf
        return None

    def _rises_at(self, n: int) -> bool:
        try:
            up = self.peek("up", n)
        except ModelError:
            return False
        return up is not None and up.max() > 0 <= up.min()

    def _read_next(self) -> None:
        tick()
        n = self._reach + 1
        formulas = {name: self.blocks[name].at(n) for name in NAMES[n == 0 :]}
        given = self._fitted(n, {name: formula.value for name, formula in formulas.items()})
        last = min(formula.last for formula in formulas.values())
        is_end = not given[2].nonzero.any()
        if n == 0 or is_end or len({block.shape for block in given}) > 1:
            last = n
        stretch = Stretch(n, last, given, self._read_row(n, given).time)
        if last > n and self.closing is None:
            stretch.end_where_a_row_misses()
        self.stretches.append(stretch)
        self._firsts.append(n)
        self.last = n if is_end else None

    def _fitted(self, n: int, given: Mapping[str, Block | None]) -> list[Block]:
        """The three blocks of a level, once their shapes are seen to fit."""
        for name in NAMES[n == 0 : 2]:
            if given[name] is None:
                raise ModelError(f"{name}({n}) is missing")
        local: Any = given["local"]
        require_square(local.fixed, f"local({n})")
        size = local.shape[0]
        down, up = (given.get(name) or Block(np.zeros((size, 1))) for name in ("down", "up"))
        if n:
            entering = self.stretches[-1].given[2].fixed
            require_shape(entering, f"up({n - 1})", (len(entering), size), f"to match local({n})")
            reason = f"to lead to level {n - 1}"
            require_shape(down.fixed, f"down({n})", (size, len(entering)), reason)
        require_shape(up.fixed, f"up({n})", (size, up.shape[1]), f"to match local({n})")
        return [down, local, up]

    def _read_row(self, n: int, given: Sequence[Block]) -> BlockRow:
        blocks = {f"{name}({n})": block.at(n) for name, block in zip(NAMES, given, strict=True)}
        row = self._rows[n] = BlockRow(blocks, f"local({n})", self._time, self.closing)
        self._time = row.time
        self._entries += sum(block.size for block in blocks.values())
        return row

    @cached_property
    def _unit(self) -> fmpq | None:
        """For a chain too slow for float64, the fastest rate of level 0."""
        is_slow = -self[0].floats[1].min() < _SLOW
        return -to_rationals(self[0].exact[0][1].diagonal()).min() if is_slow else None

    def floats(self, n: int) -> list[Floats]:
        """Level n in generator form. The unit of time, which no answer depends on, fits float64."""
        if self._unit is None:
            return self.stretch(n).floats(n)
        return [to_floats(to_rationals(block) / self._unit) for block in self[n].exact[0]]

    def moves(self, n: int) -> list[Floats]:
        """Level n, with a unit of time for each phase if one of them is too slow for float64."""
        if -(floats := self.stretch(n).floats(n))[1].diagonal().max() >= SMALLEST_FULL_RATE:
            return floats
        blocks = self[n].exact[0]
        leaving = np.array([-rate or fmpq(1) for rate in to_rationals(blocks[1].diagonal())])
        return [to_floats(rows_divided(block, leaving)) for block in blocks]

    def peek(self, name: str, n: int) -> Floats | None:
        """One block, without reading the levels below it or checking it against the others."""
        if (block := self.blocks[name].at(n).value) is None:
            return None
        rates = (block.off_diagonal() if name == "local" else block).at(n)
        return to_floats(rates if self._unit is None else to_rationals(rates) / self._unit)

    def changes(self) -> list[Change]:
        return [change for row in self._rows.values() for change in row.changes()]

    def last_up_to(self, level: int) -> int | None:
        """The last level, if the chain ends by this one and no fault in its blocks comes first."""
        with contextlib.suppress(ModelError):
            while self._reach < level and self.last is None and self.has_room:
                self._read_next()
        return self.last if self.last is not None and self.last <= level else None

    def truncation_above(self, top: int, digits: int) -> int:
        """Twice `top`, or `min_level` at first, unless the chain or the limit ends sooner.

        A tail that is geometric needs levels in proportion to the digits, so the limit is too.
        """
        limit = math.ceil(self.limit * max(1, digits / FLOAT_DIGITS))
        higher, goal = top, min(max(self.min_level, 2 * top), limit)
        while higher < goal and higher != self.last and (self.has_room or higher < self._reach):
            higher = min(self.stretch(higher + 1).last, goal)
        if higher == top:
            raise ModelError(
                f"no truncation up to level {top} settles: the chain is not positive recurrent, "
                "or the answer needs more levels; pass the model a larger max_level to try them"
            )
        return higher

    @property
    def has_room(self) -> bool:
        return self.max_level is not None or self._entries < _DEFAULT_ENTRIES


def _work_of_reading(block: Block) -> int:
    """In floats. A call, and an exact entry, cost far more than one."""
    return 200 + block.fixed.size * (50 if block.fixed.dtype == object else 1)


def trapped(level: int) -> ModelError:
    return ModelError(
        f"from some phase of level {level} the chain can never get back to level 0, "
        "which it must be able to do from every state"
    )
