"""A Python function, run by the driver in a worker so that it may hang or crash.

One process serves case after case, and what a solver imports or compiles is paid for once.
"""

from dataclasses import replace
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import Choice
from mamverify.errors import warn
from mamverify.experiments.audits.attempts import attempt_in_hand
from mamverify.experiments.audits.solver import CRASHED, FAILED, Attempt, Solver, Task
from mamverify.experiments.bench import Bench
from mamverify.experiments.packing import Parcel
from mamverify.experiments.sources import Source
from mamverify.experiments.worker import Died, Here, Overrun, Raised
from mamverify.solving.functions import authored, command_label
from mamverify.solving.stopping import TIME_LIMIT


class Function(Solver):
    """`given` is the function, or a label such as "mine.py:relaxed[omega=1.9]"."""

    def __init__(self, given: Any, name: str | None = None) -> None:
        self._given, self._choice = given, authored(given)
        self.name = name or self._choice.label
        self._bench = Bench()
        self._sent: Parcel | Choice | None = None

    def arguments(self, case: str) -> list[str] | None:
        return [label] if (label := command_label(self._choice)) else None

    def attempt(self, source: Source, task: Task) -> Attempt:
        settings = task.settings
        try:
            self._load(source)
            is_own = task.quantity in (None, catalogue.family(source.family).model.unknown)
            is_graded = is_own and self._bench.prepare(settings.digits, is_of_a_sweep=False)
            attempt: Attempt = self._bench.run(
                settings, attempt_in_hand, self._sent, task, is_graded
            )
        except Overrun:
            attempt = Attempt(TIME_LIMIT)
        except Died as death:
            return Attempt(CRASHED, str(death))
        except Raised as error:
            return Attempt(FAILED, str(error))
        if attempt.status != TIME_LIMIT:
            return attempt
        self.close()  # with any process that it has started
        return replace(attempt, detail=f"stopped after {settings.time_limit:g} s")

    def _load(self, source: Source) -> None:
        try:
            self._sent = self._sent or Parcel.of(self._given, self._choice)
            self._bench.load(source)
            self._bench.call(lambda *_: None, self._sent)  # whether it can be rebuilt there
        except Raised as error:
            warn(
                f"{self.name} or its model cannot be sent to another process ({error}), so it runs "
                "in this one, where no time limit stops it if it hangs, and a crash ends the audit",
                UserWarning,
            )
            self.close()
            self._sent, self._bench = self._choice, Bench(Here())
            self._bench.load(source)

    def close(self) -> None:
        self._bench.worker.stop()
