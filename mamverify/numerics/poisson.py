"""Poisson's probabilities, for series that uniformise a chain."""

import math

import numpy as np

from mamverify.numerics.exact import Floats


def poisson_terms(mean: float, bits: float) -> int:
    """A count that is reached with a probability below 2^-bits, by Chernoff's bound."""
    if mean == 0:
        return 2
    goal = bits * math.log(2)
    count = mean + 2 * goal / 3 + math.sqrt(2 * goal * mean)
    for _ in range(3):  # Newton's steps on a convex function, from above its root
        slope = math.log(count) - math.log(mean)
        count -= (count * slope - count + mean - goal) / slope
    return math.ceil(count) + 2


def poisson_shapes(means: Floats, count: int) -> Floats:
    """A row for each mean: the probabilities of 0 to `count` - 1, over the largest of them.

    Entry n is a product of as many quotients as n is far from the mode, so none overflows.
    """
    steps, shapes = np.arange(1.0, count)[:, None], np.ones((count, len(means)))
    np.minimum(means / steps, 1).cumprod(axis=0, out=shapes[1:])
    below = steps[: int(means.max())][::-1]
    shapes[: len(below)] *= (below / np.maximum(means, below)).cumprod(axis=0)[::-1]
    return shapes.T
