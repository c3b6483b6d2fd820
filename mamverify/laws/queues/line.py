"""The law of the number who wait, from that of the number inside."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from mamverify.laws.law import LevelLaw, about
from mamverify.models.queues.queue import Queue
from mamverify.models.rewards import Piece


class WaitingLine(LevelLaw):
    """The number who wait. Its level 0 holds all the states in which nobody does."""

    def __init__(self, inside: LevelLaw, queue: Queue) -> None:
        self.numbers, self._inside, self._servers = inside.numbers, inside, queue.servers
        self._own_sizes = inside.sizes
        self.sizes = sum(self._own_sizes), self._own_sizes[-1]
        self.top = None if queue.capacity is None else queue.capacity - queue.servers

    def side_by_side(self, first: int, last: int) -> Any:
        c = self._servers
        return self._inside.side_by_side(c + first if first else 0, c + last)

    def tail(self, n: int) -> Any:
        """The probability that more than n wait."""
        return self._inside.tail(self._servers + n)

    def expect(self, reward: Sequence[Piece]) -> Any:
        """The mean of a function of the number who wait, and of the phase."""
        return self._inside.expect([part for piece in reward for part in self._moved(piece)])

    def _moved(self, piece: Piece) -> Iterator[Piece]:
        c, constants = self._servers, piece.coefficients[:, :1]
        if piece.first == 0 and len(constants) == 1:
            yield Piece(0, c, constants)
        elif piece.first == 0:
            levels = np.split(constants, [*accumulate(self._own_sizes[:-1])])
            yield from (Piece(n, n, values) for n, values in enumerate(levels))
        if piece.last != 0:
            last = None if piece.last is None else c + piece.last
            yield Piece(c + max(piece.first, 1), last, about(piece, -c))
