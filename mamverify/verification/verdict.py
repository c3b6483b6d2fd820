"""`mv.verify`: how much of an answer is right, and what went wrong with the rest."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mamverify.formats import load_answer
from mamverify.harness.machine import blas_threads
from mamverify.harness.truths import FLOAT64_REFERENCE_DIGITS, LARGEST_PROVED_ORDER, truth_for
from mamverify.models.errors import MAX_DIGITS, ModelError, nonnegative_float, position
from mamverify.models.exact import Floats, to_floats
from mamverify.models.model import Model, require_model
from mamverify.multiprecision.matrix import Arithmetic, Matrix
from mamverify.verification.accuracy import Accuracy, Truth
from mamverify.verification.answers import Answer
from mamverify.verification.attainable import attainable_digits
from mamverify.verification.findings import Examination, Finding, lookalikes, transposed
from mamverify.verification.reference import reference
from mamverify.verification.residual import Residual

MIN_DIGITS = 10
# The reference has this many digits more than any threshold, so its own error decides nothing.
_SPARE_DIGITS = 5
_DIGITS_WITHOUT_PROOF = 20
_LARGEST_FLOAT = 1e300


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Counts of digits are at most `reference_digits`: an exact answer shows that many."""

    passed: bool
    digits: float
    """-log10(largest error / largest entry)."""
    entrywise_digits: float
    """-log10 of the largest relative error among the entries that are not zero; at least 0."""
    worst_entry: tuple[int, int] | None
    """The entry with that error, counted from 0."""
    attainable_digits: float
    """The digits that survive rounding the model to float64, whatever the solver."""
    attainable_entrywise_digits: float
    residual: float
    """The largest absolute row sum of F(answer) on the exact model, in higher precision."""
    negative_entries: int
    findings: list[Finding]
    certified: bool
    """Whether the reference was proved. If not, a finding says why."""
    reference_digits: int
    min_digits: float
    min_entrywise_digits: float | None

    @property
    def codes(self) -> list[str]:
        return [finding.code for finding in self.findings]

    def __bool__(self) -> bool:
        """So that `assert mv.verify(...)` cannot pass by accident."""
        return self.passed

    def __str__(self) -> str:
        asked = f"{self.min_digits:g} digits"
        if self.min_entrywise_digits is not None:
            asked += f", and {self.min_entrywise_digits:g} in every entry"
        worst = f", worst in {position(self.worst_entry)}" if self.worst_entry else ""
        proof = "certified" if self.certified else "NOT certified"
        outcome = "Passed" if self.passed else "Failed"
        lines = [
            f"{outcome}{'' if self.certified else ', without a proof'} (asked for {asked}).",
            f"  correct digits     {self._count(self.digits)}",
            f"  in every entry     {self._count(self.entrywise_digits)}{worst}",
            f"  attainable digits  {self.attainable_digits:.1f} in float64, "
            f"and {self.attainable_entrywise_digits:.1f} in every entry",
            f"  residual           {self.residual:.2g}",
            f"  reference          {self.reference_digits} digits, {proof}",
        ]
        return "\n".join(lines + [f"{f.code}: {f.sentence}" for f in self.findings])

    def _count(self, digits: float) -> str:
        return shown_digits(digits) + " or more" * (digits >= self.reference_digits)


def shown_digits(digits: float) -> str:
    """Rounded down, so that a failure never shows the number that was asked for."""
    return f"{math.floor(10 * max(digits, 0)) / 10:.1f}"


def verify(
    model: Model,
    answer: Any,
    min_digits: float = MIN_DIGITS,
    min_entrywise_digits: float | None = None,
) -> Verdict:
    """Grade an answer against the proven minimal solution of the exact model.

    The answer is an ndarray, an `mpmath.matrix`, rows of numbers or of decimal strings, a solution,
    or the path of a file. It passes if it has `min_digits` correct digits normwise and, if that is
    given, `min_entrywise_digits` in every entry. Findings explain, and decide nothing.
    """
    model, thresholds = require_model(model), checked_thresholds(min_digits, min_entrywise_digits)
    if isinstance(answer, os.PathLike) or (isinstance(answer, str) and model.shape != (1, 1)):
        answer = load_answer(Path(answer), model)
    given = Answer.of(answer).shaped(model.shape)
    with blas_threads(1), np.errstate(all="ignore"):
        return _verdict(model, given, *thresholds)


def checked_thresholds(digits: object, entrywise: object) -> tuple[float, float | None]:
    def checked(name: str, value: object) -> float:
        if isinstance(value, int | float) and value > MAX_DIGITS - _SPARE_DIGITS:
            raise ModelError(f"{name} can be at most {MAX_DIGITS - _SPARE_DIGITS}")
        return nonnegative_float(name, value)

    return (
        checked("min_digits", digits),
        None if entrywise is None else checked("min_entrywise_digits", entrywise),
    )


@dataclass(frozen=True)
class _Standard:
    """The truth, and what has to be said if it is not proved."""

    truth: Truth
    caveats: list[Finding]
    is_usable: bool = True

    @classmethod
    def of(cls, model: Model, digits: int) -> _Standard:
        if digits <= _DIGITS_WITHOUT_PROOF and max(model.shape) > LARGEST_PROVED_ORDER:
            truth = truth_for(model, None)
            if not truth.certified and model.unprovable is None:
                reason = f"no proof is tried for more than {LARGEST_PROVED_ORDER} phases"
                return cls(truth, [_uncertified(reason)])
        known = reference(model, max(digits, FLOAT64_REFERENCE_DIGITS))
        caveats = [] if known.certified else [_uncertified(known.reason)]
        if not known.converged:
            sentence = "The reference did not even converge, so no answer can pass against it."
            caveats.append(Finding("no-reference", sentence))
        return cls(Truth.of(known), caveats, known.converged)

    def graded(self, answer: Answer) -> tuple[Floats | Matrix, Accuracy]:
        """Floats are graded as floats, unless that would see fewer digits than the truth has."""
        values: Any = answer.values
        if values.dtype == object or self.truth.digits > FLOAT64_REFERENCE_DIGITS:
            values = Arithmetic(self.truth.digits + 2 * _SPARE_DIGITS).matrix(values)
        return values, self.truth.grade(values)


def _uncertified(reason: str) -> Finding:
    return Finding(
        "uncertified-reference",
        f"The reference is not proved ({reason}), so these figures rest on a solution in higher "
        "precision alone.",
    )


def _verdict(
    model: Model, answer: Answer, min_digits: float, min_entrywise: float | None
) -> Verdict:
    standard = _Standard.of(model, math.ceil(max(min_digits, min_entrywise or 0)) + _SPARE_DIGITS)
    floats = _in_floats(answer)
    attainable = _attainable(model)
    measured: dict[str, Any]
    if answer.not_finite.any() or floats.shape != model.shape:
        findings = _why_ungraded(model, answer, floats, standard.truth)
        measured = {"passed": False, "digits": 0.0, "entrywise_digits": 0.0}
        measured |= {"worst_entry": None, "residual": math.nan}
    else:
        values, accuracy = standard.graded(answer)
        # An answer as good as the reference may be better yet, if its form has the room.
        needed = min(answer.digits_held + _SPARE_DIGITS, MAX_DIGITS)
        if standard.truth.digits - _SPARE_DIGITS < accuracy.digits < math.inf and needed > max(
            standard.truth.digits, FLOAT64_REFERENCE_DIGITS
        ):
            standard = _Standard.of(model, needed)
            values, accuracy = standard.graded(answer)
        residual = Residual(model)
        exam = Examination(
            model,
            floats,
            answer.written,
            standard.truth,
            accuracy,
            residual,
            attainable,
            min_digits,
            min_entrywise,
        )
        findings = exam.findings()
        falls_short = exam.lacks_digits or exam.lacks_entrywise_digits or exam.has_large_strays
        measured = {
            "passed": standard.is_usable and not falls_short,
            "digits": accuracy.digits,
            "entrywise_digits": accuracy.entrywise_digits,
            "worst_entry": accuracy.worst_entry,
            "residual": residual(values),
        }
    return Verdict(
        **measured,
        attainable_digits=attainable[0],
        attainable_entrywise_digits=attainable[1],
        negative_entries=int((floats.real < 0).sum()) if model.is_nonnegative else 0,
        findings=[*findings, *standard.caveats],
        certified=standard.truth.certified,
        reference_digits=standard.truth.digits,
        min_digits=min_digits,
        min_entrywise_digits=min_entrywise,
    )


def _in_floats(answer: Answer) -> Floats:
    return np.nan_to_num(to_floats(answer.values), posinf=_LARGEST_FLOAT, neginf=-_LARGEST_FLOAT)


def _attainable(model: Model) -> tuple[float, float]:
    try:
        return attainable_digits(model)
    except (ArithmeticError, ModelError):  # an estimate that fails must not cost the verdict
        return math.nan, math.nan


def _why_ungraded(model: Model, answer: Answer, floats: Floats, truth: Truth) -> list[Finding]:
    if answer.not_finite.any():
        count, first = int(answer.not_finite.sum()), np.argwhere(answer.not_finite)[0]
        where = position(tuple(first.tolist()))
        sentence = f"NaN or infinity is in {count} of the answer's entries, first in {where}."
        return [Finding("not-finite", sentence)]
    digits = truth.grade(floats.T).digits
    others = [] if digits >= 2 else list(lookalikes(model, floats))
    sentence = "The answer is {} x {}, but must be {} x {}.".format(*floats.shape, *model.shape)
    return (
        [transposed(model, digits)] if digits >= 2 else others or [Finding("wrong-shape", sentence)]
    )
