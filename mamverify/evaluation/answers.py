"""From enclosures to the floats and mpmath numbers that a user gets."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.errors import Doubt
from mamverify.laws.build import law_subject, law_type
from mamverify.laws.law import Infinite, Law
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.machine import blas_threads
from mamverify.numerics.matrix import Matrix
from mamverify.numerics.rounding import SMALLEST_NORMAL
from mamverify.proof.attempts import PlainAttempt, plain_numbers
from mamverify.proof.evaluator import Evaluator
from mamverify.proof.narrowing import SPARE_DIGITS
from mamverify.proof.unknown import DIGITS_OF_A_FLOAT
from mamverify.quantities.distribution import Answers
from mamverify.quantities.quantity import Quantity
from mamverify.solving.solution import Solution

FLOAT_DIGITS = 10
"""What every float64 number is assured of."""
_GAP_DIGITS = FLOAT_DIGITS - 0.3  # the gap between two bounds is twice the error
_MORE_DIGITS = "pass digits=16 to compute it in multiprecision"
_TOTAL = Quantity("moment", (0,))
_LOG_SMALLEST = math.log10(math.ulp(0.0))


def _mpmath() -> Any:
    import mpmath  # slow to load, and no float64 number needs it

    return mpmath


class Assured(Answers):
    """The evaluator's numbers: floats with 10 digits, or mpmath numbers with `digits`."""

    def __init__(self, model: Model, digits: int | None) -> None:
        self.model, self.digits, self._evaluator = model, digits, Evaluator(model)
        self.certified = model.unprovable is None
        self.precision = "in float64" if digits is None else f"to {digits} digits"

    def prepare(self) -> None:
        """Solve the model now, so that one without a distribution is refused at once."""
        self._found(_TOTAL)

    def truth(self, quantity: Quantity) -> Floats | Matrix:
        """The value before it is rounded. It warns of a doubt that no precision would remove."""
        value, doubt = self._found(quantity)
        if doubt:
            doubt.warn(str(quantity))
        return value

    def _found(self, quantity: Quantity) -> tuple[Floats | Matrix, Doubt | None]:
        bounds = None if self.digits else self._evaluator.float_bounds(quantity, _GAP_DIGITS, True)
        if bounds is not None:
            is_whole = bounds.has_digits(_GAP_DIGITS)
            self.certified &= is_whole
            return bounds.mid, None if is_whole else Doubt(0, "it underflows float64", _MORE_DIGITS)
        found = self._evaluator.precise_enclosure(quantity, self.digits or DIGITS_OF_A_FLOAT)
        self.certified &= found.lower is not None
        return found.value, found.doubt

    def entries(self, quantity: Quantity) -> Any:
        try:
            return self._entries(quantity)
        except Infinite:
            return np.array([[math.inf if self.digits is None else _mpmath().inf]])

    def _entries(self, quantity: Quantity) -> Any:
        return self.exported(self.truth(quantity), quantity)

    def exported(self, value: Floats | Matrix, quantity: Quantity) -> Any:
        if isinstance(value, np.ndarray):
            return np.array(value, order="C")
        if self.digits is not None:
            return np.array(value.to_mpmath().tolist(), dtype=object)
        floats, logs = value.to_floats(), value.log10_abs()
        logs = logs.max(keepdims=True) if self.model.is_normwise else logs
        if not np.isfinite(floats).all():
            self.certified = False
            Doubt(0, "it overflows float64", _MORE_DIGITS).warn(str(quantity))
        elif (held := logs[logs > -np.inf].min(initial=0) - _LOG_SMALLEST) < FLOAT_DIGITS + 0.5:
            self.certified = False
            Doubt(held, "it underflows float64", _MORE_DIGITS).warn(str(quantity))
        return floats

    def packed(self, entries: Any) -> Any:
        if self.digits is None:
            return entries
        table = entries.reshape(-1, entries.shape[-1])
        matrix = _mpmath().matrix(*table.shape)
        for index, entry in np.ndenumerate(table):
            matrix[index] = entry
        return matrix

    def own_or_true(self, own: Any, quantity: Quantity, solutions: list[Solution]) -> Any:
        """The value that follows from the user's choice of algorithm, with a warning if spoilt.

        If the algorithm's matrix is right to its last digits, only rounding can have spoilt it.
        """
        wanted, truth = self.digits or FLOAT_DIGITS, self.truth(quantity)
        if (digits := self.agreement(own, truth)) >= wanted:
            return own
        unknown = Quantity(self.model.unknown, is_matrix=True)
        for solution in solutions:
            right = Evaluator(solution.model).precise_enclosure(unknown, wanted + 6).value
            if own is not None and self.agreement(solution.iterate, right) < wanted + 4:
                advice = 'use the algorithm "auto" with no tolerance'
                Doubt(digits, "the solution that it comes from is inexact", advice).warn(
                    str(quantity)
                )
                return own
        return truth

    def agreement(self, value: Any, truth: Floats | Matrix) -> float:
        """The digits of the worst entry. In float64, one that is out of range does not count."""
        if value is None or value.shape != truth.shape:
            return 0.0
        if self.digits is None:
            right = truth if isinstance(truth, np.ndarray) else truth.to_floats()
            with np.errstate(all="ignore"):
                is_as_good = (value == right) | (abs(value) + abs(right) < SMALLEST_NORMAL)
                gaps = np.where(is_as_good, -np.inf, np.log10(abs(value - right)))
                sizes = np.log10(abs(right))
        else:
            assert isinstance(truth, Matrix)
            gaps, sizes = (truth - truth.arithmetic.convert(value)).log10_abs(), truth.log10_abs()
        # What stands for a true zero is measured against the largest entry.
        sizes = np.where(self.model.is_normwise | (sizes == -np.inf), sizes.max(), sizes)
        is_off = gaps != -np.inf
        return float(np.nan_to_num((sizes[is_off] - gaps[is_off]).min(initial=np.inf), nan=0.0))


class Unchecked(Assured):
    """The numbers that follow from the solutions that `solve` gives, with no promise."""

    def __init__(
        self, model: Model, digits: int | None, engine: str | None, solve: Callable[..., Solution]
    ) -> None:
        super().__init__(model, digits)
        self.certified, self._engine, self._solve = False, engine, solve

    @cached_property
    def attempt(self) -> PlainAttempt:
        if self.digits is None:
            return PlainAttempt(self.model, plain_numbers(None), self._solve)
        lost = (law_type(self.model) or Law).digits_lost(law_subject(self.model))
        working = self.digits + 2 * SPARE_DIGITS + math.ceil(lost)
        return PlainAttempt(self.model, plain_numbers(working, self._engine), self._solve)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "attempt"}

    def prepare(self) -> None:
        self.own(_TOTAL)

    def own(self, quantity: Quantity) -> Any:
        """None if these numbers cannot give it."""
        try:
            with blas_threads(1):
                return self.attempt.value(quantity)
        except ArithmeticError:
            return None

    def _entries(self, quantity: Quantity) -> Any:
        if (value := self.own(quantity)) is None:
            value = Assured(self.model, self.digits).truth(quantity)
        if isinstance(value, Matrix) and self.digits is None:
            return value.to_floats()
        return self.exported(value, quantity)


class Graded(Unchecked):
    """The numbers of the user's own algorithm or engine, each held against the evaluator's."""

    def _entries(self, quantity: Quantity) -> Any:
        found = self.own_or_true(self.own(quantity), quantity, self.attempt.solutions)
        return self.exported(found, quantity)
