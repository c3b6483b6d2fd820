"""A user's function as an algorithm: its row, its options and its label."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from mamverify.algorithms.catalogue.rows import Algorithm, Choice, parse_label, unknown_option
from mamverify.errors import ModelError
from mamverify.numerics.importing import imported, target_of

_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True, eq=False, kw_only=True)
class Function(Algorithm):
    """It takes a model, and yields its iterates or returns its answer.

    Nothing is known of its convergence, so it has the limits of a linear method.
    """

    function: Callable[..., Any]
    target: str | None
    """How a command line names it, if one can."""
    has_float_input: bool = False
    """Whether it is called as it stands even in multiprecision, where it is then only followed."""


def is_function(algorithm: object) -> bool:
    if isinstance(algorithm, Choice):
        return isinstance(algorithm.algorithm, Function)
    if isinstance(algorithm, str):
        name = parse_label(algorithm)[0]
        return ":" in name or name.endswith(".py")
    return callable(algorithm)


def with_float_input(choice: Choice) -> Choice:
    assert isinstance(choice.algorithm, Function)
    return replace(choice, algorithm=replace(choice.algorithm, has_float_input=True))


def has_float_input(choice: Choice) -> bool:
    return isinstance(choice.algorithm, Function) and choice.algorithm.has_float_input


def authored(given: Any, options: Mapping[str, Any] | None = None) -> Choice:
    """From a function, or a label such as "mine.py:relaxed[omega=1.9]", whose file this runs."""
    target, bound = None, {}
    if isinstance(given, str):
        target, listed = parse_label(given)
        given, bound = imported(target), {key: option_value(text) for key, text in listed.items()}
    elif isinstance(given, partial) and not given.args:
        given, bound = given.func, given.keywords
    name = target.rpartition(":")[2] if target else _name(given)
    options = {**bound, **(options or {})}
    _require_signature(given, name, options)
    row = Function(
        name, "", "", "linear", monotone=False, function=given, target=target or target_of(given)
    )
    return Choice(row, options)


def option_names(choice: Choice) -> list[str]:
    assert isinstance(choice.algorithm, Function)
    return [parameter.name for parameter in (_parameters(choice.algorithm.function) or [])[1:]]


def option_value(text: str) -> Any:
    """A number, True, False or None, if the text reads as one."""
    for number in (int, float, lambda fraction: float(Fraction(fraction))):
        with contextlib.suppress(ValueError, ArithmeticError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def command_label(choice: Choice) -> str | None:
    """The label that a command line takes for this function and its options, if there is one."""
    row = choice.algorithm
    if not isinstance(row, Function) or row.target is None:
        return None
    listed = ",".join(f"{key}={value}" for key, value in choice.options.items())
    label = f"{row.target}[{listed}]" if listed else row.target
    read = {key: option_value(text) for key, text in parse_label(label)[1].items()}
    is_plain = all(isinstance(v, str | int | float | None) for v in choice.options.values())
    return label if is_plain and read == choice.options else None


def _name(function: Any) -> str:
    inner = function.func if isinstance(function, partial) else function
    return str(getattr(inner, "__name__", type(inner).__name__))


def _parameters(function: Any) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code need not tell
        return None


def _require_signature(function: Any, name: str, options: Mapping[str, Any]) -> None:
    if (parameters := _parameters(function)) is None:
        return
    if not parameters or parameters[0].kind >= inspect.Parameter.KEYWORD_ONLY:
        raise ModelError(f"{name} must take the model as its first argument")
    others = [p for p in parameters[1:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    known = [parameter.name for parameter in others]
    if parameters[-1].kind is not inspect.Parameter.VAR_KEYWORD:
        for key in (key for key in options if key not in known):
            if key == "start":
                raise ModelError(f"{name} takes no start; give it an argument called start")
            raise ModelError(f"{name}: {unknown_option(key, known)}")
    if missing := [p.name for p in others if p.default is p.empty and p.name not in options]:
        raise ModelError(
            f"{name} needs {' and '.join(missing)}, but is called with one argument, the model; "
            "read its matrices from that, as in model.down, and give each option a value"
        )
