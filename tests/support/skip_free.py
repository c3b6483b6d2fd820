"""Small chains of M/G/1 and GI/M/1 type, and plain ways to solve them."""

from fractions import Fraction
from functools import cache

import numpy as np

import mamverify as mv

KINDS = {"mg1": mv.MG1, "gim1": mv.GIM1}
TIMES = ("discrete", "continuous")
# No two of these commute, so a product taken in the wrong order shows.
_RATES = np.array(
    [
        [[2, 1, 1], [1, 3, 0], [2, 0, 1]],
        [[0, 3, 1], [2, 0, 4], [1, 2, 0]],
        [[5, 2, 1], [1, 4, 2], [3, 1, 3]],
        [[0, 1, 0], [1, 0, 0], [0, 1, 1]],
    ]
)


def closed(rates, time, killing=0):
    """Exact blocks with these rates. In discrete time each row is divided by its sum."""
    blocks = np.array(rates).astype(object)
    totals = blocks.sum(axis=(0, 2)) + killing
    if time == "discrete":
        return blocks * np.array([1 / Fraction(total or 1) for total in totals])[:, None]
    blocks[1] -= np.diag(totals)
    return blocks


@cache
def small_chain(family, recurrence, time):
    """Three phases and four blocks, far from null recurrence."""
    rates = _RATES.copy()
    rates[0] *= 12 if (recurrence == "positive") == (family == "mg1") else 1
    return KINDS[family](closed(rates, time))


def sparse_chain(seed, stiff=False):
    """Often reducible, periodic or killed, with blocks of zeros. None if it is no valid model."""
    draws = np.random.default_rng(seed)
    m, count = draws.integers(1, 5), draws.choice([2, 3, 4, 4, 5, 7])
    shape = count, m, m
    rates = draws.integers(1, 6, shape) * (draws.random(shape) < draws.choice([0.2, 0.35, 0.6]))
    rates[draws.integers(count)] *= draws.random() < 0.7
    rates[0] *= draws.integers(1, 6)
    if stiff:
        rates *= 10 ** draws.choice([0, 5, 8, 8, 8, 12], shape)
    killing = (draws.integers(0, 3, m) * (draws.random() < 0.25)).astype(object)
    time, rows = TIMES[draws.integers(2)], "substochastic" if killing.any() else None
    try:
        return (mv.MG1, mv.GIM1)[seed % 2](closed(rates, time, killing), time=time, rows=rows)
    except mv.ModelError:
        return None


def generator_blocks(model):
    blocks = model.blocks
    blocks[1] -= np.eye(model.order) * (model.time == "discrete")
    return blocks


def plain_answer(model, most_steps=400):
    """G or R by the textbook's iteration from zero, or None if that does not settle in time."""
    blocks = generator_blocks(model)
    first, *others = blocks if model.family == "mg1" else blocks.transpose(0, 2, 1)
    X = np.zeros_like(first)
    for _ in range(most_steps):
        U = np.zeros_like(X)
        for block in reversed(others):
            U = U @ X + block
        X, last = np.linalg.solve(-U, first), X
        if abs(X - last).max() <= 1e-15 * X.max():
            return X if model.family == "mg1" else X.T
    return None
