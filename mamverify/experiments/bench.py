"""A worker with a model in hand, which it keeps with its references for the next run."""

import contextlib
import gc
import math
import time
from collections.abc import Callable
from typing import Any

from mamverify.experiments.measure import Settings, Subject
from mamverify.experiments.packing import Parcel, opened
from mamverify.experiments.sources import Source
from mamverify.experiments.worker import Worker
from mamverify.library.case import Case

_WORTH_COLLECTING = 100
_in_hand: list[Subject] = []


class Bench:
    def __init__(self, worker: Worker | None = None) -> None:
        self.worker = worker or Worker()
        self.columns: dict[str, Any] = {}
        """Those that the model alone decides."""
        self.about: dict[str, str] = {}
        self._held: tuple[str, str, int] | None = None
        self._preparation = 0.0

    def load(self, source: Source) -> None:
        if self._held != (wanted := (source.name, source.digest, self.worker.lives)):
            self._held, self.columns, self.about, self._preparation = None, {}, {}, 0.0
            self.columns, self.about = self.worker.call(_load, source)
            self._held = wanted

    def call(self, function: Callable[..., Any], *given: Any, seconds: float = math.inf) -> Any:
        """The function gets the `Subject` in hand first, and each parcel opened."""
        return self.worker.call(_call, function, *given, seconds=seconds)

    def prepare(self, digits: int | None, is_of_a_sweep: bool) -> bool:
        """Do what runs share, outside any run's time limit. Says whether there is a reference."""
        seconds, has_reference = self.call(_prepare, digits, is_of_a_sweep)
        self._preparation = max(self._preparation, seconds)
        return bool(has_reference)

    def run(self, settings: Settings, function: Callable[..., Any], *given: Any) -> Any:
        """The driver stops by itself if it can. Grading an answer costs less than preparing did."""
        limit = math.inf if settings.time_limit is None else settings.time_limit
        return self.call(function, *given, seconds=2 * limit + 2 + self._preparation)


def _load(source: Source) -> tuple[dict[str, Any], dict[str, str]]:
    if _in_hand and max(_in_hand.pop().model.shape) >= _WORTH_COLLECTING:
        gc.collect()  # a model and its equations refer to each other
    _in_hand.append(subject := Subject(source.name, source.build()))
    about = {"description": subject.model.describe()}
    if isinstance(source.content, Case):
        about |= {"title": source.content.title, "source": source.content.source}
    return subject.columns, about


def _call(function: Callable[..., Any], *given: Any) -> Any:
    return function(_in_hand[0], *(opened(x) if isinstance(x, Parcel) else x for x in given))


def _prepare(subject: Subject, digits: int | None, is_of_a_sweep: bool) -> tuple[float, bool]:
    began, has_reference = time.process_time(), False
    with contextlib.suppress(Exception):  # `measure` meets the same error, and makes a row of it
        _ = subject.grader(digits), subject.residual, subject.attainable_digits
        has_reference = True
        if is_of_a_sweep:
            subject.survival.graders(digits)
    return time.process_time() - began, has_reference
