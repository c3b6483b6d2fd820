"""A block of probabilities as a product, whose right factor says where a move can land."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.lapack import blas, lapack
from mamverify.numerics.probes import scattered

ALL = slice(None)
SMALLEST_FACTORED = 64
"""Below this order, Python's own time outweighs what factors save."""

_ROUNDING = 48 * EPSILON
_SPARE = 3
_LEAST_SUM = 1e-6  # of a row, beside its largest entry, to divide by


class Factored(NamedTuple):
    """left @ right. Each row of `right` sums to one, so `left` has the block's row sums.

    Unless `is_mixture`, `right` is rows of the identity, and only their numbers are stored.
    """

    left: Floats
    right: Any = ALL
    is_mixture: bool = False

    @classmethod
    def on_its_columns(cls, block: Floats) -> Factored:
        """Exactly, without the columns that are zero."""
        if len(block) >= SMALLEST_FACTORED:
            used = np.flatnonzero(block.any(axis=0))
            if 0 < len(used) < 0.9 * len(block):
                return cls(block[:, used], used)
        return cls(block)

    @property
    def rank(self) -> int:
        return self.left.shape[1]

    def landed(self, values: Floats) -> Floats:
        """right @ values."""
        return self.right.dot(values) if self.is_mixture else values[self.right]

    def spread(self, weights: Floats) -> Floats:
        """weights @ right, for a square block."""
        if self.right is ALL:
            return weights
        if self.is_mixture:
            return weights @ self.right
        whole = np.zeros((*weights.shape[:-1], len(self.left)), dtype=weights.dtype)
        whole[..., self.right] = weights
        return whole

    def with_left(self, left: Floats) -> Factored:
        return Factored(left, self.right, self.is_mixture)

    def compressed(
        self, most: int, slack: float = 0, sketch: int = 1
    ) -> tuple[Factored, Floats] | None:
        """The block to rounding with a rank under `most`, and the new `right` in terms of the old.

        Entries may move by `slack`, if that is more. A `sketch` of -1 rounds differently.
        The new factors have entries of both signs, and only the row sums stay exact.
        """
        found = _row_skeleton(self.left, most, slack, sketch)
        if found is None:
            return None
        left, basis = found
        return Factored(left, self.spread(basis), is_mixture=True), basis


def _row_skeleton(
    matrix: Floats, most: int, slack: float, sketch: int
) -> tuple[Floats, Floats] | None:
    """Each row as a combination of a few, which LU picks from a sketch (Dong and Martinsson)."""
    height, width = matrix.shape
    if most <= _SPARE:
        return None
    # A sample of the entries shows a high rank for far less than the sketch would.
    sample = matrix.take(np.arange(most) * height // most, 0).take(
        np.arange(most) * width // most, 1
    )
    pivots = abs(lapack("getrf")(sample.T, overwrite_a=True)[0].diagonal())
    if np.count_nonzero(pivots < max(_ROUNDING * matrix.max(), slack)) < _SPARE:
        return None

    noise = scattered(1, 1 << (most * width).bit_length())[0, ::sketch][: most * width]
    factors, swaps, _ = lapack("getrf")((noise.reshape(most, width) @ matrix.T).T, overwrite_a=True)
    pivots = abs(factors.diagonal())
    largest = pivots.max()
    rank = most - int((pivots >= min(max(_ROUNDING * largest, slack), largest))[::-1].argmax())
    if rank > most - _SPARE:
        return None
    order = list(range(height))
    for i, j in enumerate(swaps.tolist()):
        order[i], order[j] = order[j], order[i]
    left = np.empty((height, rank))
    left[order[:rank]] = np.eye(rank)
    left[order[rank:]] = blas("trsm")(
        1.0, factors[:rank, :rank], factors[rank:, :rank], side=1, lower=1, diag=1
    )

    sums, rows = matrix @ np.ones(width), matrix[order[:rank]]
    own = sums[order[:rank]]
    if not (abs(own) > _LEAST_SUM * abs(rows).max(axis=1)).all():
        return None
    left *= own
    sizes = abs(left)
    left += sizes * ((sums - left.sum(axis=1)) / np.maximum(sizes.sum(axis=1), 1e-300))[:, None]
    return left, rows / own[:, None]
