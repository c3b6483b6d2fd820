"""What an answer is an answer to, and the truth that it is measured against."""

from __future__ import annotations

import contextlib
import decimal
import math
import re
from functools import cache, cached_property
from typing import Any

import numpy as np

from mamverify.grading.accuracy import Grader
from mamverify.grading.answers import Answer
from mamverify.grading.attainable import attainable_digits, sensitivity
from mamverify.grading.diagnosis import FAILURES
from mamverify.grading.graders import SPARE_DIGITS, bounds_grader, quick_grader, reference_digits
from mamverify.grading.quantities.estimates import WIDE_DIGITS, Estimates
from mamverify.grading.quantities.layout import Layout, distribution_layout, fixed_layout
from mamverify.models.model import Model
from mamverify.numerics.decimals import dyadic_text
from mamverify.numerics.exact import Floats, to_floats
from mamverify.numerics.matrix import Matrix
from mamverify.numerics.progress import stage
from mamverify.proof.evaluator import Evaluator
from mamverify.proof.float_proof import suits_float_proof
from mamverify.proof.linearisation import Linearisation
from mamverify.proof.reference import Reference, reference
from mamverify.proof.starting_values import quick_start
from mamverify.quantities.quantity import Quantity

SMALLEST_EXPONENT, LARGEST_EXPONENT = -323.3, 308.25
"""Of float64, in base 10."""
_SAFE_EXPONENT = 280
_MOST_SHOWN, _DIGITS_SHOWN = 4, 17
_HALF = 0.3  # in digits: an answer is charged with half of the gap between two bounds
_LARGE_MODEL = 20
"""From so many phases or boundary levels, bounds in float64 are tried first."""


def _texts(values: Matrix, digits: int) -> list[str]:
    texts = (dyadic_text(*each, digits, decimal.ROUND_HALF_EVEN) for each in values.dyadics())
    return [re.sub(r"(\.\d+?)0+(?=e|$)", r"\1", text) for text in texts]


class Question:
    """A quantity of a model. `answer` is the one given, in the shape in which it is graded."""

    def __init__(self, model: Model, quantity: Quantity, given: Answer, threshold: float) -> None:
        self.model, self.name, self._threshold = model, str(quantity), threshold
        self.is_own_matrix = quantity.is_matrix and quantity.name == model.unknown
        evaluator = Evaluator(model, cache=True)
        self._precise = cache(evaluator.precise_enclosure)
        head = getattr(model, "head", None)
        self._is_large = max(*model.shape, len(head.sizes) if head else 0) >= _LARGE_MODEL
        self._in_floats = cache(
            lambda q: evaluator.float_bounds(q, threshold - _HALF) if self._is_large else None
        )
        self._part, _, stem = ("" if quantity.formula else quantity.name).rpartition(".")
        self._floats = Estimates(model, None, self._part)
        quantity.require_of(model)
        if self.is_own_matrix:
            self.layout, self.answer = Layout(quantity, model.shape), given.shaped(model.shape)
        elif stem == "distribution":
            self.layout, self.answer = distribution_layout(
                quantity, self._floats, given, lambda layout: self._grader(layout).floats
            )
        else:
            bounds = self._in_floats(quantity)
            shape: Any = (bounds.mid if bounds else self._known(quantity).bounds.value).shape
            is_by_phase = not (quantity.is_matrix or model.is_normwise)
            self.layout, self.answer = fixed_layout(quantity, shape, given, is_by_phase)

    def _known(self, quantity: Quantity, threshold: float | None = None) -> Reference:
        digits = reference_digits(threshold or self._threshold, is_frugal=self._is_large)
        return Reference(self.name, digits, self._precise(quantity, digits))

    def _grader(self, layout: Layout, threshold: float | None = None) -> Grader:
        if threshold is None and (bounds := self._in_floats(layout.quantity)):
            return bounds_grader(layout.of_bounds(bounds))
        known = self._known(layout.quantity, threshold)
        return Grader.of(known, layout.of_truth(known.bounds.value))

    def grader(self, threshold: float | None = None) -> Grader:
        """One that sees well past the threshold. Without a threshold, it may see barely enough."""
        if not self.is_own_matrix or (self._is_large and not suits_float_proof(self.model)):
            return self._grader(self.layout, threshold)
        threshold = threshold or self._threshold
        quick = self.near and quick_grader(self.near, math.ceil(threshold) + SPARE_DIGITS)
        return quick or Grader.of(reference(self.model, reference_digits(threshold)))

    @cached_property
    def first_grader(self) -> Grader:
        return self.grader()

    @cached_property
    def near(self) -> Linearisation | None:
        """What lets a large model's own matrix be judged for the price of a few solves.

        The proof may start from the answer, but trusts it no more than any other start.
        """
        if not suits_float_proof(self.model):
            return None
        with contextlib.suppress(*FAILURES):
            guess = to_floats(self.answer.values).real
            if near := quick_start(self.model, guess if guess.shape == self.model.shape else None):
                return near
        with contextlib.suppress(*FAILURES):
            if self._floats.solution.converged:
                return Linearisation(self.model, self._floats.solution.iterate)
        return None

    @cached_property
    def is_nonnegative(self) -> bool:
        if self.is_own_matrix or not self.model.is_nonnegative:
            return self.model.is_nonnegative
        return not np.signbit(self.first_grader.floats[self.first_grader.nonzero]).any()

    @cached_property
    def estimates(self) -> Estimates:
        """In float64, if that can compute and hold the quantity."""
        if self.is_own_matrix:
            return self._floats
        with contextlib.suppress(*FAILURES):
            if not _SAFE_EXPONENT < abs(self.first_grader.log_size) < math.inf:
                self.layout.value(self._floats)
                return self._floats
        return Estimates(self.model, WIDE_DIGITS, self._part)

    @cached_property
    def attainable(self) -> tuple[float, float]:
        """Normwise and entrywise. An estimate that fails must not cost the verdict."""
        with contextlib.suppress(*FAILURES), stage("attainable digits"):
            if self.is_own_matrix:
                return attainable_digits(self.model, self.near)
            return self._attainable_of_quantity()
        return math.nan, math.nan

    def _attainable_of_quantity(self) -> tuple[float, float]:
        """Below the range of float64 a number keeps fewer digits, and above it none."""
        log_size, truth = self.first_grader.log_size, self.first_grader.truth
        if log_size == -math.inf:
            return sensitivity(self.model, lambda _: np.zeros(1), np.zeros(1))
        if not SMALLEST_EXPONENT < log_size < LARGEST_EXPONENT:
            return 0.0, 0.0
        scale = abs(truth).max()
        unit = scale.to_mpmath()[0, 0] if self.estimates.digits else float(scale)

        def value(model: Model) -> Floats:
            return np.asarray(self.layout.value(self.estimates.like(model)) / unit, dtype=float)

        digits = sensitivity(self.model, value, (truth / scale).to_floats())
        room = log_size - SMALLEST_EXPONENT
        return min(digits[0], room), min(digits[1], room)

    def shown_truth(self, grader: Grader) -> list[str]:
        """The true entries, where a reader can take them in at a glance."""
        rows, columns = self.layout.shape
        if self.is_own_matrix or rows * columns > _MOST_SHOWN or min(rows, columns) > 1:
            return []
        truth, digits = grader.truth, min(_DIGITS_SHOWN, grader.digits)
        if not truth.is_complex:
            return _texts(truth, digits)
        parts = zip(_texts(truth.real, digits), _texts(truth.imag, digits), strict=True)
        return [f"({a} + {b}j)".replace("+ -", "- ") for a, b in parts]

    def coverage(self, grader: Grader) -> tuple[str, float | None]:
        """What the answer was taken for, and for a distribution how much probability that is."""
        judged, last, top = self.layout.judged, self.layout.last_level, self.model.top
        if last is None:
            return judged, None
        if top is not None and self.layout.holds_all_up_to(top):
            return f"{judged} That is the whole distribution.", 1.0
        if not self._floats.has_levels:
            left = float(self.estimates.law.tail(last))
        else:
            left = float(1 - (grader.floats if grader.is_rough else grader.truth).sum())
        if left > (unseen := 10.0 ** -min(25, grader.digits)):
            judged += f" It leaves out a probability of {left:.3g}, which was not judged."
        else:
            judged += f" It leaves out a probability of less than {unseen:.0e}."
        return judged, min(1 - left, 1.0)
