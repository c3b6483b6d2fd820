"""One case: a model, where it comes from, and what is claimed of it."""

from __future__ import annotations

import dataclasses
import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache, cached_property, partial
from importlib import import_module
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.errors import ModelError, brief, digit_count, one_of, whole_number
from mamverify.models.arguments import call_with
from mamverify.models.model import Model
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.scalars import rational

_GUARD_DIGITS = 40
_LONGEST_DECIMAL = 60


@dataclass(frozen=True, eq=False)
class Case:
    """A model of the library, with its source and what is known about it.

    Attributes
    ----------
    model
        The model, which is built on first use.
    name, family, title, source, notes
        What it is, and where it comes from.
    tags
        Claims about it that the tests check, such as "stiff".
    figures
        The numbers that its source published.
    generator, parameters
        For a generated case, what builds it and from which values.
    closed_form(digits)
        The exact answer as an `mpmath.matrix`, or None if none is known.
    """

    name: str
    family: str
    title: str = ""
    source: str = ""
    notes: str = ""
    tags: tuple[str, ...] = ()
    figures: tuple[Mapping[str, Any], ...] = ()
    table: Mapping[str, Any] | None = field(default=None, repr=False)
    generator: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    answer: Any = field(default=None, repr=False)
    """The exact answer's rows, or the name of a function that gives them."""

    @cached_property
    def model(self) -> Model:
        if self.generator is None:
            return catalogue.family(self.family).from_table(self.table or {})
        generate = self._function("generator", self.generator)
        return call_with(generate, self._arguments(), f"parameter of {self.generator}")

    def closed_form(self, digits: int = 50) -> Any:
        """The exact answer as an `mpmath.matrix` of at least `digits` digits, or None."""
        if self.answer is None:
            return None
        from mpmath import MPContext  # slow to load

        context = MPContext()
        context.dps = digit_count(digits) + _GUARD_DIGITS
        rows = self.answer
        if isinstance(rows, str):
            rows = self._function("closed form", rows)(context, **self._arguments())
        return Arithmetic(context.dps).matrix(rows).to_mpmath()

    def with_parameters(self, changes: Mapping[str, Any]) -> Case:
        """A new case, so that the library itself holds on to no large model."""
        for key in changes:
            one_of(f"parameter of {self.name}", key, self.parameters)
        other = dataclasses.replace(self, parameters={**self.parameters, **changes})
        if not (changed := self._differences(other)):
            return dataclasses.replace(self)
        parameters = {**self.parameters, **{key: _stored(value) for key, value in changed.items()}}
        name = name_with(self.name, changed)
        return dataclasses.replace(self, name=name, parameters=parameters, tags=(), figures=())

    def named_after(self, library: Iterable[Case]) -> Case:
        """The library's own case with this model, or else this one, named after the nearest.

        So the name depends on the model alone, and not on the case that it was made from.
        """
        if self.generator is None:
            return self
        recipe = (self.family, self.generator, self.parameters.keys())
        kin = (c for c in library if (c.family, c.generator, c.parameters.keys()) == recipe)
        nearest = min(kin, key=lambda case: len(case._differences(self)), default=self)
        if changed := nearest._differences(self):
            return dataclasses.replace(self, name=name_with(nearest.name, changed))
        return dataclasses.replace(nearest)

    def _differences(self, other: Case) -> dict[str, Any]:
        own, theirs = self._arguments(), other._arguments(like=self.parameters)
        return {key: theirs[key] for key in own if theirs[key] != own[key]}

    def _arguments(self, like: Mapping[str, Any] | None = None) -> dict[str, Any]:
        kinds = like or self.parameters
        return {key: _argument(key, value, kinds[key]) for key, value in self.parameters.items()}

    def _function(self, kind: str, name: str) -> Callable[..., Any]:
        functions = _offered(self.family, kind)
        return functions[one_of(f"{self.family} {kind}", name.replace("_", "-"), functions)]


@cache
def _offered(family: str, kind: str) -> dict[str, Callable[..., Any]]:
    """The public functions of a family's own modules, so a case file can run no other code.

    One whose name ends in `_answer` is of the kind "closed form", and any other is a "generator".
    """
    home = import_module(f"mamverify.library.{family.replace('-', '_')}")
    inner = pkgutil.iter_modules(getattr(home, "__path__", []), f"{home.__name__}.")
    functions = _public_functions(home.__name__, *(module.name for module in inner))
    if family in ("mg1", "gim1"):
        shared = _public_functions("mamverify.library.skip_free").items()
        functions |= {name: partial(f, catalogue.family(family).model) for name, f in shared}
    return {
        name.removesuffix("_answer").replace("_", "-"): function
        for name, function in functions.items()
        if name.endswith("_answer") == (kind == "closed form")
    }


def _public_functions(*modules: str) -> dict[str, Callable[..., Any]]:
    return {
        name: function
        for module in modules
        for name, function in inspect.getmembers(import_module(module), inspect.isfunction)
        if function.__module__ == module and not name.startswith("_")
    }


def name_with(name: str, parameters: Mapping[str, Any]) -> str:
    return f"{name}[{','.join(f'{key}={_shown(value)}' for key, value in parameters.items())}]"


def _shown(value: Any) -> str:
    """A fraction as a decimal, if it is one."""
    if not isinstance(value, Fraction):
        return str(value)
    with localcontext(prec=_LONGEST_DECIMAL):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
    if Fraction(decimal) != value:
        return str(value)
    return format(decimal, "f" if -2 <= decimal.adjusted() < 18 else "e")


def _argument(key: str, value: Any, default: Any) -> Any:
    """The value, as the same kind of thing as the default: a whole number, a word or a fraction."""
    if isinstance(default, int):
        is_text = isinstance(value, str) and value.strip().isdecimal() and len(value) < 20
        return whole_number(key, int(value) if is_text else value)
    if isinstance(default, str) and default[:1].isalpha():
        if not isinstance(value, str):
            raise ModelError(f"{key} must be a word such as {default!r}, not {brief(value)}")
        return value
    # A parameter such as 1e-8 means the decimal, as it would on the command line.
    exact = rational(repr(float(value)) if isinstance(value, float) else value, key)
    return Fraction(int(exact.p), int(exact.q))


def _stored(argument: Any) -> Any:
    return str(argument) if isinstance(argument, Fraction) else argument
