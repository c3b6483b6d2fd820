"""A wrong answer to a quantity, and the test of whether it is some other value."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mamverify.grading.answers import Answer
from mamverify.grading.quantities.estimates import Estimates, entries
from mamverify.grading.quantities.layout import Layout
from mamverify.numerics.matrix import Arithmetic

Slip: TypeAlias = tuple[str, str, Callable[[], Any]]
"""A finding's code, what the answer then is, and a function that gives that value."""

# Some twenty values are tried, and one number agrees with one of them to a few digits by chance.
_CLEARLY_CLOSER = 3
_LEAST_AGREEMENT = 6
_LEAST_TYPED_DIGITS = 4


@dataclass(frozen=True, eq=False)
class Suspect:
    """Arrays hold floats or mpf, as the estimates do."""

    answer: Answer
    digits: float
    """How many of its digits are right."""
    layout: Layout
    estimates: Estimates
    last_place: float | None = None
    """If given, any value that lies within this printed place matches, however few the digits."""

    @cached_property
    def values(self) -> Any:
        if (digits := self.estimates.digits) is None:
            return self.answer.floats.real
        return entries(Arithmetic(digits).matrix(self.answer.values).real.to_mpmath())

    @cached_property
    def truth(self) -> Any:
        """As the estimates have it, so that it shares their rounding errors."""
        return self.layout.value(self.estimates)

    def is_(self, candidate: Any) -> bool:
        """Whether the answer is this value, and that is something else than the truth."""
        if candidate.shape != self.values.shape or not (size := abs(candidate).max()) < math.inf:
            return False
        distance, error = abs(self.values - candidate).max(), abs(self.values - self.truth).max()
        if self.last_place is not None:
            return bool(distance < min(10.0**self.last_place, error / 2))
        if not distance < error / 10 or not size:
            return False
        needed = max(self.digits + _CLEARLY_CLOSER, _LEAST_AGREEMENT)
        return bool(distance / size <= 10.0**-needed) or self._is_rounding(distance / size)

    def _is_rounding(self, distance: Any) -> bool:
        """Whether this relative distance is at most half of the last digit that was typed."""
        typed = self.answer.written.digits if self.answer.written else 0
        if typed < max(_LEAST_TYPED_DIGITS, self.digits + _CLEARLY_CLOSER):
            return False
        leading = float(f"{float(abs(self.values).max()) or 1:e}"[:4].replace("inf", "1"))
        return bool(distance <= 0.501 * 10.0 ** (1 - typed) / leading)

    @cached_property
    def factor(self) -> float | None:
        """The number by which the truth must be multiplied to give the answer, if there is one."""
        sizes = np.sort(abs(self.truth), axis=None)
        # Any answer is a multiple of a row in which one entry dwarfs the others.
        if len(sizes) < 2 or not sizes[-2] > sizes[-1] / 1000 or not self.truth.sum():
            return None
        factor = self.values.sum() / self.truth.sum()
        return float(factor) if self.is_(self.truth * factor) else None
