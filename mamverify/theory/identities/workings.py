"""What the identities of one model share."""

import math
from functools import cached_property
from itertools import islice
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.errors import Breakdown
from mamverify.models.model import Model
from mamverify.numerics.matrix import Matrix
from mamverify.proof.reference import reference
from mamverify.proof.starting_values import multiprecision_answer
from mamverify.solving.choosers import choose
from mamverify.solving.runs import iterates, limits_for, run_algorithm
from mamverify.solving.twins import Multiprecision

_SPARE_DIGITS = 5
_BLOCKS_AT_LARGEST_ORDER = 16


class NotChecked(Exception):
    """The identity does not apply to this model, or cannot be decided on it."""


class Workings:
    """A model's equation, answer and iterates, good to `digits` and each made on first use."""

    def __init__(self, model: Model, digits: int) -> None:
        self.model: Any = model
        # Near null recurrence, what should be below 1 is so by about 10^-cancelled_digits.
        self.digits = digits + (
            math.ceil(model.cancelled_digits) if model.cancelled_digits < 1000 else 0
        )
        self._iterates: dict[str, list[Matrix]] = {}

    @cached_property
    def twin(self) -> Multiprecision:
        return Multiprecision.aiming_at(self.model, self.digits)

    @cached_property
    def equation(self) -> Any:
        return self.twin.equation(self.model)

    @cached_property
    def answer(self) -> Matrix:
        return self.answer_of(self.model)

    def answer_of(self, model: Model) -> Matrix:
        """The answer of this model, or of another that an identity relates to it."""
        digits = self.digits + _SPARE_DIGITS
        # A reference is the quickest way to the answer, except where its proof is hard.
        if model.cancelled_digits < digits:
            value = reference(model, digits).bounds.value
        else:
            value = multiprecision_answer(model, digits)
        return self.twin.arithmetic.convert(value)

    def derived(self, name: str) -> Matrix:
        """A matrix that the family derives from the answer, such as R of a QBD."""
        derive = catalogue.family(self.model.family).derivation(self.twin.name, name)
        return derive(self.equation, self.answer)

    def iterates(self, label: str, count: int) -> list[Matrix]:
        """X_1 to X_count."""
        if len(self._iterates.get(label, ())) < count:
            self._iterates[label] = list(islice(iterates(self.model, label, self.twin), count))
        return self._iterates[label][:count]

    def limit(self, label: str) -> Matrix:
        """What an algorithm converges to."""
        choice = choose(self.model, label)
        solution = run_algorithm(self.model, choice, self.twin, limits_for(choice, self.twin))
        if not solution.converged:
            raise Breakdown(f"{label} ended with the status {solution.status!r}")
        return solution.iterate

    def require_size(self, largest_order: int) -> None:
        """Work goes as the blocks times the cube of the order, so many blocks must be small."""
        blocks = len(getattr(self.model, "steps", ()))
        if blocks <= _BLOCKS_AT_LARGEST_ORDER:
            self.require_order("the model", max(self.model.shape), largest_order)
        else:
            largest = int(largest_order * (_BLOCKS_AT_LARGEST_ORDER / blocks) ** (1 / 3))
            self.require_order(f"for {blocks} blocks, the model", self.model.order, largest)

    def require_order(self, what: str, order: int, largest: int) -> None:
        where = ""
        if math.isinf(self.model.cancelled_digits):
            largest, where = largest // 4, " at null recurrence"
        if order > largest:
            raise NotChecked(
                f"{what} is too large: its order is {order}, and the limit{where} is {largest}"
            )

    def require_probabilities(self) -> None:
        if not self.model.is_nonnegative:
            raise NotChecked("the model's coefficients are not all real and nonnegative")

    def require_conservative(self) -> None:
        if not self.model.is_conservative:
            raise NotChecked("it does not apply to a chain that can be killed")
