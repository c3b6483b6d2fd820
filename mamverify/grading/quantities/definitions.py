"""A queue's measures as other tools define them: they differ in which customers count."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from mamverify.grading.quantities.suspect import Slip, Suspect
from mamverify.models.queues.queue import Queue
from mamverify.numerics.scalars import nearest_float

_NODES = 40


def other_definitions(suspect: Suspect) -> Iterator[Slip]:
    queue, quantity = suspect.estimates.model, suspect.layout.quantity
    if isinstance(queue, Queue) and not quantity.formula:
        t = float(quantity.arguments[0]) if quantity.arguments else 0.0
        ours, others = _definitions(quantity.name, _Shares(queue, suspect.estimates.whole, t))
        for what, value in others.items():
            yield "other-definition", f"{what}; ours {ours}", value


class _Shares:
    """Shares of all arrivals, where "in time" means within t of arriving."""

    def __init__(self, queue: Queue, law: Any, t: float) -> None:
        self.queue, self.p, self._t = queue, law, t
        self._patience = nearest_float(queue.patience) if queue.patience else 0.0

    @cached_property
    def let_in(self) -> float:
        return 1 - float(self.p.loss)

    @cached_property
    def served(self) -> float:
        return self.let_in - float(self.p.abandoned)

    @cached_property
    def rate(self) -> float:
        return float(self.p.throughput) / self.served

    @cached_property
    def served_in_time(self) -> float:
        return float(self.p.service_level(self._t))

    @cached_property
    def offered_in_time(self) -> float:
        """Those who would be served in time if they never gave up.

        One who is offered a wait of s stays for it with probability exp(-patience s).
        """
        theta, (nodes, weights) = self._patience, np.polynomial.legendre.leggauss(_NODES)
        if not theta * self._t:
            return self.served_in_time
        times = self._t * (nodes + 1) / 2
        levels = np.array(list(self.p.service_level(times)), dtype=float)
        integral = self._t / 2 * float(weights @ (np.exp(theta * times) * levels))
        return math.exp(theta * self._t) * self.served_in_time - theta * integral

    @cached_property
    def still_waiting(self) -> float:
        return math.exp(-self._patience * self._t) * (self.let_in - self.offered_in_time)


def _definitions(name: str, s: _Shares) -> tuple[str, dict[str, Callable[[], Any]]]:
    """Ours in words, and the others, each with a function that gives its value."""
    if name in ("wait.tail", "wait.cdf", "wait.mass_at_zero"):
        tails = {
            "all who are let in, those who give up too": lambda: s.still_waiting / s.let_in,
            "all arrivals, with 0 for those who find no room": lambda: s.still_waiting,
            "all arrivals, with no end for those not served": lambda: 1 - s.served_in_time,
            "one who never gives up": lambda: 1 - s.offered_in_time / s.let_in,
        }
        return "is that of those who are served", {
            f"for the wait of {whose}": tail if name == "wait.tail" else partial(_complement, tail)
            for whose, tail in tails.items()
        }
    if name in ("wait.mean", "sojourn.mean"):
        count = s.p.in_queue if name == "wait.mean" else s.p
        return "is of those who are served", {
            "the mean over all who are let in, those who give up too": lambda: (
                count.mean / (s.rate * s.let_in)
            ),
            "the mean over all arrivals, with 0 for those who find no room": lambda: (
                count.mean / s.rate
            ),
        }
    if name == "service_level":
        return "is the share of all arrivals who are served in time", {
            "a share of those who are served": lambda: s.served_in_time / s.served,
            "a share of those who are let in": lambda: s.served_in_time / s.let_in,
            "a share that leaves out those who give up within the time": lambda: (
                s.served_in_time / (s.still_waiting + s.served_in_time)
            ),
            "the share whose wait ends in time, by service or by giving up": lambda: (
                1 - s.still_waiting / s.let_in
            ),
            "the share who would be served in time if they never gave up": lambda: (
                s.offered_in_time / s.let_in
            ),
        }
    if name == "abandoned":
        return "is the share of all arrivals who give up", {
            "a share of those who are let in": lambda: s.p.abandoned / s.let_in,
            "a share of those who have to wait": lambda: s.p.abandoned / s.still_waiting,
            "the number who give up in a unit of time": lambda: s.p.abandoned * s.rate,
            "the share who give up or find no room": lambda: 1 - s.served,
        }
    if name == "loss":
        top = s.queue.capacity
        return "is the share of all arrivals who find no room", {
            "the share of time for which the queue is full": lambda: (
                s.p.tail(top - 1) if top else 0
            ),
            "the number lost in a unit of time": lambda: s.p.loss * s.rate,
            "the share who give up or find no room": lambda: 1 - s.served,
        }
    if name == "throughput":
        return "counts only those who are served", {
            "the rate at which customers are let in": lambda: s.rate * s.let_in,
            "the rate of all arrivals": lambda: s.rate,
        }
    return "", {}


def _complement(share: Callable[[], float]) -> float:
    return 1 - share()
