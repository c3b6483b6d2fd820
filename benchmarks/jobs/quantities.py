"""Means, tails, distributions, densities and waits: in float64, and as certified verdicts."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np

import mamverify as mv
from benchmarks import workloads
from benchmarks.jobs import plain
from benchmarks.jobs.job import Job, Sides, Work
from benchmarks.jobs.matrices import certified


class Question(NamedTuple):
    build: Work
    ask: Callable[[Any], Any]
    """Of the stationary distribution."""
    peers: dict[str, Work]


def _butools() -> Any:
    from line_solver.lib.thirdparty import butools
    from line_solver.lib.thirdparty.butools import mam, queues  # noqa: F401

    return butools


def _qbd(m: int) -> tuple[Work, tuple[Any, ...]]:
    down, local, up = workloads.qbd(m)
    return partial(mv.QBD, down=down, local=local, up=up), (down, local - np.eye(m), up)


def _by_butools(down: Any, local: Any, up: Any) -> tuple[Any, Any]:
    return _butools().mam.QBDSolve(*map(np.asmatrix, (down, local, up, local + down)))


def qbd_mean(m: int) -> Question:
    build, blocks = _qbd(m)

    def butools() -> Any:
        level, R = _by_butools(*blocks)
        sums = (np.eye(m) - R).I
        return (level * R * sums * sums).sum()

    peers = {"numpy": partial(plain.qbd_mean, *blocks), "BuTools": butools}
    return Question(build, attrgetter("mean"), peers)


def qbd_distribution(m: int, last: int) -> Question:
    build, blocks = _qbd(m)
    peers = {
        "numpy": partial(plain.qbd_levels, *blocks, last),
        "BuTools": lambda: _butools().mam.QBDStationaryDistr(*_by_butools(*blocks), last),
    }
    return Question(build, methodcaller("distribution", last), peers)


def finite_mean(m: int, top: int) -> Question:
    build, (down, local, up) = _qbd(m)

    def within(level: int) -> Any:
        return local + down * (level == 0) + up * (level == top)

    def by_numpy() -> Any:
        masses, _ = plain.levels_up_to(top, lambda _: down, within, lambda _: up)
        return masses @ np.arange(top + 1) / masses.sum()

    return Question(partial(build, top=top), attrgetter("mean"), {"numpy": by_numpy})


def many_blocks_mean(m: int, count: int) -> Question:
    blocks = workloads.mg1(m, count)
    peers = {"numpy": partial(plain.mg1_mean, blocks)}
    return Question(partial(mv.MG1, blocks), attrgetter("mean"), peers)


def two_stage_servers(servers: int) -> Question:
    arrival, stages = 0.9 * servers, ([1, 0], [[-2, 2], [0, -2]])
    return Question(
        lambda: mv.Queue(arrivals=arrival, service=mv.PH(*stages), servers=servers),
        attrgetter("mean"),
        {"numpy": partial(plain.two_stage_servers_mean, arrival, 2, servers)},
    )


def many_servers(servers: int) -> Question:
    build = partial(mv.Queue, arrivals=0.95 * servers, service=1, servers=servers)
    peer = partial(plain.servers_mean, 0.95 * servers, 1, servers)
    return Question(build, attrgetter("mean"), {"Erlang's recursion": peer})


def loss(servers: int, capacity: int) -> Question:
    build = partial(mv.Queue, arrivals=servers, service=1, servers=servers, capacity=capacity)
    peers = {"numpy": lambda: plain.birth_death(servers, 1, servers, capacity)[-1]}
    return Question(build, attrgetter("loss"), peers)


def _map(order: int, rate: float) -> tuple[Any, Any]:
    D0, D1, _ = workloads.qbd(order)
    np.fill_diagonal(D0, 0)
    np.fill_diagonal(D0, -(D0 + D1).sum(axis=1))
    scale = rate / (plain.stationary_vector(D0 + D1) @ D1).sum()
    return D0 * scale, D1 * scale


def sojourn_tail(arrival_phases: int, service_phases: int) -> Question:
    arrivals, service = _map(arrival_phases, 0.9), _map(service_phases, 1)
    matrices = [np.asmatrix(D) for D in (*arrivals, *service)]
    return Question(
        lambda: mv.Queue(arrivals=mv.MAP(*arrivals), service=mv.MAP(*service)),
        lambda p: p.sojourn.tail(10),
        {
            "BuTools": lambda: (
                1 - _butools().queues.MAPMAP1(*matrices, "stDistr", np.array([10.0]))[0]
            )
        },
    )


def fluid_tail(half: int) -> Question:
    generator, rates = workloads.fluid(half, drift=-0.1)

    def butools() -> Any:
        mam = _butools().mam
        law = mam.GeneralFluidSolve(np.asmatrix(generator), np.asmatrix(np.diag(rates)))
        return 1 - mam.FluidStationaryDistr(*law, [1 / half]).sum()

    build = partial(mv.Fluid, generator=generator, rates=rates)
    return Question(build, methodcaller("tail", 1 / half), {"BuTools": butools})


def buffer_densities(half: int, count: int) -> Question:
    generator, rates = workloads.fluid(half, drift=-0.1)
    top = 8 / half
    points = np.linspace(0, top, count + 2)[1:-1]
    return Question(
        partial(mv.Fluid, generator=generator, rates=rates, top=top),
        lambda p: np.sum(p.density(points), axis=1),
        {"numpy": partial(plain.buffer_densities, generator, rates, top, points)},
    )


def sampled_arrivals(phases: int, count: int) -> Question:
    rates, start = phases * (np.eye(phases, k=1) - np.eye(phases)), np.eye(phases)[0]
    times = np.linspace(0.5, 2.5, count + 2)[1:-1]
    return Question(
        partial(mv.GIPH1, service_start=start, service_rates=rates, arrival_times=times),
        attrgetter("mean"),
        {"numpy": partial(plain.sampled_arrivals_wait, start, rates, times)},
    )


def in_float64(question: Callable[[], Question]) -> Sides:
    build, ask, peers = question()
    return Sides(lambda: ask(mv.stationary(build())), peers)


def as_a_verdict(question: Callable[[], Question], quantity: str) -> Sides:
    build, ask, peers = question()
    return Sides(partial(certified, build, ask(mv.stationary(build())), quantity), peers)


def verdict_on_R(m: int) -> Sides:
    build, blocks = _qbd(m)
    peers = {
        "numpy": partial(plain.rate_matrix, *blocks),
        "BuTools": lambda: _butools().mam.QBDFundamentalMatrices(*map(np.asmatrix, blocks), "R"),
    }
    return Sides(partial(certified, build, mv.solve(build()).R, "R"), peers)


def stated_twice(batch: int) -> Sides:
    """Up to `batch` customers leave together."""
    arrival = 0.8 * batch
    moves = {1: arrival, 0: -arrival - 1, -batch: 1}
    blocks = [arrival, -arrival - 1, *[0] * (batch - 1), 1]

    def mean(model: Any) -> float:
        return float(mv.reference(model, 16, quantity="mean").matrix[0, 0])

    return Sides(lambda: mean(mv.Banded(moves)), {"GIM1": lambda: mean(mv.GIM1(blocks))})


def to_thirty_digits(m: int) -> Sides:
    build, _ = _qbd(m)
    peers = {"reference": lambda: float(mv.reference(build(), 30, quantity="mean").matrix[0, 0])}
    return Sides(lambda: float(mv.stationary(build(), digits=30).mean), peers)


def matrix_to_fifty_digits(m: int) -> Sides:
    build, _ = _qbd(m)
    peers = {"reference": lambda: mv.reference(build(), 50).matrix.tolist()}
    return Sides(lambda: mv.solve(build(), digits=50).matrix.tolist(), peers)


# Each with the quantity of its verdict, if it has one.
_QUESTIONS = [
    ("mean of a QBD, 4 phases", partial(qbd_mean, 4), None),
    ("mean of a QBD, 30 phases", partial(qbd_mean, 30), "mean"),
    ("mean of a QBD, 300 phases", partial(qbd_mean, 300), "mean"),
    ("200 levels, 30 phases", partial(qbd_distribution, 30, 199), "distribution(199)"),
    ("1000 levels, 100 phases", partial(qbd_distribution, 100, 999), None),
    ("mean of 100 levels, 10 phases", partial(finite_mean, 10, 100), None),
    ("mean of 50 levels, 100 phases", partial(finite_mean, 100, 50), "mean"),
    ("mean of M/G/1 type, 40 phases, 20 blocks", partial(many_blocks_mean, 40, 20), "mean"),
    ("mean of M/E2/30", partial(two_stage_servers, 30), "mean"),
    ("mean of M/E2/100", partial(two_stage_servers, 100), "mean"),
    ("mean of M/M/1000", partial(many_servers, 1000), "mean"),
    ("loss of M/M/1000/1200", partial(loss, 1000, 1200), None),
    ("sojourn tail, 6 phases", partial(sojourn_tail, 2, 3), None),
    ("sojourn tail, 99 phases", partial(sojourn_tail, 9, 11), "sojourn.tail(10)"),
    ("fluid tail, 8 phases", partial(fluid_tail, 4), None),
    ("fluid tail, 128 phases", partial(fluid_tail, 64), "tail(1/64)"),
    ("200 densities of a buffer, 128 phases", partial(buffer_densities, 64, 200), None),
    ("GI/E3/1, 1000 sampled times", partial(sampled_arrivals, 3, 1000), None),
    ("D/E10/1", partial(sampled_arrivals, 10, 1), None),
]
JOBS = [
    *(Job("float64 number", title, partial(in_float64, q)) for title, q, _ in _QUESTIONS),
    *(
        Job("verdict on a number", title, partial(as_a_verdict, q, quantity))
        for title, q, quantity in _QUESTIONS
        if quantity
    ),
    Job("verdict on a number", "R, 100 phases", partial(verdict_on_R, 100)),
    Job("stated twice", "batches of 250 as Banded", partial(stated_twice, 250)),
    Job("digits=, over a proof", "mean at 30 digits, 50 phases", partial(to_thirty_digits, 50)),
    Job("digits=, over a proof", "G at 50 digits, 50 phases", partial(matrix_to_fifty_digits, 50)),
]
