"""What an algorithm yields when a bare matrix would not do."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

M = TypeVar("M")


@dataclass(slots=True)
class Step(Generic[M]):
    """An iterate that is formed on demand, with what the algorithm knows of its error.

    `form` must stay valid after the algorithm has moved on. `log_remainder` is log10 of the
    relative distance to the limit, in exact arithmetic, as far as the algorithm can bound it.
    Without one, the driver judges by the change between iterates. `extras` are by-products,
    matrices or counts, which become attributes of the solution.
    """

    form: Callable[[], M]
    log_remainder: float | None = None
    extras: Mapping[str, Callable[[], M] | int] = field(default_factory=dict)
    log_change: float | None = None
    """log10 of the relative change since the last iterate, if that is cheaper than the iterate."""

    def then(self, convert: Callable[[M], M], log_factor: float = 0) -> "Step[M]":
        """The step of another matrix, whose relative error is this one's times a factor."""
        bound = None if self.log_remainder is None else self.log_remainder + log_factor
        return Step(lambda: convert(self.form()), bound)

    @staticmethod
    def of(X: M, log_remainder: float | None = None) -> "Step[M]":
        """For an iterate that is formed already."""
        return Step(lambda: X, log_remainder)


def log10(size: float) -> float:
    """log10 of a size that may be zero. NaN stays NaN, for the driver to see."""
    return math.log10(size) if size != 0 else -math.inf


def log_ratio(log_error: float, log_size: float) -> float:
    """log10 of error over size, where no error at all counts as exact even at size zero."""
    return -math.inf if log_error == -math.inf else log_error - log_size
