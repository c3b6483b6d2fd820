"""A run within its budget, timed as well as the clock allows."""

import contextlib
import io
import sys
from dataclasses import replace
from typing import Any

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.experiments import clock
from mamverify.experiments.budget import Budget
from mamverify.experiments.measure import Measurement, Settings, Subject, measure
from mamverify.models.model import Model
from mamverify.numerics.machine import blas_threads
from mamverify.solving.calls import Fault
from mamverify.solving.choosers import choose
from mamverify.solving.course import follow
from mamverify.solving.starts import started
from mamverify.solving.stopping import ITERATION_LIMIT, TIME_LIMIT

_RETIMING_SECONDS = 0.02
_BATCHES = 3
_IMPORT_SECONDS = 2


def measured(
    subject: Subject,
    algorithm: str | Choice,
    settings: Settings,
    is_named: bool,
    is_brief: bool = False,
) -> Measurement:
    """A brief run is timed only once."""
    choice = choose(subject.model, algorithm) if isinstance(algorithm, str) else algorithm
    budget = Budget.of(subject.model, choice, settings, is_named)
    is_trial = settings.max_iterations is None and choice.algorithm.order == "linear"
    if is_trial:
        settings = replace(settings, max_iterations=budget.trial_iterations)
    libraries = _library_modules()
    found = measure(subject, algorithm, settings, budget.spacing)
    if is_trial and budget.is_worth_finishing(found, settings):
        settings = replace(settings, max_iterations=budget.full_iterations)
        found = measure(subject, algorithm, settings, budget.spacing)
    elif not is_brief and _is_within(_IMPORT_SECONDS, found) and _library_modules() > libraries:
        again = measure(subject, algorithm, settings, budget.spacing)  # it has timed an import
        found = found if again.solution is None else again

    row, trace = found.row, found.plot_data.get("trace")
    if is_trial and is_named and row["status"] == ITERATION_LIMIT:
        row["detail"] = "it is too slow to finish soon; set max_iterations to take it further"
    if not is_brief and _is_within(max(_RETIMING_SECONDS, clock.least_resolved()), found):
        row["cpu_time"] = _best_time(subject.model, row, choice, settings)
        if trace and trace["cpu_time"][-1] < clock.least_resolved():  # its steps count as alike
            steps = trace["iteration"]
            trace["cpu_time"] = [row["cpu_time"] * n / steps[-1] for n in steps]
    return found


def _library_modules() -> int:
    return sum(not name.startswith("mamverify") for name in list(sys.modules))


def _is_within(seconds: float, found: Measurement) -> bool:
    has_ended = found.solution is not None and found.row["status"] != TIME_LIMIT
    return bool(has_ended and found.row["cpu_time"] < seconds)


def _best_time(model: Model, row: dict[str, Any], choice: Choice, settings: Settings) -> float:
    """A short run is timed again, unobserved and in batches.

    Measuring it empties the caches that it works in, and the clock may not tick during it at all.
    """
    if settings.residual is not None:  # its residuals were found off the clock
        steps = max(1, row["iterations"] or 1)
        settings = replace(settings, residual=None, tol=0, max_iterations=steps)
    twin = settings.twin(model, choice)
    limits = settings.limits(choice, twin)
    equation, ready = twin.equation(model), started(model, choice, twin)
    # A function that prints has said it all, and one that works only once keeps its first time.
    with blas_threads(1), contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(Fault):
        return min(
            clock.batch_time(lambda: follow(ready, equation, twin, limits))
            for _ in range(1 if clock.is_coarse() else _BATCHES)
        )
    return float(row["cpu_time"])
