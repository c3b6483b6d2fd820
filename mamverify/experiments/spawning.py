"""What a worker's process shares with that of a user's program: one thread, and how it ends."""

import contextlib
import os
import signal

import psutil

# Apple's Accelerate heeds only the last of these, and threadpoolctl cannot see it.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def kill_with_descendants(pid: int) -> None:
    """`pid` must lead a process group of its own, where the system has groups."""
    with contextlib.suppress(psutil.Error):
        leader = psutil.Process(pid)
        for process in (*leader.children(recursive=True), leader):
            with contextlib.suppress(psutil.Error):
                process.kill()
    if hasattr(os, "killpg"):  # those whose parent has ended are found only by their group
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def ending(exit_code: int) -> str:
    """How a process ended, from its exit code as Python gives it."""
    if exit_code < 0:
        return f"killed by signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return f"ended with exit status {exit_code}"
