"""Times that do not move with the machine's load.

Even CPU time doubles on a busy machine, whose cores and caches are shared. So a call takes turns
with a fixed kernel every few milliseconds, and its time is counted in kernels. Seconds are kernels
times the machine's pace, which is measured once and kept with asv's results.
"""

from __future__ import annotations

import contextlib
import gc
import json
import math
import os
import platform
import secrets
import signal
import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mamverify.atomic import write_atomically
from mamverify.experiments.clock import tick
from mamverify.experiments.tracking.kernel import kernel_of, order_for
from mamverify.numerics.machine import blas_threads

if TYPE_CHECKING:
    from mamverify.experiments.tracking.series import Series

_KERNEL_SHARE = 0.3
_TURN_SECONDS = 0.003
_ROUND_SECONDS = 0.01
_TICKS_IN_A_TURN = 8
_LONGEST_WAIT = 1.0
_TRUSTED_ROUNDS = 9
_STANDARD_ERROR = 0.007


class _Stopwatch:
    """The rounds of one call: the least number, and more until they agree or the time is up."""

    def __init__(self, series: Series, parameters: tuple[Any, ...]) -> None:
        self._call, self._clock = partial(series.solve, *parameters), series.timer
        if not series.is_warm:
            self._call()
        self._least, self._seconds_left = series.sampling
        self.order = order_for(series.kernel_order)
        self._kernel = kernel_of(self.order)
        self._ratios: list[float] = []
        self.pace = math.inf
        """The kernel's seconds in its quickest round."""

    @property
    def kernels(self) -> float:
        """The mean of the middle half of the rounds."""
        cut = (len(self._ratios) + 1) // 4
        return statistics.fmean(sorted(self._ratios)[cut : len(self._ratios) - cut])

    @property
    def is_done(self) -> bool:
        count = len(self._ratios)
        if count < self._least or self._seconds_left <= 0:
            return count >= self._least
        allowed = _STANDARD_ERROR * self.kernels * math.sqrt(count)
        return count >= _TRUSTED_ROUNDS and statistics.stdev(self._ratios) <= allowed

    def take_round(self) -> None:
        """The kernel keeps up with its share of the time, in turns that the clock can see."""
        shortest = _TICKS_IN_A_TURN * tick()
        length = max(_ROUND_SECONDS, shortest / _KERNEL_SHARE)
        calls = kernels = 0
        paused = fixed = 0.0
        is_turn = False

        def turn(*_: object, least: float = 0) -> None:
            nonlocal kernels, paused, fixed, is_turn
            if is_turn:
                return
            is_turn, before = True, self._clock()
            due = max(least, _KERNEL_SHARE * (before - start - paused) - fixed)
            if due >= shortest:
                began, spent = time.process_time(), 0.0
                while spent < due:
                    self._kernel()
                    kernels, spent = kernels + 1, time.process_time() - began
                fixed, paused = fixed + spent, paused + self._clock() - before
            is_turn = False

        self._kernel()
        start = self._clock()
        turn(least=shortest)
        # A call that mostly waits would take long to fill a round.
        deadline, is_over = time.monotonic() + _LONGEST_WAIT, False
        with _interrupted_by(turn):
            while not is_over:
                self._call()
                calls += 1
                turn()
                is_over = self._clock() - start - paused >= length or time.monotonic() > deadline
        own = self._clock() - start - paused
        self._ratios.append(own / calls / (fixed / kernels))
        self.pace = min(self.pace, fixed / kernels)
        self._seconds_left -= max(own, length) + fixed


@contextlib.contextmanager
def _interrupted_by(turn: Callable[..., None]) -> Iterator[None]:
    """Load changes within a long call. Where there is no alarm, the kernel waits for its end."""
    with contextlib.ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, turn))
            signal.siginterrupt(signal.SIGALRM, False)
            earlier = signal.setitimer(signal.ITIMER_REAL, _TURN_SECONDS, _TURN_SECONDS)
            stack.callback(signal.setitimer, signal.ITIMER_REAL, *earlier)
        yield


@contextlib.contextmanager
def _on_one_core() -> Iterator[None]:
    """Or a program that a call starts would meet the load of another core than the kernel's."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "linux":
            cores = os.sched_getaffinity(0)
            stack.callback(os.sched_setaffinity, 0, cores)
            os.sched_setaffinity(0, [secrets.choice(sorted(cores))])
        yield


def times_of(points: Sequence[tuple[Series, tuple[Any, ...]]]) -> list[dict[str, float]]:
    """Each takes a round in turn, so that no burst of load meets all the rounds of one."""
    with blas_threads(1):
        watches = [_Stopwatch(*point) for point in points]
        while waiting := [watch for watch in watches if not watch.is_done]:
            with _on_one_core():
                for watch in waiting:
                    watch.take_round()
    paces = {watch.order: watch.pace for watch in sorted(watches, key=lambda watch: -watch.pace)}
    if folder := points[0][0].results:
        paces = _kept(paces, folder)
    return [{"relative_time": w.kernels, "seconds": w.kernels * paces[w.order]} for w in watches]


def _kept(paces: dict[int, float], folder: Path) -> dict[int, float]:
    """For each order of the kernel, the first pace that this machine measured."""
    file = folder / f"{os.environ.get('MAMVERIFY_MACHINE') or platform.node()}.pace"
    paces = paces | dict(json.loads(file.read_bytes()) if file.exists() else ())
    write_atomically(file, json.dumps(sorted(paces.items())))
    return paces
