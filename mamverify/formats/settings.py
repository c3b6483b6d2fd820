"""What the user says of a file: how to read it, and which variables are no part of its model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mamverify.errors import ModelError, brief, unknown_name
from mamverify.formats import labels
from mamverify.formats.numerals import is_number
from mamverify.formats.text import plain
from mamverify.formats.variables import Variables

STAY = "stay"
"""The boundary at which a move below level 0 stays in it."""


@dataclass(frozen=True)
class Settings:
    """The first seven are the arguments of `load_model`."""

    convention: str | None = None
    family: str | None = None
    time: str | None = None
    rows: str | None = None
    variable: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    ignore: Iterable[str] = ()
    answer: str | None = None
    """A variable that is about to be judged as a result."""
    judges_all: bool = False
    """Whether every result is."""

    def __post_init__(self) -> None:
        if not all(isinstance(names, str) for names in self.ignore):
            raise ModelError(f"ignore takes the names of variables, not {brief(self.ignore)}")
        if not isinstance(self.parameters, Mapping):
            raise ModelError(
                f"parameters must map names to values, not be {brief(self.parameters)}"
            )

    @property
    def closure(self) -> dict[str, str]:
        """`time` and `rows`, where they are given."""
        return {k: v for k, v in (("time", self.time), ("rows", self.rows)) if v is not None}

    @cached_property
    def _ignored(self) -> set[str]:
        return {_spelled(name) for names in self.ignore for name in names.split(",")}

    def excused(self, variables: Variables) -> set[str]:
        """Those that need not be asked about if the model is built without them."""
        if "*" in self._ignored:
            return set(variables.names)
        answers = (n for n in variables.names if self.answer in (n, n.rpartition(".")[2]))
        return {*answers, *self.parameters}  # a parameter with no effect is refused as that

    def ignored(self, file: Variables) -> list[str]:
        """The variables that were named, and the fields of the structs that were."""

        def is_named(name: str) -> bool:
            return any(_spelled(part) in self._ignored for part in (name, *name.split(".", 1)))

        return list(filter(is_named, file.names)) if self.ignore else []

    def sources(self, *places: Variables) -> list[str]:
        """The variables that parameters are taken from."""
        values = self.parameters.values()
        return [name for value in values for place in places for name in _named(value, place)]

    def applied(self, variables: Variables, file: Variables) -> Variables:
        """The variables, with each parameter in the place of what it replaces or is taken from."""
        values: dict[str, Any] = {}
        for name, value in self.parameters.items():
            if not isinstance(value, str) or is_number(value) or value.lower() in (STAY, "none"):
                values[name] = value
                continue
            place = variables if _named(value, variables) else file
            if not (sources := _named(value, place)):
                raise unknown_name(f"number or variable for {name}:", value, [*file.names, STAY])
            for source in sources:
                part = source.removeprefix(value) if source.startswith(f"{value}.") else ""
                values[name + part] = place.unread[source]
        parts = {label.part for name in values if (label := labels.meaning(name))}
        replaced = [n for n in variables.names if (x := labels.meaning(n)) and x.part in parts]
        return variables.without([*replaced, *self.sources(variables)]).changed(values)


def _named(value: Any, variables: Variables) -> list[str]:
    """The variable of this name, or the fields of the struct."""
    if not isinstance(value, str):
        return []
    if value in variables.names:
        return [value]
    return [
        n for n in variables.names if _spelled(n) == _spelled(value) or n.startswith(f"{value}.")
    ]


def _spelled(name: str) -> str:
    """A label may be typed with underscores for its spaces, and with its Greek letters."""
    return "_".join(plain(name).split())
