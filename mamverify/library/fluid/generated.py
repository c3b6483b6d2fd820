"""Fluid models built to have one difficulty each. `m` counts all the phases."""

from fractions import Fraction
from typing import Any

import numpy as np

from mamverify.library import parts
from mamverify.library.building import MAX_EXACT_ORDER, Draws, between, close_rows, order, zeros
from mamverify.models.fluid.model import Fluid
from mamverify.numerics.exact import Floats


def on_off(load: Fraction) -> Fluid:
    """One source, on for a mean time of 1, fills at rate 2 a buffer that drains at rate 1."""
    on_rate = between("load", load, 0) / 2
    return Fluid(generator=[[-1, 1], [on_rate, -on_rate]], rates=[2, -1])


def on_off_answer(_context: Any, load: Fraction) -> Any:
    return [[min(1, 1 / load)]]


def prescribed_drift(m: int, rising: int, still: int, drift: Fraction, seed: int) -> Fluid:
    """Dense random rates, with the signs of the level's rates mixed up, and exactly this drift.

    The generator is a symmetric matrix plus a cycle, so the phases are equally likely.
    """
    order(m, 2, MAX_EXACT_ORDER)
    order(rising, 1, m - 1, "rising")
    order(still, 0, m - rising - 1, "still")
    between("drift", drift, Fraction(-1, 2), Fraction(1, 2))
    draws = Draws(seed)
    symmetric, phases = draws.exact(1, 9, m, m), np.arange(m)
    T = symmetric + symmetric.T
    T[phases, np.roll(phases, 1)] += 10 * m

    up, down = draws.exact(2, 9, rising), draws.exact(2, 9, m - rising - still)
    rates = np.concatenate(
        [
            up * (m * (1 + drift) / 2 / up.sum()),
            zeros(1, still)[0],
            -down * (m * (1 - drift) / 2 / down.sum()),
        ]
    )
    shuffle = np.argsort(draws.integers(0, 2**40, m), kind="stable")
    return Fluid(generator=close_rows(T * Fraction(1, 10 * m)), rates=rates[shuffle])


def stiff(ratio: Fraction, load: Fraction) -> Fluid:
    """Three pairs of a rising and a falling phase, each pair `ratio` times as fast as the last.

    The two phases of a pair are equally likely, so the model is null recurrent at load 1.
    """
    speeds = [between("ratio", ratio, 0) ** power for power in (0, 1, 2)] * 2
    T = np.array([[1 + (j - i) % 6 for j in range(6)] for i in range(6)], dtype=object)
    rates = [between("load", load, 0)] * 3 + [-1] * 3
    return Fluid(generator=close_rows(T * np.array(speeds)[:, None]), rates=rates)


def graded(m: int, step: Fraction, load: Fraction) -> Fluid:
    """An on-off source beside a count that climbs at rate `step` and falls at rate 1."""
    half = order(m, 4, MAX_EXACT_ORDER) // 2
    count = between("step", step, 0) * np.eye(half, k=1, dtype=object)
    count += np.eye(half, k=-1, dtype=object)
    switch = np.diag([1 + Fraction(phase, half) for phase in range(half)])
    T = close_rows(np.block([[count, switch], [switch, count]]))
    return Fluid(generator=T, rates=[between("load", load, 0)] * half + [-1] * half)


def dense(m: int, load: Fraction, seed: int) -> Fluid:
    """Dense random integer rates. The level rises `load` times as far as it falls, or nearly."""
    return _at_load(Draws(seed).integers(1, 1000, order(m, 2), m), load)


def low_rank(m: int, rank: int, load: Fraction, seed: int) -> Fluid:
    """As `dense`, but Tpm and Tmp are each a product of two thin factors."""
    half = order(m, 2) // 2
    order(rank, 1, half, "rank")
    draws = Draws(seed)
    T = draws.integers(1, 30, m, rank) @ draws.integers(1, 30, rank, m)
    T[:half, :half] = draws.integers(1, 500 * rank, half, half)
    T[half:, half:] = draws.integers(1, 500 * rank, m - half, m - half)
    return _at_load(T, load)


def _at_load(T: Floats, load: Fraction) -> Fluid:
    """The first half of the phases rise. Scaling rows by whole numbers keeps ranks and sums exact.

    Every rising phase turns at one rate and every falling phase at another, to about six digits.
    """
    half, unit = len(T) // 2, 2.0**20
    turning = np.concatenate([T[:half, half:].sum(axis=1), T[half:, :half].sum(axis=1)])
    wanted = np.where(np.arange(len(T)) < half, 1, float(between("load", load, 0.001, 1000)))
    T = T * np.rint(unit * wanted * turning.max() / turning)[:, None] / unit
    return Fluid(generator=close_rows(T), rates=np.where(np.arange(len(T)) < half, 1, -1))


def on_off_sources(sources: int, load: Fraction, switching: Fraction) -> Fluid:
    """The buffer drains at rate 1, and each source that is on fills it at a constant rate."""
    generator = parts.on_off_sources(sources, switching).closed().dense()
    peak = 3 * between("load", load, Fraction(1, 3)) / sources
    return Fluid(generator=generator, rates=[on * peak - 1 for on in range(sources + 1)])
