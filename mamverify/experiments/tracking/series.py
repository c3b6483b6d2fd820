"""The series that asv draws for a solver.

asv starts a process for every point, so this file imports nothing that is slow to load.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

from mamverify.experiments.clock import children_time

FLOAT64_DIGITS = 16
# asv flags any rise of a tenth, so whatever is within a digit of rounding must read the same.
_LEAST_LOSS = 1.0
_MEMORY_LIMIT = 2**29


@lru_cache(maxsize=1)
def _subject(model: Any) -> Any:
    """Runs on one model share its references."""
    from mamverify.experiments.measure import Subject

    return Subject("", model)


def unit(name: str) -> Callable[[Any], Any]:
    def labelled(series: Any) -> Any:
        series.unit = name
        return series

    return labelled


class _Replay:
    """The clock that asv reads around `time_solve`. It moves by a time that was taken before."""

    now = 0.0


class Series(ABC):
    """The base of an asv benchmark that tracks a solver's failures, digits, iterations and time.

    A subclass has asv's `params`, and defines `score` and `solve`. Lower is better in every
    series, since asv flags only a rise. `Baseline.series` makes the subclass for your solver.

    Returns
    -------
    Series
        A benchmark. asv calls its `time_solve`, and each method whose name starts with `track_`.

    Examples
    --------
    >>> class Guess(mv.Series):
    ...     def score(self):
    ...         return {"digits": 12.5}
    ...
    ...     def solve(self):
    ...         pass
    >>> guess = Guess()
    >>> guess.setup()
    >>> guess.track_digits_lost()
    3.5
    """

    aim: float = FLOAT64_DIGITS
    """The digits of an answer that loses none."""

    # Without a version, any edit of a benchmark hides its history. Raise it if the meaning changes.
    version = "1"
    timer: Callable[[], float] = staticmethod(lambda: time.process_time() + children_time())
    sampling = (3, 0.6)
    """The least rounds of timing, and the CPU seconds after which no more are taken."""
    results: Path | None = None
    """asv's folder of results. It keeps the machine's pace, which holds `time_solve` steady."""
    is_warm = False
    """Whether `score` has made the first call, which is never a sample."""

    @abstractmethod
    def score(self, *parameters: Any) -> Mapping[str, Any]:
        """With an answer, its `digits`; any `entrywise_digits`, `iterations`, `passed` and `m`."""

    @abstractmethod
    def solve(self, *parameters: Any) -> object:
        """The call to time."""

    @staticmethod
    def score_of(
        model: Any, algorithm: str, digits: int | None = None, max_iterations: int | None = None
    ) -> dict[str, Any]:
        """A score for `score` to return: the status and measures of a row of `mv.run`.

        It is taken in this process, and without the extra runs that a report's charts need.
        """
        from mamverify.experiments.measure import Settings, measure

        settings = Settings(digits, max_iterations=max_iterations, memory_limit=_MEMORY_LIMIT)
        row = measure(_subject(model), algorithm, settings).row
        return {name: value for name, value in row.items() if value == value}  # no NaN

    @staticmethod
    def take_times(points: Iterable[tuple["Series", tuple[Any, ...]]]) -> None:
        """Add `relative_time` and `seconds` to the `row` that `setup` has given each series.

        The points take turns, so each one's samples are spread over the whole time. A `score` that
        returns such a row, as from a `setup_cache`, is not timed again.
        """
        if untimed := [(s, at) for s, at in points if s.has_answer and "seconds" not in s.row]:
            from mamverify.experiments.tracking.timing import times_of

            for (series, _), times in zip(untimed, times_of(untimed), strict=True):
                series.row = {**series.row, **times}

    def setup(self, *parameters: Any) -> None:
        self.row = self.score(*parameters)

    @property
    def has_answer(self) -> bool:
        return self.row.get("digits") is not None

    @property
    def kernel_order(self) -> int:
        """Beyond float64, a solver's time goes to the interpreter as that of a small model does."""
        return self.row.get("m", 0) if self.aim <= FLOAT64_DIGITS else 0

    @unit("cases")
    def track_failed(self, *parameters: Any) -> float:
        """The other series have a gap where there is no answer, and asv calls no gap worse."""
        return float(not (self.has_answer and self.row.get("passed", True)))

    def time_solve(self, *parameters: Any) -> None:
        if not self.has_answer:
            raise import_module("asv_runner.benchmarks.mark").SkipNotImplemented("no answer")
        _Replay.now += self.timed("seconds", parameters)

    vars(time_solve).update(timer=lambda: _Replay.now, rounds=1, repeat=1, number=1, warmup_time=0)

    @unit("kernels")
    def track_relative_time(self, *parameters: Any) -> float:
        return self.timed("relative_time", parameters)

    @unit("iterations")
    def track_iterations(self, *parameters: Any) -> float:
        return self.measured("iterations")

    @unit("digits")
    def track_digits_lost(self, *parameters: Any) -> float:
        return self.lost(self.measured("digits"))

    @unit("digits")
    def track_entrywise_digits_lost(self, *parameters: Any) -> float:
        has_them = self.row.get("entrywise_digits") is not None
        return self.lost(self.measured("entrywise_digits")) if has_them else math.nan

    def measured(self, name: str) -> float:
        """NaN, which asv draws as a gap, if the run has no such measure."""
        value = self.row.get(name) if self.has_answer else None
        return math.nan if value is None else float(value)

    def timed(self, name: str, parameters: tuple[Any, ...]) -> float:
        self.take_times([(self, parameters)])
        return self.measured(name)

    def lost(self, correct: float) -> float:
        if not self.has_answer:
            return math.nan
        kept = correct if correct > 0 else 0.0  # NaN keeps none
        return round(max(self.aim - kept, _LEAST_LOSS), 2)
