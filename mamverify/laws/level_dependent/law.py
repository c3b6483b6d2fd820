"""The stationary law of a level-dependent QBD."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import takewhile
from operator import itemgetter
from typing import Any, ClassVar

import numpy as np

from mamverify.laws.law import LevelLaw, MatrixOf, Offers
from mamverify.laws.level_dependent.cut import Cut, Sums, pieces_below
from mamverify.laws.level_dependent.heights import FIRST_MARGIN, Heights
from mamverify.laws.numbers import Numbers
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.model import Model
from mamverify.models.rewards import Piece
from mamverify.numerics.unproved import NotProved

_FEW_STATES = 100
_LOG_NEAR_UNDERFLOW = -270


class LevelDependentLaw(LevelLaw):
    """Each question starts from the same cut, and raises it until what lies above is negligible."""

    offers: ClassVar[Offers] = {**LevelLaw.offers, "truncation_level": ""}
    gives_wholes = LevelLaw.gives_wholes | {"truncation_level"}

    def __init__(self, model: LevelDependentQBD, numbers: Numbers, _matrix_of: MatrixOf) -> None:
        if numbers.is_rigorous and model.unprovable:
            raise NotProved(model.unprovable)
        self.numbers, self._model = numbers, model
        self._is_endless = model.unprovable is not None
        self._log_floor = _LOG_NEAR_UNDERFLOW if numbers.is_float else -np.inf
        self._low, self._heights = model.last_peak, Heights(model, numbers)
        self._first = self._heights.rarer(self._low, self._heights.digits + FIRST_MARGIN)
        is_small = not self._is_endless and sum(model.single_sizes(self._first)) < _FEW_STATES
        if is_small and self._first < self._heights.limit:  # it costs no more, and serves the tails
            self._first = self._higher(self._first)
        self._cuts: dict[int, Cut] = {}
        self._first = self._settled(lambda cut: cut.total)[0].top

    @classmethod
    def digits_lost(cls, _model: Model) -> float:
        return 0

    @property
    def truncation_level(self) -> Any:
        """The highest level that any question so far has needed."""
        return self.numbers.scalar(len(self._cuts[max(self._cuts)].starts) - 2)

    @cached_property
    def sizes(self) -> Sequence[int]:  # type: ignore[override]
        """Here, the size of each range of levels."""
        last = self._first * self._model.group if self._is_endless else math.inf
        ranges = takewhile(lambda known: known.first <= last, self._model.phase_ranges())
        return [len(known.value) for known in ranges]

    def size(self, level: int) -> int:
        if (ranges := self._model.single_levels) is None:
            return self._model.rows.stretch(level).size
        return len(ranges[bisect_right(ranges, level, key=itemgetter(0)) - 1].value)

    def expect(self, reward: Iterable[Piece]) -> Any:
        if not self._is_endless:
            reward = list(pieces_below(reward, self._model.highest_level + 1))

        def earns_from(level: int) -> int | None:
            pieces = pieces_below(reward, self._model.rows.limit) if self._is_endless else reward
            firsts = (piece.first for piece in pieces if piece.coefficients.any())
            return next((first for first in firsts if first >= level), None)

        cut, value = self._settled(lambda cut: cut.gathered(reward), earns_from(0) or 0)
        level = None if cut.is_whole else earns_from(len(cut.starts) - 1)
        if level and self.numbers.balls(value).item().contains(0):
            cut, value = self._settled(lambda cut: cut.gathered(reward), level)
        return value / cut.whole_weight

    def side_by_side(self, first: int, last: int) -> Any:
        end = min(last, self._model.highest_level) + 1
        parts = []
        if first < end:
            cut, row = self._settled(lambda cut: cut.weights(first, end - 1), end - 1)
            parts.append(row / cut.whole_weight)
        if last >= end:
            beyond = range(max(first, end), last + 1)
            parts.append(self.numbers.zeros(1, sum(map(self.size, beyond))))
        return self.numbers.block([parts])

    def _settled(self, sums_of: Callable[[Cut], Sums], level: int = 0) -> tuple[Cut, Any]:
        """A cut above this level, and the sums there, widened by what they may lack."""
        top, before = self._first, math.nan
        while top < level // self._model.group and top != self._model.rows.last:
            top = self._higher(top)
        while True:
            if top not in self._cuts:
                self._cuts[top] = Cut(self._model, self.numbers, self._low, top)
            if (cut := self._cuts[top]).is_bounded:
                sums = sums_of(cut)
                log_lack = self.numbers.log10(sums.lack)
                shares = (log_lack - self.numbers.log10(sums.size))[log_lack > self._log_floor]
                missing = shares.max(initial=-np.inf) + self._heights.digits
                if missing <= 0 or missing >= before:
                    return cut, cut.widened(sums)
                # Once it has every kind of move, no higher cut helps a zero that no pattern shows.
                if self._is_endless:
                    before = missing if missing == math.inf else math.nan
                elif top > self._model.rows.stretches[-1].first or missing < math.inf:
                    before = missing
            top = self._higher(top)

    def _higher(self, top: int) -> int:
        """Questions climb the same rungs, and so share their cuts. Unread levels cost more."""
        return self._heights.above(
            top, math.ceil((top - self._low + 4) / (1 + 2 * self._is_endless))
        )
