"""How far up a question needs the levels. No proof rests on this estimate, but the time does."""

import math

import numpy as np

from mamverify.errors import Breakdown, ModelError
from mamverify.laws.elimination import quickest_factors
from mamverify.laws.level_dependent.levels import Levels
from mamverify.laws.numbers import FLOAT64, Numbers
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.level_dependent.rows import FLOAT_DIGITS
from mamverify.numerics.exact import Floats

FIRST_MARGIN = 8.0
"""About how many digits the bound on the paths above a cut is larger than their chance."""
_SPARE_DIGITS = 5
"""The evaluator asks for more digits than it needs, by more than this."""
_PROVED_LEVELS = 200_000
_FINITE_LEVELS = 2_000_000
_FIRST_WIDTH = 32
_DIGITS_IN_RANGE = 200
_TRUSTED_TREND = 4
"""A fall is taken to go on as it has, until it is this many times as deep."""


class Heights:
    def __init__(self, model: LevelDependentQBD, numbers: Numbers) -> None:
        self.digits = digits = numbers.digits - _SPARE_DIGITS * (not numbers.is_float)
        """What a cut may lack is smaller than an answer by so many."""
        self._model, self._rows = model, model.rows
        self._is_proved = model.unprovable is None
        usual = _PROVED_LEVELS if self._is_proved else model.rows.limit
        self.limit = math.ceil((model.rows.max_level or usual) * max(1, digits / FLOAT_DIGITS))
        last = model.rows.last
        if last is not None and last <= (model.rows.max_level or _FINITE_LEVELS):
            self.limit = last

    def rarer(self, level: int, digits: float) -> int:
        """A level that is reached 10^`digits` times less often than this one, or else the last.

        Where float64 cannot tell, or the limit may just do, it is the highest that was tried.
        """
        width, top = _FIRST_WIDTH, level
        while top != self._rows.last:
            if (top := self.above(top, level + width - top)) <= level:
                break
            seen = len(falls := self._falls(level, top)) - 1
            if falls[-1] >= digits:
                return level + max(int(falls.searchsorted(digits)), 1)
            if not seen or (top == self.limit and falls[-1] >= digits - FIRST_MARGIN):
                break
            slope = (falls[-1] - falls[seen // 2]) / (seen - seen // 2)
            ahead = math.ceil((digits - falls[-1]) / max(slope, 1e-9))
            if falls[-1] * _TRUSTED_TREND >= digits and ahead < _TRUSTED_TREND * seen:
                return self.above(level, seen + ahead)
            if falls[-1] > _DIGITS_IN_RANGE / 2:
                level, top, digits = level + seen, level + seen, digits - falls[-1]
            else:
                width = min(max(2 * (seen + ahead) // _TRUSTED_TREND, 2 * width), 4 * width)
        return top

    def above(self, level: int, by: int) -> int:
        """So much higher, unless the chain or the limit ends sooner."""
        rows = self._rows
        if level >= self.limit or not (rows.has_room or rows.are_all_known):
            doubt = "" if self._is_proved else "the chain is not positive recurrent, or "
            raise ModelError(
                f"no truncation up to level {self.limit} settles: {doubt}the answer needs more "
                "levels; pass the model a larger max_level to try them"
            )
        higher = min(level + by, self.limit)
        return rows.last_up_to(higher) or higher

    def _falls(self, low: int, top: int) -> Floats:
        """By how many digits each level is entered less often than `low`, by paths from there.

        They are killed at both ends, so the levels near the top seem too rare, and are left out.
        """
        levels = Levels(self._model, FLOAT64, low, top)
        moves, exits, start = levels.moves, np.zeros(levels.order), np.zeros((1, levels.order))
        exits[levels.states(low)], start[:, levels.states(low)] = levels.leaving(-1)[:, 0], 1
        exits[levels.states(top)] += levels.leaving(1)[:, 0]
        try:
            times = quickest_factors(moves, exits).solve(start)[0]
        except Breakdown:
            return np.zeros(1)
        flows = np.bincount(moves.targets, times[moves.origins] * moves.rates[0], levels.order)
        falls = -np.log10(np.add.reduceat(flows + start[0], moves.starts[:-1]))
        trusted = len(falls) if top in (self.limit, self._rows.last) else len(falls) * 3 // 4 + 1
        falls = falls[:trusted] - falls[0]
        falls = np.minimum.accumulate(np.fmin(falls, _DIGITS_IN_RANGE)[::-1])[::-1]
        return falls[: falls.searchsorted(_DIGITS_IN_RANGE) + 1]
