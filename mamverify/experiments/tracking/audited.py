"""An author's solver and cases, as a baseline names them, run and graded as `audit` does."""

from __future__ import annotations

import atexit
import contextlib
import itertools
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mamverify.algorithms.catalogue.rows import parse_label
from mamverify.errors import ModelError
from mamverify.experiments.audits.choosing import chosen_sources
from mamverify.experiments.audits.solver import ANSWERED, FAILED
from mamverify.experiments.sources import File, Source
from mamverify.experiments.tracking.changes import DIGITS
from mamverify.experiments.tracking.choice import SETTINGS, aim_of, checked
from mamverify.experiments.tracking.repository import repository_of
from mamverify.experiments.tracking.trial import Score, Trial
from mamverify.formats.loading import is_file_name
from mamverify.models.model import Model
from mamverify.numerics.machine import blas_threads
from mamverify.solving.functions import authored
from mamverify.solving.stopping import ITERATION_LIMIT

if TYPE_CHECKING:
    from mamverify.experiments.audits.audit import Audit

_MAX_ITERATIONS = 10_000
_NEIGHBOURS = 4
_SLOW_SECONDS = 1.0


@dataclass(frozen=True)
class _InFolder:
    """A function that is imported when it is first called, so a broken commit only fails cases."""

    target: str
    folder: Path
    may_be_installed: bool

    def __call__(self, model: Model) -> Any:
        return _found(self)(model)


@cache
def _found(function: _InFolder) -> Callable[[Model], Any]:
    places = [str(function.folder), str(function.folder / "src")]
    module = parse_label(function.target)[0].rpartition(":")[0]
    if function.may_be_installed and not module.endswith(".py"):
        with contextlib.suppress(ImportError):  # a built package has what its source lacks
            import_module(module)
    sys.path[:0] = places
    with contextlib.chdir(function.folder):
        choice: Any = authored(function.target)
    return partial(choice.algorithm.function, **choice.options)


@dataclass
class Audited:
    choice: Mapping[str, Any]
    root: Path
    """The folder from which the choice's paths start."""

    @classmethod
    def of(cls, choice: Any, root: Path) -> Audited:
        return cls(checked(choice), root)

    @cached_property
    def code(self) -> Path:
        """The same folder in the commit that asv is measuring, unless it runs in place."""
        if "ASV_ENV_DIR" not in os.environ:
            return self.root
        inside = self.root.relative_to(repository_of(self.root) or self.root)
        return Path(os.environ["ASV_ENV_DIR"], "project", inside)

    @cached_property
    def trials(self) -> dict[str, AuditedTrial]:
        return {case: AuditedTrial(self, case) for case in self.choice["cases"]}

    @cached_property
    def function(self) -> _InFolder:
        return _InFolder(self.choice["solver"], self.code, self.code != self.root)

    @cached_property
    def plan(self) -> Audit:
        """Its solver keeps one process for all the trials."""
        from mamverify.experiments.audits.audit import Audit
        from mamverify.experiments.audits.function import Function
        from mamverify.experiments.audits.program import Program

        given = self.choice.get
        with contextlib.chdir(self.code):
            solver = (
                Function(self.function, given("solver"))
                if given("solver")
                else Program(self.choice["command"], given("format", "mat"), given("var"))
            )
        atexit.register(solver.close)
        settings: dict[str, Any] = {"max_iterations": _MAX_ITERATIONS}
        settings |= {key: self.choice[key] for key in SETTINGS if key in self.choice}
        settings |= {"quantity": given("quantity"), "time": given("time")}
        with contextlib.chdir(self.root):
            plan = Audit.of(solver, self.given_case(self.choice["cases"][0]), None, (), **settings)
        return replace(plan, task=replace(plan.task, is_brief=True))

    def given_case(self, name: str) -> list[Any]:
        ignore = self.choice.get("ignore")
        return [File(name, {"ignore": ignore}) if ignore and is_file_name(name) else name]

    def load(self) -> object:
        """Find the function or the program now, or say why that cannot be done."""
        return _found(self.function) if "solver" in self.choice else self.plan

    def close(self) -> None:
        if "plan" in vars(self):
            self.plan.solver.close()


@dataclass
class AuditedTrial(Trial):
    audited: Audited = field(repr=False)
    case: str
    last_score: Score = field(default_factory=dict, repr=False)
    luck = 2.0

    def __str__(self) -> str:
        return self.case

    @cached_property
    def model(self) -> Model:  # type: ignore[override]
        given = self.audited.choice.get
        with contextlib.chdir(self.audited.root):
            named = self.audited.given_case(self.case)
            return chosen_sources(named, None, (), given("quantity"), given("time"))[0].build()

    def score(self, model: Model) -> Score:
        try:
            plan = self.audited.plan
        except ModelError as error:
            if self.audited.code == self.audited.root:
                raise
            return {"status": FAILED, "detail": str(error)}  # a commit from before the program
        with contextlib.chdir(self.audited.code):
            row = plan.entry(0, Source(self.case, model, "")).row
        score = {name: row[name] for name in ("status", "passed", "detail", "m")}
        # One that hung or crashed must not be timed, whatever its last iterate was worth.
        if row["digits"] is not None and row["status"] in (ANSWERED, ITERATION_LIMIT):
            score |= {
                name: self.counted(row[name] or 0, aim_of(self.audited.choice)) for name in DIGITS
            }
            score |= {"iterations": row["iterations"]} if row["iterations"] is not None else {}
        if model is self.model:
            self.last_score = score
            seconds = row.get("process_time") or row["cpu_time"] or 0
            self.neighbours = _NEIGHBOURS if seconds < _SLOW_SECONDS else 0
        return score

    def solve(self) -> None:
        """In this process. A function that yields is taken as far as its last score was."""
        if "command" in self.audited.choice:
            plan, source = self.audited.plan, Source(self.case, self.model, "")
            with contextlib.chdir(self.audited.code):
                plan.solver.attempt(source, plan.task)
            return
        with blas_threads(1), contextlib.chdir(self.audited.code):
            result = self.audited.function(self.model)
            if isinstance(result, Iterator):
                deque(itertools.islice(result, self.last_score.get("iterations", 1)), maxlen=0)
