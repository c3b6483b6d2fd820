"""What a user's code holds in place of floats and of arrays of them, and how it comes by them.

They wrap `Entries`, and are no arrays of objects themselves. So no library can read them without
asking for floats, and that is seen. `operators` gives them all that computes.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpc, mpfr

from mamverify.numerics.exact import EPSILON
from mamverify.precision import entries as raw
from mamverify.precision.plain import is_inexact, is_whole, mapped
from mamverify.precision.working import CONSTANT, STORED, Origin, Working, current, leak

_VIEWS = frozenset({"A", "A1", "T", "flat", "mT"})
_FACTS = frozenset({"flags", "itemsize", "nbytes", "ndim", "size", "strides"})


@dataclass(slots=True)
class Mark:
    """What is known of some entries. Views of one array share it."""

    origin: Origin
    bits: int
    on_change: Callable[[], None] | None = None


class StandIn:
    """The model as the user's function gets it. Libraries get the `model` itself."""

    model: Any


class Value:
    __slots__ = ("entries", "mark")

    def __init__(self, entries: raw.Entries, mark: Mark) -> None:
        self.entries, self.mark = entries, mark

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in Value.__slots__:
            raise AttributeError(name)
        found = getattr(np.asanyarray(self.entries), name)  # a mere `hasattr` must not lose track
        if name in _VIEWS:
            return held(found, self.mark)
        return found if name in _FACTS else getattr(self.__array__()[...], name)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.entries)

    @shape.setter
    def shape(self, shape: Any) -> None:
        self.entries = self.entries.reshape(shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(complex if raw.is_complex(np.asanyarray(self.entries)) else float)

    # Ways out. The user's own `float(x)` does not come here, but libraries do.

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if work := current():
            work.lose_track("values are read as float64")
        floats = np.asarray(to_floats(self), dtype=dtype)
        floats.flags.writeable = bool(copy)  # what was written to it would be lost
        return floats

    def __float__(self) -> float:
        return float(self.__array__().item())

    def __complex__(self) -> complex:
        return complex(self.__array__().item())

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.pos, (self.__array__(copy=True)[()],)

    def __int__(self) -> int:
        return int(np.asanyarray(self.entries).item().__trunc__())

    def __bool__(self) -> bool:
        return bool(self.entries != 0)

    def __repr__(self) -> str:
        return repr(to_floats(self))

    def __format__(self, specification: str = "") -> str:
        return format(to_floats(self), specification)

    __str__ = __format__


class Number(Value):
    __slots__ = ()

    def __hash__(self) -> int:
        return hash(self.entries)

    def __round__(self, decimals: int | None = None) -> Any:
        return int(self.round()) if decimals is None else self.round(decimals)

    def is_integer(self) -> bool:
        return bool(self.entries.is_integer())


class Array(Value):
    """Its entries are an `np.matrix` if it stands for one."""

    __slots__ = ()

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Any]:
        return (held(part, self.mark) for part in self.entries)

    def __getitem__(self, index: Any) -> Any:
        part = self.entries[index]
        is_view = not isinstance(self.entries, np.ndarray) or _buffer(part) is _buffer(self.entries)
        return held(part, self.mark if is_view else Mark(self.mark.origin, self.mark.bits))

    def __setitem__(self, index: Any, value: Any) -> None:
        operands = Operands(work := current() or Working(self.mark.bits))
        with work.computing():
            values = raw.of_kind(raw.entries(operands.unwrap(value)), self.dtype)
        # As an array, a single value could itself become the entry.
        self.entries[index] = np.asarray(values).item() if np.size(values) == 1 else values
        self.mark.origin = max(self.mark.origin, operands.origin)
        if self.mark.on_change:
            self.mark.on_change()


def held(entries: Any, mark: Mark) -> Value:
    """A number is no view, so it has a mark of its own."""
    if type(entries) in (mpfr, mpc):
        return Number(entries, Mark(mark.origin, mark.bits))
    return Array(entries, mark)


def _buffer(array: Any) -> Any:
    while getattr(array, "base", None) is not None:
        array = array.base
    return array


def to_floats(value: Any) -> Any:
    return mapped(lambda x: raw.to_floats(x.entries) if isinstance(x, Value) else x, value)


def lifted(values: Any, origin: Origin, work: Working) -> Value:
    """Exact numbers, or floats at their binary values, rounded to the working precision."""
    with work.computing():
        entries = raw.entries(values)
    return held(entries if entries.ndim else entries.item(), Mark(origin, work.bits))


class Operands:
    """Takes the entries out of a call's arguments, and wraps its result."""

    def __init__(self, work: Working) -> None:
        self._work, self._arrays = work, list[Array]()
        self.origin, self.has_floats = CONSTANT, False

    def unwrap(self, value: Any) -> Any:
        return mapped(self._unwrap, value)

    def _unwrap(self, value: Any) -> Any:
        if isinstance(value, Value):
            self._meet(value.mark.origin)
            if value.mark.bits < self._work.bits and not is_whole(to_floats(value)):
                self._meet(leak("a value is left from an earlier run, with fewer digits"))
            if isinstance(value, Array):
                self._arrays.append(value)
            return value.entries.copy() if isinstance(value.entries, np.flatiter) else value.entries
        if isinstance(value, np.ndarray) and value.dtype == object:
            return np.array(self.unwrap(value.tolist()), dtype=object)
        if isinstance(value, Fraction | mpfr | mpc):
            self._meet(self._work.untracked or CONSTANT)
            return raw.number(value)
        if not is_inexact(value):
            return value
        if isinstance(value, np.ndarray):
            self._meet(self._work.untracked or (CONSTANT if is_whole(value) else STORED))
            return np.asanyarray(raw.each(self._constant)(value), dtype=object)
        self._meet(CONSTANT)
        return self._work.epsilon if value == EPSILON else self._constant(value)

    def _constant(self, value: Any) -> Any:
        if isinstance(value, complex | np.complexfloating):
            return mpc(self._constant(value.real), self._constant(value.imag))
        if (written := raw.as_written(float(value))) is not None:
            return written
        if not self.origin.how:  # a trial ends in float64, so there such a float spoils nothing
            how = f"{value} was rounded to float64 before the run (compute it in the function)"
            self._meet(self._work.untracked or (STORED if self._work.trial else leak(how)))
        return mpfr(float(value))

    def _meet(self, origin: Origin) -> None:
        self.origin, self.has_floats = max(self.origin, origin), True

    def wrap(self, result: Any) -> Any:
        return mapped(self._wrap, result)

    def _wrap(self, result: Any) -> Any:
        if is_inexact(result):
            raise TypeError("numpy computed this in float64")
        if not raw.is_entries(result):
            return result
        if isinstance(result, np.ndarray):
            result = raw.entries(result) if result.ndim else raw.number(result.item())
            for array in self._arrays:
                if _buffer(result) is _buffer(array.entries):  # a view, or where the result went
                    array.mark.origin = self.origin
                    return array if result is array.entries else Array(result, array.mark)
        return held(result, Mark(self.origin, self._work.bits))
