"""QBDs built to have one difficulty each."""

from fractions import Fraction
from typing import Any

import numpy as np

from mamverify.errors import one_of
from mamverify.library.building import (
    MAX_EXACT_ORDER,
    Draws,
    between,
    close_rows,
    identity,
    order,
    real,
    zeros,
)
from mamverify.models.qbd import QBD
from mamverify.numerics.exact import Floats


def mm1(load: Fraction) -> QBD:
    return QBD(down=1, local=-1 - between("load", load, 0), up=load)


def mm1_answer(_context: Any, load: Fraction) -> Any:
    return [[min(1, 1 / load)]]


def prescribed_drift(m: int, drift: Fraction, seed: int) -> QBD:
    """Dense random blocks in discrete time, with exactly this drift.

    The phases move by a symmetric matrix, so they are equally likely. Each leans up or down by
    its own amount, and those amounts cancel.
    """
    order(m, 1, MAX_EXACT_ORDER)
    between("drift", drift, Fraction(-1, 3), Fraction(1, 3))
    draws = Draws(seed)
    weights = draws.exact(1, 50, m, m)
    moves = (weights + weights.T) * Fraction(1, 100 * m)
    moves = close_rows(moves) + identity(m)

    down, up = (moves * draws.exact(10, 15, m, m) / 60 for _ in range(2))
    lean = draws.exact(0, 10, m) * Fraction(1, 100)
    lacking = drift + lean - lean.sum() / m - (up - down).sum(axis=1)
    up = up + np.maximum(lacking, 0)[:, None] * moves * Fraction(3, 4)
    down = down + np.maximum(-lacking, 0)[:, None] * moves * Fraction(3, 4)
    up = up - np.maximum(-lacking, 0)[:, None] * up / up.sum(axis=1)[:, None] / 4
    down = down - np.maximum(lacking, 0)[:, None] * down / down.sum(axis=1)[:, None] / 4
    return QBD(down=down, local=moves - down - up, up=up)


def stiff(ratio: Fraction, load: Fraction) -> QBD:
    """An M/M/1 queue beside three phases, two of which swap at rate `ratio`, the third slowly."""
    local = zeros(3)
    local[0, 1] = local[1, 0] = between("ratio", ratio, 0)
    local[2, :2] = local[:2, 2] = 1 / Fraction(100)
    down, up = identity(3), between("load", load, 0) * identity(3)
    return QBD(down=down, local=close_rows(local, down, up), up=up)


def stiff_answer(context: Any, ratio: Fraction, load: Fraction) -> Any:
    """The level ignores the phase, so G is the busy period's transform at the phase generator."""
    rho, fast = real(context, load), real(context, ratio)

    def transform(s: Any) -> Any:
        return 2 / (1 + rho + s + context.sqrt((1 - rho + s) ** 2 + 4 * rho * s))

    slow = context.mpf(1) / 100
    modes = [(0, (1, 1, 1)), (3 * slow, (1, 1, -2)), (2 * fast + slow, (1, -1, 0))]
    return [
        [
            sum(transform(s) * v[i] * v[j] / sum(x * x for x in v) for s, v in modes)
            for j in range(3)
        ]
        for i in range(3)
    ]


def weakly_coupled(m: int, coupling: Fraction, seed: int) -> QBD:
    """Two groups of phases, one underloaded and one overloaded, joined by rates of `coupling`."""
    half = order(m, 2, MAX_EXACT_ORDER) // 2
    draws = Draws(seed)
    in_first = np.arange(m) < half
    together = (in_first[:, None] == in_first).astype(int).astype(object)
    down, local, up = (draws.exact(5, 9, m, m) * together for _ in range(3))
    down[:half] *= 4
    up[half:] *= 2
    local[0, -1] = local[-1, 0] = between("coupling", coupling, 0)
    return QBD(down=down, local=close_rows(local, down, up), up=up)


def graded(m: int, step: Fraction, load: Fraction) -> QBD:
    """The phase climbs at rate `step` and falls at rate 1, so G's entries fall like its powers."""
    order(m, 2, MAX_EXACT_ORDER)
    local = between("step", step, 0) * np.eye(m, k=1, dtype=object) + np.eye(m, k=-1, dtype=object)
    down = np.diag([1 + Fraction(phase, m) for phase in range(m)])
    up = between("load", load, 0) * identity(m)
    return QBD(down=down, local=close_rows(local, down, up), up=up)


def dense(m: int, load: Fraction, seed: int) -> QBD:
    """Dense random integer rates. Each phase rises `load` times as fast as it falls, or nearly."""
    order(m)
    draws = Draws(seed)
    down, local, up = (draws.integers(1, 1000, m, m) for _ in range(3))
    return _at_load(down, local, up, load)


def low_rank(m: int, rank: int, block: str, load: Fraction, seed: int) -> QBD:
    """As `dense`, but the `block` "down" or "up" is a product of two thin factors."""
    order(rank, 1, order(m), "rank")
    draws = Draws(seed)
    thin = draws.integers(1, 30, m, rank) @ draws.integers(1, 30, rank, m)
    local, full = (draws.integers(1, 500 * rank, m, m) for _ in range(2))
    if one_of("block", block, ("down", "up")) == "down":
        return _at_load(thin, local, full, load)
    return _at_load(full, local, thin, load)


def _at_load(down: Floats, local: Floats, up: Floats, load: Fraction) -> QBD:
    """Rows are scaled by whole numbers, which keeps ranks, and keeps every sum exact in float64."""
    unit = 2**16
    wanted = unit * float(between("load", load, 0, 1000)) * down.sum(axis=1) / up.sum(axis=1)
    down, up = unit * down, np.rint(wanted)[:, None] * up
    return QBD(down=down, local=close_rows(unit * local, down, up), up=up)
