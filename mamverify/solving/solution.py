"""The result of one run."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import Choice
from mamverify.models.model import Model
from mamverify.numerics.machine import blas_threads
from mamverify.numerics.matrix import Matrix
from mamverify.solving.choosers import choose
from mamverify.solving.driver import Outcome
from mamverify.solving.residual import Residual
from mamverify.solving.starts import promises_monotone
from mamverify.solving.stopping import CONVERGED
from mamverify.solving.twins import Twin

if TYPE_CHECKING:
    import mpmath
    import pandas as pd

    from mamverify.numerics.exact import Floats

Answer: TypeAlias = "Floats | mpmath.matrix"
"""An ndarray, or an `mpmath.matrix` if digits were asked for."""


class Solution:
    """The answer and how it was reached.

    The derived matrices and `residual` are computed on first use. An attribute that belongs to
    another family raises an `AttributeError`.

    Attributes
    ----------
    matrix
        The answer: an ndarray, or an `mpmath.matrix` if `digits` was given.
    G, R, U, Psi, K, T, x
        The answer under its own name, and the matrices that its family derives from it.
    status, converged, detail
        How the run ended, whether that was "converged", and any explanation.
    iterations, cpu_time
        The steps and the CPU seconds that the algorithm took.
    residual
        How far the answer is from solving the equation, in the infinity norm.
    algorithm, options, label, linear_solver
        What ran. For "auto" and "fastest", this is what they chose.
    digits, engine
        The precision that was asked for and its library, or None for float64.
    trace
        With `trace=True`, a DataFrame with a row for each iterate.
    """

    def __init__(self, model: Model, choice: Choice, twin: Twin, outcome: Outcome) -> None:
        inner_solver = choice.algorithm.inner_solver
        self.model = model
        self.algorithm = choice.algorithm.name
        self.options = {key: value for key, value in choice.options.items() if value is not None}
        self.label = choice.label
        self.linear_solver = inner_solver(twin.name, choice.options) if inner_solver else None
        self.digits, self.engine = twin.digits, twin.engine
        self.iterations, self.cpu_time = outcome.iterations, outcome.cpu_time
        self.status, self.detail = outcome.status, outcome.detail
        self.trace: pd.DataFrame | None = None
        self.twin = twin
        self.iterate = outcome.iterate
        self.extras = dict(outcome.extras)
        self._is_monotone_from_zero = choice.promises_monotone(model)
        self.assure: Callable[[Solution, str], Any] | None = None
        """Gives a matrix with its digits assured. Without it, each is the twin's own."""

    @property
    def converged(self) -> bool:
        return self.status == CONVERGED

    @cached_property
    def matrix(self) -> Answer:
        """The answer: an ndarray, or an `mpmath.matrix` if digits were asked for."""
        return self.assure(self, "matrix") if self.assure else self.twin.export(self.iterate)

    @cached_property
    def residual(self) -> float:
        """The largest absolute row sum of F(X) on the exact model, at twice the run's precision."""
        return Residual(self.model)(self.iterate)

    @cached_property
    def monotone_in_theory(self) -> bool:
        """Whether theory has this run's iterates increase to the answer, given its start."""
        return self._is_monotone_from_zero and promises_monotone(
            self.model, choose(self.model, self.algorithm, self.options), self.twin
        )

    @cached_property
    def G(self) -> Answer:
        """From each phase, the chance of each phase on first reaching the level below."""
        return self._named("G")

    @cached_property
    def R(self) -> Answer:
        """The time spent one level up before a return, per unit of time on a level."""
        return self._named("R")

    @cached_property
    def U(self) -> Answer:
        """The phase, watched on one level until the chain goes below, or at a fluid's new lows."""
        return self._named("U")

    @cached_property
    def Psi(self) -> Answer:
        """From each rising phase, the chance of each falling one on the fluid's first return."""
        return self._named("Psi")

    @cached_property
    def K(self) -> Answer:
        """e^(Kx) counts a fluid's upward crossings of level x before it returns to level 0."""
        return self._named("K")

    @cached_property
    def T(self) -> Answer:
        """Sengupta's matrix of a GI/PH/1 queue."""
        return self._named("T")

    @cached_property
    def x(self) -> Answer:
        """The chance that a tree dies out, by the phase of its root."""
        return self._named("x")

    @cached_property
    def decay_rate(self) -> float | mpmath.mpf:
        """Far out, P(level > n) falls like rate^n, and a fluid's P(level > x) like e^(-rate x)."""
        return self._named("decay_rate")

    @cached_property
    def dual(self) -> Answer:
        """Psi with the signs of the rates swapped. The fluid doubling algorithms find it too."""
        return self._named("dual")

    @cached_property
    def truncation_level(self) -> int:
        """The highest level that the run on a level-dependent QBD looked at."""
        return self._named("truncation_level")

    def _named(self, name: str) -> Any:
        """The answer, a by-product of the run, or what the family derives from the answer."""
        if name == self.model.unknown:
            return self.assure(self, name) if self.assure and name == "R" else self.matrix
        if name in self.extras:
            extra = _formed(self.extras[name])
            return extra if isinstance(extra, int) else self.twin.export(extra)
        family = catalogue.family(self.model.family)
        if name not in {*family.derived, *family.derived_scalars}:
            raise AttributeError(f"this solution has no attribute {name!r}")
        if name == "decay_rate":
            self.model.require_unbounded("a decay rate")
        return self.assure(self, name) if self.assure else self.twin.export(self.derived(name))

    def derived(self, name: str) -> Any:
        """What the run's twin derives from its answer, in its own numbers and unchecked."""
        derive = catalogue.family(self.model.family).derivation(self.twin.name, name)
        if name == "decay_rate" and getattr(self.model, "group", 1) > 1:
            derive = partial(_per_level, derive)
        with blas_threads(1):
            return derive(self.twin.equation(self.model), self.iterate)

    def __getstate__(self) -> dict[str, Any]:
        # An mpmath matrix loses digits in a pickle, so what was cached is made again after.
        state = {name: value for name, value in vars(self).items() if not hasattr(Solution, name)}
        return state | {"extras": {name: _formed(extra) for name, extra in self.extras.items()}}

    def __repr__(self) -> str:
        precision = "float64" if self.digits is None else f"{self.digits} digits"
        return (
            f"<Solution: {self.model.unknown} by {self.label} in {precision}, "
            f"{self.status} after {self.iterations} iterations>"
        )


def _per_level(decay_rate: Callable[[Any, Any], Any], equation: Any, X: Any) -> Any:
    """The equation's levels are groups of the user's."""
    rate, group = decay_rate(equation, X), equation.model.group
    if isinstance(rate, Matrix):
        return (rate.apply("log") / group).apply("exp") if rate > 0 else rate
    return rate ** (1 / group)


def _formed(extra: Any) -> Any:
    return extra() if callable(extra) else extra
