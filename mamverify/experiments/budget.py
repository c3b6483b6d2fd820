"""A run within its budget: whether it starts, how many steps it gets, and how it is timed.

A run is skipped if 50 steps would outlast its time limit. A linear method gets a short trial, and
more steps only if its errors fall fast enough to finish. The time of a step is estimated from the
cost in the algorithm's catalogue row, never measured, so a busy machine gives the same results.
"""

import contextlib
import io
import math
import sys
from dataclasses import dataclass, replace
from typing import Any

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.experiments import clock
from mamverify.experiments.measure import Measurement, Settings, Subject, measure
from mamverify.experiments.plot_data import MOST_POINTS, SPACING
from mamverify.models.model import Model
from mamverify.numerics.machine import blas_threads
from mamverify.solving.calls import Fault
from mamverify.solving.choosers import choose
from mamverify.solving.course import follow
from mamverify.solving.starts import started
from mamverify.solving.stopping import ITERATION_LIMIT, TIME_LIMIT

DEFAULT_TIME_LIMIT = 120.0
MOST_LINEAR_STEPS = 10_000
# Seconds to handle one block and to multiply two numbers, by engine. None stands for float64.
_STEP_COSTS = {None: (2e-6, 5e-11), "flint": (1e-4, 2.5e-7), "mpmath": (2e-4, 1e-5)}
_FLOAT64_RESIDUAL_COSTS = (7e-5, 1e-9)
_GRADING_SECONDS = 2e-4
_SAMPLING_SECONDS = 1
_FEWEST_SAMPLES = 8
_STEPS_THAT_MUST_FIT = 50
_FLOAT64_SURVEY_SECONDS = 50
_MULTIPRECISION_SURVEY_SECONDS = 4
_TRIAL_SECONDS = 0.3
_TRIAL_STEPS = (5, 10, 20, 50, 100, 200, 500)
_TRIALS_IN_A_RUN = 20
_SHARE_OF_A_LINEAR_RUN = 0.02
_FLOAT64_DIGITS = 16
_RETIMING_SECONDS = 0.02
_BATCHES = 3
_IMPORT_SECONDS = 2


@dataclass(frozen=True)
class Budget:
    """What one algorithm may spend on one model."""

    step_seconds: float
    """The estimated time of one step, with the grading of its iterate."""
    time_limit: float
    spacing: float | None
    """Of the points of its trace. A float64 run on a large model has none."""
    is_named: bool
    """Whether the user chose the algorithm. Its steps then depend on the model alone."""

    @classmethod
    def of(
        cls, model: Model, choice: Choice, settings: Settings, is_named: bool = False
    ) -> "Budget":
        sizes = [block.size for block in model.float_equation().coefficients()]
        blocks, multiplications = len(sizes), sum(sizes) * max(model.shape)  # in one pass
        passes, more = (1, 0) if is_named else _step_cost(model, choice, not settings.digits)
        per_block, unit = _STEP_COSTS[(settings.engine or "flint") if settings.digits else None]
        unit *= max(1, (settings.digits or 0) / 100) ** 1.5
        one_pass = per_block * blocks + unit * multiplications
        seconds = _GRADING_SECONDS + passes * one_pass + unit * more

        limit = math.inf if settings.time_limit is None else settings.time_limit
        per_block, unit = _FLOAT64_RESIDUAL_COSTS
        residual_seconds = per_block * blocks + unit * multiplications
        samples = _SAMPLING_SECONDS / residual_seconds
        spacing: float | None = SPACING
        if settings.digits is None and samples < MOST_POINTS:
            spacing = 1 + 2 / samples if samples >= _FEWEST_SAMPLES else None
        return cls(seconds, max(limit, DEFAULT_TIME_LIMIT), spacing, is_named)

    def objection(self, digits: int | None, is_of_a_survey: bool) -> str | None:
        """Why not to start the run, if so. A survey is of all cases, at the usual limit."""
        needed = self.step_seconds * _STEPS_THAT_MUST_FIT
        if needed > self.time_limit:
            enough = math.ceil(needed / (scale := 10 ** int(math.log10(needed)))) * scale
            return f"too large for the time limit; a limit of {enough} s lets it start"
        allowed = _FLOAT64_SURVEY_SECONDS if digits is None else _MULTIPRECISION_SURVEY_SECONDS
        if is_of_a_survey and needed > allowed:
            return "left out to keep this sweep short; name the case to run it"
        return None

    @property
    def trial_iterations(self) -> int:
        """The length of a linear method's trial: the most steps that fit in about 0.3 seconds."""
        fitting = [n for n in _TRIAL_STEPS if n * self.step_seconds <= _TRIAL_SECONDS]
        return max([*fitting, _STEPS_THAT_MUST_FIT if self.is_named else _TRIAL_STEPS[0]])

    @property
    def full_iterations(self) -> int:
        """The most steps that a linear method gets after a promising trial."""
        if self.is_named:
            return int(min(MOST_LINEAR_STEPS, self.time_limit / self.step_seconds))
        affordable = min(self.time_limit * _SHARE_OF_A_LINEAR_RUN / self.step_seconds, 1e9)
        return min(self.trial_iterations * _TRIALS_IN_A_RUN, int(affordable))

    def is_worth_finishing(self, trial: Measurement, settings: Settings) -> bool:
        """Whether a trial that keeps gaining digits as it last did would finish in a full run."""
        row, trace = trial.row, trial.plot_data.get("trace", {})
        if row["status"] != ITERATION_LIMIT:
            return False
        gain = row["digits"] / row["iterations"]
        if len(trace.get("error", ())) > 2 and min(trace["error"]) > 0:
            # Over two points, since on a periodic model the error can fall at every other step.
            errors, steps = trace["error"], trace["iteration"]
            gain = math.log10(errors[-3] / errors[-1]) / (steps[-1] - steps[-3])
        bound = settings.tol or settings.residual
        aim = -math.log10(bound) if bound else settings.digits or _FLOAT64_DIGITS
        lacking, steps_left = aim - row["digits"], self.full_iterations - row["iterations"]
        if bound and self.is_named:  # a rule on the step or the residual is met sooner
            gain *= 2
        # Close to the aim, rounding hides the rate.
        return steps_left > 0 and (lacking < 3 or lacking <= gain * steps_left)


def _step_cost(model: Model, choice: Choice, is_float64: bool) -> tuple[float, float]:
    """Passes over the blocks, and multiplications on top: an LU of a third of what is stored."""
    row = choice.algorithm
    more = (row.entries_held(model, choice.options) / 3) ** 1.5 / 3 if row.entries_held else 0
    if is_float64 and row.unknowns:
        return 2, more + 2 * row.unknowns(model) ** 2
    return row.passes, more


def measured(
    subject: Subject,
    algorithm: str | Choice,
    settings: Settings,
    is_named: bool,
    is_brief: bool = False,
) -> Measurement:
    """A brief run is timed only once."""
    choice = choose(subject.model, algorithm)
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
