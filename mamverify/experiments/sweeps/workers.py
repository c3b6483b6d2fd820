"""A sweep's runs, each of which gives an entry whatever happens to its worker."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.experiments.bench import Bench
from mamverify.experiments.budget import Budget, measured
from mamverify.experiments.measure import Settings, Subject
from mamverify.experiments.storage.results import SKIPPED, Entry
from mamverify.experiments.sweeps.planning import Run
from mamverify.experiments.worker import Died, Overrun, Raised
from mamverify.solving.calls import FAILED
from mamverify.solving.choosers import choose
from mamverify.solving.stopping import TIME_LIMIT


def as_finished(
    submit: Callable[[Run], Future[Any]], runs: Iterable[Run], width: Callable[[], int]
) -> Iterator[Any]:
    """Only `width` runs are kept submitted, however long the sweep. It is asked every second."""
    waiting, pending = iter(runs), set[Future[Any]]()
    while True:
        pending.update(map(submit, itertools.islice(waiting, max(0, width() - len(pending)))))
        if not pending:
            return
        done, pending = wait(pending, 1, FIRST_COMPLETED)
        yield from (future.result() for future in done)


def perform(run: Run, bench: Bench) -> Entry:
    """A run whose process dies is tried once more, in a new one."""
    try:
        try:
            return _attempt(run, bench)
        except Died:
            return _attempt(run, bench)
    except Overrun:
        status, detail = TIME_LIMIT, "stopped in the middle of a step"
    except Died as death:
        status, detail = FAILED, f"its process died twice, perhaps for lack of memory: {death}"
    except Raised as error:
        status, detail = FAILED, str(error)
    return _entry(run, bench, {"status": status, "detail": detail})


def _attempt(run: Run, bench: Bench) -> Entry:
    algorithm, settings = run.function or run.algorithm, run.settings
    bench.load(run.source)
    if reason := bench.call(objection, algorithm, settings, run.is_of_a_survey):
        return _entry(run, bench, {"status": SKIPPED, "detail": reason})
    bench.prepare(settings.digits, is_of_a_sweep=True)
    row, plot_data = bench.run(settings, _measured, algorithm, settings, run.is_named)
    entry = _entry(run, bench, row, **plot_data)
    if run.function is not None and row["status"] == TIME_LIMIT:
        bench.worker.stop()  # with any process that the function has started
    return entry


def objection(
    subject: Subject, algorithm: str | Choice, settings: Settings, is_of_a_survey: bool
) -> str | None:
    budget = Budget.of(subject.model, choose(subject.model, algorithm), settings)
    return budget.objection(settings.digits, is_of_a_survey)


def _measured(subject: Subject, *run: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    found = measured(subject, *run)
    survival = {} if found.solution is None else subject.survival.columns(found.solution)
    return found.row | survival, found.plot_data


def _entry(run: Run, bench: Bench, measures: dict[str, Any], **plot_data: Any) -> Entry:
    digits = run.settings.digits
    row = {
        "case": run.source.name,
        "family": run.source.family,
        "twin": "float64" if digits is None else "multiprecision",
        "precision": digits,
        "engine": None if digits is None else run.settings.engine or "flint",
        **bench.columns,
        **measures,
        "algorithm": run.algorithm,
        "solver": None if run.function is None else run.function.solver,
        **run.source.columns(),
    }
    return Entry(run.index, row, bench.about, **plot_data)


class Crew:
    """Workers for any number of threads: each call takes one that is idle, or starts one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Bench] = []
        self._busy: set[Bench] = set()
        self._is_dismissed = False

    def perform(self, run: Run) -> Entry:
        with self._lock:
            if self._is_dismissed:
                raise CancelledError
            bench = self._idle.pop() if self._idle else Bench()
            self._busy.add(bench)
        try:
            return perform(run, bench)
        finally:
            with self._lock:
                self._busy.remove(bench)
                self._idle.append(bench)

    def dismiss(self) -> None:
        with self._lock:
            self._is_dismissed = True
            for bench in (*self._busy, *self._idle):
                bench.worker.dismiss()

    def stop_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for bench in idle:
            bench.worker.stop()
