"""The truth that an answer is measured against: how precise it must be, and the cheapest such."""

import contextlib
import math

import numpy as np

from mamverify.errors import MAX_DIGITS
from mamverify.grading.accuracy import FloatTruth, Grader, log_abs
from mamverify.models.model import Model
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.machine import blas_threads
from mamverify.numerics.progress import unseen
from mamverify.numerics.rounding import MAGNIFIED
from mamverify.proof.float_proof import MOST_DIGITS, float_enclosure, suits_float_proof
from mamverify.proof.linearisation import Linearisation
from mamverify.proof.reference import reference
from mamverify.proof.refinement import refined_without_proof
from mamverify.proof.starting_values import float_answer
from mamverify.quantities.quantity import Quantity

FLOAT64_REFERENCE_DIGITS = 30
LARGEST_ORDER_FOR_ARB = 1000
"""Beyond this, Arb needs so much time and memory that float64 answers are graded without it."""
SPARE_DIGITS = 5
"""A reference has so many digits more than any threshold, so that its error decides nothing."""
HIGHEST_THRESHOLD = MAX_DIGITS - SPARE_DIGITS
_FLOAT_DIGITS, _USUAL_DIGITS = 16, 20
_SMALLEST_ANSWER = 1e-280


def reference_digits(threshold: float, is_frugal: bool = False) -> int:
    least = _FLOAT_DIGITS + 1 if is_frugal else FLOAT64_REFERENCE_DIGITS
    return max(min(math.ceil(threshold) + SPARE_DIGITS, MAX_DIGITS), least)


def grader_for(model: Model, digits: int | None, quantity: Quantity | None = None) -> Grader:
    """For a run at these digits. It has many iterates, so only a huge model goes uncached."""
    is_own = quantity is None or quantity.name == model.unknown
    is_huge = max(model.shape) > LARGEST_ORDER_FOR_ARB
    with unseen(), blas_threads(1):
        if digits is None and is_own and is_huge and suits_float_proof(model):
            with contextlib.suppress(ArithmeticError):
                if grader := quick_grader(Linearisation(model, float_answer(model)), 0):
                    return grader
        above = FLOAT64_REFERENCE_DIGITS if digits is None else digits + 2 * SPARE_DIGITS
        return Grader.of(reference(model, min(above, MAX_DIGITS), quantity=quantity))


def quick_grader(near: Linearisation, least_digits: int) -> Grader | None:
    """A grader of the model's own matrix that costs only float64 work, if one will do.

    It is unproved only if that work proves nothing and the model is too large for Arb.
    """
    is_huge = max(near.model.shape) > LARGEST_ORDER_FOR_ARB
    # A float64 answer has up to 17 digits, and a reference should see past them.
    least = max(least_digits, _FLOAT_DIGITS - 1 if is_huge else _USUAL_DIGITS - 1)
    with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
        if least <= MOST_DIGITS and near.answer.max() > _SMALLEST_ANSWER:
            bounds = float_enclosure(near, wanted := max(least, _USUAL_DIGITS))
            if bounds.digits >= least:
                # The digits of the bounds say nothing of a tiny entry, so its radius counts.
                radius = bounds.radius * bounds.is_tiny
                truth = FloatTruth(bounds.high, bounds.low, radius, MAGNIFIED)
                return Grader(truth, min(wanted, math.floor(bounds.digits)))
    with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
        if is_huge and least <= _USUAL_DIGITS:
            found = refined_without_proof(near)
            reason = "float64 cannot prove it, and the model is too large for multiprecision"
            return Grader(FloatTruth(found.high, found.low), _USUAL_DIGITS, reason)
    return None


def bounds_grader(bounds: FloatBounds) -> Grader:
    """For any quantity with bounds in float64."""
    widths = log_abs(bounds.radius[bounds.mid != 0] / bounds.mid[bounds.mid != 0])
    truth = FloatTruth(bounds.mid, np.zeros_like(bounds.mid), bounds.radius)
    digits = math.floor(-widths.max(initial=-_FLOAT_DIGITS))
    return Grader(truth, digits, has_unit=True, is_rough=True)
