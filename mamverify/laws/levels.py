"""The law of a chain whose first levels are listed, and whose others follow by a recursion."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.laws.law import LevelLaw, about, polynomial
from mamverify.laws.move_list import level_starts
from mamverify.laws.numbers import Numbers, total
from mamverify.laws.recursion import Recursion
from mamverify.models.rewards import Piece
from mamverify.numerics.exact import Exact, joined, lossless_floats
from mamverify.numerics.graphs import Indices
from mamverify.numerics.machine import require_memory

BYTES_PER_STATE = 1000
_LONGEST_WALK = 1000


class ListedLevels(LevelLaw):
    """`listed` is a row with the first `count` levels. With no `beyond`, the chain ends there.

    Both need only be in proportion to the probabilities.
    """

    def __init__(
        self,
        numbers: Numbers,
        sizes: Sequence[int],
        count: int,
        listed: Any,
        beyond: Recursion | None = None,
    ) -> None:
        self.numbers, self.sizes, self._listed, self._beyond = numbers, sizes, listed, beyond
        self._count, self._sizes = count, np.full(count, sizes[-1])
        self._sizes[: len(sizes)] = sizes[:count]
        self._starts = level_starts(self._sizes)

    @cached_property
    def _total(self) -> Any:
        return self._gathered([polynomial(0, None, [1])])

    def side_by_side(self, first: int, last: int) -> Any:
        return self._weights(first, last) / self._total

    def _weights(self, first: int, last: int) -> Any:
        """Of these levels, side by side."""
        numbers, count, order = self.numbers, self._count, self.sizes[-1]
        needed = BYTES_PER_STATE * (last + 1 - first) * order
        require_memory(f"the distribution up to level {last}", needed)
        rows = [self._listed[:, self._place(first, last)]] if first < count else []
        if last >= (first := max(first, count)):
            if self._beyond is None:
                rows.append(numbers.zeros(1, (last + 1 - first) * order))
            else:
                rows.append(self._beyond.rows(first - count, last - count).reshape(1, -1))
        return numbers.block([rows])

    def _place(self, first: int, last: int) -> slice:
        """Where those of these levels lie that are listed."""
        return slice(int(self._starts[first]), int(self._starts[min(last + 1, self._count)]))

    def expect(self, reward: Sequence[Piece]) -> Any:
        return self._gathered(reward) / self._total

    def tail(self, n: int) -> Any:
        """P(level > n)."""
        if self._beyond is None or n < self._count:
            return super().tail(n)
        return self._beyond.mass_from(n + 1 - self._count) / self._total

    @property
    def phases(self) -> Any:
        """The distribution of the phase, as a row."""
        numbers, count = self.numbers, self._count
        listed = numbers.ones(1, count) @ self._listed.reshape(count, self._common_size())
        return total([listed, *(self._beyond.sums(0, 0) if self._beyond else [])]) / self._total

    def _gathered(self, reward: Sequence[Piece]) -> Any:
        """One product of weights, or of their sums, with the exact reward of each."""
        numbers, places = self.numbers, list[slice]()
        rows, values = list[Any](), list[Exact]()
        for piece in reward:
            last = self._count - 1 if piece.last is None else min(piece.last, self._count - 1)
            if piece.first <= last:
                places.append(self._place(piece.first, last))
                values.append(_values(piece, piece.first, self._sizes[piece.first : last + 1]))
        if places:
            rows.append(self._listed[:, places[0] if len(places) == 1 else np.r_[*places]])
        for piece in reward if self._beyond else ():
            if piece.last is None or piece.last >= self._count:
                for row, earned in self._beyond_listed(piece, max(piece.first, self._count)):
                    rows.append(row)
                    values.append(earned)
        if not rows:
            return numbers.zeros(1, 1)
        return numbers.block([rows]) @ numbers.matrix(joined(values)[:, None])

    def _beyond_listed(self, piece: Piece, first: int) -> Iterator[tuple[Any, Exact]]:
        assert self._beyond is not None
        order = self.sizes[-1]
        if piece.last is not None and piece.last - first <= _LONGEST_WALK:
            sizes = np.full(piece.last + 1 - first, order)
            yield self._weights(first, piece.last), _values(piece, first, sizes)
            return
        for level, sign in [(first, 1)] + ([] if piece.last is None else [(piece.last + 1, -1)]):
            coefficients = lossless_floats(about(piece, level)).T * sign
            sums = self._beyond.sums(level - self._count, len(coefficients) - 1)
            yield from zip(sums, coefficients.repeat(order // len(coefficients.T), 1), strict=True)


def _values(piece: Piece, first: int, sizes: Indices) -> Exact:
    """The exact reward in each state of the levels from `first` on, which have these sizes."""
    coefficients, last = lossless_floats(piece.coefficients), first + len(sizes) - 1
    if (degree := coefficients.shape[1] - 1) == 0:
        values = coefficients.T.repeat(len(sizes), axis=0)
    else:
        is_whole = coefficients.dtype != object and not (coefficients % 1).any()
        if is_whole and int(abs(coefficients).sum(axis=1).max() + 1) * last**degree < 2**52:
            levels = np.arange(first, last + 1.0)[:, None]
        else:
            coefficients = piece.coefficients
            levels = np.array(range(first, last + 1), dtype=object)[:, None]
        values = coefficients[:, -1]
        for column in coefficients.T[-2::-1]:
            values = values * levels + column
    return values.ravel() if len(coefficients) > 1 else values[:, 0].repeat(sizes)
