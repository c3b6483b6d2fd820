"""The generator that a case of GI/M/1 type with a continuous phase may name."""

from fractions import Fraction

import numpy as np

from mamverify.library.building import between, order
from mamverify.models.continuous_gim1 import ContinuousPhaseGIM1


def batch_falls(rise: Fraction, batch: int) -> ContinuousPhaseGIM1:
    """From x the level rises with probability `rise` + phi_1(x) / 10, or else falls by `batch`.

    The new phase has a quadratic density that depends only on the direction of the step.
    """
    rising = np.array([between("rise", rise, Fraction(1, 5), Fraction(4, 5)), Fraction(1, 10), 0])
    up = np.outer(rising, [1, Fraction(1, 3), Fraction(1, 10)])
    down = np.outer([1, 0, 0] - rising, [1, Fraction(-1, 3), Fraction(1, 10)])
    return ContinuousPhaseGIM1([up, *[None] * order(batch, most=100, name="batch"), down])
