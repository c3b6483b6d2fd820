"""A run's trace and its errors by entry, cut down to what a plot can show."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from mamverify.experiments.storage.results import TRACE_KEYS
from mamverify.grading.trace import Point, Watch
from mamverify.numerics.exact import Floats

Trace: TypeAlias = dict[str, list[float]]

ZERO_ENTRY = "."
MOST_DIGITS = 16
MOST_POINTS = 64
SPACING = 1 + 2 / MOST_POINTS
"""Of the points of a trace. It keeps each of the first 32 iterates."""
_MOST_CELLS = 24
_SHORT_RUN = 10
_AGREEMENT = 0.02
_APPROACH = 0.1
_AXES = ("iteration", "error")


def course_of(watch: Watch | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """What a run's iterates showed: the columns of its row, and the data for its plots."""
    if watch is None or not (trace := _trace_of(watch.points())):
        return watch.columns() if watch else {}, {}
    return watch.columns() | {"order": observed_order(trace)}, {"trace": trace}


def _trace_of(points: Sequence[Point]) -> Trace:
    """Of too many points, the first stay side by side."""
    kept = MOST_POINTS // 2
    if len(points) > MOST_POINTS:
        later = np.linspace(kept, len(points) - 1, kept).round().astype(int)
        points = [*points[:kept], *(points[n] for n in later)]
    return {key: [float(f"{getattr(x, key):.7g}") for x in points] for key in TRACE_KEYS if points}


def observed_order(trace: Trace) -> float:
    """The p in e_(n+1) = C e_n^p, from the last errors that are clear of where the run ended.

    It is 1 for a linear method, and 2 for a quadratic one away from null recurrence. It is NaN
    unless the last two estimates agree, or close in on a whole number.
    """
    points = [(n, e) for n, e in zip(*(trace.get(k, ()) for k in _AXES), strict=True) if e > 0]
    floor = 30 * min((error for _, error in points), default=0)
    clear = list(itertools.takewhile(lambda point: point[1] > floor, points))
    if len(clear) < 3 and len(points) > _SHORT_RUN:  # a slow run that was cut short
        clear = points
    falls = [
        ((m + n) / 2, math.log(earlier / later) / (n - m))
        for (m, earlier), (n, later) in itertools.pairwise(clear)
    ]
    orders = [
        (second / first) ** (1 / (n - m))
        for (m, first), (n, second) in itertools.pairwise(falls)
        if min(first, second) > 0
    ]
    if len(orders) < 2 or orders[-1] < 1 - _AGREEMENT:
        return math.nan
    before, last = orders[-2:]
    is_whole = math.isclose(last, round(last), rel_tol=_AGREEMENT)
    is_settled = math.isclose(before, last, rel_tol=_APPROACH if is_whole else _AGREEMENT)
    return round(last, 2) if is_settled else math.nan


def entry_digits(log_relative_errors: Floats) -> list[str]:
    """Correct digits by entry, as a string per row and a base-17 numeral per entry.

    A large matrix is cut into blocks, and each shows its worst entry.
    """
    worst = log_relative_errors
    for axis, size in enumerate(worst.shape):
        starts = np.unique(np.arange(_MOST_CELLS) * size // _MOST_CELLS)
        worst = np.fmax.reduceat(worst, starts, axis=axis)
    digits = np.clip(np.floor(-worst), 0, MOST_DIGITS)
    return [
        "".join(ZERO_ENTRY if np.isnan(d) else np.base_repr(int(d), MOST_DIGITS + 1) for d in row)
        for row in digits
    ]
