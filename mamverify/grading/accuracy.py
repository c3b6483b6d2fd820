"""How many digits of an answer are right."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.proof.reference import Reference

_DOUBLE_DOUBLE_DIGITS = 30
_DOUBLE_DOUBLE_EXPONENT = 290


@dataclass(frozen=True)
class Accuracy:
    """An answer against the truth. No count of digits exceeds those that the truth itself has."""

    digits: float
    """-log10(largest error / largest entry)."""
    entrywise_digits: float
    """-log10 of the largest relative error among the entries that are not zero; at least 0."""
    worst_entry: tuple[int, int]
    log_error: float
    """log10 of the largest error."""
    log_overshoot: float
    """log10 of the most by which an entry exceeds the truth; -inf if none does."""
    log_relative_errors: Floats
    """By entry; NaN where the truth is zero."""
    log_errors: Floats
    exceeds: Floats
    """Which entries lie above the truth."""


class FloatTruth(NamedTuple):
    """`scale` times the truth is `high` + `low`. Each error counts with the whole `radius`."""

    high: Floats
    low: Floats
    radius: Any = 0.0
    scale: float = 1.0


@dataclass(eq=False)
class Grader:
    """Counts the correct digits of any number of answers, against one reference."""

    value: Matrix | FloatTruth
    digits: int
    reason: str | None = None
    """Why the truth is not proved, if it is not."""
    is_usable: bool = True
    """False if even the unproved value is in doubt."""
    has_unit: bool = False
    """A truth of all zeros has no size to measure an error by. A model's own matrix is then
    measured by 1. A quantity that has a unit is not, as 1 could be any size: it must be zero."""
    is_rough: bool = False
    """Whether the radius is so wide that it may be what fails an answer."""

    def __post_init__(self) -> None:
        value, self.certified = self.value, self.reason is None
        if isinstance(value, Matrix):
            self.log_sizes = value.log10_abs()
        else:
            sizes = np.maximum(abs(value.high + value.low), value.radius)
            self.log_sizes = log_abs(sizes) - math.log10(value.scale)
        self.log_size, self.nonzero = float(self.log_sizes.max()), self.log_sizes > -np.inf

    @classmethod
    def of(cls, known: Reference, part: Matrix | None = None) -> Grader:
        """`part` is what an answer holds of a quantity."""
        value = known.bounds.value if part is None else part
        reason = None if known.certified else known.reason
        return cls(value, known.digits, reason, known.converged, has_unit=part is not None)

    @cached_property
    def truth(self) -> Matrix:
        if isinstance(value := self.value, Matrix):
            return value
        arithmetic = Arithmetic(_DOUBLE_DOUBLE_DIGITS + 10)
        return (arithmetic.matrix(value.high) + arithmetic.matrix(value.low)) * (1 / value.scale)

    @property
    def floats(self) -> Floats:
        """The truth, rounded."""
        if isinstance(value := self.value, Matrix):
            return value.to_floats()
        return (value.high + value.low) / value.scale

    @cached_property
    def _in_floats(self) -> FloatTruth | None:
        """The truth in float64 arrays, if they can hold it. Grading is then numpy work."""
        if not isinstance(value := self.value, Matrix):
            return value
        if abs(self.log_sizes[self.nonzero]).max(initial=0) > _DOUBLE_DOUBLE_EXPONENT:
            return None
        high = value.to_floats()
        return FloatTruth(high, (value - value.arithmetic.matrix(high)).to_floats())

    def grade(self, answer: Floats | Matrix) -> Accuracy:
        """The answer must be finite, and of the truth's shape."""
        log_errors, exceeds, ceiling = self._errors(answer)
        with np.errstate(invalid="ignore"):
            relative = np.where(self.nonzero, log_errors - self.log_sizes, np.nan)
        # With no nonzero entry to be relative to, the error itself is graded.
        judged = np.where(self.nonzero, relative, -np.inf) if self.nonzero.any() else log_errors
        row, column = np.unravel_index(judged.argmax(), judged.shape)
        log_error = float(log_errors.max())
        log_size = self.log_size if self.nonzero.any() else 0.0
        if self.has_unit and not self.nonzero.any() and log_error > -math.inf:
            ceiling = 0.0
        return Accuracy(
            digits=min(log_size - log_error, ceiling),
            entrywise_digits=min(max(0.0, -float(judged.max())), ceiling),
            worst_entry=(int(row), int(column)),
            log_error=log_error,
            log_overshoot=float(log_errors[exceeds].max(initial=-math.inf)),
            log_relative_errors=relative,
            log_errors=log_errors,
            exceeds=exceeds,
        )

    def _errors(self, answer: Floats | Matrix) -> tuple[Floats, Floats, float]:
        """log10 of each error, which entries lie above the truth, and the digits that show."""
        if isinstance(answer, Matrix) or (floats := self._in_floats) is None:
            numbers = self.truth.arithmetic
            convert: Any = numbers.convert if isinstance(answer, Matrix) else numbers.matrix
            difference = convert(answer) - self.truth
            log_errors, exceeds = difference.log10_abs(), difference.real.signs() > 0
            if isinstance(held := self.value, FloatTruth):
                log_radius, ln = log_abs(held.radius) - math.log10(held.scale), math.log(10)
                log_errors = np.logaddexp(log_errors * ln, log_radius * ln) / ln
            return log_errors, exceeds, float(self.digits)
        with np.errstate(all="ignore"):
            errors = (answer * floats.scale - floats.high) - floats.low
        log_errors = log_abs(abs(errors) + floats.radius) - math.log10(floats.scale)
        if (overflowed := ~np.isfinite(errors)).any():
            log_errors[overflowed] = log_abs(answer[overflowed])
        return log_errors, errors.real > 0, float(min(self.digits, _DOUBLE_DOUBLE_DIGITS))


def shown_digits(digits: float) -> str:
    """Rounded down, so that a failure never shows the number that was asked for."""
    return f"{math.floor(10 * max(digits, 0)) / 10:.1f}"


def log_abs(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log10(abs(values)))
