"""Finding a queue among a file's variables."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeAlias

import mamverify as mv
from mamverify.errors import ModelError
from mamverify.formats import advice, labels
from mamverify.formats.layouts.block_order import is_list
from mamverify.formats.numerals import single_number
from mamverify.formats.variables import Variables
from mamverify.models.model import Model

FAMILY = "queue"

Names: TypeAlias = dict[str, str]
"""The file's name for each part of a queue, under the name that `Queue.from_table` takes."""

_LAWS = (("alpha", "T"), ("alpha", "S"), ("beta", "T"), ("tau", "T"))
_FORMS = {
    "arrivals": "D0 and D1, alpha and T, or the rate lambda",
    "service": "S0 and S1, beta and S, or the rate mu",
}


class QueueParts:
    """The variables that a queue would be built from. Of two for one part, only the first is."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._labels = {name: label for name in variables.names if (label := labels.meaning(name))}
        self.arrivals = next(self._arrivals(), {})
        self.service = next(self._services(), {})
        # A phase-type law with other names is whichever of the two the file does not give.
        left = set(variables.names) - {*self.service.values()}
        law = next(({"alpha": a, "T": t} for a, t in _LAWS if {a, t} <= left), {})
        if self.arrivals:
            self.service = self.service or law
        else:
            self.arrivals = law
        self.names = self.arrivals | self.service
        for part in ("servers", "capacity", "patience"):
            self.names |= next(self._labelled(part), {})

    @property
    def is_complete(self) -> bool:
        return bool(self.arrivals and self.service)

    @property
    def has_law(self) -> bool:
        return max(len(self.arrivals), len(self.service)) > 1

    def has_taken(self, names: Mapping[Any, str]) -> bool:
        """Whether a model's names are the queue's. T or Q and a number c are no fluid model."""
        is_count = "rates" in names and self._variables.is_scalar(names["rates"])
        is_shared = self.is_complete and not {*self.names.values()}.isdisjoint(names.values())
        return is_shared or (is_count and bool(self.arrivals or self.service))

    def _arrivals(self) -> Iterator[Names]:
        """In Q-MAM, C0 and C1 arrive, and D0 and D1 serve."""
        yield from self._named("lambda", "arrivals")
        yield from self._numbered("C", "D")
        yield from self._numbered("D", "D")
        yield from self._named("lambda", "MAP")
        yield from self._labelled("lambda")

    def _services(self) -> Iterator[Names]:
        yield from self._named("mu", "service")
        if any(self._numbered("C", "D")):
            yield from self._numbered("D", "S")
        yield from self._numbered("S", "S")
        if {"beta", "S"} <= {*self._variables.names}:
            yield {"beta": "beta", "S": "S"}
        yield from self._labelled("mu")

    def _numbered(self, letter: str, role: str) -> Iterator[Names]:
        form = re.compile(letter + r"_?\{?([0-9]{1,4})\}?")
        matches = filter(None, map(form.fullmatch, self._variables.names))
        names = {f"{role}{match[1]}": match[0] for match in matches}
        if {f"{role}0", f"{role}1"} <= names.keys():
            yield names

    def _named(self, part: str, name: str) -> Iterator[Names]:
        if name in self._variables.names:
            yield {part: name}

    def _labelled(self, part: str) -> Iterator[Names]:
        return ({part: name} for name, label in self._labels.items() if label.part == part)

    def queue(self, closure: Mapping[str, str]) -> Model:
        if closure.get("time", "continuous") != "continuous":
            raise ModelError("a queue is in continuous time")
        self._require_complete()
        self._require_one_unit()
        table = self._variables.take(self.names)
        for rate, letter, law in (("lambda", "D", ("alpha", "T")), ("mu", "S", ("beta", "S"))):
            if is_list(table.get(rate, 0)):
                table |= _from_cells(table.pop(rate), letter, law)
        if "capacity" in table and single_number(table["capacity"], "capacity") is None:
            del table["capacity"]
        queue: Model = mv.Queue.from_table(
            table | {k: v for k, v in closure.items() if k == "rows"}
        )
        return queue

    def _require_complete(self) -> None:
        for part, found in (("arrivals", self.arrivals), ("service", self.service)):
            if not found:
                others = [n for n in self._variables.names if n not in self.names.values()]
                raise ModelError(f"the queue has no {part}; give {_FORMS[part]}{ask(part, others)}")

    def _require_one_unit(self) -> None:
        used = (name for name in self.names.values() if name in self._labels)
        by_unit = {unit: name for name in used if (unit := self._labels[name].unit)}
        if len(by_unit) > 1:
            raise ModelError(
                f"{' and '.join(by_unit.values())} are in different units; "
                "give every rate in the same one"
            )


def ask(part: str, others: Collection[str]) -> str:
    """The question to end a refusal with, where one of these variables may be the missing part."""
    if not others:
        return ""
    first: dict[str, Any] = {part: next(iter(others))}
    return (
        f". Not understood: {advice.listed(others)}. "
        f"If {first[part]} is the rate of {part}, {advice.add(**first)}"
    )


def _from_cells(cells: Any, letter: str, law: tuple[str, str]) -> dict[str, Any]:
    """{D0, D1}, as KPC-Toolbox keeps a MAP, or {alpha, T} for a phase-type law."""
    if len(cells) == 2 and len(cells[0]) == 1 < len(cells[1]):
        return dict(zip(law, cells, strict=True))
    return {f"{letter}{k}": block for k, block in enumerate(cells)}
