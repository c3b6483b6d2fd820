"""The runs that tell the causes apart. The one driver takes each as it would take it in float64."""

import contextlib
import math
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.errors import ModelError
from mamverify.experiments.audits.attempts import attempt_once
from mamverify.experiments.audits.solver import Attempt, Task
from mamverify.grading.verdict import Verdict, verify
from mamverify.models.model import Model
from mamverify.numerics.progress import stage, tick
from mamverify.precision.running import at_digits
from mamverify.precision.trial import Trial
from mamverify.precision.working import Stopped
from mamverify.solving.course import follow
from mamverify.solving.twins import twin_for

LONG_DIGITS = 40
FLOAT64_DIGITS = 16.0
"""Every answer is rounded to float64, so no figure is higher."""
_TWIN_DIGITS = 20


class Run(NamedTuple):
    digits: float
    """NaN if the solver did not stop."""
    attempt: Attempt
    verdict: Verdict | None = None


@dataclass(frozen=True)
class Bench:
    model: Model
    task: Task
    is_entrywise: bool

    def limited_to(self, steps: int) -> "Bench":
        settings = replace(self.task.settings, max_iterations=steps)
        return replace(self, task=replace(self.task, settings=settings))

    def graded(self, attempt: Attempt, verdict: Verdict | None = None) -> Run:
        if verdict is None and attempt.answer is not None:
            try:
                verdict = verify(self.model, attempt.answer, quantity=self.task.quantity)
            except ModelError as error:
                attempt = replace(attempt, answer=None, detail=str(error))
        if verdict is None:
            return Run(0.0, attempt)
        digits = verdict.entrywise_digits if self.is_entrywise else verdict.digits
        return Run(min(max(0.0, digits), FLOAT64_DIGITS), attempt, verdict)

    def run(self, title: str, choice: Choice, trial: Trial, digits: int | None = None) -> Run:
        """A function, in float64 unless there are `digits`. It would print the same in each run."""
        row: Any = choice.algorithm

        def on_trial(model: Model, /, **options: Any) -> Any:
            return at_digits(row.function, model, digits, options, trial)

        changed = replace(choice, algorithm=replace(row, function=on_trial))
        with (
            stage(title),
            Path(os.devnull).open("w", encoding="utf-8") as nowhere,
            contextlib.redirect_stdout(nowhere),
            warnings.catch_warnings(action="ignore"),
        ):
            try:
                attempt = attempt_once(changed, self.model, self.task)
            except Stopped:
                return Run(math.nan, Attempt("", "it does not stop"))
            tick()
        if trial.refusal:  # which the driver took for a failure of the solver's
            raise trial.refusal
        return self.graded(attempt)

    def by_twin(self, title: str, choice: Choice, is_input_rounded: bool) -> Run:
        """An algorithm of the catalogue has a twin for long arithmetic."""
        twin: Any = twin_for(self.model, _TWIN_DIGITS)
        equation = self.model.float_equation() if is_input_rounded else self.model.exact_equation()
        limits = self.task.settings.limits(choice, twin)
        with stage(title):
            outcome = follow(choice, equation.map(twin.arithmetic.matrix), twin, limits)[1]
        return self.graded(Attempt.of(outcome.iterate.to_floats()))
