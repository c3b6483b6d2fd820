"""Measures taken at each iterate, with the run's clock stopped."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.grading.accuracy import Accuracy, Grader
from mamverify.grading.graders import grader_for
from mamverify.grading.rates import predictions
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.scalars import from_log10
from mamverify.solving.driver import Limits
from mamverify.solving.residual import Residual
from mamverify.solving.runs import settle
from mamverify.solving.solution import Solution
from mamverify.solving.starts import first_iterate
from mamverify.solving.twins import ROUNDING_DIGITS, Float64, Twin

_SINGLE_BITS, _DOUBLE_BITS = 24, 53


class Point(NamedTuple):
    """A row of a trace."""

    iteration: int
    cpu_time: float
    change: float
    residual: float
    error: float
    digits: float
    entrywise_digits: float
    decrease: float
    overshoot: float
    rate: float
    order: float


class Watch:
    """An observer that keeps the worst breaches of monotonicity, and the points of a trace.

    A point costs a residual, so each lies `spacing` times as far into the run as the one before.
    With `has_float_input`, the run began from float64 numbers, whatever its twin.
    """

    def __init__(
        self,
        model: Model,
        twin: Twin,
        grader: Grader,
        residual: Callable[[Any], float] | None,
        start: Any = None,
        spacing: float | None = 1,
        has_float_input: bool = False,
    ) -> None:
        self._twin, self._grader, self._residual, self._spacing = twin, grader, residual, spacing
        self._previous = twin.zeros(grader.nonzero.shape) if start is None else start
        self._log_errors = [grader.log_size if start is None else grader.grade(start).log_error]
        self._log_size = max(grader.log_size, -300)
        self._is_rounded = twin.digits is None or has_float_input
        self._bits = _SINGLE_BITS
        self._sensitivity = model.cancelled_digits + model.spread
        self._points: list[Point] = []
        self._unkept: Callable[[], Point] | None = None
        self.count = self.violations = 0
        self.first_fall: int | None = None
        self.log_decrease = self.log_overshoot = -math.inf

    def __call__(self, X: Any, cpu_time: float) -> None:
        """An iterate may have its entries in any shape. One with others is passed over."""
        if math.prod(X.shape) != self._grader.nonzero.size:
            return
        self.count += 1
        if not self._twin.log_norm(X) < 300:
            return
        X = X.reshape(*self._grader.nonzero.shape)
        change, self._previous = X - self._previous, X
        if self._is_rounded and self._bits < _DOUBLE_BITS:
            self._bits = max(self._bits, _significant_bits(self._twin.floats(X)))
        accuracy = self._grader.grade(X)
        log_decrease = self._twin.log_largest_fall(change)
        # An excess within the reference's own uncertainty is no overshoot.
        is_over = accuracy.log_overshoot > self._grader.log_size - self._grader.digits
        log_overshoot = accuracy.log_overshoot if is_over else -math.inf
        self._note_breaches(log_decrease, log_overshoot)
        count, convergence = self.count, self._convergence(accuracy)

        def point() -> Point:
            return Point(
                count,
                cpu_time,
                from_log10(self._twin.log_norm(change)),
                math.nan if self._residual is None else self._residual(X),
                from_log10(accuracy.log_error),
                accuracy.digits,
                accuracy.entrywise_digits,
                from_log10(log_decrease),
                from_log10(log_overshoot),
                *convergence,
            )

        if self._spacing is not None:
            self._unkept = point
            if not self._points or count >= self._spacing * self._points[-1].iteration:
                self.points()

    def points(self) -> list[Point]:
        """So far, and the last iterate is always among them."""
        if self._unkept is not None:
            self._points.append(self._unkept())
            self._unkept = None
        return self._points

    def columns(self) -> dict[str, Any]:
        """For a row. Of a run that showed no iterate, nothing is known."""
        if not self.count:
            return {}
        return {
            "max_decrease": from_log10(self.log_decrease),
            "max_overshoot": from_log10(self.log_overshoot),
            "monotonicity_violations": self.violations,
            "monotone": self.violations == 0,
            "first_fall": self.first_fall,
        }

    def _note_breaches(self, log_decrease: float, log_overshoot: float) -> None:
        self.log_decrease = max(self.log_decrease, log_decrease)
        self.log_overshoot = max(self.log_overshoot, log_overshoot)
        has_fallen = log_decrease > self._log_size + self._log_noise()
        if has_fallen and self.first_fall is None:
            self.first_fall = self.count
        is_over = log_overshoot > self._log_size + self._log_noise(self._sensitivity)
        self.violations += has_fallen or is_over

    def _log_noise(self, sensitivity: float = 0) -> float:
        """What rounding explains, at the precision that the iterates so far have shown.

        Rounded input moves their limit, by more on a sensitive model, but by at most half of the
        digits. Guard digits spare a multiprecision run that.
        """
        if self._is_rounded:
            log_epsilon = Float64.log_epsilon + (_DOUBLE_BITS - self._bits) * math.log10(2)
        else:
            log_epsilon = self._twin.log_epsilon
        lost = max(ROUNDING_DIGITS, 1 + min(sensitivity, -log_epsilon / 2))
        return max(self._twin.log_noise, log_epsilon + lost)

    def _convergence(self, accuracy: Accuracy) -> tuple[float, float]:
        """The rate e_n / e_(n-1) and the order, from three errors that are clear of rounding."""
        self._log_errors = [*self._log_errors[-2:], accuracy.log_error]
        if accuracy.log_error <= self._log_size + self._twin.log_noise - 1:
            return math.nan, math.nan
        *earlier, before, now = self._log_errors
        has_order = bool(earlier) and before - earlier[0] < -1e-12
        order = (now - before) / (before - earlier[0]) if has_order else math.nan
        return from_log10(now - before), order


def _significant_bits(X: Floats) -> int:
    mantissas = np.ldexp(np.frexp(X.real)[0], _DOUBLE_BITS).astype(np.int64)
    used = int(np.bitwise_or.reduce(abs(mantissas), axis=None))
    return _DOUBLE_BITS + 1 - (used & -used).bit_length() if used else 0


def run_traced(model: Model, choice: Choice, twin: Twin, limits: Limits) -> Solution:
    import pandas as pd

    grader = grader_for(model, twin.digits)
    watch = Watch(model, twin, grader, Residual(model), first_iterate(model, choice, twin))
    ran, outcome = settle(model, choice, twin, limits, watch)
    solution = Solution(model, ran, twin, outcome)
    rates, order = predictions(model, ran, grader.floats, len(watch.points()))
    frame = pd.DataFrame(watch.points(), columns=list(Point._fields))
    solution.trace = frame.assign(predicted_rate=rates, predicted_order=order)
    return solution
