"""Decides whether a sweep starts a run, and how many iterations a linear method or a function gets.

A run is skipped if 50 steps would outlast its time limit. A linear method gets a short trial, and
more steps only if its errors fall fast enough to finish. The time of a step is estimated from the
cost in the algorithm's catalogue row, never measured, so a busy machine gives the same results.
"""

import math
from dataclasses import dataclass

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.experiments.measure import Measurement, Settings
from mamverify.experiments.plot_data import MOST_POINTS, SPACING
from mamverify.models.model import Model
from mamverify.solving.stopping import ITERATION_LIMIT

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
