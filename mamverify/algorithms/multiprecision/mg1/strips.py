"""G, and R of a GI/M/1-type chain, from where the chain leaves strips whose height doubles.

A fate has a row for each phase in which the chain starts. Its columns are the phases of the level
below the strip, death, a jump that is left out, and the phases of each of the K levels above.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from mamverify.algorithms.multiprecision.linear import block
from mamverify.algorithms.multiprecision.m_matrix import invert_m_matrix, solve_m_matrix
from mamverify.algorithms.multiprecision.qbd.remainder import (
    log_double_descent,
    log_weighted_sums,
    log_worst_share,
)
from mamverify.algorithms.shared.long_jumps import Shortfall, with_enough_jumps
from mamverify.algorithms.step import Step
from mamverify.models.gim1 import GIM1Equation
from mamverify.models.levels.g_equation import GEquation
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


def ramaswami_reduction(equation: GEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """Cyclic reduction on the QBD that takes each jump one level at a time (after Ramaswami).

    Its G_n counts the paths that stay less than 2^(n-1) levels above their start. That is the fate
    from the bottom of a strip of that height, so the QBD's blocks are never needed.
    """
    digits = equation.deficit.arithmetic.digits
    return with_enough_jumps(equation.model, digits, partial(_for_G, equation))


def _for_G(equation: GEquation[Matrix], longest: int) -> Iterator[tuple[Matrix, Shortfall]]:
    model = equation.model
    for _, fate, _, middle in Strips(equation.blocks, equation.deficit, longest).doubling():
        log_comeback = np.zeros(model.order)
        if middle is not None:
            log_comeback = log_double_descent(model, middle.below)
        log_far = log_weighted_sums(fate.above, np.tile(log_comeback, longest))
        yield fate.below, shortfall(log_far, fate.left_out, fate.below, fate.below, model)


def accurate_reduction(equation: GIM1Equation[Matrix]) -> Iterator[Step[Matrix]]:
    """R_n = A_0 N_n, where N_n is the time spent in a level before the chain goes below it.

    N_n counts the paths that stay within 2^(n-1) levels above. Upside down the chain is of M/G/1
    type, and the level lies on top of a strip of that height.
    """
    digits = equation.deficit.arithmetic.digits
    return with_enough_jumps(equation.model, digits, partial(_for_R, equation))


def _for_R(equation: GIM1Equation[Matrix], longest: int) -> Iterator[tuple[Matrix, Shortfall]]:
    model, up = equation.model, equation.blocks[0]
    strips = Strips(equation.blocks, equation.deficit, longest)
    for height, _, top, middle in strips.doubling():
        N, fate = strips.next_top(top)
        R, lost = up @ N, fate.after(up)
        log_comeback = np.zeros(model.order)
        if middle is not None and height >= 8 * longest:
            log_comeback = log_double_descent(model, 2 * middle.above)
        yield R, shortfall(log_weighted_sums(lost.below, log_comeback), lost.left_out, N, R, model)
