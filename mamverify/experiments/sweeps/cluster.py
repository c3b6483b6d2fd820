"""A Dask cluster, whose workers may come and go, and must all have this very code."""

import contextlib
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, TypeAlias

from mamverify.errors import ModelError, brief, warn
from mamverify.experiments.storage.environment import environment
from mamverify.experiments.storage.results import Entry
from mamverify.experiments.sweeps.planning import Run
from mamverify.experiments.sweeps.workers import Crew, as_finished

Environment: TypeAlias = dict[str, str]

_CONNECTION_SECONDS = 15
_WAIT_FOR_A_WORKER = 30
_ROLL_CALL_SECONDS = 1
_MUST_MATCH = ("mamverify", "case library", "code")
_RESUME = "resume the sweep to go on"
_crew = Crew()


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._pool = client.get_executor(pure=False)
        self._ours = environment()
        self._threads, self._called_at = 0, time.monotonic()
        self._deserted_at: float | None = None
        self.environments: list[Environment] = []
        """Each kind of worker that has been seen so far."""

    def await_a_worker(self) -> None:
        """Those who are there at the start are checked before anything is saved."""
        while not self._call_the_roll(advice="start one, and try again"):
            time.sleep(_ROLL_CALL_SECONDS / 4)
        for reply in self._client.run(environment, on_error="return").values():
            if isinstance(reply, dict):
                self._admit(reply)
            elif not isinstance(reply, OSError):  # which only means that it has just left
                raise _lacking(reply)

    def entries(self, runs: Iterable[Run]) -> Iterator[Entry]:
        """Workers come and go, so each run says where it was done."""
        submit = partial(self._pool.submit, _perform_if_alike, self._ours)
        try:
            for theirs, entry in as_finished(submit, runs, self._width):
                self._admit(theirs)
                yield entry
        except (ImportError, AttributeError, TypeError) as error:
            raise _lacking(error) from None

    def _width(self) -> int:
        if time.monotonic() - self._called_at >= _ROLL_CALL_SECONDS:
            self._call_the_roll(advice=f"start one, and {_RESUME}")
        return 2 * max(1, self._threads)

    def _call_the_roll(self, advice: str) -> bool:
        """Whether there are any workers."""
        try:
            self._threads, self._called_at = sum(self._client.nthreads().values()), time.monotonic()
        except OSError:
            raise CancelledError from None
        absence = f"the Dask scheduler at {brief(self._address)} has no workers"
        if self._threads:
            self._deserted_at = None
        elif self._deserted_at is None:
            self._deserted_at = time.monotonic()
            warn(f"{absence}; waiting up to {_WAIT_FOR_A_WORKER:g} s for one", UserWarning)
        elif time.monotonic() - self._deserted_at > _WAIT_FOR_A_WORKER:
            raise ModelError(f"{absence} after {_WAIT_FOR_A_WORKER:g} s; {advice}")
        return bool(self._threads)

    def _admit(self, theirs: Environment) -> None:
        if key := _difference(self._ours, theirs):
            advice = f", and {_RESUME}" if self.environments else ""
            raise ModelError(
                f"a Dask worker has {key} {theirs.get(key, 'of an older release')}, not "
                f"{self._ours[key]}, and no row is from it; stop it or install this copy there"
                + advice
            )
        if theirs not in self.environments:
            self.environments.append(theirs)

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._pool.shutdown(wait=False)
                self._client.run(_stop_idle, on_error="ignore")


@contextlib.contextmanager
def cluster_at(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise ModelError("a scheduler needs Dask: pip install 'mamverify[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise ModelError(f"no Dask scheduler answers at {brief(address)}") from None
    with client, contextlib.closing(Cluster(client, address)) as cluster:
        try:
            cluster.await_a_worker()
            yield cluster
        except (distributed.KilledWorker, CancelledError, distributed.client.ClosedClientError):
            raise ModelError(f"the Dask cluster broke down; {_RESUME}") from None


def _lacking(error: BaseException) -> ModelError:
    return ModelError(f"every Dask worker needs this copy of mamverify installed: {error}")


def _difference(ours: Environment, theirs: Environment) -> str | None:
    return next((key for key in _MUST_MATCH if theirs.get(key) != ours[key]), None)


def _perform_if_alike(wanted: Environment, run: Run) -> tuple[Environment, Entry | None]:
    here = environment()
    return here, None if _difference(wanted, here) else _crew.perform(run)


def _stop_idle() -> None:
    _crew.stop_idle()
