"""What rounding and underflow can do to float64 sums and products. docs/proof.md derives it."""

import numpy as np

from mamverify.errors import Breakdown
from mamverify.numerics.exact import EPSILON

SMALLEST_NORMAL = float(np.finfo(np.float64).tiny)
UPWARDS = 1 + 2.0**-24
"""Makes up for rounding in a sum of fewer than 2^26 nonnegative terms or products."""
MAGNIFIED = 2.0**160
"""Numbers held times this are blurred by underflow only where no float64 can hold them."""


def rounding_of_dot(terms: int) -> float:
    """The most by which rounding moves a sum of products, relative to the sum of their sizes."""
    return terms * (EPSILON / 2) * UPWARDS


def underflow_of_dot(terms: int) -> float:
    """The most by which underflow moves four such sums, even if it flushes results to zero."""
    return 8 * terms * SMALLEST_NORMAL


def require_standard_rounding() -> None:
    """A library built for fast mathematics can switch the whole process to something else."""
    tiny, nudge = SMALLEST_NORMAL, EPSILON / 8
    if not (tiny / 4 * 4 == tiny and 1 + nudge == 1 and 1 - nudge == 1):
        raise Breakdown("float64 does not round to nearest with gradual underflow here")
