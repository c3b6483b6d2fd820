"""The series that both twins have, for each case and algorithm."""

import math
import warnings
from typing import Any

import mamverify as mv

from . import plan
from .measured import Measured, model, unit


def solve(case: str, algorithm: str, digits: int | None, iterations: int) -> None:
    with warnings.catch_warnings(action="ignore"):
        mv.solve(model(case), algorithm, digits, max_iterations=iterations)


class Runs(Measured):
    param_names = ("case", "algorithm")
    digits: int | None
    version = "2"

    def score(self, case: str, algorithm: str) -> dict[str, Any]:
        try:
            row = self.score_of(model(case), algorithm, self.digits, plan.MAX_ITERATIONS)
        except mv.ModelError as error:  # the commit lacks the algorithm
            return {"status": "refused", "detail": str(error)}
        if row["status"] == "failed":
            raise RuntimeError(row["detail"])
        return row

    def solve(self, case: str, algorithm: str) -> None:
        solve(case, algorithm, self.digits, plan.MAX_ITERATIONS)

    @unit("digits above rounding")
    def track_residual(self, case: str, algorithm: str) -> float:
        residual = self.measured("residual")
        return self.lost(-math.log10(residual) if residual else math.inf)

    @unit("iterates")
    def track_monotonicity_violations(self, case: str, algorithm: str) -> float:
        return self.measured("monotonicity_violations")
