"""The generators and closed forms that a level-dependent QBD's case file may name."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.library.building import between, order
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.rules.model import Rules
from mamverify.numerics.exact import Exact


def retrial(servers: int, load: Fraction, retry: Fraction) -> Rules:
    """The level is the size of the orbit, the phase counts busy servers, and each has rate 1."""
    return _retrial(servers, between("load", load, 0, 1), retry, Fraction(0))


def impatient_retrial(servers: int, load: Fraction, retry: Fraction, give_up: Fraction) -> Rules:
    """One who tries again in vain leaves with the probability `give_up`, so any load is stable."""
    return _retrial(servers, between("load", load, 0), retry, between("give_up", give_up, 0, 1))


def _retrial(servers: int, load: Fraction, retry: Fraction, give_up: Fraction) -> Rules:
    arrival = order(servers, most=200, name="servers") * load
    between("retry", retry, 0)

    def moves(orbit: int, busy: int) -> Iterator[Any]:
        if busy < servers:
            yield (orbit, busy + 1), arrival
            yield (orbit - 1, busy + 1), orbit * retry
        else:
            yield (orbit + 1, busy), arrival, "blocked"
            yield (orbit - 1, busy), orbit * retry * give_up, "abandoned"
        yield (orbit, busy - 1), busy

    measures = {
        "busy": lambda p: p.expect(lambda _, busy: busy),
        "blocking": lambda p: p.rate("blocked") / arrival,
    }
    return Rules(moves, (0, 0), measures=measures)


def single_retrial(load: Fraction, retry: Fraction) -> Any:
    return retrial(1, load, retry).chain


def single_retrial_answer(_context: Any, load: Fraction, retry: Fraction) -> list[list[Fraction]]:
    """pi_1 over pi(0, 1) in the classical solution, since only a busy server feeds the orbit."""
    return [[Fraction(0), Fraction(0)], [load / retry, load * (load / retry + 1)]]


def infinite_servers(load: Fraction) -> Any:
    """M/M/infinity, with `load` customers in service on average."""
    between("load", load, 0)
    return Rules(lambda n: [(n + 1, load), (n - 1, n)], start=0).chain


def infinite_servers_answer(_context: Any, load: Fraction) -> list[list[Fraction]]:
    return [[load]]


def two_stages(load: Fraction) -> LevelDependentQBD:
    """M/E2/infinity. Level n has n + 1 phases, which count the customers in the second stage."""
    down, local, up = (partial(_two_stages, between("load", load, 0), step) for step in (-1, 0, 1))
    return LevelDependentQBD(down=down, local=local, up=up, time="continuous", rows="normalize")


def _two_stages(load: Fraction, step: int, n: int) -> Exact:
    second = np.arange(n + 1)[:, None]
    if step > 0:
        return np.where(np.eye(n + 1, n + 2), fmpq(load.numerator, load.denominator), fmpq(0))
    return 2 * second * np.eye(n + 1, n, k=-1) if step else 2 * (n - second) * np.eye(n + 1, k=1)


def two_stages_answer(_context: Any, load: Fraction) -> list[list[Fraction]]:
    """The two stages hold independent Poisson numbers, each with half the mean."""
    return [[load / 2, load / 2]]
