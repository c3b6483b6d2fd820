"""G, and R of a GI/M/1-type chain, from strips of levels whose height doubles."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.multiprecision.mg1.strips import Strips, shortfall
from mamverify.algorithms.multiprecision.qbd.remainder import log_double_descent, log_weighted_sums
from mamverify.algorithms.shared.long_jumps import Shortfall, with_enough_jumps
from mamverify.algorithms.step import Step
from mamverify.models.gim1 import GIM1Equation
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Matrix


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
