"""A few whole jobs of benchmarks/jobs, against the plain numpy that a user would write."""

import sys
from functools import cache
from importlib import import_module
from typing import Any

import mamverify as mv

from . import measured, plan

# Each with its module. The jobs are the checkout's, and the package that they call is the commit's.
ROWS = {
    "float64 number: mean of a QBD, 30 phases": "quantities",
    "float64 number: mean of M/E2/30": "quantities",
    "float64 number: 200 densities of a buffer, 128 phases": "quantities",
    "float64 number: 100 waits of M/M/100/300": "times",
    "float64 number: mean of a retrial queue, 10 servers": "rules",
    "verdict on a number: 200 levels, 30 phases": "quantities",
}


@cache
def _of_jobs(module: str) -> Any:
    sys.path.append(str(plan.CHECKOUT))
    return import_module(f"benchmarks.jobs.{module}")


@cache
def _sides(row: str) -> Any:
    jobs = _of_jobs(ROWS[row]).JOBS
    return {f"{job.group}: {job.title}": job for job in jobs}[row].prepare()


class _Peer(mv.Series):
    results, sampling = plan.RESULTS, (3, max(plan.SECONDS, 0.1))

    def score(self, row: str) -> dict[str, Any]:
        return {"digits": _sides(row).digits}

    def solve(self, row: str) -> Any:
        return _sides(row).peers["numpy"]()


class Job(measured.Measured):
    param_names = ("job",)
    params = (list(ROWS),)
    sampling = _Peer.sampling
    track_iterations = track_digits_lost = track_entrywise_digits_lost = None

    def score(self, row: str) -> dict[str, Any]:
        """It passes if it agrees with its peer."""
        self.peer = _Peer()
        self.peer.setup(row)
        agrees = _of_jobs("job").agree(self.solve(row), self.peer.solve(row), _sides(row).digits)
        return {**self.peer.row, "passed": bool(agrees)}

    def solve(self, row: str) -> Any:
        with _of_jobs("job").empty_cache():
            return _sides(row).ours()

    def timed_with(self) -> list[mv.Series]:
        return [self, self.peer]

    @measured.unit("times numpy's")
    def track_time_over_numpy(self, row: str) -> float:
        self.take_times((series, (row,)) for series in self.timed_with())
        return self.measured("relative_time") / self.peer.measured("relative_time")
