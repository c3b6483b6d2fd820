"""The blocks by which a repeating level enters the boundary levels."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from mamverify.errors import ModelError, position
from mamverify.models.closure import Change, are_plain_integers, row_changes
from mamverify.models.rows import SMALLEST_FULL_RATE, BlockRow, rounding_of_sum
from mamverify.numerics.exact import Exact, Floats, joined, row_sums, to_floats, to_rationals
from mamverify.numerics.scalars import rational, shown


class EnteringRow:
    """These blocks take the place of the blocks `falls` of `row`, and so need their row sums."""

    def __init__(
        self, blocks: Mapping[str, Exact], level: int, row: BlockRow, falls: Sequence[int]
    ) -> None:
        self._given, self._row, self.falls = joined([*blocks.values()]), row, falls
        self.widths = [block.shape[1] for block in blocks.values()]
        self._subject = " + ".join(blocks)
        for name, block in blocks.items():
            rates = to_floats(block)
            if rates.min() < 0:
                where = position(tuple(map(int, np.unravel_index(rates.argmin(), rates.shape))))
                raise ModelError(f"{name} has a negative entry, {rates.min():.6g}, in {where}")
        has = sum(to_floats(block).sum(axis=1) for block in blocks.values()) + 0 * row.deficit
        self._needs = needs = row.sums[list(falls)].sum(axis=0)
        # A block computed as a total less a partial sum has the rounding of the total.
        total = 1 if row.time == "discrete" else -row.floats[row.local].diagonal()
        share = rounding_of_sum(len(row.floats) * len(needs))
        # But a miss that is no small part of the level's motion is a rate, however small.
        motion = np.delete(row.sums, row.local, axis=0).sum(axis=0)
        motion = np.where(motion > 0, motion, row.sums[row.local])
        rounding = np.minimum(share * total, np.sqrt(share) * motion)
        faulty = abs(has - needs) > rounding
        # Float64 cannot judge a row below its range.
        for i in np.flatnonzero(total + has < SMALLEST_FULL_RATE).tolist():
            miss = abs(self._exact_has[i] - self._exact_needs[i])
            faulty[i] = miss > -rational(share) * rational(row.exact[0][row.local][i, i])
        if row.rows == "normalize":
            faulty &= (has == 0) | (needs == 0)
        if faulty.any():
            i = int(faulty.argmax())
            raise ModelError(
                f"row {i + 1} (counted from 1) of {self._subject} sums to "
                f"{shown(self._exact_has[i], 15)}, but level {level} needs "
                f"{shown(self._exact_needs[i], 15)} to close its row"
            )
        if row.rows != "normalize" and np.max(rounding) >= 0.5:
            self._require_integers_to_close(level)

    def _require_integers_to_close(self, level: int) -> None:
        """Large integers can miss by one, which looks like rounding and is not."""
        given = to_rationals(self._given)
        for i, (entries, needs) in enumerate(zip(given, self._exact_needs, strict=True), 1):
            if (miss := needs - entries.sum()) and are_plain_integers(np.append(entries, needs)):
                raise ModelError(
                    f"row {i} (counted from 1) of {self._subject} misses by {shown(abs(miss))} "
                    f"the sum that level {level} needs to close its row"
                )

    @cached_property
    def _exact_has(self) -> Exact:
        return row_sums(self._given)

    @cached_property
    def _exact_needs(self) -> Exact:
        zeros = to_rationals(np.zeros(len(self._needs)))
        return sum((self._row.exact_sums[k] for k in self.falls), start=zeros)

    @property
    def filled(self) -> Exact:
        """The blocks side by side. A row that rounding left empty is filled evenly."""
        is_used = self._given.astype(bool).any(axis=1, keepdims=True)
        return np.where(is_used, self._given, self._given + 1)

    @cached_property
    def floats(self) -> list[Floats]:
        return self._scaled(to_floats(self.filled), self._needs)

    @cached_property
    def exact(self) -> list[Exact]:
        return self._scaled(to_rationals(self.filled), self._exact_needs)

    def _scaled(self, row: Exact, sums: Exact) -> list[Exact]:
        return np.hsplit(row * (sums / row.sum(axis=1))[:, None], np.cumsum(self.widths)[:-1])

    def changes(self) -> list[Change]:
        moves = np.hstack(self.exact) - to_rationals(self._given)
        return row_changes(abs(moves).max(axis=1), self._subject, "was rescaled")
