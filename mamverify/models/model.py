"""What every family of models offers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, brief
from mamverify.models.arguments import call_with
from mamverify.models.closure import Change, Closure
from mamverify.models.equation import Equation
from mamverify.numerics.exact import Exact, Floats
from mamverify.numerics.graphs import Booleans, Pattern

Noise: TypeAlias = Callable[[Floats], Floats]

_GUARD_DIGITS = 10
_MAX_SPREAD = 100
_ROUNDINGS = 4  # a rate is seldom typed; more often it comes from a few operations


@dataclass(frozen=True)
class Conservation:
    """A proven identity of the minimal solution X: X w = t, or w' X = t' if `on_left`.

    Also, one step of the fixed-point map must keep every X >= 0 with X w <= t in that set.
    """

    weights: Exact
    totals: Exact
    on_left: bool = False


class Model(ABC):
    """Immutable and exact. Its answer is the minimal nonnegative solution of F(X) = 0."""

    family: ClassVar[str]
    unknown: ClassVar[str]
    is_normwise: ClassVar[bool] = False
    """True if entries can cancel to zero, which an unproven reference cannot tell from tiny."""
    float_spread: ClassVar[float] = math.inf
    """The `spread` beyond which float64 can lead `auto` astray, even with no underflow."""

    is_conservative: bool = True
    """False if the chain can be killed, as it is under a transform."""
    is_nonnegative: bool = True
    """False if coefficients are signed or complex, so that no iteration need be monotone."""
    top: Any = None
    """The highest level, if there is one. The equation, drift and recurrence do not know of it."""
    unplaced: str | None = None
    """Why the model's file does not say what happens at level 0, if it does not."""
    rounding: float = 0.0
    """The epsilon of the floats that the model was given in, or 0 if none of them was rounded."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The shape of the unknown matrix."""

    @property
    @abstractmethod
    def drift(self) -> float:
        """The long-run change in level per unit of time."""

    @property
    def recurrence(self) -> str:
        """Whether the model is "positive" recurrent, "null" recurrent or "transient"."""
        return "positive" if self.drift < 0 else "null" if self.drift == 0 else "transient"

    @property
    @abstractmethod
    def cancelled_digits(self) -> float:
        """How many digits nearness to null recurrence can cost; infinite at null recurrence."""

    @property
    @abstractmethod
    def spread(self) -> float:
        """log10 of the ratio of the fastest rate to the slowest."""

    @abstractmethod
    def float_equation(self) -> Equation[Floats]: ...

    @abstractmethod
    def exact_equation(self) -> Equation[Exact]: ...

    @abstractmethod
    def arrays(self) -> dict[str, Floats]:
        """Copies of the model's data in float64, under the names that files use."""

    @abstractmethod
    def perturbed(self, noise: Noise) -> Model:
        """The model with `noise` applied to every array of rates, and its rows closed again."""

    @property
    def chain(self) -> Model:
        """The model whose equation this one has. A queue holds one."""
        return self

    def arguments(self) -> dict[str, Any]:
        """The exact arguments from which the model's class builds it again."""
        raise ModelError(f"a {type(self).__name__} cannot be built again with other arguments")

    def replace(self, **changes: Any) -> Model:
        """The model with some of its constructor's arguments changed, and the rest kept exactly."""
        other = call_with(
            type(self), self.arguments() | changes, f"argument of {type(self).__name__}"
        )
        if changes.keys() <= {"boundary", "top"}:
            other.rounding = self.rounding
        if "boundary" not in changes:
            other.unplaced = self.unplaced
        return other

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """The model that the [model] table of a case file describes."""
        return call_with(cls, table, f"part of a {cls.family} model")

    def transformed(self, variable: str, value: object) -> Self:
        """The model whose answer is the transform of a passage time at z or s."""
        raise ModelError(f"a {self.family} model has no transform in {variable}")

    def killed(self, rate: fmpq) -> Model:
        """A model with the same support whose answer B has F(B) >= `rate` B, or a multiple of it.

        The proof asks for this only of models that are not `unprovable`.
        """
        raise NotImplementedError

    def conservation(self) -> Conservation | None:
        """The identity that recurrence gives, if exact arithmetic proves recurrence."""
        return None

    def require_stationary(self) -> None:
        """Refuse a model that has no stationary distribution."""
        if self.unplaced:
            raise ModelError(self.unplaced)
        if not self.is_conservative:
            raise ModelError("the chain can be killed, so it has no stationary distribution")
        if self.top is None and self.recurrence != "null" and self._is_null_but_for_rounding():
            raise ModelError(
                f"the drift, {self.drift:.3g}, is zero to within the rounding of the floats given, "
                'so they do not settle the stationary distribution; give exact numbers, as "0.2", '
                '"1/3" or Fraction(1, 3)'
            )
        if self.top is None and self.recurrence != "positive":
            kind = "null recurrent" if self.recurrence == "null" else "transient"
            raise ModelError(
                f"the model is {kind}, with drift {self.drift:.6g}; "
                "a stationary distribution needs a negative drift"
            )

    def _is_null_but_for_rounding(self) -> bool:
        return bool(self.rounding) and self.is_drift_below(_ROUNDINGS * self.rounding)

    def is_drift_below(self, share: float) -> bool:
        """Whether the drift is at most this share of the level's motion up and down."""
        return 10.0**-self.cancelled_digits <= share

    def require_unbounded(self, what: str) -> None:
        """Refuse a question that is answered only for a level without a top."""
        if self.top is not None:
            raise ModelError(
                f"{what} needs a level without a top, but this model has top={self.top}; "
                "leave top out to ask it of the unbounded model"
            )

    def changes(self) -> list[Change]:
        """Each row that was closed in building the model, the boundary's included."""
        return []

    @cached_property
    def closure(self) -> Closure | None:
        """How many rows were closed, and the largest change; None if the model is as given."""
        return Closure.of(self.changes())

    @property
    def unprovable(self) -> str | None:
        """Why no enclosure of the answer can be proved, if none can."""
        return None if self.is_nonnegative else "its coefficients are not all real and nonnegative"

    @cached_property
    def support(self) -> Booleans:
        """Which entries of the answer are not zero: the iteration from zero, run on Booleans."""
        equation = self.pattern_equation()
        nonzero = np.zeros(self.shape, dtype=bool)
        while not nonzero.all():
            grown = nonzero | equation.residual(Pattern(nonzero)).nonzero
            if (grown == nonzero).all():
                break
            nonzero = grown
        return nonzero

    def pattern_equation(self) -> Equation[Pattern]:
        equation: Equation[Pattern] = self.exact_equation().map(lambda c: Pattern(c.astype(bool)))
        return equation

    def working_digits(self, digits: int) -> int:
        """The precision at which a stable algorithm gets `digits` digits on this model.

        Near null recurrence a rounding error e grows to e / drift, but never past sqrt(e).
        """
        spread = min(self.spread, _MAX_SPREAD)
        return (
            digits + _GUARD_DIGITS + math.ceil(spread + min(self.cancelled_digits, digits + spread))
        )

    def describe(self) -> str:
        """Drift and recurrence, in words."""
        if not self.is_conservative:
            return "The chain can be killed, so it is transient whatever its drift."
        if self.top is not None:
            return (
                f"The level stops at top={self.top}, so any drift is stable. The drift, "
                f"{self.drift:.6g}, and {self.unknown} are those of the model without its top."
            )
        meaning = {
            "positive": "falls on average, so the model is positive recurrent: "
            "it has a stationary distribution",
            "null": "neither rises nor falls on average, so the model is null recurrent: "
            "it always comes back, but not in finite mean time",
            "transient": "rises on average, so the model is transient: it may never come back",
        }
        return f"Drift {self.drift:.6g}: the level {meaning[self.recurrence]}."

    def summary(self) -> str:
        """One line on what a stationary distribution depends on besides the equation."""
        return f"{type(self).__name__}, " + ("no top" if self.top is None else f"top {self.top}")

    def __repr__(self) -> str:
        rows, columns = self.shape
        state = self.recurrence if self.top is None else f"top={self.top}"
        return f"<{type(self).__name__}: {self.unknown} is {rows} x {columns}, {state}>"


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        hint = "; pass the case's .model" if hasattr(model, "model") else ""
        raise ModelError(f"expected a model such as mv.QBD(...), not {brief(model)}{hint}")
    return model
