"""G, and R of a GI/M/1-type chain, from where the chain leaves strips whose height doubles.

The chain falls one level at a time. So all that a strip needs is the fate of a start in its bottom
level and in its top level. Adding a level costs O(K m^3) for jumps of at most K, and stacking two
strips takes K such steps. Nothing is subtracted.

A fate has a row for each phase, and these columns: the phases of the level below, death, a jump
that is left out, and the phases of each of the K levels above.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mamverify.algorithms.float64.linear import largest, row_sums
from mamverify.algorithms.float64.qbd.remainder import WORTH_A_CLOSER_LOOK, descent, log_worst_share
from mamverify.algorithms.shared.long_jumps import Shortfall, with_enough_jumps
from mamverify.algorithms.step import Step
from mamverify.models.gim1 import GIM1Equation
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.model import Model
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats


class Strip(NamedTuple):
    height: int
    bottom: Floats
    top: Floats
    middle: Floats | None = None
    """The fate from the top of the lower part, when two strips were last stacked."""


class Strips:
    def __init__(self, blocks: Sequence[Floats], deficit: Floats, longest: int) -> None:
        self._down, self._local, self._longest = blocks[0], blocks[1], longest
        m = self._m = len(deficit)
        self.below, self.left_out, self.above = slice(m), m + 1, slice(m + 2, None)
        self._next_level = slice(m + 2, 2 * m + 2)
        rare = sum((b.sum(axis=1, keepdims=True) for b in blocks[2 + longest :]), 0 * deficit)
        self._jumps = np.hstack([0 * self._down, deficit, rare, *blocks[2 : 2 + longest]])

    def doubling(self) -> Iterator[Strip]:
        """The strips of heights 1, 2, 4, ..."""
        m, columns = self._jumps.shape
        strip = self._raised(Strip(0, np.eye(m, columns, k=m + 2), np.eye(m, columns)))
        while strip.height + self._longest - 1 < 1 << (self._longest - 1).bit_length():
            if strip.height.bit_count() == 1:
                yield strip
            strip = self._raised(strip)
        while True:
            # A jump out of `lower` lands up to K levels into a copy of the strip that ends this
            # round. The part of that copy from there up is one of the strips on the way.
            lower = strip
            starts = np.concatenate([lower.bottom, lower.top])
            through, back = starts.copy(), np.zeros_like(starts[:, :m])
            through[:, self.above] = 0
            for level in reversed(range(self._longest)):
                if strip.height.bit_count() == 1:
                    yield strip
                landed = starts[:, (level + 1) * m + 2 : (level + 2) * m + 2]
                fates = (back + landed).dot(strip.bottom)
                back = fates[:, :m]
                through[:, m:] += fates[:, m:]
                strip = self._raised(strip) if level else strip
            strip = self._stacked(lower.height, strip, through, back)

    def next_top(self, strip: Strip) -> tuple[Floats, Floats]:
        """For a level put on top of the strip: the time spent in it, and its fate."""
        falls = self._down.dot(strip.top)
        leaving = self._add_lowered(self._jumps.copy(), falls)
        stay = m_matrix.inverse(self._local + falls[:, self._next_level], row_sums(leaving))
        return stay, stay.dot(leaving)

    def _raised(self, strip: Strip) -> Strip:
        _, top = self.next_top(strip)
        bottom = self._add_lowered(strip.bottom[:, self._next_level].dot(top), strip.bottom)
        return Strip(strip.height + 1, bottom, top, strip.middle)

    def _add_lowered(self, total: Floats, fate: Floats) -> Floats:
        """Add what `fate` sends anywhere but to the next level, as seen from that level."""
        m = self._m
        total[:, : m + 2] += fate[:, : m + 2]
        total[:, m + 2 : -m] += fate[:, 2 * m + 2 :]
        return total

    def _stacked(self, height: int, upper: Strip, through: Floats, back: Floats) -> Strip:
        """From the lower strip's two ends, `back` returns to its top and `through` does not."""
        m = self._m
        middle = m_matrix.inverse(back[m:], row_sums(through[m:])).dot(through[m:])
        top = upper.top[:, :m].dot(middle)
        top[:, m:] += upper.top[:, m:]
        bottom = through[:m] + back[:m].dot(middle)
        return Strip(height + upper.height, _closed(bottom), _closed(top), middle)


def _closed(fate: Floats) -> Floats:
    """Rows rescaled to sum to one. Each stacking would double what rounding has them miss."""
    return fate / row_sums(fate)[:, None]


def shortfall(far: Floats, left_out: Floats, endings: Floats, X: Floats, model: Model) -> Shortfall:
    """From each row's mass of the two kinds of missing path, which end as a row of `endings`."""
    if largest(far) * largest(abs(endings)) > WORTH_A_CLOSER_LOOK * largest(abs(X)):
        return Shortfall(0.0, -np.inf)
    return Shortfall(
        *(log_worst_share(mass, endings, X, lambda: model.support) for mass in (far, left_out))
    )


def ramaswami_reduction(equation: GEquation[Floats]) -> Iterator[Step[Floats]]:
    """Cyclic reduction on the QBD that takes each jump one level at a time, without its blocks.

    Iterate n counts the paths that stay less than 2^(n-1) levels above their start. For jumps of
    at most K, a step costs O(K^2 m^3) in O(K m^2) memory, and keeps every entry's digits.
    """
    return with_enough_jumps(equation.model, 16, partial(_for_G, equation))


def _for_G(equation: GEquation[Floats], longest: int) -> Iterator[tuple[Floats, Shortfall]]:
    model = equation.model
    strips = Strips(equation.blocks, equation.deficit, longest)
    for strip in strips.doubling():
        # The paths not counted leave by the top, and then fall through both halves of the strip.
        comeback = np.ones(model.order)
        if strip.middle is not None:
            comeback = descent(model, row_sums(abs(strip.middle[:, strips.below]))) ** 2
        far = row_sums(
            abs(strip.bottom[:, strips.above]).reshape(model.order, longest, -1).dot(comeback)
        )
        G, left_out = strip.bottom[:, strips.below], abs(strip.bottom[:, strips.left_out])
        yield G, shortfall(far, left_out, G, G, model)


def accurate_reduction(equation: GIM1Equation[Floats]) -> Iterator[Step[Floats]]:
    """R = up times the time spent in a level, from strips whose height doubles.

    Upside down, the chain is of M/G/1 type with the same blocks, and the level is one on top of a
    strip. No dual is needed and nothing is subtracted. A step costs O(K^2 m^3).
    """
    return with_enough_jumps(equation.model, 16, partial(_for_R, equation))


def _for_R(equation: GIM1Equation[Floats], longest: int) -> Iterator[tuple[Floats, Shortfall]]:
    model, up = equation.model, equation.blocks[0]
    strips = Strips(equation.blocks, equation.deficit, longest)
    for strip in strips.doubling():
        # The paths not counted cross the strip and come back. A half of it bounds the way back
        # only once it is much higher than a jump.
        comeback = np.ones(model.order)
        if strip.middle is not None and strip.height >= 8 * longest:
            comeback = descent(model, 2 * abs(strip.middle[:, strips.above]).sum(axis=1)) ** 2
        stay, fate = strips.next_top(strip)
        R, lost = up @ stay, abs(up) @ abs(fate[:, : strips.left_out + 1])
        far = lost[:, strips.below].dot(comeback)
        yield R, shortfall(far, lost[:, strips.left_out], stay, R, model)
