"""What an identity is, what those of one model work with, and how two sides are compared."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, NamedTuple

from mamverify.algorithms.multiprecision import linear
from mamverify.algorithms.shared.derived import rate_matrix
from mamverify.algorithms.step import log_ratio
from mamverify.errors import ModelError
from mamverify.models.model import Model
from mamverify.numerics.matrix import Matrix
from mamverify.proof.reference import reference
from mamverify.proof.starting_values import multiprecision_answer
from mamverify.solving.runs import iterates
from mamverify.solving.twins import Multiprecision

_SPARE_DIGITS = 5
_BLOCKS_AT_LARGEST_ORDER = 16
# The most phases for which a check takes seconds, if it needs a few products or many.
FEW_PRODUCTS = 200
MANY_PRODUCTS = 40


class NotChecked(ModelError):
    """The identity does not apply to this model, or cannot be decided on it."""


class Workings:
    """A model's equation, answer and iterates, good to `digits` and each made on first use."""

    def __init__(self, model: Model, digits: int) -> None:
        self.model: Any = model
        # Near null recurrence, what should be below 1 is so by about 10^-cancelled_digits.
        lost = model.cancelled_digits
        self.digits = digits + (math.ceil(lost) if lost < 1000 else 0)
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

    @cached_property
    def R(self) -> Matrix:
        """Of a QBD, or of a chain whose answer it is."""
        is_answer = self.model.unknown == "R"
        return self.answer if is_answer else rate_matrix(self.equation, self.answer, linear)

    def iterates(self, label: str, count: int) -> list[Matrix]:
        """X_1 to X_count."""
        if len(self._iterates.get(label, ())) < count:
            self._iterates[label] = list(islice(iterates(self.model, label, self.twin), count))
        return self._iterates[label][:count]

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


class Outcome(NamedTuple):
    log_discrepancy: float
    note: str = ""


class Identity(NamedTuple):
    name: str
    statement: str
    measure: Callable[[Workings], Outcome]
    largest_order: int = MANY_PRODUCTS


def equal(pairs: Iterable[tuple[Matrix, Matrix]], note: str = "") -> Outcome:
    """The largest relative difference within a pair."""
    return Outcome(max(_relative(left - right, left, right) for left, right in pairs), note)


def ascending(chains: Iterable[Sequence[Matrix]], note: str = "") -> Outcome:
    """The most by which an entry exceeds that of the next matrix in its chain."""
    excesses = (
        _relative((low - high).where((low - high).signs() > 0), low, high)
        for chain in chains
        for low, high in pairwise(chain)
    )
    return Outcome(max(excesses), note)


def _relative(difference: Matrix, left: Matrix, right: Matrix) -> float:
    return log_ratio(difference.log10_norm(), max(left.log10_norm(), right.log10_norm()))
