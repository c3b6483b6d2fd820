"""A finite chain as one list of its moves, so that nothing need be done level by level."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mamverify.laws.numbers import Numbers
from mamverify.numerics.balls import Balls
from mamverify.numerics.graphs import Booleans, Indices, closed_class_marks

_FEW_STATES = 16


class Tile(NamedTuple):
    """A block from the level `origin` to `target`, and likewise from the next, so many `times`.

    The diagonal of a block within a level is not read.
    """

    origin: int
    target: int
    block: Any
    times: int = 1


class MoveList(NamedTuple):
    """Move k leads from the state `origins[k]` to another, `targets[k]`. Like moves add up."""

    origins: Indices
    targets: Indices
    rates: Any
    """One row."""
    starts: Indices
    """The first state of each level, and lastly the number of states."""

    @classmethod
    def empty(cls, numbers: Numbers, starts: Indices) -> MoveList:
        return cls(starts[:0], starts[:0], numbers.zeros(1, 0), starts)

    def with_tiles(self, numbers: Numbers, tiles: Sequence[Tile]) -> MoveList:
        parts, starts = [self], self.starts
        for origin, target, block, times in tiles:
            is_move = numbers.nonzero(block)
            if origin == target:
                np.fill_diagonal(is_move, False)
            rows, columns = is_move.nonzero()
            origins = (starts[origin : origin + times, None] + rows).ravel()
            targets = (starts[target : target + times, None] + columns).ravel()
            entries = (rows * block.shape[1] + columns)[None, :].repeat(times, axis=0).ravel()
            parts.append(MoveList(origins, targets, block.reshape(1, -1)[:, entries], starts))
        return self.joined(numbers, parts) if tiles else self

    @classmethod
    def joined(cls, numbers: Numbers, parts: Sequence[MoveList]) -> MoveList:
        """The moves of them all, on the levels of the last."""
        origins, targets, rates, starts = zip(*parts, strict=True)
        row = numbers.block([rates])
        return cls(np.concatenate(origins), np.concatenate(targets), row, starts[-1])

    def closed_class(self) -> Booleans:
        """Marks the only one."""
        return closed_class_marks(self.origins, self.targets, int(self.starts[-1]))

    def cuts(self) -> Indices:
        """`starts` with small levels joined, as Python's own time is most of what they cost."""
        is_kept = np.diff(self.starts[:-1] // _FEW_STATES, prepend=-1) > 0
        return np.append(self.starts[:-1][is_kept], self.starts[-1])

    def blocks(self, numbers: Numbers) -> Iterator[tuple[tuple[int, int], Any]]:
        """The dense blocks between the `cuts`, less the empty ones off the diagonal."""
        cuts, is_float = self.cuts(), isinstance(self.rates, np.ndarray)
        rates = (self.rates if is_float else numbers.balls(self.rates).entries())[0]
        sizes = np.diff(cuts)
        levels = np.arange(count := len(sizes)).repeat(sizes)
        keys = levels[self.origins] * count + levels[self.targets]
        order = np.argsort(keys, kind="stable")
        is_first = np.diff(keys[order], prepend=-1) > 0
        filled = sorted({*keys[order[is_first]].tolist(), *range(0, count**2, count + 1)})
        ends = pairwise([*keys[order].searchsorted(filled), len(keys)])
        for key, (first, last) in zip(filled, ends, strict=True):
            (i, j), own = divmod(key, count), order[first:last]
            block = np.zeros((sizes[i], sizes[j]), dtype=rates.dtype)
            places = (self.origins[own] - cuts[i]) * sizes[j] + self.targets[own] - cuts[j]
            np.add.at(block.reshape(-1), places, rates[own])
            yield (i, j), block if is_float else numbers.of_balls(Balls.of(block))


def level_starts(sizes: Any) -> Indices:
    return np.concatenate([[0], sizes]).cumsum()
