"""The weights of the states up to a cut, with a bound on what the paths above it add.

This is the theorem of docs/level-dependent.md, in which N is `low` and K is `top`.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq, fmpq_poly

from mamverify.laws.law import polynomial
from mamverify.laws.level_dependent.levels import Levels, matrix_of
from mamverify.laws.level_dependent.times import times_in_states
from mamverify.laws.linear import anchor_row
from mamverify.laws.move_list import MoveList, level_starts
from mamverify.laws.numbers import Numbers
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.level_dependent.paths import outline
from mamverify.models.rewards import Piece
from mamverify.numerics.balls import Balls
from mamverify.numerics.graphs import Booleans, closed_class_marks
from mamverify.numerics.ratios import ONE, Ratio, values_on

_FEW_LEVELS = 20


class Sums(NamedTuple):
    """A row of sums over the states of a cut."""

    value: Any
    size: Any
    """The same of the terms' absolute values."""
    lack: Any
    """A bound on what the paths above the cut add."""


class Cut:
    """The chain is fed and killed in one likely state, and killed when it passes `top`.

    Its times in the states are their weights. The true ones are larger by what is gathered after
    each pass: on the way down to `low`, and from there on. The cut `is_bounded` if a path from
    `low` is unlikely to pass again.
    """

    def __init__(self, model: LevelDependentQBD, numbers: Numbers, low: int, top: int) -> None:
        self._model, self._numbers, self._low, self.top = model, numbers, min(low, top), top
        self.is_whole, self.is_bounded = top == model.rows.last, True
        self.starts = level_starts(model.single_sizes(top))
        """Where the states of each level begin, by the levels that the user counts."""
        # The marks hold every recurrent state, and no move leaves them.
        origins, targets, self._level_starts = outline(model.rows, 0, top)
        self._marks = closed_class_marks(origins, targets, int(self._level_starts[-1]))
        lowest = int(self._level_starts.searchsorted(self._marks.argmax(), "right")) - 1
        levels = Levels(model, numbers, model.rows.floor(min(lowest, low)), top)
        below = int(self._level_starts[levels.low])
        marks, leaving = self._marks[below:], levels.leaving(1)
        rows = _feed(levels, min(2 * low - levels.low + _FEW_LEVELS, top), marks)
        exits = (rows + levels.placed(top, leaving.T)).T
        if not self.is_whole:
            # Unmarked states of `low` must lead to the likely one too, or there is another class.
            starts, own = np.zeros((2, levels.order)), levels.states(low)
            starts[:, own] = marks[own], ~marks[own]
            rows = numbers.block([[rows], [numbers.matrix(starts[starts.any(axis=1)])]])
        times = times_in_states(levels, exits, rows, 1)
        passing = times[:, levels.states(top)] @ leaving
        self._passes = passing[:1, :] * numbers.scalar(2)
        self._times = numbers.padded(times, below + levels.order, before=below)
        self._later = slice(0, 1) if self.is_whole else slice(1, 2)
        """The row of the times of a later part. The first row holds the weights."""
        if not self.is_whole:
            self.is_bounded = bool(numbers.balls(numbers.sum(passing[1:, :])).item() < 0.5)

    @cached_property
    def total(self) -> Sums:
        return self.gathered([polynomial(0, None, [1])])

    @cached_property
    def whole_weight(self) -> Any:
        return self.widened(self.total)

    def widened(self, sums: Sums) -> Any:
        return self._numbers.widened(sums.value, self._numbers.magnitudes(sums.lack))

    def weights(self, first: int, last: int) -> Sums:
        """Those of these levels, side by side."""
        part = slice(self.starts[first], self.starts[last + 1])
        is_on_the_way = self._marks[part] & (np.r_[part] >= self._level_starts[self._low + 1])
        times = self._times[:, part]
        on_the_way = self._time_down * self._numbers.matrix(1.0 * is_on_the_way[None, :])
        return Sums(times[:1, :], times[:1, :], self._passes * (times[self._later, :] + on_the_way))

    @cached_property
    def _time_down(self) -> Any:
        return self._on_the_way_down([polynomial(0, None, [1])])

    def gathered(self, reward: Iterable[Piece]) -> Sums:
        numbers, end = self._numbers, len(self.starts) - 1
        found = [self._values(piece, end) for piece in pieces_below(reward, end)]
        states, values = map(np.concatenate, zip(*found or [([0], [0.0])], strict=True))
        sums = self._times[:, states] @ matrix_of(numbers, np.array([values, abs(values)]).T)
        lack = self._passes * (sums[self._later, 1:] + self._on_the_way_down(reward))
        return Sums(sums[:1, :1], sums[:1, 1:], lack)

    def _values(self, piece: Piece, end: int) -> tuple[Any, Any]:
        """The states of a piece below the level `end`, and the reward in each."""
        levels = range(piece.first, end if piece.last is None else min(piece.last + 1, end))
        ratios = [(fmpq_poly(row), piece.denominator or ONE) for row in piece.coefficients.tolist()]
        values = values_on(levels, ratios, self._numbers.is_float)
        starts = self.starts[levels.start :][: len(levels) + 1]
        values = values.ravel() if len(ratios) > 1 else values.repeat(starts[1:] - starts[:-1])
        return np.arange(starts[0], starts[-1]), values

    def _high_phases(self, size: int) -> Booleans:
        """Those that may be recurrent in a level of this size above `low`."""
        starts = self._level_starts[self._low + 1 :]
        marks = self._marks[starts[:-1][np.diff(starts) == size, None] + np.arange(size)]
        return np.asarray(marks.any(axis=0))

    def _on_the_way_down(self, reward: Iterable[Piece]) -> Any:
        """A bound on the mean size of the reward from just above the cut down to `low`."""
        drift, group, bound = self._model.drift_function, self._model.group, arb(0)
        if drift is None or self.is_whole:
            return self._numbers.zeros(1, 1)
        for piece in reward:
            first, rows = max(piece.first, (self._low + 1) * group), piece.coefficients
            if group == 1 and len(rows) > 1:
                rows = rows[self._high_phases(len(rows))]
            if (piece.last is None or first <= piece.last) and rows.any():
                size, degree = Ratio(fmpq_poly(abs(rows).max(axis=0).tolist())).majorant(first)
                size *= Ratio(ONE, piece.denominator).majorant(first)[0] if piece.denominator else 1
                size *= (1 + fmpq(group - 1, first // group * group)) ** degree
                bound += drift.gathered(self.top + 1, first // group, size, degree)
        return self._numbers.of_balls(Balls.scalar(bound.abs_upper()))


def pieces_below(reward: Iterable[Piece], end: Any) -> Iterator[Piece]:
    """Those of a chain that has no proof come in order, and may go on for ever."""
    below = filter if isinstance(reward, list) else takewhile
    return below(lambda piece: piece.first < end, reward)


def _feed(levels: Levels, top: int, marks: Booleans) -> Any:
    """A rate in a likely state up to this level. One more state takes the moves above it."""
    (origins, targets, rates, starts), end = levels.moves, levels.states(top).stop
    kept = np.flatnonzero(origins < end)
    starts = np.append(starts[starts <= end], end + 1)
    moves = MoveList(origins[kept], np.minimum(targets[kept], end), rates[:, kept], starts)
    feed = anchor_row(levels.numbers, moves, np.append(marks[:end], False))
    return levels.numbers.padded(feed[:, :end], levels.order)
