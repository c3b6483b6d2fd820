"""Judging a number by the digits that it shows."""

import math
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.grading.accuracy import Accuracy, Grader
from mamverify.grading.answers import Answer
from mamverify.numerics.exact import Floats
from mamverify.numerics.scalars import read_rational

_LOG_HALF = math.log10(0.5)
_LOG_BLUR = 1e-9
"""Errors are known as logarithms, which cannot tell closer ones apart."""


def shown(entry: Any) -> Decimal | None:
    """The decimal that an entry prints as. A fraction, such as 7/8, has none."""
    try:
        number = Decimal(str(entry).lower().replace("d", "e"))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def as_shown(answer: Answer) -> Answer:
    """With 0.1 taken for one tenth, and not for the float nearest to it."""
    if answer.not_finite.any():
        return answer
    entries = [entry if shown(entry) is None else str(entry) for entry in answer.given.flat]
    return Answer.of(np.array(entries, dtype=object).reshape(answer.given.shape))


def most_digits(answer: Answer) -> int:
    decimals = filter(None, map(shown, answer.given.flat))
    return max((len(number.as_tuple().digits) for number in decimals), default=1)


@dataclass(frozen=True, eq=False)
class Print:
    """An answer as it was printed, and how it measured."""

    answer: Answer
    accuracy: Accuracy
    grader: Grader

    @cached_property
    def last_places(self) -> Floats:
        """log10 of the unit in each entry's last place; -inf for one that claims to be exact."""
        decimals = map(shown, self.answer.given.flat)
        places = [-math.inf if x is None else x.as_tuple().exponent for x in decimals]
        return np.array(places, dtype=float).reshape(self.answer.given.shape)

    @property
    def misprinted(self) -> Any:
        """Which entries the truth does not round to."""
        unseen = self.grader.log_sizes - self.grader.digits
        log_errors, edges = self.accuracy.log_errors, self.last_places + _LOG_HALF
        wrong = ~(log_errors <= np.maximum(edges, unseen))
        for index in zip(*np.nonzero(abs(log_errors - edges) < _LOG_BLUR), strict=True):
            wrong[index] = not self._is_rounded(index, int(self.last_places[index]), tie=True)
        return wrong

    @property
    def is_near_an_edge(self) -> bool:
        """Whether the reference cannot tell some error from half a last place, or from one."""
        units = 10.0 ** np.minimum(self.accuracy.log_errors - self.last_places, 1)
        unseen = 2 * 10.0 ** (self.grader.log_sizes - self.grader.digits - self.last_places)
        return not (abs(abs(units - 0.75) - 0.25) > unseen + _LOG_BLUR).all()

    @property
    def cut_short(self) -> Any:
        """Which entries are the truth with its further digits dropped."""
        is_nearer_to_zero = self.accuracy.exceeds != (self.grader.floats > 0)
        return is_nearer_to_zero & (self.accuracy.log_errors < self.last_places - 1e-12)

    def is_rounding(self, digits: float, is_entrywise: bool = False, tie: bool = True) -> bool:
        """Whether each entry that lacks these digits is the truth rounded to so many.

        0.1429 is 1/7 to four digits, though its relative error is more than 1e-4.
        """
        log_sizes, log_errors = self.grader.log_sizes, self.accuracy.log_errors
        scales = log_sizes if is_entrywise else np.full_like(log_sizes, self.grader.log_size)
        lacking = ~(log_errors <= scales - digits) & (scales > -np.inf)
        for index in zip(*np.nonzero(lacking), strict=True):
            sizes = {scales[index], log_sizes[index]} - {-math.inf}
            places = [math.floor(size) + 1 - math.ceil(digits) for size in sizes]
            near = [place for place in places if log_errors[index] <= place]
            if not any(self._is_rounded(index, place, tie) for place in near):
                return False
        return bool(self.grader.nonzero.any())

    def _is_rounded(self, index: Any, place: int, tie: bool) -> bool:
        """Whether an entry is the truth rounded to this decimal place, in exact arithmetic.

        `tie` is the reply where the reference cannot tell the truth from halfway.
        """
        try:
            value = read_rational(shown(entry := self.answer.given[index]) or entry)
        except ValueError:
            return False
        truth, unit = self.grader.truth[index], fmpq(10) ** place
        real, imaginary = (part.to_rationals().item() for part in (truth.real, truth.imag))
        excess = abs(value - real) + abs(imaginary) - unit / 2
        is_tie = abs(excess) <= abs(real) / fmpq(10) ** self.grader.digits
        return bool((value / unit).q == 1 and (tie if is_tie else excess < 0))
