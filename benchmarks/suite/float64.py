"""Every algorithm of the float64 twin, in a class for each family."""

import tracemalloc
from typing import Any

from . import measured, plan, runs

_ITERATIONS_TRACED = 5


class _Float64(runs.Runs):
    digits = None

    def score(self, case: str, algorithm: str) -> dict[str, Any]:
        """With what a run allocates. The size of the process would hide it."""
        row = super().score(case, algorithm)
        if "digits" in row:
            tracemalloc.start()
            try:
                runs.solve(case, algorithm, None, _ITERATIONS_TRACED)
                row["peak_memory"] = tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()
        return row

    @measured.unit("bytes")
    def track_peak_memory(self, case: str, algorithm: str) -> float:
        return self.measured("peak_memory")


globals().update(plan.class_per_family(_Float64, "float64"))
