"""One run of a user's code: its precision, what has left that precision, and what is on trial."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import gmpy2

from mamverify.errors import TimeLimitExceeded
from mamverify.numerics.progress import tick
from mamverify.precision.places import Place, running_place
from mamverify.precision.trial import Trial

_LARGEST_EXPONENT = 2**18
_FLOAT64 = gmpy2.ieee(64)
_lock = threading.RLock()


class Origin(NamedTuple):
    """Where a value came from. A result has the greatest origin among its operands."""

    rank: int
    place: Place = Place("", 0)
    how: str = ""
    """How it left the precision at that place, if it did."""


CONSTANT = Origin(0)
STORED = Origin(1)
"""Floats from before the run. An answer that has nothing else in it is refused."""
MODEL = Origin(2)


def leak(how: str) -> Origin:
    return Origin(3, running_place(), how)


class Stopped(BaseException):
    """The time or the budget is spent. No `except Exception` of the user's can catch this."""


class Working:
    """With `bits` None the code runs in numpy's own float64, and is only watched."""

    def __init__(self, bits: int | None, trial: Trial | None = None) -> None:
        self.is_native, self.bits, self.trial = bits is None, bits or 53, trial
        self.context = gmpy2.context(
            precision=self.bits, emax=_LARGEST_EXPONENT, emin=-_LARGEST_EXPONENT
        )
        self.untracked: Origin | None = None
        """Set once values have gone where they cannot be followed. Any float may then be theirs."""
        self.conversions: dict[Any, Any] = {}

    @property
    def epsilon(self) -> Any:
        return gmpy2.mul_2exp(gmpy2.mpfr(1), 1 - (53 if self.trial else self.bits))

    def step(self) -> None:
        try:
            tick()
        except TimeLimitExceeded as error:
            raise Stopped from error
        if trial := self.trial:
            trial.operations += 1
            if trial.operations > trial.budget:
                raise Stopped

    def is_rounding(self, operation: str) -> bool:
        return self.trial is not None and self.trial.rounds(operation)

    def lose_track(self, how: str) -> None:
        self.untracked = leak(how)

    def computing(self, in_float64: bool = False) -> Any:
        """Within the block, gmpy2 rounds to the working precision or to float64."""
        return gmpy2.context(_FLOAT64 if in_float64 else self.context)


_current: Working | None = None


def current() -> Working | None:
    """The run in progress. It is the process's, so that the solver's own threads share it."""
    return _current


def tolerance() -> Any:
    """The epsilon on which the libraries' own tests for a zero rest, as the user's tests do."""
    assert _current is not None
    return _current.epsilon


@contextmanager
def at_work(work: Working) -> Iterator[None]:
    global _current
    with _lock:
        outer, _current = _current, work
        try:
            yield
        except Stopped as stop:
            raise stop.__cause__ or stop from None
        finally:
            _current = outer
