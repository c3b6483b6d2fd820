"""The exact blocks of a queue whose level is the number in the system.

A phase is a pair of the arrivals' phase and the servers' state, and the second runs faster.
Blocks are sparse, are made when they are asked for, and lack the diagonal.
"""

from __future__ import annotations

from functools import cached_property
from itertools import count

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.models.laws import PH
from mamverify.models.queues.arrivals import MAP, moves_of
from mamverify.models.queues.servers import Counted, CountedServers, ModulatedServer, first_few
from mamverify.numerics.exact import Exact
from mamverify.numerics.graphs import Indices
from mamverify.numerics.machine import require_memory
from mamverify.numerics.sparse import Sparse

MAX_PHASES = 5000
_BYTES_PER_ENTRY = 8
_MATRICES_FOR_G = 30


class QueueBlocks:
    """The blocks repeat from level `servers` on, but for the one that leads down from it."""

    def __init__(self, arrivals: PH | MAP, service: PH | MAP, servers: int) -> None:
        self.arriving, self.servers = moves_of(arrivals), servers
        self.arrival_phases, self.reach = self.arriving[0].shape[0], len(self.arriving) - 1
        self.station = (
            ModulatedServer(service)
            if isinstance(service, MAP)
            else CountedServers(service, servers)
        )
        self._require_room()
        self._hidden = self.arriving[0].off_diagonal()

    def size(self, level: int) -> int:
        return self.arrival_phases * self.station.size(min(level, self.servers))

    def _require_room(self) -> None:
        phases = self.size(self.servers)
        if phases > MAX_PHASES:
            raise ModelError(
                f"the queue would have {phases:,} phases in a level, {self.arrival_phases} of the "
                f"arrivals times {self.station.size(self.servers):,} of the servers, "
                f"and the limit is {MAX_PHASES:,}; use fewer servers or laws with fewer phases"
            )
        self.require_memory(_MATRICES_FOR_G, 1)

    def require_memory(self, matrices: int, copies: int) -> None:
        """For so many matrices of a full level's order, and copies of each block below it."""
        phases, below = (
            self.size(self.servers),
            self.arrival_phases**2 * int((self.station.sizes**2).sum()),
        )
        entries = (matrices + 3 * self.reach) * phases**2 + copies * (1 + self.reach) * below
        require_memory(
            f"a queue with {self.servers:,} servers and {phases:,} phases in a level",
            _BYTES_PER_ENTRY * entries,
        )

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """Of the levels at which a server is idle."""
        return tuple((self.arrival_phases * self.station.sizes[:-1]).tolist())

    def between(self, origin: int, target: int) -> Sparse:
        """The moves from one level to the one below it, to itself, or to one within reach."""
        if target < origin:
            return self.down(origin)
        return self.local(origin) if target == origin else self.up(origin, target - origin)

    def down(self, level: int) -> Sparse:
        """A completion. If anyone waits, the server begins again at once."""
        ends = self.completing if level > self.servers else self.station.finishing(level)
        return ends.repeated(self.arrival_phases)

    def local(self, level: int) -> Sparse:
        busy = min(level, self.servers)
        working = self.station.working(busy).repeated(self.arrival_phases)
        if self.arrival_phases == 1:
            return working
        return working + self._hidden.stretched(self.station.size(busy))

    def up(self, level: int, batch: int) -> Sparse:
        """The arrival of so many customers. Each takes an idle server, if there is one."""
        arriving = self.arriving[batch]
        if not len(arriving.values):
            return Sparse.of((self.size(level), self.size(level + batch)))
        if level >= self.servers or self.station.size(self.servers) == 1:
            return arriving.stretched(self.station.size(self.servers))
        return arriving.kron(self.started(level, min(level + batch, self.servers)))

    def among_idle_levels(self) -> Counted:
        """The moves between the levels at which a server is idle, for all of those at once."""
        station, idle = self.station, np.arange(self.servers)
        if self.servers == 1 or not isinstance(station, CountedServers):
            return Counted.of(self.local(0))
        sizes = station.sizes
        starts = self.arrival_phases * (sizes.cumsum() - sizes)

        def together(step: int, arriving: Sparse, busy: Indices, moves: Counted) -> Counted:
            """The Kronecker product, level by level."""
            origins = starts[busy] + moves.origins + arriving.rows[:, None] * sizes[busy]
            busy = busy + step
            targets = starts[busy] + moves.targets + arriving.columns[:, None] * sizes[busy]
            kinds = np.arange(len(arriving.rows))[:, None] * len(moves.rates) + moves.kinds
            rates = np.multiply.outer(arriving.values, moves.rates)
            parts = origins, targets, moves.counts + 0 * kinds, kinds, rates
            return Counted(*(part.ravel() for part in parts))

        def standing(step: int, arriving: Sparse) -> Counted:
            busy, states = first_few(sizes[: max(self.servers - step, 0)])
            still = Counted(states, states, 0 * states + 1, 0 * states, np.array([fmpq(1)]))
            return together(step, arriving, busy, still)

        same = Sparse.identity(self.arrival_phases)
        parts = [together(-1, same, *station.at_each(-1, idle[1:]))]
        if self.arrival_phases > 1:
            parts.append(standing(0, self._hidden))
        if sizes[-1] == 1:
            return Counted.joined([*parts, *map(standing, count(1), self.arriving[1:])])
        parts.append(together(0, same, *station.at_each(0, idle)))
        parts.append(together(1, self.arriving[1], *station.at_each(1, idle[:-1])))
        for batch in range(2, self.reach + 1):
            levels = range(self.servers - batch)
            parts += [Counted.of(self.up(n, batch), starts[n], starts[n + batch]) for n in levels]
        return Counted.joined(parts)

    def started(self, busy: int, then_busy: int) -> Sparse:
        """The probabilities of the servers' state after more of them have begun."""
        started = self.station.starting(busy)
        for more in range(busy + 1, then_busy):
            started = started @ self.station.starting(more)
        return started

    @cached_property
    def completing(self) -> Sparse:
        """Between the states of the servers, a completion after which the next customer begins."""
        return self.station.finishing(self.servers) @ self.station.starting(self.servers - 1)

    def alike(self) -> list[Sparse]:
        """The blocks of the levels at which someone waits, from the one that leads down."""
        above = self.servers + 1
        return [self.between(above, above + k) for k in range(-1, self.reach + 1)]

    @cached_property
    def batches_beyond(self) -> Exact:
        """Entry (i, k) is the rate of batches of more than k, in phase i of the arrivals."""
        rates = np.column_stack([batch.row_sums() for batch in self.arriving[1:]])
        return rates[:, ::-1].cumsum(axis=1)[:, ::-1]
