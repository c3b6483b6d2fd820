"""One run of one algorithm on one model, as a flat row."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse.csgraph  # noqa: F401  (some algorithms load it late, and no run should pay)

from mamverify.algorithms.catalogue.rows import CHOOSERS, Choice
from mamverify.errors import ModelError, digit_count, nonnegative_float, one_of, whole_number
from mamverify.experiments import clock
from mamverify.experiments.plot_data import SPACING, course_of, entry_digits
from mamverify.experiments.survival import Survival
from mamverify.grading.attainable import attainable_digits
from mamverify.grading.diagnosis import FAILURES
from mamverify.grading.graders import grader_for
from mamverify.grading.trace import Watch
from mamverify.models.model import Model
from mamverify.numerics.engines import ENGINES
from mamverify.numerics.importing import cause_of
from mamverify.numerics.machine import blas_threads
from mamverify.quantities.quantity import Quantity
from mamverify.solving.calls import FAILED, Fault
from mamverify.solving.choosers import choose
from mamverify.solving.driver import Limits, Outcome
from mamverify.solving.functions import has_float_input, is_function
from mamverify.solving.residual import Residual
from mamverify.solving.runs import limits_for, require_room, settle, twin_of
from mamverify.solving.solution import Solution
from mamverify.solving.starts import first_iterate, promises_monotone
from mamverify.solving.twins import Twin

REFUSED = "refused"

_MEASURES = """iterations cpu_time residual digits entrywise_digits negative_entries max_decrease
    max_overshoot monotonicity_violations attainable_digits"""
_CHECKS: dict[str, Any] = {
    "digits": lambda _name, value: digit_count(value),
    "engine": lambda name, value: one_of(name, value, ENGINES),
    "max_iterations": lambda name, value: whole_number(name, value, 1),
}


@dataclass(frozen=True)
class Settings:
    digits: int | None = None
    engine: str | None = None
    tol: float | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    memory_limit: int | None = None
    residual: float | None = None
    is_wall_clock: bool = False

    @classmethod
    def checked(cls, **given: object) -> "Settings":
        """From a user's arguments."""
        chosen = ((name, value) for name, value in given.items() if value is not None)
        return cls(**{name: _CHECKS.get(name, nonnegative_float)(name, x) for name, x in chosen})

    def twin(self, model: Model, choice: Choice) -> Twin:
        return twin_of(model, choice, self.digits, self.engine if self.digits else None)

    def limits(self, choice: Choice, twin: Twin) -> Limits:
        given = (self.tol, self.max_iterations, self.time_limit, self.residual)
        return replace(limits_for(choice, twin, *given), is_wall_clock=self.is_wall_clock)


@dataclass(frozen=True)
class Measurement:
    row: dict[str, Any]
    plot_data: dict[str, Any] = field(default_factory=dict)
    solution: Solution | None = None
    outcome: Outcome | None = None
    fault: Fault | None = None


class Subject:
    """A named model, with what all runs on it share: references, and the exact equation."""

    def __init__(self, name: str, model: Model) -> None:
        self.name, self.model = name, model
        self.grader, self.survival = cache(partial(grader_for, model)), Survival(model)

    @property
    def columns(self) -> dict[str, Any]:
        model = self.model
        kind = {"case": self.name, "family": model.family, "m": max(model.shape)}
        return kind | {"drift": model.drift, "recurrence": model.recurrence}

    @cached_property
    def residual(self) -> Residual:
        return Residual(self.model)

    @cached_property
    def attainable_digits(self) -> float:
        with blas_threads(1):
            return attainable_digits(self.model)[0]

    def watch(self, wanted: Quantity, twin: Twin, is_rounded: bool = False) -> Watch | None:
        """For iterates of any quantity. None if there is no reference, and a verdict says why."""
        try:
            grader = self.grader(twin.digits, wanted)
        except FAILURES:
            return None
        residual = self.residual if wanted.name == self.model.unknown else None
        return Watch(self.model, twin, grader, residual, None, SPACING, is_rounded)


def measure(
    subject: Subject, algorithm: str | Choice, settings: Settings, spacing: float | None = None
) -> Measurement:
    """A run that is refused or raises is a row with that status, and NaN for its measures.

    `algorithm` is a label such as "newton[shift=one]", or a function's choice. A wrong label or
    setting raises. `spacing` is that of the points of its trace, if it is to have one.
    """
    model = subject.model
    choice = choose(model, algorithm)
    twin = settings.twin(model, choice)
    limits = settings.limits(choice, twin)
    row: dict[str, Any] = {
        **subject.columns,
        "algorithm": algorithm if algorithm in CHOOSERS else choice.label,
        "method": choice.label,
        "twin": twin.name,
        "precision": twin.digits,
        "engine": twin.engine,
        "status": FAILED,
        "detail": "",
        **dict.fromkeys(_MEASURES.split(), math.nan),
        "monotone_in_theory": choice.promises_monotone(model),
        "monotone": None,
        "certified": None,
    }
    try:
        require_room(model, choice, twin, settings.memory_limit)
        grader, start = subject.grader(twin.digits), first_iterate(model, choice, twin)
        watch = Watch(
            model, twin, grader, subject.residual, start, spacing, has_float_input(choice)
        )
        with blas_threads(1):
            row["monotone_in_theory"] = promises_monotone(model, choice, twin)
            before = clock.children_time()
            ran, outcome = settle(model, choice, twin, limits, watch, settings.memory_limit)
            row |= ending(outcome) | {"method": ran.label, "certified": grader.certified}
            row["cpu_time"] += clock.children_time() - before
            if not (outcome.iterations or outcome.has_stopped_itself) and is_function(choice):
                return Measurement(row, outcome=outcome)
            accuracy = grader.grade(X := outcome.iterate)
            signs = np.sign(X.real) if isinstance(X, np.ndarray) else X.real.signs()
            row |= {
                "residual": subject.residual(X),
                "digits": accuracy.digits,
                "entrywise_digits": accuracy.entrywise_digits,
                "negative_entries": int((signs < 0).sum()) if model.is_nonnegative else 0,
                "attainable_digits": subject.attainable_digits,
            }
            columns, plot_data = course_of(watch)
            if twin.digits is None:
                plot_data["entry_digits"] = entry_digits(accuracy.log_relative_errors)
            solution = Solution(model, ran, twin, outcome)
            return Measurement(row | columns, plot_data, solution, outcome)
    except Fault as fault:
        columns, plot_data = course_of(watch)
        columns |= {"detail": fault.detail, "iterations": watch.count or None}
        return Measurement(row | columns, plot_data, fault=fault)
    except ModelError as error:
        return Measurement(row | {"status": REFUSED, "detail": str(error)})
    except Exception as error:  # one faulty algorithm must not end a sweep
        return Measurement(row | {"detail": cause_of(error)})


def ending(outcome: Outcome) -> dict[str, Any]:
    """The steps of a function that only returns its answer are unknown, and not 0."""
    is_counted = outcome.iterations or outcome.call is None
    return {
        "status": outcome.status,
        "detail": outcome.detail,
        "iterations": outcome.iterations if is_counted else None,
        "cpu_time": outcome.cpu_time,
    }
