"""Proving many cells, here or in the sweeps' workers, each to the digits that settle it."""

import contextlib
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from mamverify.errors import MAX_DIGITS, ModelError, nonnegative_float
from mamverify.experiments.tables.cells import REFUSED, Cell, Request, cells_at, one_number
from mamverify.experiments.tables.subjects import Point, Subject
from mamverify.numerics.progress import stage, watched

MOST_ROWS = 10_000
_MORE_DIGITS = (12, 42)
"""Beyond those of the first attempt. What the last leaves open is taken for a tie."""


@dataclass(frozen=True)
class Prover:
    subject: Subject
    jobs: int = 1
    time_limit: float | None = None
    """Seconds for each model."""

    def __post_init__(self) -> None:
        _processes(self.jobs)
        if self.time_limit is not None:
            nonnegative_float("time_limit", self.time_limit)

    def require_quantities(self, requests: Sequence[Request], count: int) -> None:
        """Refuse before the work a quantity that neither the first model nor the last has."""
        errors: dict[int, list[ModelError]] = {}
        for end in (requests[:count], requests[-count:]):
            try:
                model = self.subject.build(end[0].point)
            except ModelError:
                return
            for place, request in enumerate(end):
                try:
                    one_number(request.quantity, model)
                except ModelError as error:
                    errors.setdefault(place, []).append(error)
            if not errors:
                return
        if lacking := [found[0] for found in errors.values() if len(found) == 2]:
            raise lacking[0]

    def settled(
        self,
        requests: Sequence[Request],
        digits: int,
        open_among: Callable[[list[Cell]], list[int]],
    ) -> list[Cell]:
        """Cells with so many digits. Those that `open_among` names get closer bounds."""
        cells = self._cells(requests, digits)
        if len({cell.status for cell in cells} | {REFUSED}) == 1:
            raise ModelError(cells[0].note)
        for more in _MORE_DIGITS:
            places = open_among(cells)
            closer = self._cells([requests[place] for place in places], digits + more)
            for place, cell in zip(places, closer, strict=True):
                cells[place] = cell
        return cells

    def _cells(self, requests: Sequence[Request], digits: int) -> list[Cell]:
        by_model: dict[Any, list[int]] = {}
        for place, request in enumerate(requests):
            by_model.setdefault(_key(request.point), []).append(place)
        tasks = [
            (
                requests[places[0]].point,
                [requests[p].quantity for p in places],
                min(digits, MAX_DIGITS),
            )
            for places in by_model.values()
        ]
        cells: dict[int, Cell] = {}
        with watched("table"), self._done(tasks) as done:
            for count, places in enumerate(by_model.values(), 1):
                with stage(f"model {count} of {len(tasks)}"):
                    cells.update(zip(places, next(done), strict=True))
        return [cells[place] for place in range(len(requests))]

    @contextlib.contextmanager
    def _done(self, tasks: list[tuple[Point, list[Any], int]]) -> Iterator[Iterator[list[Cell]]]:
        """One job needs no process, which would take longer to start than most tables take."""
        if (count := min(_processes(self.jobs), len(tasks))) <= 1:
            yield (cells_at(self.subject, *task, self.time_limit) for task in tasks)
            return
        from mamverify.experiments.worker import Died, Overrun, Raised, Worker

        workers, threads = [Worker() for _ in range(count)], ThreadPoolExecutor(count)
        idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in workers:
            idle.put(worker)

        def perform(task: tuple[Point, list[Any], int]) -> list[Cell]:
            worker = idle.get()
            # The work stops by itself if it can, and starting the process takes time too.
            seconds = float("inf") if self.time_limit is None else 2 * self.time_limit + 10
            try:
                return list(
                    worker.call(cells_at, self.subject, *task, self.time_limit, seconds=seconds)
                )
            except (Died, Overrun, Raised) as error:
                note = f"its process failed: {str(error) or 'the time limit ran out'}"
                return [Cell(REFUSED, note)] * len(task[1])
            finally:
                idle.put(worker)

        try:
            yield threads.map(perform, tasks)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.dismiss()
            threads.shutdown()
            for worker in workers:
                worker.stop()


def _processes(jobs: int) -> int:
    if type(jobs) is int and jobs == 1:
        return 1
    from mamverify.experiments.sweeps.executors import job_count  # slow to load

    return job_count(jobs)


def _key(point: Point) -> Any:
    """Text by its value, and anything else, which may be an array, by its identity."""
    return frozenset((k, v if isinstance(v, str) else id(v)) for k, v in point.items())
