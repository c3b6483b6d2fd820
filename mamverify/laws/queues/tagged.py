"""The wait and the sojourn with a capacity or patience, by following one customer down the line."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly

from mamverify.errors import ModelError
from mamverify.laws.continuous.exponential_law import ExponentialLaw
from mamverify.laws.continuous.law import ContinuousLaw
from mamverify.laws.continuous.sparse_law import SparseLaw
from mamverify.laws.continuous.taylor import LOG_UNDERFLOW
from mamverify.laws.law import polynomial
from mamverify.laws.numbers import total
from mamverify.laws.queues.customers import Customers
from mamverify.numerics.sparse import Sparse
from mamverify.numerics.unproved import TooWide

MOST_STATES = 200_000
MOST_ZEROS = 5000
_FIRST_PLACES = 16
# In float64, following so many states costs less than finding a cut. With patience each place also
# raises the fastest rate, and so the number of steps.
_FEW_STATES, _FEW_IMPATIENT = 500, 64


class TaggedTime(ContinuousLaw):
    """Of the customers who are served. A state is a place in the line and the servers' state.

    The line is cut where those who join it farther back are too few to matter, and what they can
    add to an answer is bounded.
    """

    def __init__(self, customers: Customers, with_service: bool) -> None:
        self.numbers, self._customers, self._queue = customers.numbers, customers, customers.queue
        self._with_service, self._laws = with_service, dict[int, ExponentialLaw]()
        self._rests: dict[tuple[int, int], Any] = {}
        capacity = self._queue.capacity
        self._room = math.inf if capacity is None else capacity - self._queue.servers

    @property
    def mass_at_zero(self) -> Any:
        """The probability of the value 0."""
        if self._with_service:
            return self.numbers.zeros(1, 1)
        return self._customers.served_at_once / self._customers.served

    def moment(self, k: int) -> Any:
        """The mean of the k-th power."""
        customers, one = self._customers, self.numbers.ones(1)
        if k == 0:
            return one
        if k == 1 and not self._queue.patience:  # Little's law needs no cut
            c = 0 if self._with_service else self._queue.servers
            return customers.inside.expect([polynomial(c + 1, None, [-c, 1])]) / customers.served
        scale = one
        for _ in range(k):
            scale = scale * self._longest_stage
        return self._cut(lambda law: law.moment(k), scale, k)

    def at_points(self, name: str, points: Sequence[fmpq]) -> Any:
        numbers, customers = self.numbers, self._customers
        if name == "tail" and not any(points):
            share = customers.served_later / customers.served
            return numbers.ones(len(points)) * (numbers.ones(1) if self._with_service else share)
        # Nobody who is far back in the line adds to the density or the cdf at 0.
        most = self._fastest_end if name == "density" else 1
        scale = numbers.matrix(np.array([[float(name == "tail" or x != 0)] for x in points]))
        scale = scale * numbers.scalar(most)
        return self._cut(lambda law: law.at_points(name, points), scale, 0)

    def _cut(self, ask: Callable[[ExponentialLaw], Any], scale: Any, order: int) -> Any:
        """A customer in place j adds at most `scale` (j + `order`)^`order` to the answer."""
        numbers, states = self.numbers, len(self._customers.completions)
        few = _FEW_IMPATIENT if self._queue.patience else _FEW_STATES
        places = max(_FIRST_PLACES, few // states if numbers.is_float else 0)

        def is_enough(log_value: Any, digits: int) -> bool:
            log_rest = numbers.log10(scale * self._rest(places, order))
            if not (log_rest < math.inf).all():
                raise TooWide("what the rest of the line adds has no finite bound")
            is_spent = numbers.is_float and numbers.log10(self._rest(places, 0)) < LOG_UNDERFLOW
            return bool(is_spent or (log_rest <= log_value - digits).all())

        log_value = numbers.log10(scale)  # a first guess
        while True:
            least = np.min(log_value, where=log_value > -math.inf, initial=0)  # but for exact zeros
            if places < self._room and least < -MOST_ZEROS:
                raise ModelError(
                    f"the answer is about 1e{least:.0f}; with so long a line, nothing below "
                    f"1e-{MOST_ZEROS} is computed"
                )
            while places < self._room and not is_enough(log_value, numbers.digits):
                places += places // 2
                self._require_room(min(places, self._room))
            if places >= self._room:
                return ask(self._law(max(int(self._room), 1)))
            value = ask(self._law(places))
            if is_enough(log_value := numbers.log10(value), numbers.digits - 3):
                return numbers.widened(value, scale * self._rest(places, order))

    def _rest(self, places: int, order: int) -> Any:
        """A bound on the sum of (j + `order`)^`order` over those who join in a place j > `places`.

        As many join in a place as leave it, by a completion or because someone gives up.
        """
        if (places, order) not in self._rests:
            customers, first = self._customers, self._queue.servers + places + 1
            leaving = fmpq_poly([customers.completions.max(), self._queue.patience])
            reward = polynomial(first, None, (leaving * fmpq_poly([order, 1]) ** order).coeffs())
            self._rests[places, order] = customers.inside.expect([reward]) / customers.served
        return self._rests[places, order]

    @cached_property
    def _fastest_end(self) -> fmpq:
        customers = self._customers
        return fmpq(max(customers.service.exits if self._with_service else customers.completions))

    @cached_property
    def _longest_stage(self) -> Any:
        """A bound on the mean time to the next completion, and to the end of a service."""
        numbers, customers, parts = self.numbers, self._customers, self._queue.parts
        stages = [(parts.station.working(parts.servers), customers.completions)]
        stages += [customers.service[1:3]] if self._with_service else []
        return total(
            numbers.sum(numbers.inverse(numbers.matrix(rates), numbers.matrix(exits[:, None])))
            for rates, exits in stages
        )

    def _require_room(self, places: float) -> None:
        if places * len(self._customers.completions) > MOST_STATES:
            raise ModelError(
                f"the line is so long that following a customer takes over {MOST_STATES:,} states; "
                "the mean is still offered, if nobody gives up"
            )

    def _law(self, places: int) -> ExponentialLaw:
        if places not in self._laws:
            self._require_room(places)
            numbers, customers = self.numbers, self._customers
            start = self._joining(places)
            if self._with_service:
                start = numbers.block([[customers.service.at_once, start]])
            mass = numbers.zeros(1, 1) if self._with_service else customers.served_at_once
            chain = self._chain(places)
            self._laws[places] = SparseLaw(numbers, mass, start, chain, customers.served)
        return self._laws[places]

    def _joining(self, places: int) -> Any:
        """The rates of joining in each place, by the servers' state."""
        numbers, customers, reach = self.numbers, self._customers, self._queue.parts.reach
        if self._room == 0:
            return numbers.zeros(1, len(customers.completions))
        found = customers.found(self._queue.servers + places - 1)
        return total(
            found[reach - 1 - ahead : reach - 1 - ahead + places, :]
            @ numbers.matrix(customers.by_state(ahead))
            for ahead in range(reach)
        ).reshape(1, -1)

    def _chain(self, places: int) -> tuple[Sparse, Any, Any]:
        """Its rates, the rates of leaving it, and those of leaving it served."""
        customers, parts, patience = self._customers, self._queue.parts, self._queue.patience
        states, behind = len(customers.completions), np.arange(1, places)
        forward = Sparse((places, places), behind, behind - 1, np.full(places - 1, fmpq(1)))
        rates = parts.station.working(parts.servers).repeated(places) + forward.kron(
            parts.completing
        )
        if patience:  # any of those ahead may give up
            ahead = Sparse(forward.shape, behind, behind - 1, behind.astype(object) * patience)
            rates += ahead.stretched(states)
        ends, giving_up = np.full(places * states, fmpq(0)), np.full(places * states, patience)
        if not self._with_service:
            ends[:states] = customers.completions
            return rates, ends + giving_up, ends
        entering, serving, exits, _ = customers.service
        stages = len(exits)
        shape = (stages + len(ends),) * 2
        rates = (
            serving.placed(shape)
            + entering.placed(shape, stages)
            + rates.placed(shape, stages, stages)
        )
        return rates, np.concatenate([exits, giving_up]), np.concatenate([exits, ends])
