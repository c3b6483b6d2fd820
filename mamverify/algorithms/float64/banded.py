"""Products that skip the entries far from a band, where these are far below rounding.

The inverse of a banded block is full, but its entries fall off quickly. So in the first doublings
of a model whose phases move by small steps, each few rows have only a short run that matters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from typing import TypeVar

import numpy as np

from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.probes import scattered

_T = TypeVar("_T")

_PANEL = 32  # rows, which is about the fewest on which BLAS is still quick
SMALLEST_BANDED = 3 * _PANEL
_NARROW = 0.75  # of the entries: with more, one whole product is quicker than those of the panels
_MOST_DOUBLINGS = 20
MOST_VISITS = 256
"""A longer stay between two moves could magnify what was skipped."""
# Of a block's largest entries. It is still below rounding when that many doublings have passed.
_NEGLIGIBLE = EPSILON / 2**_MOST_DOUBLINGS / MOST_VISITS


class Banded:
    """A matrix, and for each panel of its rows the run of columns that are not negligible."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix, width = matrix, matrix.shape[1]
        sizes = abs(_panel_sums(len(matrix)).dot(matrix))
        # Written so that an entry which is not finite is never skipped.
        matters = ~(sizes < _NEGLIGIBLE / _PANEL * sizes.max())
        is_used = matters.any(axis=1)
        self._starts: list[int] = np.where(is_used, matters.argmax(axis=1), width).tolist()
        self._ends: list[int] = ((width - matters[:, ::-1].argmax(axis=1)) * is_used).tolist()
        kept = sum(self._ends) - sum(start for start in self._starts if start < width)
        self.is_narrow = kept < _NARROW * sizes.size

    def __matmul__(self, other: Banded) -> Floats:
        if not self.is_narrow:
            return self.matrix @ other.matrix
        product = np.zeros((len(self.matrix), other.matrix.shape[1]))
        for panel, (start, end) in enumerate(zip(self._starts, self._ends, strict=True)):
            if start < end:
                rows, inner = slice(panel * _PANEL, (panel + 1) * _PANEL), slice(start, end)
                met = slice(start // _PANEL, (end - 1) // _PANEL + 1)
                columns = slice(min(other._starts[met]), max(other._ends[met]))
                np.matmul(
                    self.matrix[rows, inner],
                    other.matrix[inner, columns],
                    out=product[rows, columns],
                )
        return product


@lru_cache(maxsize=8)
def _panel_sums(height: int) -> Floats:
    """With weights so irregular that entries of both signs do not cancel."""
    panels = np.arange(height) // _PANEL
    return np.equal.outer(np.arange(panels[-1] + 1), panels) * (1 + scattered(1, height))


def skipping_while_safe(run: Callable[[bool], Iterator[_T]], may_skip: bool) -> Iterator[_T]:
    """The steps of `run(may_skip)`. A run so long that rare moves may count is redone in full."""
    if may_skip:
        yield from islice(run(True), _MOST_DOUBLINGS)
    yield from islice(run(False), _MOST_DOUBLINGS * may_skip, None)
