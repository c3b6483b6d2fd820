"""Models by their rules: a retrial queue's mean, and building a large chain."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_array

import mamverify as mv
from benchmarks.jobs.job import Job, Sides

_LOAD = Fraction(9, 10)


def retrial(servers: int) -> mv.Rules:
    def moves(orbit: int, busy: int) -> Iterator[Any]:
        if busy < servers:
            yield (orbit, busy + 1), servers * _LOAD
            yield (orbit - 1, busy + 1), orbit
        else:
            yield (orbit + 1, busy), servers * _LOAD
        yield (orbit, busy - 1), busy

    return mv.Rules(moves, start=(0, 0))


def rate_matrices(servers: int, top: int = 400) -> tuple[list[Any], Any]:
    """As a user would write them, from the top down, and the generator that is left at level 0."""
    arrival, busy = servers * float(_LOAD), np.arange(servers + 1)
    retry, up = np.eye(servers + 1, k=1), np.diag(arrival * (busy == servers))
    local = arrival * retry + np.diag(busy[1:], -1) - np.diag(arrival + busy)
    rates = [np.zeros_like(up)]
    for n in range(top, 0, -1):
        within = local - n * np.diag(busy < servers) + rates[-1] @ retry * (n + 1)
        rates.append(np.linalg.solve(-within.T, up).T)
    return rates, local + rates[-1] @ retry


def by_bright_and_taylor(servers: int, top: int = 400) -> float:
    """With a truncation that happens to be high enough."""
    rates, generator = rate_matrices(servers, top)
    balance = generator.T
    balance[0] = 1
    rows = [np.linalg.solve(balance, np.eye(servers + 1)[0])]
    for rate in rates[:0:-1]:
        rows.append(rows[-1] @ rate)
    masses = np.sum(rows, axis=1)
    return float(masses @ np.arange(top + 1) / masses.sum())


def retrial_mean(servers: int, digits: int | None) -> Sides:
    def ours() -> Any:
        if digits is None:
            return mv.stationary(retrial(servers)).mean
        found = mv.reference(retrial(servers), digits, quantity="mean", cache=False)
        assert found.certified
        return found.matrix[0, 0]

    return Sides(ours, {"numpy": partial(by_bright_and_taylor, servers)})


def verdict(servers: int, quantity: str) -> Sides:
    def peer() -> Any:
        return rate_matrices(servers)[0][-1] if quantity == "R" else by_bright_and_taylor(servers)

    candidate = peer()

    def ours() -> None:
        found = mv.verify(retrial(servers), candidate, quantity=quantity)
        assert found.passed
        assert found.certified

    return Sides(ours, {"numpy": peer})


def building(levels: int, phases: int) -> Sides:
    def moves(first: int, second: int) -> Iterator[Any]:
        yield (first + 1, second), first + 1 < levels
        yield (first - 1, second), first
        yield (first, second + 1), second + 1 < phases
        yield (first, second - 1), second

    def ours() -> None:
        assert len(mv.Rules(moves, (0, 0)).states(levels - 1)) == phases

    def by_hand() -> None:
        numbers, states, entries = {(0, 0): 0}, [(0, 0)], []
        for state in states:
            for target, rate in moves(*state):
                if rate:
                    if numbers.setdefault(target, len(states)) == len(states):
                        states.append(target)
                    entries.append((rate, numbers[state], numbers[target]))
        rates, *places = zip(*entries, strict=True)
        coo_array((rates, places))

    return Sides(ours, {"a dictionary and scipy": by_hand})


JOBS = [
    Job("float64 number", "mean of a retrial queue, 10 servers", partial(retrial_mean, 10, None)),
    Job("verdict on a number", "mean of a retrial queue, 30 servers", partial(verdict, 30, "mean")),
    Job("verdict on a number", "R of a retrial queue, 30 servers", partial(verdict, 30, "R")),
    Job("rules", "20 digits of a retrial mean, 5 servers", partial(retrial_mean, 5, 20)),
    Job("rules", "20 digits of a retrial mean, 50 servers", partial(retrial_mean, 50, 20)),
    Job("rules", "building 1000 levels of 100 phases", partial(building, 1000, 100)),
    Job("rules", "building 100 levels of 1000 phases", partial(building, 100, 1000)),
]
