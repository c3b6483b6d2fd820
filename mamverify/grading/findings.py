"""What is wrong with an answer, and why, in plain words."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mamverify.errors import position
from mamverify.grading.accuracy import Grader, shown_digits
from mamverify.grading.diagnosis import BEYOND_SUSPICION, FAILURES, Finding, mistaken_identities
from mamverify.grading.examination import Examination
from mamverify.grading.quantities.estimates import WIDE_DIGITS
from mamverify.grading.question import SMALLEST_EXPONENT, Question
from mamverify.numerics.exact import Floats

FAULTS_OF_SMALL_ENTRIES = {
    "negative-entries": "some entries are negative",
    "small-entries-wrong": "some small entries are wrong",
    "nonzero-where-zero": "some entries should be zero",
    "complex-entries": "some entries are not real",
}
_OF_PRECISION = ("digits-lost", "few-digits-saved", "limit-of-float64", "uncertified-reference")
SYMPTOMS = {*FAULTS_OF_SMALL_ENTRIES, *_OF_PRECISION}
"""The other findings say what the answer is instead."""
_FLOAT_DIGITS = 17
_SMALLEST_NORMAL_EXPONENT = -307.6
_WELL_POSED = 5
# Looking for a mistake costs solves, which a pass or a large model is spared with these digits.
_SURELY_NOT_MISTAKEN = 10


def findings(exam: Examination) -> list[Finding]:
    if not exam.grader.is_usable:
        return []
    causes = _matrix_causes(exam) if exam.question.is_own_matrix else _quantity_causes(exam)
    return [*_misprints(exam), *(causes or _blame(exam)), *_faulty_entries(exam)]


def caveats(grader: Grader) -> Iterator[Finding]:
    if not grader.certified:
        yield Finding(
            "uncertified-reference",
            f"The reference is not proved ({grader.reason}), so these figures rest on a solution "
            "in higher precision alone.",
        )
    if not grader.is_usable:
        sentence = "The reference itself is in doubt, so no answer can pass against it."
        yield Finding("no-reference", sentence)


def why_ungraded(question: Question) -> list[Finding]:
    """For an answer that is not finite, or has the shape of the truth's transpose."""
    if (not_finite := question.answer.not_finite).any():
        count, where = not_finite.sum(), _first(not_finite)
        sentence = f"NaN or infinity is in {count} of the answer's entries, first in {where}."
        return [Finding("not-finite", sentence)]
    shapes = *question.answer.values.shape, *question.layout.shape
    found = _other_matrices(question, question.first_grader, 0) if question.is_own_matrix else []
    sentence = "The answer is {} x {}, but must be {} x {}.".format(*shapes)
    return found or [Finding("wrong-shape", sentence)]


def _matrix_causes(exam: Examination) -> list[Finding]:
    """Another solution comes first: 1.0 is no rounding of 0.95 if it solves the equation."""
    causes, digits = exam.another_solution, exam.accuracy.digits
    if not causes and exam.asked.as_printed and (exam.passes or exam.is_cut):
        return []
    if not causes and (saved := list(_saved_digits(exam))):
        return saved
    if exam.question.near and digits >= _SURELY_NOT_MISTAKEN:
        return causes
    return causes + _other_matrices(exam.question, exam.grader, digits)


def _other_matrices(question: Question, grader: Grader, digits: float) -> list[Finding]:
    return list(mistaken_identities(question.estimates, grader, question.answer.floats, digits))


def _quantity_causes(exam: Examination) -> list[Finding]:
    digits, written = exam.accuracy.digits, exam.answer.written
    if (exam.passes and (digits >= _SURELY_NOT_MISTAKEN or exam.asked.as_printed)) or exam.is_cut:
        return []
    rounded = list(_few_digits(exam))
    # One digit is as likely an exact value of something else as it is a rounding.
    if rounded and written and written.digits > 1:
        return [] if exam.passes else rounded
    if not exam.passes and (beyond := list(_out_of_range(exam))):
        return beyond
    slips = []
    if digits < BEYOND_SUSPICION and not 1 < exam.question.attainable[0] < digits + 2:
        with contextlib.suppress(*FAILURES):
            slips = slips_in(exam)
    return slips or ([] if exam.passes else rounded)


def slips_in(exam: Examination, last_place: float | None = None) -> list[Finding]:
    import mpmath

    from mamverify.grading.quantities.slips import slips_made
    from mamverify.grading.quantities.suspect import Suspect

    judged = exam.answer, exam.accuracy.digits, exam.question.layout, exam.question.estimates
    with mpmath.workdps(WIDE_DIGITS):
        return slips_made(Suspect(*judged, last_place))


def _misprints(exam: Examination) -> Iterator[Finding]:
    if not exam.misprinted.any():
        return
    if exam.is_cut:
        code, fault = "last-digit-cut", "the truth cut short, where it should be rounded up"
    else:
        code, fault = "not-as-printed", "not what the truth rounds to"
    sentence = f"The answer is {fault}."
    if (wrong := exam.misprinted).size > 1:
        sentence = f"{_so_many(wrong)} {fault}; the first is in {_first(wrong)}."
    yield Finding(code, sentence)


def _few_digits(exam: Examination) -> Iterator[Finding]:
    """One number must be the truth rounded or cut short, and not only near it."""
    written = exam.answer.written
    if exam.values.size > 1 or written is None or written.is_single:
        yield from _saved_digits(exam)
        return
    is_cut = written.digits > 1 and exam.printed.cut_short.all()
    is_rounded = exam.printed.is_rounding(written.digits)
    if exam.values.any() and (is_cut or is_rounded) and not exam.asked.as_printed:
        count = f"{written.digits} significant digit{'s' if written.digits > 1 else ''}"
        yield Finding(
            "few-digits-saved",
            f"The answer has only {count}, and is right as far as it goes. "
            "Give more digits, ask for fewer, or have it judged as printed.",
        )


def _saved_digits(exam: Examination) -> Iterator[Finding]:
    """Whether every error is within the last place that was saved."""
    written, accuracy = exam.answer.written, exam.accuracy
    if written is None or written.digits < 2 or accuracy.log_error == -np.inf:
        return
    digits, places = written.digits, written.places
    log_units = np.maximum(np.floor(np.log10(abs(exam.values))) + 1 - digits, -places)
    if exam.lacks_entrywise_digits and not exam.lacks_digits:
        is_limit = not (exam.grader.nonzero & (accuracy.log_errors > log_units)).any()
    else:
        is_short = exam.lacks_digits or accuracy.digits < BEYOND_SUSPICION
        is_limit = is_short and accuracy.log_error <= log_units.max()
    if is_limit and not exam.asked.as_printed:
        form, advice = "", f" Save {_FLOAT_DIGITS} to keep all of a float64."
        if written.is_single:
            form, advice = "in single precision, ", " Keep it in float64."
        yield Finding(
            "few-digits-saved",
            f"The answer was saved {form}with {digits} significant digits at most, "
            "and is right as far as they go: the file's own digits are the limit, not the "
            "solver." + (advice if digits < _FLOAT_DIGITS else ""),
        )


def _out_of_range(exam: Examination) -> Iterator[Finding]:
    log_size = exam.grader.log_size
    is_tiny = -math.inf < log_size < _SMALLEST_NORMAL_EXPONENT
    is_float = exam.answer.values.dtype != object or not exam.values.any()
    if is_tiny and is_float and exam.accuracy.log_error < SMALLEST_EXPONENT + 2:
        yield Finding(
            "limit-of-float64",
            f"The truth is about 1e{log_size:.0f}, where float64 underflows, so blame "
            "the problem, not the solver: it takes higher precision, or a logarithm.",
        )


def _blame(exam: Examination) -> Iterator[Finding]:
    """The problem or the solver, for a threshold that was missed."""
    if not exam.grader.nonzero.any():
        return
    if exam.lacks_digits:
        yield _shortfall(exam.accuracy.digits, exam.question.attainable[0], "digits")
    elif exam.lacks_entrywise_digits:
        has = exam.accuracy.entrywise_digits
        yield _shortfall(has, exam.question.attainable[1], "digits in every entry")


def _faulty_entries(exam: Examination) -> Iterator[Finding]:
    real, imaginary = exam.values.real, abs(exam.values.imag)
    if exam.passes and exam.has_wrong_small_entries:
        has = exam.accuracy.entrywise_digits
        lack = "no correct digit" if has < 1 else f"only {shown_digits(has)} correct digits"
        yield Finding(
            "small-entries-wrong",
            f"The large entries are right, but some small ones have {lack}, "
            f"as in {position(exam.accuracy.worst_entry)}.",
        )
    if exam.question.is_nonnegative and real.min() < 0:
        yield _entries("negative-entries", "negative", np.minimum(real, 0))
    if exam.question.is_nonnegative and imaginary.any():
        yield _entries("complex-entries", "not real", imaginary, "i")
    if exam.strays.any():
        yield _entries("nonzero-where-zero", "nonzero where the truth is zero", exam.strays)


def _shortfall(has: float, attainable: float, kind: str) -> Finding:
    # An answer with more digits than a float64 holds was not limited by float64.
    if np.isnan(attainable) or has > _FLOAT_DIGITS + 1:
        return Finding("digits-lost", f"The answer has only {shown_digits(has)} correct {kind}.")
    if has >= attainable - 1.5 and (has > 0 or attainable < 1):
        return Finding(
            "limit-of-float64",
            f"Rounding the model to float64 already leaves only about {attainable:.0f} {kind}, "
            "so blame the problem, not the solver: more takes higher precision.",
        )
    if has < 1 and attainable > _WELL_POSED and kind == "digits":
        return Finding(
            "digits-lost",
            f"The answer has no correct digit, though float64 allows about {attainable:.0f}. So "
            "first check that it is for this model and from the right formula, and that the "
            "solver converged.",
        )
    return Finding(
        "digits-lost",
        f"The problem allows about {attainable:.0f} {kind} in float64, and the answer has "
        f"{shown_digits(has)}: the rest were lost in solving it, or it answers another model.",
    )


def _entries(code: str, fault: str, sizes: Floats, unit: str = "") -> Finding:
    is_worst = abs(sizes) == abs(sizes).max()
    worst = f"the worst is {sizes[is_worst][0]:.3g}{unit}, in {_first(is_worst)}"
    return Finding(code, f"{_so_many(sizes)} {fault}; {worst}.")


def _so_many(marked: Any) -> str:
    count = np.count_nonzero(marked)
    return "1 entry is" if count == 1 else f"{count} entries are"


def _first(marked: Any) -> str:
    return position(tuple(np.argwhere(marked)[0].tolist()))
