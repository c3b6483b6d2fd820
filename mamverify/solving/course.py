"""A chooser's course: an algorithm on trial, and another to change to if that will not pay."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.step import Step, log_ratio
from mamverify.models.equation import Equation
from mamverify.numerics.exact import Floats
from mamverify.solving.calls import Call
from mamverify.solving.driver import Limits, Observer, Outcome, drive
from mamverify.solving.functions import is_function
from mamverify.solving.stopping import CONVERGED, TIME_LIMIT
from mamverify.solving.twins import Twin

# A rate is read over this many steps, or over fewer if the allowance is small.
_WINDOW = 6
_GRACE = 1.5  # on the allowance of a run that is all but over


@dataclass(frozen=True, eq=False)
class Trial(Choice):
    """A choice that runs only while it promises to finish within `allowance` steps.

    Those cost at most as much as the algorithm `otherwise`, so a wrong guess at worst doubles the
    time. An answer counts only if `is_sound` says so of it.
    """

    allowance: float
    otherwise: Choice
    is_sound: Callable[[Floats], bool] = lambda _X: True
    patience: float = 0.1
    """The share of the allowance that is spent before a linear rate is believed."""

    @staticmethod
    def of(choice: Choice, allowance: float, otherwise: Choice, **more: Any) -> Trial:
        return Trial(choice.algorithm, choice.options, allowance, otherwise, **more)


def candidates(choice: Choice) -> list[Choice]:
    """Every algorithm that a course may come to, in order."""
    return [choice, *candidates(choice.otherwise)] if isinstance(choice, Trial) else [choice]


def follow(
    choice: Choice,
    equation: Equation[Any],
    twin: Twin,
    limits: Limits,
    observer: Observer | None = None,
    admit: Callable[[Choice], None] = lambda _choice: None,
) -> tuple[Choice, Outcome]:
    """The algorithm that gave the answer, and its outcome, whose time includes what was given up.

    The observer sees only that algorithm's iterates. `admit` may refuse a change of course.
    """
    wasted = 0.0
    while isinstance(choice, Trial):
        started = time.process_time()
        outcome = _tried(choice, equation, twin, _suited(limits, choice, wasted))
        if outcome is None:
            wasted, choice = wasted + time.process_time() - started, choice.otherwise
            admit(choice)
        elif observer is None:
            return choice, replace(outcome, cpu_time=wasted + outcome.cpu_time)
        else:
            break

    shifted = observer and (lambda X, seconds: observer(X, wasted + seconds))
    limits, start = _suited(limits, choice, wasted), choice.options.get("start")
    if is_function(choice):
        call = Call(choice, equation.model, twin)
        return choice, call.finished(drive(call, equation, twin, limits, shifted, start))
    outcome = drive(steps_of(choice, equation, twin), equation, twin, limits, shifted, start)
    return choice, replace(outcome, cpu_time=wasted + outcome.cpu_time) if wasted else outcome


def steps_of(choice: Choice, equation: Equation[Any], twin: Twin) -> Iterator[Any]:
    """What the catalogue's algorithm yields, with no driver to stop it."""
    family = catalogue.family(equation.model.family)
    return family.function(twin.name, choice.algorithm.name)(equation, **choice.options)


def _suited(limits: Limits, choice: Choice, spent: float) -> Limits:
    if not spent:
        return limits
    left = None if limits.time_limit is None else max(0.0, limits.time_limit - spent)
    return replace(limits, time_limit=left, entrywise=choice.algorithm.entrywise)


def _tried(trial: Trial, equation: Equation[Any], twin: Twin, limits: Limits) -> Outcome | None:
    """None if the trial failed. One that the clock stopped leaves no time for another."""
    steps = _while_it_pays(steps_of(trial, equation, twin), trial, twin)
    outcome = drive(steps, equation, twin, limits)
    if outcome.status == TIME_LIMIT:
        return outcome
    with np.errstate(all="ignore"):
        is_good = outcome.status == CONVERGED and trial.is_sound(twin.floats(outcome.iterate))
    return outcome if is_good else None


def _while_it_pays(steps: Iterator[Any], trial: Trial, twin: Twin) -> Iterator[Any]:
    changes: list[float] = []
    last, window = None, int(min(_WINDOW, 2 + trial.allowance / 25))
    for count, step in enumerate(steps, 1):
        yield step
        to_go, allowance = 1.0, trial.allowance
        if trial.algorithm.order == "linear":
            log_change = step.log_change if isinstance(step, Step) else None
            if log_change is None:
                X = step.form() if isinstance(step, Step) else step
                change, last = X if last is None else X - last, X
                log_change = log_ratio(twin.log_norm(change), twin.log_norm(X))
            changes.append(log_change)
            if count > max(window, trial.patience * trial.allowance):
                to_go = max(1, _steps_to_go(changes, window, twin.log_target))
                allowance *= _GRACE if to_go == 1 else 1
        if count + to_go > allowance:
            raise ArithmeticError(f"{trial.label} will not pay")  # the driver ends the run


def _steps_to_go(changes: list[float], window: int, log_target: float) -> float:
    """At the recent rate. Near the target, rounding hides the rate, and the end is close."""
    if changes[-1] < log_target + 3:
        return 0
    gain = (changes[-1 - window] - changes[-1]) / window
    return (changes[-1] - log_target) / gain if gain > 0 else math.inf
