"""What is wrong with an answer, and why, in plain words."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mamverify.models.errors import ModelError, position
from mamverify.models.exact import Floats
from mamverify.models.model import Lookalike, Model
from mamverify.verification.accuracy import Accuracy, Truth
from mamverify.verification.answers import Written
from mamverify.verification.residual import Residual
from mamverify.verification.solving import accurate_solution

# Mistaken identities are found in float64, so an answer with this many digits is not suspected.
_BEYOND_SUSPICION = 13.0
_CLEARLY_CLOSER = 2.0
_CLEARLY_SMALLER = 30.0
_FLOAT_DIGITS = 17


@dataclass(frozen=True)
class Finding:
    """The `code` is stable, for programs. The `sentence` is for people."""

    code: str
    sentence: str

    def __str__(self) -> str:
        return self.sentence


@dataclass(frozen=True, eq=False)
class Examination:
    """A finite answer of the right shape, how it measured, and what was asked of it."""

    model: Model
    values: Floats
    """The answer in float64, or complex128. No entry has been rounded to zero."""
    written: Written | None
    truth: Truth
    accuracy: Accuracy
    residual: Residual
    attainable: tuple[float, float]
    min_digits: float
    min_entrywise_digits: float | None

    @property
    def lacks_digits(self) -> bool:
        return self.accuracy.digits < self.min_digits

    @property
    def lacks_entrywise_digits(self) -> bool:
        wanted = self.min_entrywise_digits
        return wanted is not None and self.accuracy.entrywise_digits < wanted

    @cached_property
    def _strays(self) -> Floats:
        """The size of each entry where the truth is zero."""
        return np.where(self.truth.nonzero, 0.0, abs(self.values))

    @property
    def has_large_strays(self) -> bool:
        """A zero has no digits to count, so it is held to them relative to the largest entry."""
        if not self.min_entrywise_digits or not self._strays.any():
            return False
        return bool(np.log10(self._strays.max()) > self._log_scale - self.min_entrywise_digits)

    @property
    def _log_scale(self) -> float:
        return self.truth.log_size if self.truth.nonzero.any() else 0.0

    def findings(self) -> list[Finding]:
        causes = list(self._saved_digits())
        if not causes and self.accuracy.digits < _BEYOND_SUSPICION:
            causes = list(self._mistaken_identities())
        return [*(causes or self._blame()), *self._faulty_entries()]

    def _saved_digits(self) -> Iterator[Finding]:
        """Whether every error is within the last place that was saved."""
        if self.written is None or self.written.digits < 2 or self.accuracy.log_error == -np.inf:
            return
        digits, places = self.written.digits, self.written.places
        log_units = np.maximum(np.floor(np.log10(abs(self.values))) + 1 - digits, -places)
        if self.lacks_entrywise_digits and not self.lacks_digits:
            log_errors = self.accuracy.log_relative_errors + np.log10(abs(self._solution))
            is_limit = not (log_errors > log_units).any()
        else:
            is_short = self.lacks_digits or self.accuracy.digits < _BEYOND_SUSPICION
            is_limit = is_short and self.accuracy.log_error <= log_units.max()
        if is_limit:
            yield Finding(
                "few-digits-saved",
                f"The answer was saved with {digits} significant digits at most, and is right as "
                "far as they go: the file's own digits are the limit, not the solver."
                + f" Save {_FLOAT_DIGITS} to keep all of a float64."
                * (digits < _FLOAT_DIGITS),
            )

    def _mistaken_identities(self) -> Iterator[Finding]:
        needed = max(self.accuracy.digits, 0) + _CLEARLY_CLOSER
        if self.values.shape == self.values.T.shape:
            digits = self.truth.grade(self.values.T).digits
            if digits >= needed:
                yield transposed(self.model, digits)
        with contextlib.suppress(ArithmeticError):
            if self._is_another_solution():
                yield Finding(
                    "not-minimal",
                    "The answer solves the equation, but is not its minimal nonnegative solution, "
                    "which no residual can show."
                    + " Its rows sum to 1, though the model is transient."
                    * self._is_stochastic,
                )
        yield from lookalikes(self.model, self.values, needed)

    @cached_property
    def _is_stochastic(self) -> bool:
        """Whether the answer's rows sum to 1 where the truth's fall short by about its error."""
        miss = float(abs(1 - self.values.sum(axis=1)).max())
        is_closed = _CLEARLY_SMALLER * miss < 10.0 ** min(self.accuracy.log_error, 0)
        shortfall = 1 - self._solution.sum(axis=1).min()
        return bool(is_closed and np.log10(max(2 * shortfall, 1e-300)) > self.accuracy.log_error)

    @cached_property
    def _solution(self) -> Floats:
        return np.asarray(accurate_solution(self.model, None).iterate)

    def _is_another_solution(self) -> bool:
        """The residual falls as a poor answer nears the truth, but rises between two solutions."""
        at_ends = max(self.residual(self.values), self.residual(self._solution))
        if self.residual((self.values + self._solution) / 2) > _CLEARLY_SMALLER * at_ends > 0:
            return True
        # Two solutions under 1e-7 apart hide that rise in rounding; then the row sums tell.
        natural = self.residual(np.zeros(self.model.shape)) * 10.0**self.accuracy.log_error
        return self._is_stochastic and _CLEARLY_SMALLER * at_ends < natural

    def _blame(self) -> Iterator[Finding]:
        """The problem or the solver, for each threshold that was missed."""
        digits, entrywise = self.accuracy.digits, self.accuracy.entrywise_digits
        if self.lacks_digits:
            yield _shortfall(digits, self.attainable[0], "digits")
        elif self.lacks_entrywise_digits:
            yield _shortfall(entrywise, self.attainable[1], "digits in every entry")
        elif entrywise < 1 <= digits - _CLEARLY_CLOSER:
            yield Finding(
                "small-entries-wrong",
                "The large entries are right, but some small ones have no correct digit, "
                f"as in {position(self.accuracy.worst_entry)}.",
            )

    def _faulty_entries(self) -> Iterator[Finding]:
        real, imaginary = self.values.real, abs(self.values.imag)
        if self.model.is_nonnegative and real.min() < 0:
            yield _entries("negative-entries", "negative", np.minimum(real, 0))
        if self.model.is_nonnegative and imaginary.any():
            yield _entries("complex-entries", "not real", imaginary, "i")
        if self._strays.any():
            yield _entries("nonzero-where-zero", "nonzero where the truth is zero", self._strays)


def transposed(model: Model, digits: float) -> Finding:
    return Finding(
        "transposed",
        f"The answer is {model.unknown} transposed. Its transpose has {digits:.1f} correct digits.",
    )


def lookalikes(
    model: Model, values: Floats, digits_needed: float = _CLEARLY_CLOSER
) -> Iterator[Finding]:
    """The other matrices that the answer matches."""
    try:
        candidates = model.lookalikes()
    except (ModelError, ArithmeticError):
        return
    for candidate in candidates:
        with contextlib.suppress(ModelError, ArithmeticError, np.linalg.LinAlgError):
            if _matches(candidate, values, digits_needed):
                yield Finding(candidate.code, candidate.sentence)


def _matches(candidate: Lookalike, values: Floats, digits: float) -> bool:
    other = getattr(accurate_solution(candidate.model, None), candidate.matrix or "matrix")
    if other.shape != values.shape:
        return False
    return bool(abs(values - other).max() < abs(other).max() * 10.0**-digits)


def _shortfall(has: float, attainable: float, kind: str) -> Finding:
    if has >= attainable - 1.5:
        return Finding(
            "limit-of-float64",
            f"Rounding the model to float64 already leaves only about {attainable:.0f} {kind}, "
            "so blame the problem, not the solver: more takes higher precision.",
        )
    return Finding(
        "digits-lost",
        f"The problem allows about {attainable:.0f} {kind} in float64, and the answer has "
        f"{max(has, 0):.1f}: the rest were lost in solving it, or it answers another model.",
    )


def _entries(code: str, fault: str, sizes: Floats, unit: str = "") -> Finding:
    count = int(np.count_nonzero(sizes))
    worst = np.unravel_index(abs(sizes).argmax(), sizes.shape)
    subject = "1 entry is" if count == 1 else f"{count} entries are"
    where = position(tuple(map(int, worst)))
    return Finding(code, f"{subject} {fault}; the worst is {sizes[worst]:.3g}{unit}, in {where}.")
