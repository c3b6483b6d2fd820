"""A run's trace and its errors by entry, cut down to what a plot can show."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mamverify.harness.results import TRACE_KEYS
from mamverify.harness.trace import TRACE_COLUMNS
from mamverify.models.exact import Floats

ZERO_ENTRY = "."
MOST_DIGITS = 16
_MOST_POINTS = 64
_MOST_CELLS = 24


def thinned_trace(trace: Sequence[tuple[Any, ...]]) -> dict[str, list[float]]:
    """Columns of the trace. A long one keeps its ends, and iterates spread evenly in between."""
    count = len(trace)
    kept: Any = range(1, count + 1)
    if count > _MOST_POINTS:
        half = _MOST_POINTS // 2
        spread = np.concatenate([np.geomspace(1, count, half), np.linspace(1, count, half)])
        kept = np.unique(spread.round().astype(int))
    return {
        name: [float(f"{trace[n - 1][TRACE_COLUMNS.index(name)]:.7g}") for n in kept]
        for name in TRACE_KEYS
    }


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
