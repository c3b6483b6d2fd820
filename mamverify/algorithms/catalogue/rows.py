"""The kinds of row in the catalogue."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from importlib import import_module
from typing import Any, Literal

from mamverify.errors import ModelError, one_of, unknown_name
from mamverify.models.model import Model

CHOOSERS = ("auto", "fastest")
_SOLVE_ARGUMENTS = "digits tol residual max_iterations time_limit trace engine threads".split()  # noqa: SIM905
SHIFTS = {"shift": ("none", "one", "tau", "double")}
START = ("start",)
"""The `parameters` of an algorithm that takes X_0, which it gets in its own twin's numbers."""


def schur_or(stand_in: str, twin: str, options: Mapping[str, Any]) -> str:
    """For `inner_solver`. A multiprecision Schur form is slow and can fail."""
    asked: str = options.get("linear_solver", "real-schur")
    return asked if twin == "float64" or asked == "direct-sum" else stand_in


INNER_SOLVE = 8
"""The `passes` of a step that takes a Schur form, sums a series or runs an FFT."""
SYLVESTER: dict[str, Any] = {
    "inner_solver": partial(schur_or, "smith-doubling"),
    "passes": INNER_SOLVE,
}
"""For a row whose step is a Stein or a Sylvester equation."""


@dataclass(frozen=True, eq=False)
class Algorithm:
    """An algorithm is the function `name` in the `module` of its family, in each twin.

    It takes the equation, and every option and parameter by keyword, and yields X_1, X_2, ...
    """

    name: str
    summary: str
    source: str
    order: Literal["linear", "quadratic", "direct"]
    module: str | None = None
    """By default, it is called `name` too. A family that is one module has no need of this."""
    monotone: bool = True
    """Whether theory has the iterates increase to the answer, when nothing is shifted."""
    options: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Each option's choices, with the default first."""
    parameters: tuple[str, ...] = ()
    """Free arguments, which the algorithm checks itself. They are None unless given."""
    entrywise: bool = False
    """Whether it keeps the relative accuracy of every entry, and is stopped on every entry."""
    extrapolates: bool = False
    """Whether it can settle on another solution, so that `fastest` must confirm its answer."""
    aliases: tuple[str, ...] = ()
    inner_solver: Callable[[str, Mapping[str, Any]], str | None] | None = None
    """The linear solver that runs, given the twin and the options."""
    entries_held: Callable[[Any, Mapping[str, Any]], int] | None = None
    """How many numbers a run stores, where that is more than a few dozen copies of the model."""
    passes: float = 1
    """The cost of a step: about how often it multiplies each block of the equation by a matrix."""
    unknowns: Callable[[Any], int] | None = None
    """How many a step solves for, if in float64 it takes an LU for each column of them."""
    built_from: Callable[[str], Callable[..., Any]] | None = None
    """For an algorithm that only wraps others: given a twin, it joins them into the function."""

    def choose(self, **given: Any) -> Choice:
        if "start" in given and "start" not in self.parameters:
            raise ModelError(
                f"{self.name} takes no start, as it makes its own first iterate; "
                "`mamverify algorithms` shows which algorithms take one"
            )
        for key in given:
            if key not in self.options and key not in self.parameters:
                known = [*self.options, *self.parameters]
                raise ModelError(f"{self.name}: {unknown_option(key, known)}")
        options: dict[str, Any] = {
            key: one_of(f"{self.name} {key}", given.get(key, choices[0]), choices)
            for key, choices in self.options.items()
        }
        return Choice(self, options | {key: given.get(key) for key in self.parameters})

    def variants(self) -> list[Choice]:
        """Every combination of the options, with the default first."""
        combinations = itertools.product(*self.options.values())
        return [self.choose(**dict(zip(self.options, c, strict=True))) for c in combinations]


def iteration(name: str, summary: str, source: str, **more: Any) -> Algorithm:
    """The row of a fixed-point iteration, which takes any start."""
    return Algorithm(name, summary, source, "linear", "iterations", parameters=START, **more)


def unknown_option(key: str, known: list[str]) -> ModelError:
    """It may be a misspelt argument of `solve`, but those are not listed as choices."""
    wider = unknown_name("option", key, [*known, *(a for a in _SOLVE_ARGUMENTS if a != key)])
    return wider if "did you mean" in str(wider) else unknown_name("option", key, known)


@dataclass(frozen=True, eq=False)
class Choice:
    """An algorithm with a value for each of its options."""

    algorithm: Algorithm
    options: Mapping[str, Any]

    @property
    def label(self) -> str:
        """The name and the options that differ from their defaults, as `parse_label` reads them."""
        defaults = self.algorithm.options
        changed = [
            f"{key}={value if isinstance(value, str | int | float) else 'given'}"
            for key, value in self.options.items()
            if value is not None and not (key in defaults and value == defaults[key][0])
        ]
        return self.algorithm.name + (f"[{','.join(changed)}]" if changed else "")

    def promises_monotone(self, model: Model) -> bool:
        """From zero. `solving.starts` has the answer for any start."""
        unshifted = self.options.get("shift", "none") == "none"
        return self.algorithm.monotone and unshifted and model.is_nonnegative


def parse_label(label: str) -> tuple[str, dict[str, str]]:
    """Split "newton[shift=one,linear_solver=direct-sum]" into the name and the options."""
    name, _, listed = label.strip().removesuffix("]").partition("[")
    pairs = [pair.partition("=") for pair in listed.split(",") if pair]
    return name, {key.strip().replace("-", "_"): value.strip() for key, _, value in pairs}


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    title: str
    model: type[Model]
    algorithms: tuple[Algorithm, ...]
    default: str
    """The label that `auto` and `fastest` mean, unless solving/choosers has a rule for them."""
    derived: Mapping[str, Callable[..., Any] | str] = field(default_factory=dict)
    """Attributes of a solution, each with its formula, or the name of its function in each twin."""
    derived_scalars: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """The same, for attributes that are one number."""
    reader: Callable[[Mapping[str, Any]], Model] | None = None
    """Builds a model from a file's table, where that may be of another class than `model`."""
    has_stationary: bool = True

    def from_table(self, table: Mapping[str, Any]) -> Model:
        return (self.reader or self.model.from_table)(table)

    @cached_property
    def _named(self) -> dict[str, Algorithm]:
        return {name.lower(): row for row in self.algorithms for name in (row.name, *row.aliases)}

    def find(self, name: object) -> Algorithm | None:
        return self._named.get(str(name).lower().replace("_", "-"))

    def algorithm(self, name: object) -> Algorithm:
        if row := self.find(name):
            return row
        known = [*CHOOSERS, *(algorithm.name for algorithm in self.algorithms)]
        raise unknown_name(f"{self.name} algorithm", name, known)

    def misplaced_option(self, chooser: str, key: str) -> ModelError:
        if key == "start":
            able = ", ".join(row.name for row in self.algorithms if key in row.parameters)
            advice = f"name one of {able}" if able else f"nor does any {self.name} algorithm"
            return ModelError(f"{chooser} takes no start; {advice}")
        known = {key for row in self.algorithms for key in (*row.options, *row.parameters)}
        if key not in known:
            return unknown_option(key, sorted(known))
        return ModelError(f"{chooser} chooses its own options; name an algorithm to set {key}")

    def function(self, twin: str, name: str) -> Callable[..., Any]:
        """One twin of the algorithm with this name."""
        row = self.algorithm(name)
        if row.built_from is not None:
            return row.built_from(twin)
        return twin_function(twin, self.name, row.name, row.module or row.name)

    def derivation(self, twin: str, name: str) -> Callable[..., Any]:
        """The function that gives what follows from the answer, by the attribute's name."""
        function = {**self.derived, **self.derived_scalars}.get(name, name)
        if isinstance(function, str):
            return twin_function(twin, self.name, function, "iterations")
        return partial(function, linear=import_module(f"mamverify.algorithms.{twin}.linear"))


@cache
def twin_function(twin: str, family: str, name: str, module: str = "") -> Callable[..., Any]:
    """Twins are loaded by name when first needed, so that listing the catalogue loads neither.

    A small family is one module, where a large one is a package.
    """
    loaded = import_module(f"mamverify.algorithms.{twin}.{family}".replace("-", "_"))
    if hasattr(loaded, "__path__"):
        loaded = import_module(f"{loaded.__name__}.{module}".replace("-", "_"))
    return getattr(loaded, name.replace("-", "_"))
