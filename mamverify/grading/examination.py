"""Whether an answer has what was asked of it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mamverify.grading.accuracy import Accuracy, Grader
from mamverify.grading.answers import Answer
from mamverify.grading.diagnosis import Finding, another_solution
from mamverify.grading.graders import FLOAT64_REFERENCE_DIGITS, SPARE_DIGITS
from mamverify.grading.printed import Print
from mamverify.grading.question import Question
from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.solving.residual import Residual


class Asked(NamedTuple):
    min_digits: float
    min_entrywise_digits: float | None
    as_printed: bool

    @property
    def threshold(self) -> float:
        return max(self.min_digits, self.min_entrywise_digits or 0)


@dataclass(frozen=True, eq=False)
class Examination:
    """A finite answer of the right shape, how it measured, and what was asked of it."""

    question: Question
    grader: Grader
    asked: Asked

    @property
    def answer(self) -> Answer:
        return self.question.answer

    @property
    def values(self) -> Floats:
        return self.answer.floats

    @cached_property
    def _numbers(self) -> Floats | Matrix:
        """Floats are graded as floats, unless that would see fewer digits than the truth has."""
        values, digits = self.answer.values, self.grader.digits
        if values.dtype == object or digits > FLOAT64_REFERENCE_DIGITS:
            return Arithmetic(digits + 2 * SPARE_DIGITS).matrix(values)
        return values

    @cached_property
    def accuracy(self) -> Accuracy:
        return self.grader.grade(self._numbers)

    @cached_property
    def printed(self) -> Print:
        return Print(self.answer, self.accuracy, self.grader)

    def residual(self) -> float:
        question = self.question
        return Residual(question.model)(self._numbers) if question.is_own_matrix else math.nan

    @cached_property
    def passes(self) -> bool:
        lacks = self.lacks_digits or self.lacks_entrywise_digits or self._has_large_strays
        is_wrong = lacks or self.misprinted.any() or self.another_solution
        return self.grader.is_usable and not is_wrong

    @property
    def is_settled(self) -> bool:
        """Whether no closer reference could change the outcome."""
        if self.asked.as_printed and self.printed.is_near_an_edge:
            return False
        if not self.grader.is_rough or self.misprinted.any():
            return True
        # Float64 bounds count against the answer, and a rounding may lack most of a digit.
        has, wanted = self.accuracy.digits, self.asked.min_digits
        return (self.passes and has >= wanted) or has < wanted - 1

    @property
    def rests_on_a_tie(self) -> bool:
        """Whether it passes as a rounding of a truth that this grader cannot tell from halfway."""
        return self.passes and (self._lacks(False, tie=False) or self._lacks(True, tie=False))

    @property
    def outdoes_the_truth(self) -> bool:
        """Whether the answer is as good as the grader can tell, and has the room to be better."""
        seen = max(self.grader.digits, FLOAT64_REFERENCE_DIGITS) - SPARE_DIGITS
        is_as_good = self.accuracy.digits > self.grader.digits - SPARE_DIGITS
        return is_as_good and self.answer.digits_held > seen

    @cached_property
    def lacks_digits(self) -> bool:
        return self._lacks(is_entrywise=False)

    @cached_property
    def lacks_entrywise_digits(self) -> bool:
        return self._lacks(is_entrywise=True)

    def _lacks(self, is_entrywise: bool, tie: bool = True) -> bool:
        has, wanted = self.accuracy.digits, self.asked.min_digits
        if is_entrywise:
            has, wanted = self.accuracy.entrywise_digits, self.asked.min_entrywise_digits or 0
        if has >= wanted or (self.asked.as_printed and not wanted):
            return False
        # Rounding to d digits leaves at least d - log10(5) of them.
        may_be_rounded = has > max(wanted - 0.7, 0) and wanted >= 1
        return not (may_be_rounded and self.printed.is_rounding(wanted, is_entrywise, tie))

    @cached_property
    def misprinted(self) -> Any:
        """If the answer is judged as printed: the entries that the truth does not round to."""
        return self.printed.misprinted if self.asked.as_printed else np.zeros(1, dtype=bool)

    @cached_property
    def is_cut(self) -> bool:
        """Whether some entries are misprinted, and only by cutting the truth short."""
        return bool(self.misprinted.any() and self.printed.cut_short[self.misprinted].all())

    @cached_property
    def another_solution(self) -> list[Finding]:
        """However near it lies to the minimal solution, another solution is wrong."""
        if not self.question.is_own_matrix:
            return []
        model, digits = self.question.model, self.accuracy.digits
        return list(another_solution(model, self.grader, self.values, digits))

    @cached_property
    def strays(self) -> Floats:
        """The size of each entry where the truth is zero."""
        return np.where(self.grader.nonzero, 0.0, abs(self.values))

    @property
    def _has_large_strays(self) -> bool:
        """A zero has no digits to count, so it is held to them relative to the largest entry."""
        if not self.asked.min_entrywise_digits or not self.strays.any():
            return False
        log_scale = self.grader.log_size if self.grader.nonzero.any() else 0.0
        return bool(np.log10(self.strays.max()) > log_scale - self.asked.min_entrywise_digits)

    @property
    def has_wrong_small_entries(self) -> bool:
        """Whether some entry lacks half of the digits asked for, where only a norm was judged."""
        if self.asked.as_printed or self.asked.min_entrywise_digits or self.values.size == 1:
            return False
        # The coefficients of a kernel mean something only together.
        needed = 0 if self.question.model.is_normwise else max(1, self.asked.min_digits / 2)
        return self.accuracy.entrywise_digits < min(needed, self.accuracy.digits - 1)
