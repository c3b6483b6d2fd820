"""A finite chain as one list of its moves, so that nothing need be done level by level."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mamverify.laws.numbers import Numbers
from mamverify.numerics.balls import Balls
from mamverify.numerics.graphs import Booleans, Indices, closed_class_marks

Moves: TypeAlias = Mapping[tuple[int, int], Any]
"""The rates from level i to level j, under the key (i, j). No diagonal is read."""

_FEW_STATES = 16


class MoveList(NamedTuple):
    """Move k leads from the state `origins[k]` to another, `targets[k]`. Like moves add up."""

    origins: Indices
    targets: Indices
    rates: Any
    """One row."""
    starts: Indices
    """The first state of each level, and lastly the number of states."""

    @classmethod
    def of_blocks(cls, numbers: Numbers, blocks: Moves, starts: Indices) -> MoveList:
        parts = []
        for (i, j), block in blocks.items():
            is_move = numbers.nonzero(block)
            if i == j:
                np.fill_diagonal(is_move, False)
            rows, columns = is_move.nonzero()
            rates = block.reshape(1, -1)[:, rows * block.shape[1] + columns]
            parts.append(cls(rows + starts[i], columns + starts[j], rates, starts))
        return cls.joined(numbers, parts)

    @classmethod
    def joined(cls, numbers: Numbers, parts: Sequence[MoveList]) -> MoveList:
        """The moves of them all, on the levels of the last."""
        origins, targets, rates, starts = zip(*parts, strict=True)
        return cls(*map(np.concatenate, (origins, targets)), numbers.block([rates]), starts[-1])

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
