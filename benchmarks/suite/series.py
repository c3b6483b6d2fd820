"""The series that both twins have, for each case and algorithm."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from . import commit

_FLOAT64_DIGITS = 16
# asv flags any rise of a tenth, so whatever is within a digit of rounding must read the same.
_LEAST_LOSS = 1.0


def unit(name: str) -> Callable[[Any], Any]:
    def labelled(series: Any) -> Any:
        series.unit = name
        return series

    return labelled


class Timed:
    """How everything in the suite is timed."""

    # Without a version, any edit of a benchmark hides its history. Raise it if the meaning changes.
    version = "1"
    timer = staticmethod(time.process_time)
    rounds = 1
    warmup_time = 0
    min_run_count = 1
    repeat = (1, 15, 0.025)
    """The least and most samples, and the seconds after which no more are taken."""


class Runs(Timed, ABC):
    param_names = ("case", "algorithm")
    digits: int | None

    @property
    @abstractmethod
    def params(self) -> list[list[str]]:
        """The cases and the algorithms of one family."""

    def setup(self, case: str, algorithm: str) -> None:
        self.row = commit.row(case, algorithm, self.digits)

    def time_solve(self, case: str, algorithm: str) -> None:
        commit.solve(case, algorithm, self.digits)

    @unit("iterations")
    def track_iterations(self, case: str, algorithm: str) -> float:
        return float(self.row["iterations"])

    @unit("digits")
    def track_digits_lost(self, case: str, algorithm: str) -> float:
        return self._lost(self.row["digits"])

    @unit("digits")
    def track_entrywise_digits_lost(self, case: str, algorithm: str) -> float:
        return self._lost(self.row["entrywise_digits"])

    @unit("digits above rounding")
    def track_residual(self, case: str, algorithm: str) -> float:
        residual = self.row["residual"]
        return self._lost(-math.log10(residual) if residual else math.inf)

    @unit("iterates")
    def track_monotonicity_violations(self, case: str, algorithm: str) -> float:
        return float(self.row["monotonicity_violations"])

    def _lost(self, correct: float) -> float:
        aim = self.digits or _FLOAT64_DIGITS
        kept = correct if correct > 0 else 0.0  # NaN keeps none
        return round(max(aim - kept, _LEAST_LOSS), 2)
