"""A run in which one line is changed. Each run also finds the lines that there are to change."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from mamverify.precision.places import Place, running_place

_SMALLER_TOLERANCE = 100
_LONG_RUN = 50_000

WITH_IDENTITY = " with the identity"
"""Follows the name of an operation that has I or 1 for an operand."""


class Stop(NamedTuple):
    """A `range` or a comparison that may be what ends a loop."""

    place: Place
    test: str
    counts_steps: bool
    is_left_smaller: bool = False
    """When the comparison was last made."""


@dataclass
class Trial:
    """In a trial `finfo` is float64's, so that the code keeps the tolerances that it has there."""

    rounded: Place | None = None
    """This line computes in float64."""
    is_input_rounded: bool = False
    """The model has the numbers that the function would get in float64."""
    delayed: Stop | None = None
    """This loop goes on for longer."""
    stretch: int = 1
    """By this factor, if it counts its steps."""
    budget: float = math.inf
    """The most operations that the run may take."""

    operations: int = 0
    arithmetic: dict[Place, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The lines that round, and the names of their operations."""
    refusal: Exception | None = None
    _met: dict[Stop, None] = field(default_factory=dict)

    def again(self, **change: Any) -> "Trial":
        """With a budget, since a loop that ended in this run may never end in another."""
        stretch = 10 if self.operations < _LONG_RUN else 2
        return Trial(**change, stretch=stretch, budget=4 * stretch * (self.operations + 250))

    def rounds(self, operation: str) -> bool:
        """Note that the running line does arithmetic, and say whether that is to be in float64."""
        place = running_place()
        self.arithmetic[place].add(operation)
        return place == self.rounded

    def steps(self, make: type[range], *limits: int) -> range:
        steps = make(*limits)
        stop = Stop(running_place(), "range", counts_steps=True)
        self._meet(stop)
        if stop != self.delayed:
            return steps
        return range(steps.start, steps.start + self.stretch * len(steps) * steps.step, steps.step)

    def compare(self, test: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
        """The side that was the smaller in the end is made larger, which puts off that end."""
        counts_steps = isinstance(left, Integral) and isinstance(right, Integral)
        stop = Stop(running_place(), test.__name__, counts_steps, bool(np.all(left < right)))
        if not self._delays(stop):
            return test(left, right)
        factor = self.stretch if counts_steps else _SMALLER_TOLERANCE
        if self.delayed and self.delayed.is_left_smaller:
            return test(left * factor, right)
        return test(left, right * factor)

    def closeness(self, test: Callable[..., Any], a: Any, b: Any, *more: Any, **named: Any) -> Any:
        """`allclose` or `isclose`, for which the difference is made larger."""
        result = test(a, b, *more, **named)
        stop = Stop(running_place(), test.__name__, False, bool(np.all(result)))
        if not self._delays(stop):
            return result
        return test(b + np.subtract(a, b) * _SMALLER_TOLERANCE, b, *more, **named)

    def _delays(self, stop: Stop) -> bool:
        """A tolerance may take far longer to meet, so the loop is let go in good time."""
        self._meet(stop)
        is_chosen = self.delayed is not None and stop[:3] == self.delayed[:3]
        return is_chosen and self.operations < self.budget / 2

    def _meet(self, stop: Stop) -> None:
        self._met.pop(stop, None)
        self._met[stop] = None

    def stops(self) -> list[Stop]:
        """The comparisons that came out both ways, the latest first; and then the ranges."""
        turned: dict[Any, Stop] = {}
        for stop in reversed(self._met):
            if stop._replace(is_left_smaller=not stop.is_left_smaller) in self._met:
                turned.setdefault(stop[:3], stop)
        return [*turned.values(), *(stop for stop in self._met if stop.test == "range")]
