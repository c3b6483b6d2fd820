"""The generators and closed forms that a continuous-phase case file may name."""

from fractions import Fraction
from functools import cache
from typing import Any

import mpmath
import numpy as np

from mamverify.library.building import between, order
from mamverify.models.continuous_phase import ContinuousPhaseQBD
from mamverify.models.kernels import MAX_TERMS
from mamverify.numerics.exact import Exact

# Densities and probabilities, by their coefficients of 1, phi_1 and phi_2.
_ONE = np.array([1, 0, 0], dtype=object)
_AFTER_FALL = np.array([1, Fraction(-1, 3), Fraction(1, 10)])
_AFTER_RISE = np.array([1, Fraction(1, 3), Fraction(1, 10)])
_SLOPE = np.array([0, Fraction(1, 10), 0])
# With coefficients this precise, the case is the same model on every machine.
_KERNEL_DIGITS = 25


def _rising(rise: Fraction) -> Exact:
    return between("rise", rise, Fraction(1, 5), Fraction(4, 5)) * _ONE + _SLOPE


def separable(rise: Fraction) -> ContinuousPhaseQBD:
    """From x the level rises with probability `rise` + phi_1(x) / 10, and else it falls.

    The new phase has a density that depends only on the direction of the step.
    """
    rising = _rising(rise)
    return ContinuousPhaseQBD(
        down=np.outer(_ONE - rising, _AFTER_FALL), up=np.outer(rising, _AFTER_RISE)
    )


def separable_answer(_context: Any, rise: Fraction) -> Exact:
    """The level is a correlated random walk, and every passage ends with a fall.

    z is the probability of going two levels down from just after a rise.
    """
    rising = _rising(rise)
    again, turn = _AFTER_RISE @ rising, _AFTER_FALL @ rising
    z = min(1, (1 - again) * (1 - turn) / (again * turn))
    return np.outer(_ONE - rising + z * rising, _AFTER_FALL)


def smooth(m: int, rise: Fraction) -> ContinuousPhaseQBD:
    """Kernels of infinite rank: the new phase has a density in proportion to exp(+-xy).

    From x the level stays with probability 1/4, and rises with probability `rise` (1 + x) / 2.
    """
    between("rise", rise, 0, Fraction(3, 4))

    @cache
    def rising(x: Any) -> Any:
        return (1 + x) * rise.numerator / (2 * rise.denominator)

    @cache
    def scale(slope: Any) -> Any:
        return slope / mpmath.expm1(slope)

    return ContinuousPhaseQBD(
        down=lambda x, y: (0.75 - rising(x)) * scale(-x) * mpmath.exp(-x * y),
        local=lambda x, y: 0.25,
        up=lambda x, y: rising(x) * scale(x) * mpmath.exp(x * y),
        terms=order(m, most=MAX_TERMS),
        digits=_KERNEL_DIGITS,
    )
