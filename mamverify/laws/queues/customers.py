"""What becomes of the customers who come to a queue, as rates per unit of time."""

from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from mamverify.laws.law import LevelLaw, polynomial
from mamverify.laws.numbers import total
from mamverify.models.queues.arrivals import MAP
from mamverify.models.queues.queue import Queue
from mamverify.models.rewards import Piece
from mamverify.numerics.exact import Exact, to_rationals
from mamverify.numerics.sparse import Sparse


class Service(NamedTuple):
    """A customer's own service, as a chain."""

    entering: Sparse
    """From the servers' state, the rates at which the first in line begins it."""
    rates: Sparse
    exits: Exact
    at_once: Any
    """The rates at which those who do not wait begin it."""


class Customers:
    def __init__(self, queue: Queue, inside: LevelLaw) -> None:
        self.queue, self.inside, self.numbers = queue, inside, inside.numbers
        self.parts, self.servers = queue.parts, queue.servers
        self.completions = queue.parts.completing.row_sums()
        """Their rate in each state of the servers, when all are busy."""

    @cached_property
    def coming(self) -> Any:
        return self._rate_of(self.parts.arriving)

    @cached_property
    def served(self) -> Any:
        """The mean number of busy servers, over the mean time of a service."""
        numbers, service, c = self.numbers, self.queue.service, self.servers
        if self.queue.capacity is None and not self.queue.patience:
            return self.coming
        busy = self.inside.expect([polynomial(1, c, [0, 1]), polynomial(c + 1, None, [c])])
        if isinstance(service, MAP):
            return busy * self._rate_of(service.moves)
        start, rates, exits = map(numbers.matrix, (service.start, service.rates, service.exits))
        return busy / numbers.row_sums(start @ numbers.inverse(rates, exits))

    @cached_property
    def lost(self) -> Any:
        """Those who find no room."""
        if (capacity := self.queue.capacity) is None:
            return self.numbers.zeros(1, 1)
        levels = range(max(0, capacity + 1 - self.parts.reach), capacity + 1)
        return self._arriving(levels, capacity, do_fit=False)

    @cached_property
    def served_at_once(self) -> Any:
        return self._arriving(range(self.servers), self.servers, do_fit=True)

    @cached_property
    def served_later(self) -> Any:
        """Each completion while someone waits ends one wait."""
        rates = np.tile(self.completions, self.parts.arrival_phases)
        return self.inside.expect([Piece(self.servers + 1, None, rates[:, None])])

    @cached_property
    def service(self) -> Service:
        law, matrix = self.queue.service, self.numbers.matrix
        if isinstance(law, MAP):  # it is one more completion of the same process
            begins = self.inside.level(0) @ matrix(self.by_state(0))
            return Service(
                self.parts.completing, self.parts.station.working(1), self.completions, begins
            )
        entering = Sparse.from_dense(self.completions[:, None]) @ Sparse.from_dense(law.start)
        rates, exits = Sparse.from_dense(law.rates).off_diagonal(), to_rationals(law.exits[:, 0])
        return Service(entering, rates, exits, self.served_at_once @ matrix(law.start))

    def by_state(self, place: int) -> Sparse:
        """From each phase to the servers' state, the rate of batches with more than `place` in."""
        rates = Sparse.from_dense(self.parts.batches_beyond[:, [place]])
        return rates.stretched(len(self.completions))

    def found(self, last: int) -> Any:
        """A row for each level from which a batch can fill the servers, up to the level `last`.

        It has the level's probabilities by phase, once any idle servers have begun. The first row
        is for `reach` - 1 idle servers, and is zero if there are not so many.
        """
        numbers, parts, c = self.numbers, self.parts, self.servers
        first = c + 1 - parts.reach
        filled = [[numbers.zeros(-first, parts.size(0))]] if first < 0 else []
        for busy in range(max(first, 0), c):
            starting = parts.station.starting(busy).repeated(parts.arrival_phases)
            rows = numbers.block([*filled, [self.inside.level(busy)]])
            filled = [[rows @ numbers.matrix(starting)]]
        return numbers.block([*filled, [self.inside.stacked(c, last)]])

    def _arriving(self, levels: range, limit: int, do_fit: bool) -> Any:
        """Those who come at these levels, and leave at most `limit` inside, or else more."""
        parts, pieces = self.parts, list[Piece]()

        def kind(level: int) -> tuple[int, int]:
            copies = parts.size(level) // parts.arrival_phases if parts.arrival_phases > 1 else 1
            return min(limit - level, parts.reach), copies

        for (room, copies), (*alike,) in groupby(levels, kind):
            counted = parts.batches_beyond[:, slice(room) if do_fit else slice(room, None)]
            rates = counted.sum(axis=1, initial=fmpq(0)).repeat(copies)
            pieces.append(Piece(alike[0], alike[-1], rates[:, None]))
        return self.inside.expect(pieces)

    def _rate_of(self, moves: list[Sparse]) -> Any:
        """The customers in a unit of time, of the MAP with these blocks."""
        numbers = self.numbers
        brought = total(k * block.row_sums() for k, block in enumerate(moves))
        if len(brought) == 1:
            return numbers.scalar(brought[0])
        weights = numbers.stationary(numbers.matrix(total(moves)))
        return weights @ numbers.matrix(brought[:, None]) / numbers.row_sums(weights)
