"""What a wrong answer is instead: transposed, another solution, or another matrix."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.grading.accuracy import Grader
from mamverify.grading.quantities.estimates import Estimates
from mamverify.models.equation import NonPolynomialEquation
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Arithmetic
from mamverify.solving.residual import Residual

CLEARLY_CLOSER = 2.0
"""By this many digits, an answer must match something else better than it does the truth."""
BEYOND_SUSPICION = 13.0
"""Matches are sought in float64, so an answer with this many digits is not suspected."""
_CLEARLY_SMALLER = 30.0
_ROUNDING = 2.0**-53
_DIGITS_OF_A_RESIDUAL = 8
FAILURES = (ModelError, ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Finding:
    """The `code` is stable, for programs. The `sentence` is for people."""

    code: str
    sentence: str

    def __str__(self) -> str:
        return self.sentence


def mistaken_identities(
    own: Estimates, grader: Grader, values: Floats, digits: float
) -> Iterator[Finding]:
    """`values` has the truth's shape or its transpose's, and `digits` correct digits."""
    if digits >= BEYOND_SUSPICION:
        return
    from mamverify.grading.lookalikes import lookalikes

    model, needed = own.model, max(digits, 0) + CLEARLY_CLOSER
    if values.T.shape == model.shape and (as_transpose := grader.grade(values.T).digits) >= needed:
        yield Finding(
            "transposed",
            f"The answer is {model.unknown} transposed. "
            f"Its transpose has {as_transpose:.1f} correct digits.",
        )
    # A diagnosis that breaks down is only a diagnosis not made.
    with contextlib.suppress(*FAILURES):
        for candidate in lookalikes(model):
            with contextlib.suppress(*FAILURES):
                if candidate.matrix or _may_solve(candidate.model, values, needed):
                    solved = own if candidate.model is model.chain else own.like(candidate.model)
                    other = getattr(solved.solution, candidate.matrix or "matrix")
                    allowed = abs(other).max() * 10.0**-needed
                    if other.shape == values.shape and abs(values - other).max() < allowed:
                        yield Finding(candidate.code, candidate.sentence)


def _may_solve(model: Model, values: Floats, digits: float) -> bool:
    """False if the residual is too large for an answer with these digits. That spares a solve."""
    equation = model.float_equation()
    if values.shape != model.shape or isinstance(equation, NonPolynomialEquation):
        return values.shape == model.shape
    terms, sizes = equation.map(abs), abs(values)
    error = 2 * sizes.max() * 10.0 ** -min(digits, _DIGITS_OF_A_RESIDUAL)
    allowed = terms.residual(sizes + error) - terms.residual(sizes)
    return not abs(equation.residual(values)).max() > allowed.max()


def another_solution(
    model: Model, grader: Grader, values: Floats, digits: float
) -> Iterator[Finding]:
    """Whether `values`, which has `digits` correct digits, is a solution but not the minimal."""
    with contextlib.suppress(*FAILURES):
        if _is_whole_solution(model, grader, values, digits) or (
            digits < BEYOND_SUSPICION and _solves_in_float64(model, values, grader.floats)
        ):
            is_stochastic = abs(1 - values.sum(axis=1)).max() < 10.0 ** -min(digits + 1, 14)
            sentence = (
                "The answer solves the equation, but is not its minimal nonnegative solution, "
                "which no residual can show."
            )
            if is_stochastic and model.recurrence == "transient":
                sentence += " Its rows sum to 1, though the model is transient."
            yield Finding("not-minimal", sentence)


def _is_whole_solution(model: Model, grader: Grader, values: Floats, digits: float) -> bool:
    """Zeros and ones can solve the equation exactly, however near to null recurrence it is."""
    if digits > grader.digits - CLEARLY_CLOSER or not np.isin(values, (0, 1)).all():
        return False
    residual, X = Residual(model), Arithmetic(2 * grader.digits).matrix(values)
    if abs(grader.grade(X).digits - digits) > 1e-3:  # the answer only rounds to zeros and ones
        return False
    # An error of 10^-d leaves a residual of at least about 10^-2d.
    return residual.log10(X) < residual.log10(X * fmpq(1, 2)) - 3 * grader.digits


def _solves_in_float64(model: Model, values: Floats, minimal: Floats) -> bool:
    """Halfway to the truth, a poor answer's residual is smaller, and a solution's is larger."""
    equation = model.float_equation()
    if isinstance(equation, NonPolynomialEquation):
        return False
    terms = abs(equation.map(abs).residual(np.full(model.shape, 1 / max(model.shape))))

    def exceeds_both_ends(residual: Floats, scales: Floats) -> bool:
        ends = np.maximum(abs(equation.residual(values)), abs(equation.residual(minimal)))
        size, at_ends = (np.where(scales > 0, r / scales, 0).max() for r in (abs(residual), ends))
        return bool(size > _CLEARLY_SMALLER * max(at_ends, _ROUNDING))

    # On a stiff model, fast phases hide slow ones in the plain norm, and the slow mislead alone.
    halfway = equation.residual((values + minimal) / 2)
    rises = exceeds_both_ends(halfway, terms) and exceeds_both_ends(halfway, terms.max())
    # Two solutions under 1e-7 apart hide that rise in rounding, and then the row sums tell.
    error, shortfall = abs(values - minimal).max(), 1 - minimal.sum(axis=1).min()
    is_stochastic = _CLEARLY_SMALLER * abs(1 - values.sum(axis=1)).max() < error < 2 * shortfall
    return rises or bool(
        is_stochastic and exceeds_both_ends(error * equation.residual(0 * values), terms)
    )
