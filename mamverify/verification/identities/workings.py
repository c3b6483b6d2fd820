"""What the identities of one model share."""

import math
from functools import cached_property
from itertools import islice
from typing import Any

from mamverify import catalogue
from mamverify.harness.twins import Multiprecision
from mamverify.models.model import Model
from mamverify.multiprecision.matrix import Matrix
from mamverify.verification.identities.identity import NotChecked
from mamverify.verification.iterates import iterates
from mamverify.verification.reference import reference

_SPARE_DIGITS = 5


class Workings:
    """A model's equation, answer and iterates, good to `digits` and each made on first use."""

    def __init__(self, model: Model, digits: int) -> None:
        self.model: Any = model
        # Near null recurrence, what should be below 1 is so by about 10^-closeness.
        self.digits = digits + (math.ceil(model.closeness) if model.closeness < 1000 else 0)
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
        """The reference for this model, or for another that an identity relates to it."""
        value = reference(model, self.digits + _SPARE_DIGITS).bounds.value
        return self.twin.arithmetic.convert(value)

    def derived(self, name: str) -> Matrix:
        """A matrix that the family derives from the answer, such as R of a QBD."""
        family = catalogue.family(self.model.family)
        derive = family.function(self.twin.name, "derived", family.derived[name])
        return derive(self.equation, self.answer)

    def iterates(self, label: str, count: int) -> list[Matrix]:
        """X_1 to X_count."""
        if len(self._iterates.get(label, ())) < count:
            self._iterates[label] = list(islice(iterates(self.model, label, self.twin), count))
        return self._iterates[label][:count]

    def require_order(self, largest: int) -> None:
        order = max(self.model.shape)
        if order > largest:
            raise NotChecked(f"the model is too large: order {order}, and the limit is {largest}")

    def require_probabilities(self) -> None:
        if not self.model.is_nonnegative:
            raise NotChecked("the model's coefficients are not all real and nonnegative")

    def require_conservative(self) -> None:
        if not self.model.is_conservative:
            raise NotChecked("it does not apply to a chain that can be killed")
