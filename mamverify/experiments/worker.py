"""The one watched process, in which sweeps and audits do their runs.

One call to LAPACK or FLINT cannot be interrupted, and a user's function may hang or crash. So the
time of each call is watched from outside. That also keeps FLINT's precision and the CPU clock,
both process-wide, to one run.
"""

import contextlib
import faulthandler
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing import resource_tracker
from typing import Any

import psutil
from joblib.externals.loky.backend import get_context

from mamverify.experiments.packing import Raised, packed, unpacked
from mamverify.experiments.spawning import ONE_THREAD, ending, kill_with_descendants
from mamverify.numerics.importing import cause_of
from mamverify.numerics.progress import tick

__all__ = ["Died", "Here", "Overrun", "Raised", "Worker"]

_POLL_SECONDS = 0.2
# However busy the machine, a call that is this many times overdue has lost its parent.
_ORPHANED = 50
_starting = threading.Lock()


class Overrun(Exception):
    """A call used up its time, and the process was stopped."""


class Died(Exception):
    """The process is gone. The message says how it ended."""


class Worker:
    """Its process starts with the first call, and again after it has ended."""

    def __init__(self) -> None:
        self._process: Any = None
        self._pipe: Any = None
        self._is_dismissed = False
        self.lives = 0
        """How many of its processes have ended, each with all that it held."""

    def call(self, function: Callable[..., Any], *given: Any, seconds: float = math.inf) -> Any:
        """The `seconds` count CPU time, and any time in which the process only waits."""
        message = packed((function, given))
        self._start()
        try:
            self._pipe.send((message, seconds))
            result, failure = self._reply(seconds)
        except (EOFError, OSError, psutil.Error):
            self._process.join(1)
            exit_code = self._process.exitcode
            self.stop()
            raise Died("lost touch" if exit_code is None else ending(exit_code)) from None
        except BaseException:
            self.stop()
            raise
        if failure is not None:
            raise Raised(failure)
        return result

    def dismiss(self) -> None:
        """From any thread: end the call in progress, and take no other."""
        with _starting:
            self._is_dismissed = True
            if (process := self._process) is not None:
                kill_with_descendants(process.pid)

    def stop(self) -> None:
        with _starting:
            process, self._process = self._process, None
        if process is not None:
            kill_with_descendants(process.pid)
            process.join()
            self._pipe.close()
            self.lives += 1

    def _reply(self, seconds: float) -> Any:
        watched = psutil.Process(self._process.pid)
        before, spent = sum(watched.cpu_times()[:2]), 0.0
        while not self._pipe.poll(_POLL_SECONDS):
            # A child of the function may hold the pipe open after the function has died.
            if not self._process.is_alive() and not self._pipe.poll():
                raise EOFError
            now = sum(watched.cpu_times()[:2])
            before, spent = now, spent + (now - before or _POLL_SECONDS)
            if spent > seconds:
                raise Overrun
        return self._pipe.recv()

    def _start(self) -> None:
        with _starting:
            if self._is_dismissed:
                raise Died("dismissed")
            if self._process is not None:
                return
            context = get_context("loky")
            self._pipe, theirs = context.Pipe()
            process = context.Process(
                target=_serve, args=(theirs, os.getpid()), env=ONE_THREAD, daemon=True
            )
            with _fit_to_start():
                process.start()
                self._process = process
            theirs.close()


class Here(Worker):
    """For what cannot go to another process. Nothing stops a step that hangs."""

    def call(self, function: Callable[..., Any], *given: Any, seconds: float = math.inf) -> Any:
        with contextlib.redirect_stdout(sys.stderr):
            return function(*given)


@contextlib.contextmanager
def _fit_to_start() -> Iterator[None]:
    """Dask's workers are daemons, which may have no children; ours end with their parent.

    Ctrl-C is blocked in this thread and so in the new process, whose imports it would cut short.
    """
    this = multiprocessing.current_process()
    with contextlib.ExitStack() as undo:
        undo.callback(setattr, this, "daemon", this.daemon)
        this.daemon = False
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # started later, it would lift the block
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _end_with(parent: psutil.Process) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)


def _serve(pipe: Any, parent: int) -> None:
    if hasattr(os, "setsid"):
        os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is left to the parent
    threading.Thread(target=_end_with, args=(psutil.Process(parent),), daemon=True).start()
    multiprocessing.current_process().daemon = False  # a function may have children of its own
    # Standard output belongs to the command, which may print JSON.
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    with contextlib.suppress(EOFError, OSError):
        while True:
            message, seconds = pipe.recv()
            try:
                function, given = unpacked(message)
                with _timed(seconds):
                    pipe.send((function(*given), None))
            except (Exception, SystemExit) as error:
                pipe.send((None, cause_of(error)))


@contextlib.contextmanager
def _timed(seconds: float) -> Iterator[None]:
    """A user's function has no `tick` of its own, so a timer lets the driver abandon its step."""
    if seconds == math.inf or sys.platform == "win32":
        yield
        return
    signal.signal(signal.SIGALRM, lambda *_: tick())
    signal.setitimer(signal.ITIMER_REAL, _POLL_SECONDS, _POLL_SECONDS)
    # One that hangs in C must not outlive a command that was itself killed.
    faulthandler.dump_traceback_later(min(_ORPHANED * seconds, 1e6), exit=True)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        faulthandler.cancel_dump_traceback_later()
