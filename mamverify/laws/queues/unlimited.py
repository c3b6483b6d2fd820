"""The wait and the sojourn if nobody is turned away or gives up. docs/queues.md derives them."""

from functools import cached_property
from typing import Any

import numpy as np

from mamverify.laws.continuous.exponential_law import ExponentialLaw
from mamverify.laws.continuous.law import ContinuousLaw
from mamverify.laws.law import MatrixOf
from mamverify.laws.numbers import total
from mamverify.laws.queues.customers import Customers
from mamverify.models.equation import from_below
from mamverify.numerics.machine import require_memory
from mamverify.numerics.sparse import Sparse

_BYTES_PER_ENTRY = 1000


class UnlimitedTimes:
    """A state is how many of a customer's batch come after it, and the phase once they have."""

    def __init__(self, customers: Customers, matrix_of: MatrixOf) -> None:
        self._customers, self._numbers, self._parts = customers, customers.numbers, customers.parts
        chain = customers.queue.chain
        order = chain.order * self._parts.reach
        require_memory("the law of this queue's wait", _BYTES_PER_ENTRY * order**2)
        self._G, self._blocks = matrix_of(chain), self._numbers.blocks(chain.row)
        self._ups = self._numbers.block([self._blocks[2:]])
        self._copies = self._parts.reach * self._parts.arrival_phases

    def wait(self) -> ContinuousLaw:
        customers, numbers = self._customers, self._numbers
        ends = numbers.matrix(np.tile(customers.completions, self._copies)[:, None])
        return ExponentialLaw(numbers, customers.served_at_once, self._joining, self._T, ends)

    def sojourn(self) -> ContinuousLaw:
        numbers, (entering, rates, exits, at_once) = self._numbers, self._customers.service
        order, ends = self._T.shape[0], Sparse.from_dense(exits[:, None])
        stacked = numbers.matrix(entering)[[*range(entering.shape[0])] * self._copies, :]
        K = numbers.block(
            [
                [self._T, stacked],
                [numbers.zeros(len(exits), order), numbers.matrix(rates.closed(ends))],
            ]
        )
        spread = numbers.matrix(ends.placed((K.shape[0], 1), order))
        start = numbers.block([[self._joining, at_once]])
        return ExponentialLaw(numbers, numbers.zeros(1, 1), start, K, spread)

    @cached_property
    def _joining(self) -> Any:
        """The rates of the customers who are first in line when they come."""
        numbers, reach = self._numbers, self._parts.reach
        found, order = self._customers.found(self._parts.servers), self._G.shape[0]
        batches = found @ self._ups
        # With j servers idle, the first j of a batch do not wait.
        rows = [batches[reach - 1 :, :]]
        for idle in range(1, reach):
            waiting = batches[reach - 1 - idle : reach - idle, idle * order :]
            rows.append(numbers.padded(waiting, reach * order))
        return total(rows)

    @cached_property
    def _T(self) -> Any:
        """S0 + H S1, where H leads from the customers in one place of the line to those behind."""
        numbers, parts, (down, *onward) = self._numbers, self._parts, self._blocks
        stays = [numbers.inverse(from_below(onward, self._G), numbers.row_sums(down))]
        while len(stays) < parts.reach:
            stays.append(self._G @ stays[-1])
        serving = parts.station.working(parts.servers).closed(parts.completing)
        same_batch = Sparse.from_dense(np.eye(parts.reach, k=-1)).kron(
            parts.down(parts.servers + 1)
        )
        later_batch = numbers.block([[stay] for stay in stays]) @ numbers.block(
            [[up @ down for up in onward[1:]]]
        )
        return numbers.matrix(serving.repeated(self._copies) + same_batch) + later_batch
