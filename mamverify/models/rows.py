"""A row of blocks in a Markov chain: checked, closed exactly, and put in generator form."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import cached_property, reduce
from itertools import accumulate, pairwise
from operator import add
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, one_of, position
from mamverify.models.closure import (
    Change,
    are_plain_integers,
    rederived_diagonal,
    rescaled_rows,
    shows_rounding,
)
from mamverify.numerics.decimal_matrices import Decimals, floats_of, row_sums_of, wide_bounds_of
from mamverify.numerics.exact import (
    EPSILON,
    Exact,
    Floats,
    exact_matrix,
    joined,
    rows_divided,
    to_floats,
    to_rationals,
    with_diagonal,
    without_underflow,
)
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.scalars import ComplexRational, read_rational, rounded, shown
from mamverify.numerics.wide_bounds import WideBounds, beside

LARGEST_RATE = 1e150  # a product of two rates must stay finite
SMALLEST_FULL_RATE = 1e-290  # well below this, float64 holds fewer digits, and then none
_FEW_ROWS = 48


def rounding_of_sum(terms: int) -> float:
    """The most by which rounding alone moves a sum of this many terms, relative to their size."""
    return max(16, terms) * EPSILON


class BlockRow:
    """Blocks that share their rows. The block called `local` is square and holds the diagonal.

    In generator form, the diagonal is minus the sum of the row's other entries and of its
    `deficit`, the rate at which the chain is killed. For discrete time that is the local block
    less the identity. `floats` and `deficit` are that form in float64, and `exact` is it exactly.
    `sums[k]` holds the row sums of block k, without the diagonal. A caller that has the blocks as
    slices of one private array passes that as `stack`, which then holds `floats`.

    An entry of `floats` is zero only if the exact one is, however small that may be.
    """

    def __init__(
        self,
        blocks: Mapping[str, Exact | Decimals],
        local: str,
        time: str | None = None,
        rows: str | None = None,
        stack: Floats | None = None,
    ) -> None:
        self.names = list(blocks)
        self.local = self.names.index(local)
        self.rows = rows if rows is None else one_of("rows", rows, ("normalize", "substochastic"))
        self._blocks: list[Any] = list(blocks.values())
        self._discounts: list[tuple[Any, Any]] = []

        self._stack = stack
        self.floats = list(map(floats_of, self._blocks)) if stack is None else self._blocks.copy()
        self._blocks[self.local] = copy.copy(self._blocks[self.local])
        if stack is None:
            self.floats[self.local] = self.floats[self.local].copy()
        diagonal = self.floats[self.local].diagonal().copy()
        np.fill_diagonal(self.floats[self.local], 0)
        if stack is None or not (stack.min() >= 0 and stack.max() <= LARGEST_RATE):
            self._check_rates()
        if stack is None:
            self.sums = np.array([block.sum(axis=1) for block in self.floats])
        else:
            order = len(diagonal)
            self.sums = (stack.reshape(-1, order) @ np.ones(order)).reshape(-1, order)
        leaving = self.sums.sum(axis=0)
        self.time = self._read_time(time, leaving, diagonal)
        self._check_diagonal(leaving, diagonal)
        self._close(leaving, diagonal, time_was_stated=time is not None)

    @property
    def _given(self) -> list[Exact]:
        return [block.exact if isinstance(block, Decimals) else block for block in self._blocks]

    def as_given(self) -> list[Exact]:
        """The blocks before their rows were closed, from which a model can be built again."""
        if self._discounts:
            raise ModelError("a transform cannot be changed; change the model that it came from")
        return self._given

    @property
    def stack(self) -> Floats:
        """`floats` as one 3-D array, for blocks of one shape."""
        if self._stack is None:
            self._stack = np.array(self.floats)
        return self._stack

    def _read_time(self, time: str | None, leaving: Floats, diagonal: Floats) -> str:
        if time is not None:
            return one_of("time", time, ("discrete", "continuous"))
        if diagonal.min() >= 0:
            return "discrete"
        # A negative diagonal in rows that sum to 1 is a slip in a discrete-time model.
        miss = abs(leaving + diagonal - 1).max()
        is_roughly_one = self.rows == "normalize" and miss < 0.5 and leaving.max() < 2
        return "discrete" if miss < 1e-9 or is_roughly_one else "continuous"

    def _check_rates(self) -> None:
        for k, block in enumerate(self.floats):
            if self._stack is not None:
                exact_matrix(block, self.names[k])  # names an entry that is not finite
            if block.min() < 0:
                self._reject(k, "a negative entry", np.unravel_index(block.argmin(), block.shape))
            if block.max() > LARGEST_RATE:
                index = np.unravel_index(block.argmax(), block.shape)
                self._reject(k, f"an entry above {LARGEST_RATE:g}", index)

    def _check_diagonal(self, leaving: Floats, diagonal: Floats) -> None:
        i = int(abs(diagonal).argmax())
        if not np.isfinite(diagonal[i]):
            exact_matrix(self._given[self.local], self.names[self.local])
            self._reject(self.local, "an entry beyond float64", (i, i))
        i = int(diagonal.argmin())
        # A diagonal computed as 1 minus the rest can fall below zero by rounding.
        if self.time == "discrete" and diagonal[i] < -16 * EPSILON:
            self._reject(self.local, "a negative probability", (i, i))
        is_rederived = self.time == "continuous" and self.rows == "normalize"
        if is_rederived and diagonal.max() > 0 and (leaving + diagonal).max() < 1.5:
            i = int(diagonal.argmax())
            raise ModelError(
                f"{self.names[self.local]} has {diagonal[i]:.6g} on its diagonal, in "
                f"{position((i, i))}, as probabilities in slots of time do; "
                'rows="normalize" does not turn them into rates'
            )

    def _reject(self, block: int, fault: str, index: tuple[Any, ...]) -> None:
        value = shown(read_rational(self._given[block][index]))
        raise ModelError(f"{self.names[block]} has {fault}, {value}, in {position(index)}")

    def _close(self, leaving: Floats, diagonal: Floats, time_was_stated: bool) -> None:
        """Set the deficit and the diagonal, or refuse a row that misses its sum."""
        self._is_leaky = np.zeros(len(leaving), dtype=bool)
        self.deficit = np.zeros(len(leaving))
        if self.rows is None:
            miss, rounding = self._miss_and_rounding(leaving, diagonal)
            self._refuse_rows(abs(miss) > rounding, time_was_stated)
        elif self.rows == "substochastic":
            miss, rounding = self._miss_and_rounding(leaving, diagonal)
            self._refuse_rows(miss < -rounding, time_was_stated)
            self._is_leaky = self._exact_miss > 0
            for i in np.flatnonzero(self._is_leaky & (miss <= rounding)):
                self._is_leaky[i] = not shows_rounding(self._entries(i))
            self.deficit = np.where(self._is_leaky, to_floats(self._exact_miss), 0)
        elif self.time == "discrete":
            self._refuse_rows(leaving + diagonal <= 0, time_was_stated)
            leaving, diagonal = self._rescale(leaving + diagonal)
        np.fill_diagonal(self.floats[self.local], -(leaving + self.deficit))
        self._stay = np.maximum(diagonal, 0)

    def _miss_and_rounding(self, leaving: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
        """What each row lacks, and how much of that rounding can explain, in the same unit."""
        miss, size = (self.time == "discrete") - (leaving + diagonal), leaving + abs(diagonal)
        share = rounding_of_sum(sum(block.shape[1] for block in self.floats))
        rounding = share * size
        # Float64 cannot judge a row below its range, nor see that large integers miss by one.
        if size.min() < SMALLEST_FULL_RATE or rounding.max() >= 0.5:
            for i in np.flatnonzero((size > 0) & (size < SMALLEST_FULL_RATE) | (rounding >= 0.5)):
                entries = self._entries(i)
                is_plain = are_plain_integers(entries)
                if is_plain or size[i] < SMALLEST_FULL_RATE:
                    relative = self._exact_miss[i] / abs(to_rationals(entries)).sum()
                    miss[i], rounding[i] = rounded(relative), 0 if is_plain else share
        return miss, rounding

    def _rescale(self, sums: Floats) -> tuple[Floats, Floats]:
        """Make each row of `floats` sum to 1. Returns the new sums off and on the diagonal."""
        if any(block.dtype == object for block in self._given):
            totals = 1 - self._exact_miss
            self.floats = [to_floats(rows_divided(block, totals)) for block in self._given]
        else:
            self.floats = [without_underflow(b / sums[:, None], b) for b in self._given]
        diagonal = self.floats[self.local].diagonal().copy()
        np.fill_diagonal(self.floats[self.local], 0)
        self._stack, self.sums = None, np.array([block.sum(axis=1) for block in self.floats])
        return self.sums.sum(axis=0), diagonal

    def _entries(self, row: int | np.intp) -> Exact:
        """One row of all the blocks, as it was given."""
        return joined([block[row] for block in self._given])

    def _refuse_rows(self, faulty: Floats, time_was_stated: bool) -> None:
        if not faulty.any():
            return
        row, wanted = int(faulty.argmax()), int(self.time == "discrete")
        total = wanted - self._exact_miss[row]
        message = (
            f"row {row + 1} (counted from 1) of {self._subject} sums to {shown(total, 15)}, "
            f"not to {wanted} as {self.time} time needs"
        )
        if self.rows is None:
            message += '; pass rows="normalize" to close it, or rows="substochastic" if it leaks'
        if not time_was_stated and self.time == "discrete" and rounded(total).real > 1.01:
            message += '; for rates without their diagonal, add time="continuous"'
        raise ModelError(message)

    @property
    def _subject(self) -> str:
        names = self.names if len(self.names) <= 3 else [self.names[0], "...", self.names[-1]]
        return " + ".join(names)

    @cached_property
    def _exact_miss(self) -> Exact:
        total = sum(map(row_sums_of, self._blocks))
        return fmpq(int(self.time == "discrete")) - total

    def changes(self) -> list[Change]:
        """The rows that were closed."""
        closed = np.where(self._is_leaky, fmpq(0), self._exact_miss)
        if self.time == "continuous":
            return rederived_diagonal(closed, self.names[self.local])
        return rescaled_rows(self._given, 1 / (1 - closed), self._subject)

    @property
    def nonzero(self) -> list[Booleans]:
        """Which entries of the blocks are not zero, read from the exact data.

        Closing a row changes none of them but the diagonal, which counts as not zero.
        """
        is_moving = all(factor for factor, _ in self._discounts)
        patterns = [block.astype(bool) & is_moving for block in self._given]
        np.fill_diagonal(patterns[self.local], True)
        return patterns

    @cached_property
    def exact(self) -> tuple[list[Exact], Exact]:
        """The blocks in generator form and the deficit, with every row closed exactly."""
        sums, diagonal, deficit = self._closing()
        blocks = [block if sums is None else rows_divided(block, sums) for block in self._given]
        for factor, killing in self._discounts:
            blocks = [to_rationals(block) * factor for block in blocks]
            diagonal, deficit = diagonal * factor - killing, deficit * factor + killing
        blocks[self.local] = with_diagonal(blocks[self.local], diagonal)
        return blocks, deficit

    @cached_property
    def exact_sums(self) -> list[Exact]:
        """The row sums of each `exact` block, which every level that enters a boundary needs."""
        return list(map(row_sums_of, self.exact[0]))

    @cached_property
    def wide(self) -> list[WideBounds]:
        """Bounds on the `exact` blocks, with no rational for each entry."""
        return self.wide_times(1)

    def wide_times(self, scale: float) -> list[WideBounds]:
        """`wide`, times a power of two. The diagonal is minus the rest, so nothing cancels."""
        if self._discounts:
            return [WideBounds.of(block, scale) for block in self.exact[0]]
        blocks = [wide_bounds_of(block, scale) for block in self._blocks]
        given, phases = blocks[self.local], np.arange(len(self.deficit))[:, None]
        blocks[self.local] = given.where(phases != phases.T)
        # Small blocks are quicker as one array, and large ones take less memory apart.
        groups = [beside(blocks)] if len(phases) <= _FEW_ROWS else blocks
        leaving = reduce(add, (group.row_sums() for group in groups))
        if self._is_leaky.any():
            leaving += WideBounds.of(self._exact_deficit[:, None], scale)
        if self.time == "discrete":
            *groups, leaving = self._rescaled(
                [*groups, leaving], leaving + given[phases, phases], scale
            )
            ends = pairwise(accumulate((block.shape[1] for block in blocks), initial=0))
            blocks = groups if len(groups) > 1 else [groups[0][:, a:b] for a, b in ends]
        blocks[self.local] = blocks[self.local].with_diagonal(-leaving)
        return blocks

    def _rescaled(
        self, parts: list[WideBounds], sums: WideBounds, scale: float
    ) -> list[WideBounds]:
        """Parts of rows of probabilities, as they are once the rows' `sums` are made `scale`."""
        if self.rows == "normalize":
            factors = WideBounds.of(1 / (1 - self._exact_miss[:, None]))
            return [part * factors for part in parts]
        miss = FloatBounds.of(scale - sums.high) - sums.tail  # the first is exact (Sterbenz)
        if not miss.nonzero().any():
            return parts
        share = miss / sums.narrowed()
        return [part.nudged(share) for part in parts]

    @property
    def _exact_deficit(self) -> Exact:
        return np.where(self._is_leaky, self._exact_miss, fmpq(0))

    def _closing(self) -> tuple[Exact | None, Exact, Exact]:
        """What the given rows are divided by, if anything, and the exact diagonal and deficit."""
        deficit = self._exact_deficit
        closed = self._exact_miss - deficit
        diagonal = to_rationals(self._blocks[self.local].diagonal())
        if self.time == "continuous":
            return None, diagonal + closed, deficit
        return 1 - closed if any(closed) else None, diagonal / (1 - closed) - 1, deficit

    def stated(self, index: int) -> Floats:
        """A copy of one block as the model's own time has it: probabilities, or rates."""
        block = self.floats[index].copy()
        if index == self.local and self.time == "discrete":
            np.fill_diagonal(block, self._stay)
        return block

    def exactly_stated(self) -> list[Exact]:
        """The `exact` blocks in that form, from which a model can be built."""
        blocks = list(self.exact[0])
        blocks[self.local] = stated_exactly(blocks[self.local], self.time)
        return blocks

    def discounted(self, factor: fmpq | ComplexRational, killing: Any) -> BlockRow:
        """The row `factor` * self - `killing` * I. Transforms and killed models have this form."""
        other = copy.copy(self)
        for cached in ("exact", "exact_sums", "wide"):
            other.__dict__.pop(cached, None)
        other._discounts = [*self._discounts, (factor, killing)]
        scale, loss = rounded(factor), rounded(killing)
        other.floats = [block * (scale + 0 * loss) for block in self.floats]
        if factor:
            other.floats = list(map(without_underflow, other.floats, self.floats))
        other.floats[self.local] -= loss * np.eye(len(self.deficit))
        other._stack, other.sums = None, self.sums * scale
        other.deficit = self.deficit * scale + loss
        other._stay = self._stay * scale
        return other


def stated_exactly(local: Exact, time: str) -> Exact:
    """An exact local block in generator form, back in the form that a model is built from."""
    return with_diagonal(local, to_rationals(local.diagonal()) + 1) if time == "discrete" else local
