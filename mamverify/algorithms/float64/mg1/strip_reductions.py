"""G, and R of a GI/M/1-type chain, from strips of levels whose height doubles."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.linear import row_sums
from mamverify.algorithms.float64.mg1.strips import Strips, shortfall
from mamverify.algorithms.float64.qbd.remainder import descent
from mamverify.algorithms.shared.long_jumps import Shortfall, with_enough_jumps
from mamverify.algorithms.step import Step
from mamverify.models.gim1 import GIM1Equation
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.exact import Floats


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
