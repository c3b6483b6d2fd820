"""A click command from a function, whose signature says each option once.

A parameter annotated with a dataclass stands for all the options that are its fields, but for those
that the command declares itself. A command returns False if its check failed.
"""

import dataclasses
import inspect
import typing
from collections.abc import Callable, Mapping
from types import UnionType
from typing import Any

import click

from mamverify.cli.output import FAILED_CHECK


class Option:
    """Its flag is the parameter's name, unless one is given. `settings` are click's."""

    def __init__(self, help: str, flag: str | None = None, **settings: Any) -> None:
        self.help, self.flag, self.settings = help, flag, settings


class Argument(Option):
    """A parameter that is given by its place."""


def command_of(function: Callable[..., bool | None], summary: str) -> click.Command:
    own = _parameters(function)
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    shared = {name: _parameters(group).keys() - own for name, group in groups.items()}
    listed = [
        parameter
        for name in own
        for parameter in (_parameters(groups[name]).values() if name in groups else [own[name]])
        if name not in groups or parameter.name in shared[name]
    ]

    def call(**given: Any) -> int:
        given = {k: list(v) or None if isinstance(v, tuple) else v for k, v in given.items()}
        for name, fields in shared.items():
            given[name] = groups[name](**{field: given.pop(field) for field in fields})
        passed = function(**given)
        return 0 if passed is None or passed else FAILED_CHECK

    arguments = [(p.name.upper(), d) for p in listed if type(d := _declared(p)) is Argument]
    described = (f"{each.settings.get('metavar', name)}: {each.help}" for name, each in arguments)
    params, text = list(map(_for_click, listed)), "\n\n".join([summary, *described])
    return click.Command(function.__name__, callback=call, params=params, help=text)


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function, eval_str=True).parameters


def _declared(parameter: inspect.Parameter) -> Option:
    return typing.get_args(parameter.annotation)[1]


def _for_click(parameter: inspect.Parameter) -> click.Parameter:
    kind, declared = typing.get_args(parameter.annotation)
    kind = typing.get_args(kind)[0] if isinstance(kind, UnionType) else kind
    is_list = typing.get_origin(kind) is list
    settings = {"type": typing.get_args(kind)[0] if is_list else kind, **declared.settings}
    settings["required"] = parameter.default is parameter.empty
    if parameter.default not in (None, parameter.empty):
        settings["default"] = parameter.default
    if isinstance(declared, Argument):
        return click.Argument([parameter.name], nargs=-1 if is_list else 1, **settings)
    flag = declared.flag or "--" + parameter.name.replace("_", "-")
    settings |= {"is_flag": True} if kind is bool else {"multiple": is_list}
    return click.Option([flag, parameter.name], help=declared.help, **settings)
