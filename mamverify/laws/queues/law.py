"""The stationary law of a queue."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

from flint import fmpq

from mamverify.laws.continuous.law import ContinuousLaw
from mamverify.laws.finite import finite_type
from mamverify.laws.law import LevelLaw, MatrixOf, Offers
from mamverify.laws.level_dependent.law import LevelDependentLaw
from mamverify.laws.numbers import Numbers
from mamverify.laws.queues.customers import Customers
from mamverify.laws.queues.line import WaitingLine
from mamverify.laws.queues.tagged import TaggedTime
from mamverify.laws.queues.unlimited import UnlimitedTimes
from mamverify.laws.repeating import RepeatingLevels
from mamverify.models.queues.queue import Queue
from mamverify.models.rewards import Piece

_MATRICES_HELD, _COPIES_HELD = 30, 3


def queue_type(queue: Queue) -> type[LevelLaw]:
    return UnlimitedQueueLaw if queue.capacity is None and not queue.patience else QueueLaw


def _chain_type(queue: Queue) -> Any:
    if queue.is_impatient:
        return LevelDependentLaw
    return RepeatingLevels if queue.capacity is None else finite_type(queue.chain)


class QueueLaw(LevelLaw):
    """The number in the system, and what becomes of the customers."""

    offers: ClassVar[Offers] = {
        **LevelLaw.offers,
        "in_queue": LevelLaw,
        "loss": "",
        "abandoned": "",
        "throughput": "",
        "service_level": "t",
        "wait": ContinuousLaw,
        "sojourn": ContinuousLaw,
    }

    def __init__(self, queue: Queue, numbers: Numbers, matrix_of: MatrixOf) -> None:
        queue.parts.require_memory(_MATRICES_HELD, _COPIES_HELD)
        inside = _chain_type(queue).of(queue.chain, numbers, matrix_of)
        self.numbers, self.top, self.doubt = numbers, queue.capacity, inside.doubt
        self.sizes = [*queue.parts.sizes, queue.parts.size(queue.servers)]
        self._queue, self._inside, self._matrix_of = queue, inside, matrix_of
        self._customers = Customers(queue, inside)

    @classmethod
    def digits_lost(cls, model: Any) -> float:
        return float(_chain_type(model).digits_lost(model.chain))

    def side_by_side(self, first: int, last: int) -> Any:
        return self._inside.side_by_side(first, last)

    def expect(self, reward: Sequence[Piece]) -> Any:
        """The mean of a function of the number inside and the phase."""
        return self._inside.expect(reward)

    def tail(self, n: int) -> Any:
        """The probability of more than n inside."""
        return self._inside.tail(n)

    @cached_property
    def in_queue(self) -> LevelLaw:
        """The number who wait."""
        return WaitingLine(self, self._queue)

    @property
    def throughput(self) -> Any:
        """How many customers are served in a unit of time."""
        return self._customers.served

    @property
    def loss(self) -> Any:
        """The share of all arrivals who find no room."""
        return self._customers.lost / self._customers.coming

    @property
    def abandoned(self) -> Any:
        """The share of all arrivals who give up."""
        patience = self.numbers.scalar(self._queue.patience)
        return patience * self.in_queue.mean / self._customers.coming

    def service_level(self, t: fmpq) -> Any:
        """The share of all arrivals who are served after a wait of at most t."""
        return self.at_each("service_level", [t])

    def at_each(self, name: str, points: Sequence[Any]) -> Any:
        if name != "service_level":
            return super().at_each(name, points)
        return self.wait.at_each("cdf", points) * (self.throughput / self._customers.coming)

    @cached_property
    def wait(self) -> ContinuousLaw:
        """The time from arrival until service begins, of those who are served."""
        return TaggedTime(self._customers, with_service=False)

    @cached_property
    def sojourn(self) -> ContinuousLaw:
        """The time from arrival until service ends, of those who are served."""
        return TaggedTime(self._customers, with_service=True)


class UnlimitedQueueLaw(QueueLaw):
    """If everyone is served, the tail is geometric and the times are matrix-exponential."""

    offers: ClassVar[Offers] = {**QueueLaw.offers, "decay_rate": ""}

    @property
    def decay_rate(self) -> Any:
        """The limit of P(more than n inside)^(1/n)."""
        return self._inside.decay_rate

    @cached_property
    def _times(self) -> UnlimitedTimes:
        return UnlimitedTimes(self._customers, self._matrix_of)

    @cached_property
    def wait(self) -> ContinuousLaw:
        """The time from a customer's arrival until its service begins."""
        return self._times.wait()

    @cached_property
    def sojourn(self) -> ContinuousLaw:
        """The time from a customer's arrival until it leaves."""
        return self._times.sojourn()
