"""The multiserver-job queue: a job holds one server or many, and none overtakes another."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mamverify.errors import ModelError, one_of
from mamverify.library.building import MAX_ORDER, between, order
from mamverify.models.boundary import Boundary
from mamverify.models.gim1 import GIM1
from mamverify.numerics.exact import Floats

_MOST_ENTRIES = 200_000_000  # in all blocks together, which are dense

Running = tuple[int, int]
"""How many small jobs and how many big ones are in service."""


@dataclass(frozen=True)
class _Cluster:
    servers: int
    big: int
    small_share: Fraction
    big_rate: Fraction

    def idle(self, state: Running) -> int:
        return self.servers - state[0] - self.big * state[1]

    def fullest(self, small: int) -> Running:
        """The state while jobs wait: if a server is idle, the first of them is big."""
        return small, (self.servers - small) // self.big

    def completions(self, state: Running) -> list[tuple[Running, Fraction]]:
        small, big = state
        ends = [((small - 1, big), Fraction(small)), ((small, big - 1), big * self.big_rate)]
        return [(after, rate) for after, rate in ends if rate]

    def next_job(self, state: Running, is_big: bool = False) -> list[tuple[Running, Fraction]]:
        """The states that the next job would make if it fitted, with their probabilities."""
        small, big = state
        if is_big:
            return [((small, big + 1), Fraction(1))]
        return [((small + 1, big), self.small_share), ((small, big + 1), 1 - self.small_share)]

    def admissions(self, before: Running) -> Iterator[tuple[int, Running, Fraction, bool]]:
        """After a completion: how many have entered, the state, its rate, and if that is all."""
        reached, entered = dict(self.completions(before)), 0
        while reached:
            onward: dict[Running, Fraction] = defaultdict(Fraction)
            for state, rate in reached.items():
                yield entered, state, rate, False
                for after, chance in self.next_job(state, entered == 0 and self.idle(before) > 0):
                    if self.idle(after) >= 0:
                        onward[after] += rate * chance
                    else:
                        yield entered, state, rate * chance, True
            reached, entered = onward, entered + 1


def multiserver_jobs(
    servers: int, big: int, load: Fraction, small_share: Fraction, big_rate: Fraction, empty: str
) -> GIM1:
    """The level counts the jobs that wait, and the phase the small ones in service, at rate 1 each.

    `load` is the work offered to a server. Some servers idle while a big job waits, so the queue
    overflows before the load reaches 1. The chain is uniformised, and its entries are rounded to
    float64. Level 0 has a phase for every mix of jobs that fits, unless `empty` is "reflecting".
    """
    m = order(servers, 2, MAX_ORDER - 1, "servers") + 1
    order(big, 2, servers, "big")
    share, big_rate = between("small_share", small_share, 0, 1), between("big_rate", big_rate, 0)
    cluster = _Cluster(servers, big, share, big_rate)
    arriving = between("load", load, 0) * servers / (share + (1 - share) * big / big_rate)
    speed = arriving + servers * max(Fraction(1), big_rate / big)

    is_exact = one_of("empty", empty, ("exact", "reflecting")) == "exact"
    mixes = [(s, b) for s in range(m) for b in range(cluster.fullest(s)[1] + 1)] if is_exact else []
    if (big + 2) * m * (m + len(mixes)) > _MOST_ENTRIES or len(mixes) > MAX_ORDER:
        raise ModelError(
            f"{big + 2} blocks of {m} phases, with {len(mixes) or m:,} at level 0, are too large; "
            'lower servers or big, or set empty="reflecting" if only R is wanted'
        )
    index = {state: i for i, state in enumerate(mixes)}

    blocks, emptying = np.zeros((big + 2, m, m)), np.zeros((big, m, len(mixes)))
    blocks[0] = np.eye(m) * float(arriving / speed)
    for small in range(m):
        before = cluster.fullest(small)
        unused = speed - arriving - sum(rate for _, rate in cluster.completions(before))
        blocks[1, small, small] = unused / speed
        for entered, state, rate, is_final in cluster.admissions(before):
            if is_final:
                blocks[entered + 1, small, state[0]] += float(rate / speed)
            elif entered and is_exact:
                emptying[entered - 1, small, index[state]] = rate / speed
    if not is_exact:
        return GIM1(blocks)
    local, up = _nobody_waits(cluster, index, arriving, speed)
    return GIM1(blocks, Boundary(local=local, up=up, down=emptying))


def _nobody_waits(
    cluster: _Cluster, index: dict[Running, int], arriving: Fraction, speed: Fraction
) -> tuple[Floats, Floats]:
    local, up = np.zeros((len(index), len(index))), np.zeros((len(index), cluster.servers + 1))
    for state, row in index.items():
        moves = cluster.completions(state)
        moves += [(after, arriving * chance) for after, chance in cluster.next_job(state)]
        local[row, row] = 1 - sum(rate for _, rate in moves) / speed
        for after, rate in moves:
            if after in index:
                local[row, index[after]] = rate / speed
            else:
                up[row, state[0]] += float(rate / speed)
    return local, up
