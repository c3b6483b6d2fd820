"""`mv.audit`: somebody's solver on every case, with a row for each whatever it does."""

from __future__ import annotations

import contextlib
import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mamverify.errors import ModelError, brief, nonnegative_float
from mamverify.experiments.audits.choosing import chosen_sources
from mamverify.experiments.audits.commands import explain_command
from mamverify.experiments.audits.folder import Folder
from mamverify.experiments.audits.function import Function
from mamverify.experiments.audits.patterns import patterns
from mamverify.experiments.audits.program import Program
from mamverify.experiments.audits.search import Search, failure_rows
from mamverify.experiments.audits.solver import ANSWERED, BAD_ANSWER, CRASHED, Attempt, Solver, Task
from mamverify.experiments.measure import Settings, Subject
from mamverify.experiments.sources import Source
from mamverify.experiments.storage.environment import environment
from mamverify.experiments.storage.journal import journal_in
from mamverify.experiments.storage.results import Entry, Row, as_path, frame_of
from mamverify.grading.answers import WrongShape
from mamverify.grading.verdict import MIN_DIGITS, Verdict, checked_thresholds, verify
from mamverify.models.model import Model
from mamverify.models.restating import time_of
from mamverify.numerics.progress import unseen
from mamverify.solving import stopping
from mamverify.solving.calls import NO_ANSWER
from mamverify.solving.functions import is_function

if TYPE_CHECKING:
    import pandas as pd

TIME_LIMIT = 60.0
_LONGEST_TIME_LIMIT = 1e7
_MEASURES = ("digits", "entrywise_digits", "residual", "attainable_digits", "negative_entries")


def audit(
    solver: Any,
    cases: Any = None,
    *,
    family: str | None = None,
    tags: Iterable[str] = (),
    min_digits: float = MIN_DIGITS,
    min_entrywise_digits: float | None = None,
    time_limit: float = TIME_LIMIT,
    name: str | None = None,
    quantity: str | None = None,
    time: str | None = None,
    digits: int | None = None,
    tol: float | None = None,
    residual: float | None = None,
    max_iterations: int | None = None,
    search: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """A row for each case: the verdict on the solver's answer, or why there is none.

    Parameters
    ----------
    solver
        A function that returns a model's G, R or Psi, or yields its iterates, as for `solve`; or
        a command that holds {model} and {answer}; or a folder of answers. It runs in another
        process.
    cases
        Names, cases, models or files, or a mapping from names to those.
    family, tags
        Choose from the library instead. Large models come only by their tag.
    min_digits, min_entrywise_digits
        What passes, as for `verify`.
    time_limit
        Wall-clock seconds for each case.
    name
        What the rows call the solver.
    quantity
        What the solver gives, such as "R" or "mean". The cases are those that have it.
    time
        "discrete" or "continuous", to restate each case exactly in that time.
    digits
        Run a function, unchanged, on the exact model at this precision.
    tol, residual, max_iterations
        What stops a function that yields its iterates, as for `run`.
    search, seed
        Try this many random models instead of cases. There is then a row for each kind of failure,
        with its `count`, and the smallest `model` that was found as the text of a case file.
    out
        A folder in which to save the rows and error curves, for `report`, or a search's models.

    Returns
    -------
    DataFrame
        The columns of `run`, with `passed`, `findings`, `quantity`, `time` and `tags`, and
        for a row that fails the command that will `explain` it.
        `attrs["patterns"]` has sentences on what the failures have in common.

    Examples
    --------
    >>> mv.audit(lambda model: 1, ["mm1", "mm1-transient"]).passed.tolist()
    [True, False]
    """
    settings: dict[str, Any] = {"digits": digits, "tol": tol, "residual": residual}
    settings |= {"max_iterations": max_iterations, "quantity": quantity, "time": time, "name": name}
    limits = min_digits, min_entrywise_digits, time_limit
    plan = Audit.of(solver_from(solver), cases, family, tags, *limits, **settings)
    folder = None if out is None else as_path(out, "a folder for out")
    if search is not None:
        with contextlib.closing(plan.solver):
            found = plan.search(search, seed, bool(tags) or cases is not None, folder)
            found.explore()
            frame = frame_of(failure_rows(found, folder, plan.commands))
        return frame if len(frame) else frame.assign(passed=True, kind="")
    rows = []
    with journal_in(folder, plan.heading) if folder else contextlib.nullcontext() as journal:
        for entry in plan.entries():
            rows.append(entry.row)
            if journal:
                journal.add(entry)
    frame = frame_of(rows)
    frame.attrs["patterns"] = patterns(rows, was_restated=time is not None)
    return frame


def solver_from(given: Any) -> Solver:
    if isinstance(given, str) and "{model}" in given:
        return Program(given)
    is_folder = isinstance(given, str | os.PathLike) and Path(given).is_dir()
    if is_function(given) and not is_folder:
        return Function(given)
    if isinstance(given, str | os.PathLike):
        return Folder(Path(given))
    raise ModelError(f"solver must be a function, a command or a folder, not {brief(given)}")


@dataclass(frozen=True)
class Audit:
    solver: Solver
    sources: Sequence[Source]
    thresholds: tuple[float, float | None]
    task: Task
    name: str
    time: str | None = None

    @classmethod
    def of(
        cls,
        solver: Solver,
        cases: Any,
        family: str | None,
        tags: Iterable[str],
        min_digits: float = MIN_DIGITS,
        min_entrywise_digits: float | None = None,
        time_limit: float = TIME_LIMIT,
        name: str | None = None,
        quantity: str | None = None,
        time: str | None = None,
        **given: Any,
    ) -> Audit:
        """Checks everything that it is given, before any solver runs."""
        thresholds = checked_thresholds(min_digits, min_entrywise_digits)
        if not 0 < nonnegative_float("time_limit", time_limit) <= _LONGEST_TIME_LIMIT:
            raise ModelError(f"time_limit must be above 0, and at most {_LONGEST_TIME_LIMIT:g} s")
        for key in ("digits", "tol", "residual"):
            if given.get(key) is not None and not isinstance(solver, Function):
                raise ModelError(f"{key} is for a Python function, which we run; leave it out")
        if given.get("residual") is not None and quantity is not None:
            raise ModelError("only a model's own matrix has a residual; stop a quantity with tol")
        settings = Settings.checked(time_limit=time_limit, **given)
        task = Task.following(replace(settings, is_wall_clock=True), quantity, thresholds)
        choose = solver.sources if isinstance(solver, Folder) else chosen_sources
        sources = choose(cases, family, tags, quantity, time)
        return cls(solver, sources, thresholds, task, name or solver.name, time)

    @property
    def digits(self) -> int | None:
        """Those at which a function is run."""
        return None if self.task.has_float_input else self.task.settings.digits

    @property
    def heading(self) -> dict[str, Any]:
        return {
            "command": "audit",
            "planned": len(self.sources),
            "tol": self.task.settings.tol,
            "residual": self.task.settings.residual,
            "environments": [environment()],
        }

    def search(self, count: int, seed: int, has_cases: bool, folder: Path | None) -> Search:
        """Among the families of this audit's cases."""
        if has_cases or isinstance(self.solver, Folder):
            raise ModelError("a search draws its own models, so it takes no case, tag or answers")
        if folder is not None and folder.is_file():
            raise ModelError(f"{folder} is a file, and the models are saved in a folder")
        families = {source.family for source in self.sources}
        brief_audit = replace(self, task=replace(self.task, is_brief=True))
        return Search(brief_audit.entry, families, count, seed, self.task.quantity, self.time)

    def commands(self, row: Row, file: Path) -> dict[str, str | None]:
        """What audits the solver on this file as it is audited here, and what explains its row."""
        settings = self.task.settings
        usual = {"min_digits": MIN_DIGITS, "time_limit": TIME_LIMIT}
        values = {
            "quantity": self.task.quantity,
            "min_digits": self.thresholds[0],
            "min_entrywise_digits": self.thresholds[1],
            "time_limit": settings.time_limit,
            "digits": self.digits,
            "tol": settings.tol,
            "residual": settings.residual,
            "max_iterations": settings.max_iterations,
        }
        given = {name: value for name, value in values.items() if value != usual.get(name)}
        if (solver := self.solver.arguments(row["case"])) is None:
            named = "".join(f", {name}={value!r}" for name, value in given.items())
            return {"command": f"mv.audit(solver, {str(file)!r}{named})"}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
        words = ["mamverify", "audit", *solver, "--case", file.as_posix(), *flags]
        explanation = self._explanation(row | {"case": file.as_posix(), "time": None})
        return {"command": shlex.join(words), "explain": explanation}

    def entries(self) -> Iterator[Entry]:
        with contextlib.closing(self.solver):
            for index, source in enumerate(self.sources):
                yield self.entry(index, source)

    def entry(self, index: int, source: Source) -> Entry:
        """Whoever calls this closes the solver in the end."""
        model = source.build()
        attempt = self.solver.attempt(source, self.task)
        words = self.solver.arguments(source.name) if isinstance(self.solver, Function) else None
        row = {
            **Subject(source.name, model).columns,
            "algorithm": self.name,
            "solver": words[0] if words else None,
            "twin": "external",
            "precision": self.digits,
            "quantity": self.task.quantity or model.unknown,
            "time": time_of(model),
            "tags": getattr(source.content, "tags", ()),
            **source.columns(),
            **attempt.columns,
            **self._judged(model, attempt),
        }
        row["explain"] = self._explanation(row | {"time": self.time})
        return Entry(index, row, {"description": model.describe()}, **attempt.plot_data)

    def _explanation(self, row: Row) -> str | None:
        """For a solver that fails by what it computes, and does not just hang or die."""
        if row["passed"] or row["status"] in (CRASHED, NO_ANSWER, stopping.TIME_LIMIT):
            return None
        command = explain_command(row, self.solver.arguments(row["case"]))
        if command is None:
            return None
        least, least_entrywise = self.thresholds
        if least_entrywise and (row.get("digits") or 0) >= least:
            command, least = f"{command} --entrywise", least_entrywise
        return command if least == MIN_DIGITS else f"{command} --min-digits {least:g}"

    def _judged(self, model: Model, attempt: Attempt) -> dict[str, Any]:
        row = {"status": attempt.status, "detail": attempt.detail, "passed": False, "findings": ""}
        if attempt.answer is None:
            return row
        try:
            with unseen():
                asked = self.task.quantity
                verdict = verify(model, attempt.answer, *self.thresholds, quantity=asked)
        except WrongShape as error:
            return row | {"status": BAD_ANSWER, "detail": str(error), "findings": "wrong-shape"}
        except (ModelError, ArithmeticError, MemoryError) as error:
            return row | {"detail": f"there is no reference: {error}", "findings": "no-reference"}
        if attempt.status == ANSWERED:
            return row | _columns(verdict)
        if attempt.status == BAD_ANSWER and not verdict.passed:
            return _columns(verdict) | {"status": BAD_ANSWER}
        # One that had to be stopped has the digits of its last iterate, but does not pass.
        return _columns(verdict) | row


def _columns(verdict: Verdict) -> dict[str, Any]:
    row = {
        "passed": verdict.passed,
        "findings": ", ".join(verdict.codes),
        "detail": " ".join(map(str, [*verdict.findings, verdict.judged])).strip(),
        "certified": verdict.certified,
    }
    if verdict.probability_judged is not None:
        row["probability_judged"] = verdict.probability_judged
    if verdict.worst_entry is None:
        return row | {"status": BAD_ANSWER}
    return row | {measure: getattr(verdict, measure) for measure in _MEASURES}
