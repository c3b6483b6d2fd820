"""Runs that begin at a user's matrix, and what theory says of them.

From 0 <= X_0 <= G, where G is the minimal solution, the iterates stay in that range and tend to G.
They increase if the first step does. From anywhere else they may reach another solution.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.step import log_ratio
from mamverify.errors import ModelError, one_of
from mamverify.models.equation import Equation
from mamverify.models.kernels import KernelChain
from mamverify.models.model import Model
from mamverify.numerics.exact import Exact, exact_matrix, exact_vector, rows_divided, to_rationals
from mamverify.solving.choosers import choose
from mamverify.solving.course import follow
from mamverify.solving.driver import Limits, Outcome
from mamverify.solving.reading import in_numbers
from mamverify.solving.twins import Float64, Twin

_AUTO_STEPS = 100_000


def _stochastic(model: Model) -> Exact:
    """Each row is spread evenly over the entries in which the answer is not zero."""
    if isinstance(model, KernelChain):  # the coefficients of the uniform density
        return np.diag(np.eye(model.terms)[0])
    counts = np.maximum(model.support.sum(axis=1), 1)
    return rows_divided(model.support * 1.0, to_rationals(counts * 1.0))


NAMED_STARTS: dict[str, Callable[[Model], Exact]] = {
    "zero": lambda model: np.zeros(model.shape),
    "identity": lambda model: np.eye(*model.shape),
    "stochastic": _stochastic,
}


def first_iterate(model: Model, choice: Choice, twin: Twin) -> Any:
    """The choice's start in the twin's numbers, or None if it has none."""
    if (value := choice.options.get("start")) is None:
        return None
    if isinstance(value, str) and value.isalpha():
        value = NAMED_STARTS[one_of("start", value, NAMED_STARTS)](model)
    elif isinstance(value, np.ndarray | float) and model.is_nonnegative:  # NaN is refused
        value = exact_vector(value, "start") if 1 in model.shape else exact_matrix(value, "start")
    start = in_numbers(value, "start", model, twin)
    if not isinstance(twin, Float64):
        return start
    if not abs(start).max() < 1e300:
        raise ModelError("start has an entry that is too large for float64")
    return start.astype(np.result_type(start, *model.float_equation().coefficients()))


def started(model: Model, choice: Choice, twin: Twin) -> Choice:
    """The choice as `follow` takes it."""
    start = first_iterate(model, choice, twin)
    return choice if start is None else replace(choice, options={**choice.options, "start": start})


def by_auto(equation: Equation[Any], twin: Twin) -> Outcome:
    choice = choose(equation.model, "auto")
    limits = Limits(_AUTO_STEPS, entrywise=choice.algorithm.entrywise)
    return follow(choice, equation, twin, limits)[1]


def promises_monotone(model: Model, choice: Choice, twin: Twin) -> bool:
    """Whether theory has the iterates increase to the answer, from the choice's own start."""
    if not choice.promises_monotone(model):
        return False
    if choice.options.get("start") is None:
        return True
    return Start(started(model, choice, twin), twin.equation(model), twin).increases


class Start:
    """What theory says of a choice whose start is in the twin's numbers."""

    def __init__(self, choice: Choice, equation: Equation[Any], twin: Twin) -> None:
        self._choice, self._equation, self._twin = choice, equation, twin
        self._X = choice.options["start"]

    @cached_property
    def minimal(self) -> Outcome:
        return by_auto(self._equation, self._twin)

    @cached_property
    def is_safe(self) -> bool:
        """Whether the run must tend to the minimal solution."""
        if not self._choice.promises_monotone(self._equation.model):
            return False
        if self._twin.log_norm(self._X) == -np.inf:
            return True
        return self._is_below(0 * self._X, self._X) and self._is_below(
            self._X, self.minimal.iterate
        )

    @property
    def increases(self) -> bool:
        if not self.is_safe:
            return False
        first = follow(self._choice, self._equation, self._twin, Limits(1))[1].iterate
        return self._is_below(self._X, first)

    def _is_below(self, low: Any, high: Any) -> bool:
        """Entry by entry, but for rounding."""
        log_excess = self._twin.log_largest_fall(high - low)
        return log_ratio(log_excess, self._twin.log_norm(high)) <= self._twin.log_target + 1
