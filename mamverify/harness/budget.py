"""How much work a sweep gives each run.

All of it follows from the model's size and the run's own errors, never from a clock, so that a
sweep gives the same rows on a busy machine as on an idle one. The seconds are rough estimates.
"""

import math
from dataclasses import dataclass

from mamverify.catalogue.rows import Choice
from mamverify.harness.measure import Measurement, Settings
from mamverify.harness.planning import DEFAULT_TIME_LIMIT
from mamverify.harness.stopping import ITERATION_LIMIT
from mamverify.harness.trace import TRACE_COLUMNS
from mamverify.models.model import Model

# Seconds for one step: a fixed part, and a part for each multiplication in the equation.
_STEP_COSTS = {None: (3e-4, 5e-11), "flint": (6e-4, 2.5e-7), "mpmath": (1e-3, 1e-5)}
_INNER_SOLVER_FACTOR = 8
# A residual in double-double costs dozens of float64 steps, so large models get no trace.
_MOST_TRACED_WORK = 3 * 128**3
_STEPS_THAT_MUST_FIT = 50
_TRIAL_SECONDS = 0.3
_TRIAL_STEPS = (20, 50, 100, 200, 500)
_TRIALS_IN_A_RUN = 20
_FLOAT64_DIGITS = 16


@dataclass(frozen=True)
class Budget:
    step_seconds: float
    time_limit: float
    is_traced: bool

    @classmethod
    def of(cls, model: Model, choice: Choice, settings: Settings) -> "Budget":
        coefficients = model.float_equation().coefficients()
        work = sum(block.size for block in coefficients) * max(model.shape)
        is_float = settings.digits is None
        fixed, unit = _STEP_COSTS[None if is_float else settings.engine or "flint"]
        unit *= max(1, (settings.digits or 0) / 100) ** 1.5
        seconds = fixed + unit * work
        algorithm = choice.algorithm
        if algorithm.inner_solver is not None:
            seconds += (_INNER_SOLVER_FACTOR - 1) * (unit * work if is_float else seconds)
        if algorithm.entries_held is not None:
            # What is held beyond the model is a dense system, and its LU sets the cost.
            seconds += unit * (algorithm.entries_held(model, choice.options) / 3) ** 1.5 / 3
        limit = math.inf if settings.time_limit is None else settings.time_limit
        return cls(seconds, max(limit, DEFAULT_TIME_LIMIT), work <= _MOST_TRACED_WORK)

    @property
    def objection(self) -> str | None:
        """Why the run is not worth starting, if it is not."""
        needed = self.step_seconds * _STEPS_THAT_MUST_FIT
        if needed <= self.time_limit:
            return None
        enough = math.ceil(needed / (scale := 10 ** int(math.log10(needed)))) * scale
        return f"too large for the time limit; a limit of {enough} s lets it start"

    @property
    def trial_iterations(self) -> int:
        """What a linear method gets at first."""
        fitting = [n for n in _TRIAL_STEPS if n * self.step_seconds <= _TRIAL_SECONDS]
        return max(fitting, default=_TRIAL_STEPS[0])

    @property
    def full_iterations(self) -> int:
        """What it gets if the trial shows that it can finish."""
        affordable = min(self.time_limit / 4 / self.step_seconds, 1e9)
        return min(self.trial_iterations * _TRIALS_IN_A_RUN, int(affordable))

    def is_worth_finishing(self, trial: Measurement, settings: Settings) -> bool:
        """Whether the trial's last rate would reach the run's aim within `full_iterations`."""
        row = trial.row
        if row["status"] != ITERATION_LIMIT:
            return False
        gain = row["digits"] / row["iterations"]
        if len(trial.trace) > 2:
            # Over two steps, since on a periodic model the error can fall at every other one.
            column = TRACE_COLUMNS.index("digits")
            gain = (trial.trace[-1][column] - trial.trace[-3][column]) / 2
        aim = -math.log10(settings.tol) if settings.tol else settings.digits or _FLOAT64_DIGITS
        lacking, steps_left = aim - row["digits"], self.full_iterations - row["iterations"]
        # Close to the aim, rounding hides the rate.
        return steps_left > 0 and (lacking < 3 or lacking <= gain * steps_left)
