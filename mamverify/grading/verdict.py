"""`mv.verify`: how much of an answer is right, and what went wrong with the rest."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from mamverify.errors import (
    AccuracyWarning,
    ConvergenceWarning,
    ModelError,
    nonnegative_float,
    position,
)
from mamverify.formats.numerals import is_number
from mamverify.grading import printed
from mamverify.grading.accuracy import shown_digits
from mamverify.grading.answers import Answer, held_by
from mamverify.grading.diagnosis import FAILURES, Finding
from mamverify.grading.examination import Asked, Examination
from mamverify.grading.findings import (
    FAULTS_OF_SMALL_ENTRIES,
    caveats,
    findings,
    slips_in,
    why_ungraded,
)
from mamverify.grading.graders import HIGHEST_THRESHOLD
from mamverify.grading.question import Question
from mamverify.models.model import Model, require_model
from mamverify.numerics.machine import proof_threads
from mamverify.numerics.progress import stage, watched
from mamverify.quantities.quantity import Quantity

MIN_DIGITS = 10
_BEYOND_PRINT = (2, 20)
"""The digits that a reference has beyond those printed: at first, and near a tie."""


class _OnDemand:
    """A field that may be given as a function, which is called when the field is first read."""

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, verdict: object, _owner: type | None = None) -> Any:
        if verdict is None:
            raise AttributeError("the field has no default")
        if callable(value := vars(verdict)[self._name]):
            value = vars(verdict)[self._name] = value()
        return value

    def __set__(self, verdict: object, value: Any) -> None:
        vars(verdict)[self._name] = value


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The grade of one answer. It is true if the answer passed, and prints as a short report.

    Attributes
    ----------
    passed
        Whether the answer has the digits that were asked for.
    digits, entrywise_digits
        Its correct digits: relative to the largest entry, and in its worst entry.
    attainable_digits, attainable_entrywise_digits
        An estimate of the digits that survive rounding the model to float64.
    findings, codes
        What went wrong. Each finding has a stable `code`, and a `sentence` for people.
    certified, reference_digits
        Whether the reference is proved, and its digits. No count of digits is higher than these.
    residual, negative_entries
        How far the model's own matrix is from solving the equation, which is NaN for any other
        quantity, and how many entries are below zero.
    worst_entry
        The row and column of the largest relative error, counted from 0.
    truth
        The true entries as text, for a number or a row of up to four.
    judged, probability_judged, is_partial
        What the answer's shape was taken to mean. For a distribution, also the true probability of
        the entries that it has, and whether too much is left out.
    in_norm_only
        Whether it passed although small entries are wrong or negative.
    quantity, min_digits, min_entrywise_digits, as_printed
        What was asked for.
    model_summary
        For a stationary quantity: the model's boundary, top and servers, in one line.
    closure
        As for a `Reference`.
    """

    passed: bool
    digits: float
    entrywise_digits: float
    worst_entry: tuple[int, int] | None
    attainable_digits: _OnDemand = _OnDemand()
    attainable_entrywise_digits: _OnDemand = _OnDemand()
    residual: _OnDemand = _OnDemand()
    negative_entries: int
    findings: list[Finding]
    certified: bool
    reference_digits: int
    min_digits: float
    min_entrywise_digits: float | None
    closure: _OnDemand = _OnDemand()
    quantity: str = ""
    judged: str = ""
    probability_judged: float | None = None
    truth: _OnDemand = _OnDemand()
    as_printed: bool = False
    in_norm_only: bool = False
    model_summary: str = ""

    @property
    def codes(self) -> list[str]:
        return [finding.code for finding in self.findings]

    @property
    def is_partial(self) -> bool:
        """Whether a distribution leaves out more probability than the threshold would allow."""
        held = self.probability_judged
        return held is not None and 1 - held > 10.0 ** -max(self.min_digits, MIN_DIGITS)

    def __bool__(self) -> bool:
        """So that `assert mv.verify(...)` cannot pass by accident."""
        return self.passed

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}

    def __str__(self) -> str:
        measures = {"model": self.model_summary, "quantity": self.quantity}
        measures["true value"] = "  ".join(self.truth)
        measures["correct digits"] = self._count(self.digits)
        has_entries, has_residual = len(self.truth) != 1, not math.isnan(self.residual)
        if has_entries:
            worst = f", worst in {position(self.worst_entry)}" if self.worst_entry else ""
            measures["in every entry"] = self._count(self.entrywise_digits) + worst
        # For a quantity the estimate costs several solves, and explains only a failure.
        if has_residual or not self.passed:
            measures["attainable digits"] = self._attainable(has_entries)
        if has_residual:
            measures["residual"] = f"{self.residual:.2g}"
        proof = "certified" if self.certified else "NOT certified"
        measures["reference"] = f"{self.reference_digits} digits, {proof}"
        lines = [self._first_line()]
        lines += [f"  {label:<18} {text}" for label, text in measures.items() if text]
        lines += [self.judged, *(f"{found.code}: {found.sentence}" for found in self.findings)]
        return "\n".join(filter(None, [*lines, str(self.closure or "")]))

    def _first_line(self) -> str:
        asked = ["the digits as printed"] if self.as_printed else []
        if self.min_digits or not self.as_printed:
            asked.append(f"{self.min_digits:g} digits")
        if self.min_entrywise_digits is not None:
            asked.append(f"{self.min_entrywise_digits:g} in every entry")
        limits = ["in norm only"] if self.in_norm_only else []
        if self.passed and self.is_partial:
            limits.append("as far as it goes")
        outcome = f"{'Passed' if self.passed else 'Failed'} {' and '.join(limits)}".strip()
        if not self.certified:
            outcome += ", without a proof"
        outcome += f" (asked for {', and '.join(asked)})"
        if self.in_norm_only:
            why = next(why for code, why in FAULTS_OF_SMALL_ENTRIES.items() if code in self.codes)
            return f"{outcome}: {why}."
        if self.passed and self.digits < self.min_digits:
            return f"{outcome}: it is the truth, rounded to so many."
        return f"{outcome}."

    def _attainable(self, has_entries: bool) -> str:
        if math.isnan(self.attainable_digits):
            return "unknown"
        text = f"{self.attainable_digits:.1f} in float64"
        if has_entries:
            text += f", and {self.attainable_entrywise_digits:.1f} in every entry"
        return text

    def _count(self, digits: float) -> str:
        return shown_digits(digits) + (" or more" if digits >= self.reference_digits else "")


def verify(
    model: Model,
    answer: Any,
    min_digits: float | None = None,
    min_entrywise_digits: float | None = None,
    *,
    quantity: str | Quantity | None = None,
    as_printed: bool = False,
    time_limit: float | None = None,
) -> Verdict:
    """Grade an answer against the proven truth of the exact model.

    Parameters
    ----------
    model
        Any model.
    answer
        A number, an ndarray, an `mpmath.matrix`, rows of numbers or of decimal strings, a solution,
        or the path of a file.
    min_digits
        The correct digits that it needs, relative to the largest entry: by default 10, or none
        with `as_printed`. The truth rounded to so many digits passes too.
    min_entrywise_digits
        The correct digits that it needs in every entry.
    quantity
        What it is an answer to, named as for `reference`. By default it is the model's own matrix.
        A "distribution" is judged as far as the answer goes.
    as_printed
        Whether each entry must be what the truth rounds to, at the digits that the entry shows.
    time_limit
        Seconds on the clock, after which `TimeLimitExceeded` is raised.

    Returns
    -------
    Verdict
        True if the answer passed. Its `findings` explain why, or why not.

    Examples
    --------
    >>> queue = mv.QBD(down=3, local=-5, up=2)
    >>> mv.verify(queue, 2.0, quantity="mean").passed
    True
    >>> mv.verify(queue, 4 / 3, quantity="mean").codes
    ['number-waiting']
    >>> mv.verify(queue, "0.444", quantity="tail(1)", as_printed=True).passed
    True
    """
    if min_digits is None:
        min_digits = 0 if as_printed else MIN_DIGITS
    asked = Asked(*checked_thresholds(min_digits, min_entrywise_digits), bool(as_printed))
    model = require_model(model)
    wanted = Quantity.parse(model.unknown if quantity is None else quantity, model)
    with watched("verify", time_limit), _estimating(model):
        given = Answer.of(_value(answer, model, wanted))
        first = closest = asked.threshold
        if as_printed:
            given = replace(printed.as_shown(given), is_ragged=given.is_ragged)
            shown = max(asked.threshold, printed.most_digits(given))
            first, closest = (min(shown + more, HIGHEST_THRESHOLD) for more in _BEYOND_PRINT)
        return _verdict(Question(model, wanted, given, first), asked, closest)


def slips_in_print(model: Model, quantity: Any, text: str, is_one_of_many: bool) -> list[Finding]:
    """The mistakes that give a printed number.

    A few digits match some mistake by chance. They count if `is_one_of_many`, where the caller
    wants the same mistake in several numbers.
    """
    answer, asked = Answer.of(text), Asked(0, None, as_printed=True)
    with _estimating(model), suppress(*FAILURES):
        question = Question(model, Quantity.parse(quantity, model), answer, MIN_DIGITS)
        exam = Examination(question, question.first_grader, asked)
        return slips_in(exam, exam.printed.last_places.max() if is_one_of_many else None)
    return []


@contextmanager
def _estimating(model: Model) -> Iterator[None]:
    """Estimates only explain, so they do not warn. A reference carries its own doubts."""
    with (
        proof_threads(max(model.shape)),
        np.errstate(all="ignore"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", AccuracyWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def is_path(answer: Any) -> bool:
    is_name = isinstance(answer, str) and not is_number(answer.strip())
    return is_name or isinstance(answer, os.PathLike)


def _value(answer: Any, model: Model, wanted: Quantity) -> Any:
    """What a file, a solution or a distribution holds for this quantity."""
    if is_path(answer):
        from mamverify.grading.workspace import answer_in

        return answer_in(Path(answer), model, wanted)
    return held_by(answer, model, wanted)


def checked_thresholds(digits: object, entrywise: object) -> tuple[float, float | None]:
    def checked(name: str, value: object) -> float:
        if isinstance(value, int | float | Fraction | np.number) and value > HIGHEST_THRESHOLD:
            raise ModelError(f"{name} can be at most {HIGHEST_THRESHOLD}")
        return nonnegative_float(name, value)

    least = checked("min_digits", digits)
    return least, None if entrywise is None else checked("min_entrywise_digits", entrywise)


def _verdict(question: Question, asked: Asked, threshold: float) -> Verdict:
    model, answer = question.model, question.answer
    exam = Examination(question, question.first_grader, asked)
    if is_graded := answer.values.shape == question.layout.shape and not answer.not_finite.any():
        if not exam.is_settled:
            exam = replace(exam, grader=question.grader(threshold))
        if exam.rests_on_a_tie:
            closer = min(threshold + _BEYOND_PRINT[1], HIGHEST_THRESHOLD)
            exam = replace(exam, grader=question.grader(closer))
        if exam.outdoes_the_truth:
            exam = replace(exam, grader=question.grader(answer.digits_held))
    passed = is_graded and exam.passes
    with stage("looking for causes"):
        found = findings(exam) if is_graded else why_ungraded(question)
    judged, probability = question.coverage(exam.grader)

    def costly(find: Callable[[], float]) -> float | Callable[[], float]:
        """A pass does not rest on these measures, so they wait until they are read."""
        return _estimating(model)(find) if passed else find()

    return Verdict(
        passed=passed,
        in_norm_only=passed and any(each.code in FAULTS_OF_SMALL_ENTRIES for each in found),
        digits=exam.accuracy.digits if is_graded else 0.0,
        entrywise_digits=exam.accuracy.entrywise_digits if is_graded else 0.0,
        worst_entry=exam.accuracy.worst_entry if is_graded else None,
        residual=costly(exam.residual) if is_graded else math.nan,
        attainable_digits=costly(lambda: question.attainable[0]),
        attainable_entrywise_digits=costly(lambda: question.attainable[1]),
        negative_entries=int((answer.floats.real < 0).sum()) if question.is_nonnegative else 0,
        findings=[*found, *caveats(exam.grader)],
        certified=exam.grader.certified,
        reference_digits=exam.grader.digits,
        closure=lambda: model.closure,
        quantity=question.name,
        judged=judged,
        probability_judged=probability,
        truth=lambda: question.shown_truth(exam.grader),
        model_summary="" if question.layout.quantity.is_matrix else model.summary(),
        **asked._asdict(),
    )
