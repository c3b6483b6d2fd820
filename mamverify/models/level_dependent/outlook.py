"""A look at the high levels of a chain that has no drift function. Nothing here is proved.

The flows between a level and the next give the ratio of their probabilities, exactly so for one
phase. That is sampled at levels that lie further and further apart.
"""

import contextlib
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mamverify.errors import Breakdown, ModelError
from mamverify.models.level_dependent.rows import LevelRows
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Booleans, closed_classes

_ALL_SEEN = 500
_FARTHEST = 100_000
_MOST_LOOKS = 3000
_MOST_ENTRIES = 2_000_000
# A truncation leaves 1e-16 to its top level, so this many times as much above it is harmless.
_LOG_HARMLESS = math.log(1e4)
_SLOWEST_RATE = 1e-200


class Look(NamedTuple):
    level: int
    log_growth: float
    patterns: list[Booleans]


def looks(rows: LevelRows, level: int) -> Iterator[Look]:
    """The stride doubles while the trend holds, so that a periodic chain is not misread."""
    stride, entries, was_rising = 1, 0, False
    for _ in range(_MOST_LOOKS):
        blocks = blocks_around(rows, level)
        if blocks is None or math.isnan(growth := log_growth(*blocks)):
            return
        up = blocks[1]
        is_growing = up.shape[0] != up.shape[1]
        entries += up.size * (300 if is_growing else 3)
        yield Look(level, growth, [block > 0 for block in blocks[:3] if up.size > 1])
        if level >= max(_FARTHEST, rows.limit) or (is_growing and entries > _MOST_ENTRIES):
            return
        widest = level // 100 if level >= _ALL_SEEN else 1
        widest = max(widest, level // 4 if is_growing else min(up.size // 100, level // 4))
        stride = min(2 * stride, widest) if (growth > 0) == was_rising else 1
        if entries > _MOST_ENTRIES:  # large levels cost too much for a close look, but not for any
            stride = level // 2 + 1
        level, was_rising = level + stride, growth > 0


def last_climb(seen: list[Look]) -> int:
    """The highest level with far more probability above it than in it, or 0."""
    log_above = -math.inf
    for (level, growth, _), (following, *_) in reversed(list(pairwise(seen))):
        stride = following - level
        # The sum of e^(k growth) for k = 1, ..., stride is at most its largest term times this.
        terms = min(stride, 1 / -math.expm1(-abs(growth))) if growth else stride
        log_between = max(growth, stride * growth) + math.log(terms)
        log_above = float(np.logaddexp(log_between, stride * growth + log_above))
        if log_above > _LOG_HARMLESS:
            return following
    return 0


def blocks_around(rows: LevelRows, n: int) -> list[Floats] | None:
    """local(n), up(n), down(n + 1) and local(n + 1). Beyond its end, a chain need not have them."""
    try:
        found = map(rows.peek, ("local", "up", "down", "local"), (n, n, n + 1, n + 1))
        local, up, down, above = (block for block in found if block is not None)
    except ValueError:
        return None
    fits = down.shape == up.T.shape == (len(above), len(local))
    return (
        [local, up, down, above] if fits and up.any() and min(up.min(), down.min()) >= 0 else None
    )


def log_growth(local: Floats, up: Floats, down: Floats, next_local: Floats) -> float:
    """log of P(level + 1) / P(level). NaN where the rates leave float64's range."""
    rise, fall = up.sum(axis=1), down.sum(axis=1)
    if not _SLOWEST_RATE < min(rise.max(), fall.max()) < 1 / _SLOWEST_RATE:
        return math.nan if fall.any() else -math.log(_SLOWEST_RATE)
    is_square = up.shape == down.shape
    if up.size == 1 or (is_square and 2 * rise.max() < fall.min()):
        return math.log(rise.max()) - math.log(fall.min())
    mixed = _log_ratio(local + up + down, rise, fall) if is_square else -math.inf
    if is_square and not (100 * next_local < local).any():
        return mixed
    # The next level has other phases, or much slower ones, so the two are taken on their own.
    is_above = (np.arange(sum(up.shape)) >= len(up)).astype(float)
    pair = np.block([[local, up], [down, next_local]])
    return max(mixed, _log_ratio(pair, is_above, 1 - is_above))


def _log_ratio(rates: Floats, rise: Floats, fall: Floats) -> float:
    """The log of the ratio of two stationary means, in the closed class where it is largest."""
    growths = []
    for phases in closed_classes(rates > 0):
        weights = np.full(len(phases), math.nan)
        with contextlib.suppress(Breakdown, ModelError):
            weights = m_matrix.irreducible_distribution(rates[np.ix_(phases, phases)])
        rising, falling = (
            max(float(weights @ flow[phases]), _SLOWEST_RATE) for flow in (rise, fall)
        )
        growths.append(math.log(rising) - math.log(falling))
    return max(growths)
