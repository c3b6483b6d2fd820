"""A user's function of the level, read as exact formulas on ranges of levels."""

from __future__ import annotations

import math
import traceback
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from types import FrameType
from typing import Any, Generic, NamedTuple, TypeVar

from flint import fmpq

from mamverify.errors import ModelError, TimeLimitExceeded
from mamverify.numerics.ratios import Ratio
from mamverify.numerics.stand_ins import Scope, stand_ins
from mamverify.numerics.symbolic import ALLOWED, Range, Symbol, is_library, place
from mamverify.numerics.user_functions import raised

T = TypeVar("T")

_SAME_BUT_FOR_ROUNDING = fmpq(1, 10**9)
_ROUNDING_OF_ONE = fmpq(1, 10**15)


class Formula(NamedTuple, Generic[T]):
    """`value` holds on the levels `first` to `last`, which may be infinity."""

    first: int
    last: Any
    value: T


class Reader(Generic[T]):
    """How to run a function and make sense of what it gives."""

    def name(self, n: int) -> str:
        """The call, as a message shows it."""
        raise NotImplementedError

    def call(self, function: Callable[..., Any], level: Any) -> Any:
        return function(level)

    def read(self, result: Any, n: int, levels: Range | None) -> T:
        """The result at level n in exact form. `levels` is None if that was a plain number."""
        raise NotImplementedError

    def gives(self, formula: T, result: Any, n: int) -> bool:
        """Whether the formula gives this result of a plain call, but for rounding."""
        raise NotImplementedError


def as_ratio(value: Any, levels: Range | None) -> Ratio:
    """A ValueError gives the reason why this is no number."""
    if isinstance(value, Symbol) and levels is not None:
        return levels.level.range_value(value)
    return Ratio.of(value)


def are_close(exact: fmpq, rounded: fmpq) -> bool:
    """A probability that is 1 less the others may come out as a rounding error and not as 0."""
    if exact == rounded:
        return True
    allowed = abs(exact) * _SAME_BUT_FOR_ROUNDING if exact else _ROUNDING_OF_ONE
    return bool(abs(exact - rounded) <= allowed)


class Formulas(Generic[T]):
    """Something that has a formula at each level. Each is found once, when it is asked for."""

    def __init__(self) -> None:
        self._firsts: list[int] = []
        self._known: list[Formula[T]] = []
        self.obstacle: str | None = None
        """Why there is no one formula for the high levels, once that has been found."""

    def _find(self, n: int) -> Formula[T]:
        raise NotImplementedError

    def at(self, n: int) -> Formula[T]:
        """The formula that holds at level n."""
        index = bisect_right(self._firsts, n)
        if index and self._known[index - 1].last >= n:
            return self._known[index - 1]
        first, last, value = self._find(n)
        first = max(first, self._known[index - 1].last + 1) if index else first
        last = min(last, self._firsts[index] - 1) if index < len(self._firsts) else last
        self._firsts.insert(index, first)
        self._known.insert(index, Formula(first, last, value))
        return self._known[index]


class Piecewise(Formulas[T]):
    """The formulas of a user's function, each checked against plain calls.

    A level where the check fails, as when rounding decides a comparison, or where the function
    cannot be read, has what the plain call gives.
    """

    def __init__(self, function: Callable[..., Any], reader: Reader[T]) -> None:
        super().__init__()
        self._function, self._reader = function, reader
        self._unread: Range | None = None

    def _find(self, n: int) -> Formula[T]:
        if self.obstacle is None and (found := self._checked(n)) is not None:
            return found
        plain = self._reader.read(self._plain(n), n, None)
        self.obstacle = self._far_obstacle
        return Formula(n, n, plain)

    def _plain(self, n: int) -> Any:
        try:
            return self._reader.call(self._function, n)
        except TimeLimitExceeded:
            raise
        except Exception as error:
            raise raised(self._reader.name(n), error) from error

    def _symbolic(self, n: int | None) -> Formula[T] | Range:
        """Where it fails, the range of levels on which it would fail in the same way."""
        scopes: list[Scope] = []
        found, tried = self._run(n, scopes), 0
        while isinstance(found, Range) and len(scopes) > tried:
            tried = len(scopes)
            with stand_ins(self._function, scopes):
                found = self._run(n, scopes)
        return found

    def _run(self, n: int | None, scopes: list[Scope]) -> Formula[T] | Range:
        """The user's functions in which it fails are added to `scopes`."""
        levels = Range(n)
        try:
            result = self._reader.call(self._function, levels.level)
            value = self._reader.read(result, n or 0, levels)
        except TimeLimitExceeded:
            raise
        except Exception as error:
            levels.obstacle = levels.obstacle or _described(error)
            for frame, _ in _users_frames(error):
                if not any(frame.f_code is code for _, code in scopes):
                    scopes.append((frame.f_globals, frame.f_code))
        return levels if levels.obstacle else Formula(levels.first, levels.last, value)

    def _holds(self, value: T, n: int) -> bool:
        try:
            if self._reader.gives(value, result := self._plain(n), n):
                return True
            plain = self._reader.read(result, n, None)
        except ModelError:
            return False
        if not self._reader.gives(plain, self._plain(n), n):
            raise ModelError(
                f"{self._reader.name(n)} gave one result and then another; "
                "it must depend on its arguments alone"
            )
        return False

    def _checked(self, n: int) -> Formula[T] | None:
        if self._unread and self._unread.first <= n <= self._unread.last:
            return None
        if isinstance(found := self._symbolic(n), Range):
            self._unread = found
            return None
        first, last, value = found
        if not self._holds(value, n):
            return None
        if n < last < math.inf and not self._holds(value, last):
            last -= 1
        if first < n and not self._holds(value, first):
            first += 1
        if all(self._holds(value, level) for level in _samples(n) if level <= last):
            return Formula(first, last, value)
        return None

    @cached_property
    def _far_obstacle(self) -> str | None:
        if isinstance(found := self._symbolic(None), Range):
            return found.obstacle
        for n in _samples(found.first):
            if not self._holds(found.value, n):
                return (
                    f"{self._reader.name(n)} is not what the same function gives for a symbolic "
                    "level; let it depend on the level's value alone, and not on its type"
                )
        return None


def _samples(first: int) -> tuple[int, ...]:
    return first + 1, first + 6, *(2 * first + far for far in (101, 10_007, 1_000_003))


def _users_frames(error: Exception) -> list[tuple[FrameType, int]]:
    frames = traceback.walk_tb(error.__traceback__)
    return [entry for entry in frames if not is_library(entry[0].f_globals.get("__name__", ""))]


def _described(error: Exception) -> str:
    if not (frames := _users_frames(error)):
        return f"at high levels, {error}"
    frame, line = frames[-1]
    return f"{raised(place(frame.f_code.co_filename, line), error)} for a symbolic level; {ALLOWED}"
