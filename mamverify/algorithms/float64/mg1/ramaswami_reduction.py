from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.linear import row_sums
from mamverify.algorithms.float64.mg1.strips import Strips, shortfall
from mamverify.algorithms.float64.qbd.remainder import descent
from mamverify.algorithms.shared.long_jumps import Shortfall, with_enough_jumps
from mamverify.algorithms.step import Step
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.exact import Floats


def ramaswami_reduction(equation: GEquation[Floats]) -> Iterator[Step[Floats]]:
    """Cyclic reduction on the QBD that takes each jump one level at a time, without its blocks.

    Iterate n counts the paths that stay less than 2^(n-1) levels above their start. For jumps of
    at most K, a step costs O(K^2 m^3) in O(K m^2) memory, and keeps every entry's digits.
    """
    return with_enough_jumps(equation.model, 16, partial(_iterates, equation))


def _iterates(equation: GEquation[Floats], longest: int) -> Iterator[tuple[Floats, Shortfall]]:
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
