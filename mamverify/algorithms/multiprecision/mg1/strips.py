"""Strips of levels whose height doubles, and where the chain leaves them.

A fate has a row for each phase in which the chain starts. Its columns are the phases of the level
below the strip, death, a jump that is left out, and the phases of each of the K levels above.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from mamverify.algorithms.multiprecision.linear import block
from mamverify.algorithms.multiprecision.m_matrix import invert_m_matrix, solve_m_matrix
from mamverify.algorithms.multiprecision.qbd.remainder import log_worst_share
from mamverify.algorithms.shared.long_jumps import Shortfall
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Matrix


class Fate(NamedTuple):
    below: Matrix
    others: Matrix

    @property
    def left_out(self) -> Matrix:
        return self.others[:, 1]

    @property
    def above(self) -> Matrix:
        return self.others[:, 2:]

    def landing(self, level: int) -> Matrix:
        """The part that lands this many levels above the strip, counted from 1."""
        m = self.below.shape[1]
        return self.above[:, (level - 1) * m : level * m]

    def after(self, moves: Matrix) -> "Fate":
        return Fate(moves @ self.below, moves @ self.others)

    def plus(self, other: "Fate") -> "Fate":
        return Fate(self.below + other.below, self.others + other.others)

    def missing_next_level(self) -> "Fate":
        """The part that does not land on the next level, with heights counted from there."""
        farther = self.above[:, self.below.shape[1] :]
        return Fate(self.below, block([[self.others[:, :2], farther, self.below.zeros_like()]]))

    def total(self) -> Matrix:
        return self.below.row_sums() + self.others.row_sums()

    def closed(self) -> "Fate":
        """Rows rescaled to sum to one. Each stacking would double what rounding has them miss."""
        total = self.total()
        return Fate(self.below / total, self.others / total)


class Strip(NamedTuple):
    height: int
    bottom: Fate
    top: Fate
    middle: Fate | None = None
    """The fate from the top of the lower part, when two strips were last stacked."""


class Strips:
    def __init__(self, blocks: Sequence[Matrix], deficit: Matrix, longest: int) -> None:
        self._down, self._local, self._longest = blocks[0], blocks[1], longest
        rare = sum((A.row_sums() for A in blocks[2 + longest :]), deficit.zeros_like())
        others = block([[deficit, rare, *blocks[2 : 2 + longest]]])
        self._jumps = Fate(self._down.zeros_like(), others)

    def next_top(self, top: Fate) -> tuple[Matrix, Fate]:
        """For a level put on top of a strip: the time spent in it, and its fate."""
        falls = top.after(self._down)
        leaving = self._jumps.plus(falls.missing_next_level())
        stay = invert_m_matrix(self._local + falls.landing(1), leaving.total())
        return stay, leaving.after(stay)

    def doubling(self) -> Iterator[Strip]:
        """The strips of heights 1, 2, 4, ...

        Levels are added one by one. Whenever the height is a power of two and at least K, the strip
        is put on top of the one that it was K - 1 levels earlier.
        """
        _, alone = self.next_top(Fate(self._down.identity_like(), self._jumps.others.zeros_like()))
        recent = [Strip(1, alone, alone)]
        for n in count():
            while recent[-1].height < 2**n:
                recent = [*recent, self._raised(recent[-1])][-self._longest :]
            yield recent[-1]
            if 2**n >= self._longest:
                recent = [_stacked(recent)]

    def _raised(self, strip: Strip) -> Strip:
        _, top = self.next_top(strip.top)
        bottom = strip.bottom.missing_next_level().plus(top.after(strip.bottom.landing(1)))
        return Strip(strip.height + 1, bottom, top, strip.middle)


def _stacked(recent: Sequence[Strip]) -> Strip:
    """The last of K strips of successive heights, on top of the first."""
    lower, upper = recent[0], recent[-1]

    def through_upper(fate: Fate) -> tuple[Matrix, Fate]:
        # From level j of the upper strip, the chain falls to j - 1 as from the bottom of a strip
        # that has j - 1 levels fewer.
        back = fate.below.zeros_like()
        gone = block([[fate.others[:, :2], fate.above.zeros_like()]])
        for level, strip in zip(range(len(recent), 0, -1), recent, strict=True):
            back, out = strip.bottom.after(back + fate.landing(level))
            gone = gone + out
        return back, Fate(fate.below, gone)

    loops, leaving = through_upper(lower.top)
    middle = Fate(*(solve_m_matrix(loops, leaving.total(), part) for part in leaving))
    back, direct = through_upper(lower.bottom)
    top = middle.after(upper.top.below)
    return Strip(
        lower.height + upper.height,
        direct.plus(middle.after(back)).closed(),
        Fate(top.below, top.others + upper.top.others).closed(),
        middle,
    )


def shortfall(
    log_far: Floats, left_out: Matrix, endings: Matrix, X: Matrix, model: Model
) -> Shortfall:
    """From each row's mass of the two kinds of missing path, which end as a row of `endings`."""
    log_endings, masses = endings.log10_abs().max(axis=0), (log_far, left_out.log10_abs()[:, 0])
    return Shortfall(*(log_worst_share(mass, log_endings, X, model.support) for mass in masses))
