"""Where a sweep's runs happen: in processes of this machine, or on a Dask cluster."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from numbers import Integral
from typing import TypeAlias

import joblib

from mamverify.errors import ModelError, whole_number
from mamverify.experiments.storage.environment import environment
from mamverify.experiments.storage.results import Entry
from mamverify.experiments.sweeps.cluster import Cluster, cluster_at
from mamverify.experiments.sweeps.planning import Run
from mamverify.experiments.sweeps.workers import Crew, as_finished

_MOST_JOBS = 1024


class Local:
    """Each thread only waits for its worker's process."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._crew, self._threads = jobs, Crew(), ThreadPoolExecutor(jobs)
        self.environments = [dict(environment())]
        self._submit = lambda run: self._threads.submit(self._crew.perform, run)

    def entries(self, runs: Iterable[Run]) -> Iterator[Entry]:
        return as_finished(self._submit, runs, lambda: self._jobs)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._crew.dismiss()
        self._threads.shutdown()
        self._crew.stop_idle()


Executor: TypeAlias = Local | Cluster


def job_count(jobs: object) -> int:
    is_every_core = isinstance(jobs, Integral) and jobs == -1
    return int(joblib.cpu_count()) if is_every_core else whole_number("jobs", jobs, 1, _MOST_JOBS)


def executor_for(jobs: object, scheduler: str | None) -> AbstractContextManager[Executor]:
    count = job_count(jobs)
    if scheduler is not None and jobs != 1:
        raise ModelError("a cluster's workers set how many runs go at once; leave out jobs")
    return closing(Local(count)) if scheduler is None else cluster_at(scheduler)
