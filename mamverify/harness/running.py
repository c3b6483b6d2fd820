"""What a worker process does: it prepares one model at a time, and measures runs on it."""

import contextlib
import dataclasses
import math
import time
from typing import Any

from mamverify import catalogue
from mamverify.catalogue.rows import Choice
from mamverify.harness.budget import Budget
from mamverify.harness.machine import blas_threads
from mamverify.harness.measure import Measurement, Settings, Subject, measure
from mamverify.harness.pictures import entry_digits, thinned_trace
from mamverify.harness.solve import limits_for, run_algorithm
from mamverify.harness.sources import Source
from mamverify.harness.stopping import CONVERGED, STAGNATED
from mamverify.harness.twins import twin_for
from mamverify.library.case import Case

_RETIMING_SECONDS = 0.05
_MOST_RETIMINGS = 5

_loaded: list[Subject] = []


def load(source: Source) -> tuple[dict[str, Any], dict[str, str]]:
    """Replace the model in hand. Gives the columns that it alone decides, and words about it."""
    _loaded.clear()
    model = source.build()
    _loaded.append(Subject(source.name, model))
    about = {"description": model.describe()}
    if isinstance(source.content, Case):
        about |= {"title": source.content.title, "source": source.content.source}
    return {"m": max(model.shape), "drift": model.drift, "recurrence": model.recurrence}, about


def objection(algorithm: str, settings: Settings) -> str | None:
    return Budget.of(_loaded[0].model, _choice(algorithm), settings).objection


def prepare(digits: int | None) -> float:
    """Do what runs share, outside any run's time limit. Gives the CPU time that it took."""
    subject, started = _loaded[0], time.process_time()
    with contextlib.suppress(Exception):  # `measure` meets the same error, and makes a row of it
        _ = subject.truth(digits), subject.residual, subject.attainable_digits
    return time.process_time() - started


def perform(algorithm: str, settings: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """The row, and the pictures that are saved with it."""
    subject, choice = _loaded[0], _choice(algorithm)
    budget = Budget.of(subject.model, choice, settings)
    settings = dataclasses.replace(settings, trace=budget.is_traced)
    is_trial = settings.max_iterations is None and choice.algorithm.order == "linear"
    if is_trial:
        settings = dataclasses.replace(settings, max_iterations=budget.trial_iterations)
    found = measure(subject, algorithm, settings)
    if is_trial and budget.is_worth_finishing(found, settings):
        settings = dataclasses.replace(settings, max_iterations=budget.full_iterations)
        found = measure(subject, algorithm, settings)

    pictures: dict[str, Any] = {"trace": thinned_trace(found.trace)} if found.trace else {}
    if found.accuracy is not None and settings.digits is None:
        pictures["entry_digits"] = entry_digits(found.accuracy.log_relative_errors)
    return found.row | {"cpu_time": _best_time(found, choice, settings)}, pictures


def _choice(algorithm: str) -> Choice:
    model = _loaded[0].model
    return catalogue.family(model.family).choose(model, algorithm, {})


def _best_time(found: Measurement, choice: Choice, settings: Settings) -> float:
    """A short run is timed again unobserved: measuring it empties the caches that it works in."""
    best: float = found.row["cpu_time"]
    if found.row["status"] not in (CONVERGED, STAGNATED):
        return best
    model = _loaded[0].model
    twin = twin_for(model, settings.digits, settings.engine if settings.digits else None)
    limits = limits_for(choice, twin, settings.tol, settings.max_iterations)
    with blas_threads(1):
        for _ in range(min(_MOST_RETIMINGS, math.floor(_RETIMING_SECONDS / max(best, 1e-6)))):
            best = min(best, run_algorithm(model, choice, twin, limits).cpu_time)
    return best
