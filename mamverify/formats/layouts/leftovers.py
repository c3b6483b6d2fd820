"""The variables that a model was built without. One that could change a number is asked about."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mamverify.errors import ModelError
from mamverify.formats import advice
from mamverify.formats.layouts.queues import QueueParts
from mamverify.formats.layouts.results import ResultNames
from mamverify.formats.numerals import single_number
from mamverify.formats.variables import Variables, key
from mamverify.models.model import Model

_ABOUT_THE_FILE = ("family", "convention", "case", "title", "source", "notes", "time", "rows")
_GREEK = "alpha|beta|gamma|delta|epsilon|eta|theta|lam|lambda|mu|nu|xi|rho|sigma|tau|phi|omega"
_NEVER_A_COUNT = re.compile(
    rf"(?:{_GREEK})[0-9]*|[ij]|(?:n|num|max)?it(?:ers?|erations)?|tol(?:erance)?|eps|t0|time"
)
_ALSO_A_PARAMETER = re.compile("eta|g|r|var|variance|prob|p[1-9]")
_LOAD = re.compile(r"rho|load|utili[sz]ation")


def is_about_the_file(name: str, variables: Variables) -> bool:
    return name == "format" or (name in (*_ABOUT_THE_FILE, "row_sums") and variables.is_text(name))


@dataclass(frozen=True)
class Leftovers:
    model: Model
    variables: Variables
    parts: Collection[str]
    """The variables that the model was built from."""
    excused: Collection[str]
    """Those that the user has said to be something else."""

    @cached_property
    def _unused(self) -> list[str]:
        known = {*self.parts, *self.excused}
        names = (name for name in self.variables.names if name not in known)
        return [name for name in names if not is_about_the_file(name, self.variables)]

    @cached_property
    def _results(self) -> ResultNames:
        return ResultNames(self.model)

    def _may_be_whole(self, name: str) -> bool:
        number = self._number(name)
        return self.variables.is_unknown(name) or (isinstance(number, int) and number > 0)

    def _number(self, name: str) -> Any:
        try:
            is_number = self.variables.is_scalar(name)
            return single_number(self.variables[name], name) if is_number else None
        except ModelError:
            return None


class BesideQueue(Leftovers):
    """Beside a queue, any variable that is not a result could change the model."""

    def require_none(self, are_results_judged: bool) -> None:
        """A rate of impatience, a batch size or a set-up time may go by any name."""
        names = [name for name in self._unused if not self._is_result(name, are_results_judged)]
        if not names:
            return
        questions = [
            f"{name} may be {what}: if so, {advice.add(**argument)}."
            for name, what, argument in self._queue_arguments(names)
        ]
        raise ModelError(
            f"the queue is built from {advice.listed(self.parts)} alone, but "
            f"{advice.listed(names)} could change it. "
            + " ".join([*questions, f"If {no_part(names)}, {advice.add(ignore=names)}"])
        )

    def _is_result(self, name: str, is_judged: bool) -> bool:
        """A name that parameters have too counts only if a verdict will put it to the test."""
        is_count = name in ("R", "phases") and isinstance(self._number(name), int)
        if (is_count or _ALSO_A_PARAMETER.fullmatch(name)) and not is_judged:
            return False
        return bool(_LOAD.fullmatch(key(name))) or self._results.is_result(name)

    def _queue_arguments(self, names: list[str]) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """For the first variable that could be an argument of the queue, each that it could be."""
        given = QueueParts(self.variables.without(names)).names
        counts = {"servers": "the number of servers", "capacity": "the capacity"}
        for name in sorted(names, key=self.variables.is_unknown):
            if name != "MAP" and self._may_be_whole(name) and not is_never_a_count(name):
                yield from (
                    (name, counts[part], {part: name}) for part in counts if part not in given
                )
                return


def no_part(names: Collection[str]) -> str:
    if len(names) > 1:
        return f"{advice.listed(names)} are no part of the model"
    return f"{next(iter(names))} is no part of the model" if names else ""


def is_never_a_count(name: str) -> bool:
    """Rates, loop counters and tolerances are neither a top nor a number of servers."""
    return _NEVER_A_COUNT.fullmatch(key(name)) is not None
