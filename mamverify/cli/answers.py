"""The answers that `verify` is given: one that was typed, or those in a file."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from mamverify.cli.wording import as_flags, command_with
from mamverify.errors import ModelError
from mamverify.formats.advice import listed
from mamverify.formats.loading import ModelFile, NoAnswer
from mamverify.formats.numerals import is_number
from mamverify.formats.settings import Settings
from mamverify.grading.verdict import Verdict, checked_thresholds, verify
from mamverify.grading.workspace import Workspace
from mamverify.quantities.quantity import Quantity
from mamverify.reports.text import printable


class Outcome(NamedTuple):
    fields: dict[str, Any]
    """For --json."""
    paragraphs: list[str]
    passed: bool


@dataclasses.dataclass
class Answers:
    file: ModelFile
    model_files: Sequence[str]
    answer: str | None
    limits: Mapping[str, Any]
    ignore: Sequence[str]
    as_json: bool

    def __post_init__(self) -> None:
        self.model = self.file.model
        if self.answer is None and self.file.variables is None:
            raise ModelError(
                f"{self.model_files[0]} holds no answer; give the file of an answer to it, "
                "or a number"
            )
        checked_thresholds(
            self.limits.get("min_digits", 0), self.limits.get("min_entrywise_digits")
        )
        self._typed = _typed(self.answer)
        self._path = self.answer or self.model_files
        self._is_beside = self.answer is None or self.answer in self.model_files

    @cached_property
    def _workspace(self) -> Workspace:
        if self._typed is not None:
            raise ModelError(f"--var and --all pick from a file, but the answer is {self.answer}")
        if self._is_beside:
            return Workspace(self._path, self.model, self.file.variables, self.file.parts)
        return Workspace(self._path, self.model)

    def one(self, variable: str | None, quantity: str | None) -> Outcome:
        """Without a quantity, a variable is what its name says, or else the model's matrix."""
        wanted = Quantity.parse(self.model.unknown if quantity is None else quantity, self.model)
        if self._typed is not None and variable is None:
            if quantity is None and len(self._typed) * len(self._typed[0]) < max(self.model.shape):
                raise ModelError(
                    f"the answer is too short for {wanted}; say what it is, as in --quantity mean"
                )
            verdict = verify(self.model, self._typed, quantity=wanted, **self.limits)
            return Outcome(self._fields(verdict), [str(verdict)], verdict.passed)
        if variable is not None and quantity is None:
            wanted = self._workspace.meaning(self._workspace.spelling(variable)) or wanted
        is_default = variable is None and quantity is None
        try:
            verdict = self._verdict(variable, wanted)
        except NoAnswer as error:
            if is_default and (names := self._workspace.results):
                raise ModelError(f"{error}, or check {', '.join(names)} with --all") from None
            raise
        fields, paragraphs = self._fields(verdict), [str(verdict)]
        if is_default:
            others = {n: q for n, q in self._workspace.results.items() if q != wanted}
            fields["not_judged"] = [self._offer(name, other) for name, other in others.items()]
            fields["unrecognised"] = [
                *self._workspace.unjudgeable,
                *self._workspace.strangers(wanted.name),
            ]
            paragraphs += self._left_out(wanted, fields["not_judged"], fields["unrecognised"])
        return Outcome(fields, paragraphs, verdict.passed)

    def _fields(self, verdict: Verdict) -> dict[str, Any]:
        """Some are costly, and only --json shows those."""
        return dataclasses.asdict(verdict) if self.as_json else {"passed": verdict.passed}

    def _verdict(self, variable: str | None, wanted: Quantity) -> Verdict:
        given = self._workspace.answer(wanted, variable)
        return verify(self.model, given, quantity=wanted, **self.limits)

    def _offer(self, name: str, quantity: Quantity) -> dict[str, str]:
        command = command_with("--var", name, "--quantity", str(quantity))
        return {"variable": name, "quantity": str(quantity), "command": command}

    def _left_out(
        self, judged: Quantity, offers: list[dict[str, str]], strangers: list[str]
    ) -> list[str]:
        if not (offers or strangers or self._is_beside):
            return []
        lines = [f"Only {judged} was judged, and nothing that is computed from it."]
        if offers:
            lines[0] += " These look like results too, and --all checks them:"
            lines += [f"  {printable(offer['command'])}" for offer in offers]
        return ["\n".join(lines + _about(strangers))]

    def every_one(self) -> Outcome:
        """A result that cannot be judged does not pass, and does not stop the others."""
        workspace = self._workspace
        excused = Settings(ignore=self.ignore).ignored(workspace.variables)
        obstacles = {n: why for n, why in workspace.unjudgeable.items() if n not in excused}
        if not (workspace.results or obstacles):
            raise ModelError(
                f"it holds {workspace.variables.listing()}, and none is named like a result; "
                "pick one with --var NAME --quantity QUANTITY"
            )
        verdicts: dict[str, Verdict] = {}
        for name, quantity in workspace.results.items():
            try:
                verdicts[name] = self._verdict(name, quantity)
            except ModelError as error:
                obstacles[name] = as_flags(str(error))
        paragraphs = [f"{printable(name)}: {verdict}" for name, verdict in verdicts.items()]
        paragraphs += list(_not_judged(obstacles))
        strangers = [*workspace.strangers(), *(n for n in workspace.unjudgeable if n in excused)]
        paragraphs.append("\n".join([_summary(verdicts, obstacles), *_about(strangers)]))

        rows = [{"variable": name, **self._fields(v)} for name, v in verdicts.items()]
        for name, why in obstacles.items():
            known = str(workspace.results.get(name, "")) or None
            rows.append({"variable": name, "passed": False, "quantity": known, "error": why})
        passed = all(row["passed"] for row in rows)
        return Outcome({"verdicts": rows, "unrecognised": strangers}, paragraphs, passed)


def _not_judged(obstacles: Mapping[str, str]) -> Iterator[str]:
    """A paragraph for each reason, in which a command has a line to itself."""
    for reason in dict.fromkeys(obstacles.values()):
        names = [name for name, why in obstacles.items() if why == reason]
        sentence = printable(f"{', '.join(names)}: Not judged: {reason}")
        yield re.sub(r" `(mamverify [^`]*)`\.? ?", r"\n  \1\n", sentence).rstrip()


def _summary(verdicts: Mapping[str, Verdict], unjudged: Collection[str]) -> str:
    failed = [name for name, verdict in verdicts.items() if not verdict.passed]
    partial = [name for name, verdict in verdicts.items() if verdict.passed and verdict.is_partial]
    summary = f"{len(verdicts) - len(failed)} of {len(verdicts) + len(unjudged)} passed"
    if partial:
        summary += f", {', '.join(partial)} only as far as it goes"
    if in_norm := [name for name, verdict in verdicts.items() if verdict.in_norm_only]:
        summary += f", {', '.join(in_norm)} in norm only"
    if failed:
        summary += f"; failed: {', '.join(failed)}"
    if unjudged:
        summary += f"; not judged: {', '.join(unjudged)}"
    return printable(f"{summary}.")


def _about(strangers: list[str]) -> list[str]:
    advice = "If one is a result, check it with --var NAME --quantity QUANTITY."
    sentence = f"Not recognised, and not judged: {printable(listed(strangers))}. {advice}"
    return [sentence] if strangers else []


def _typed(text: str | None) -> list[list[str]] | None:
    """The rows of an answer such as 7/8 or "[0.5, 0.25; 0 1]", unless a file has that name."""
    if text is None or os.path.exists(text):  # noqa: PTH110  (Path raises on a long name)
        return None
    rows = [re.findall(r"[^\s,]+", row) for row in text.strip().strip("[]").split(";")]
    return rows if all(row and all(map(is_number, row)) for row in rows) else None
