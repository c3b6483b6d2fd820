"""CPU time of calls that are too short for the clock, which on Windows ticks every 15.6 ms."""

import math
import sys
import time
from collections.abc import Callable
from functools import cache

_COARSE_TICK = 1e-4
_TICKS_TO_TRUST = 20
_TICKS_IN_A_BATCH = 4
_SHORTEST_BATCH = 0.004


@cache
def tick() -> float:
    """The clock's step, as seen. What Windows declares is 100,000 times finer than the truth."""
    first, second, third = _next_reading(), _next_reading(), _next_reading()
    return min(second - first, third - second)


def is_coarse() -> bool:
    return tick() > _COARSE_TICK


def least_resolved() -> float:
    """One reading that is shorter than this can be off by a twentieth or more."""
    return _TICKS_TO_TRUST * tick() if is_coarse() else 0.0


def batch_time(call: Callable[[], object]) -> float:
    """The CPU time of one call, from a batch that starts on a tick and lasts for several."""
    step = tick()
    least = length = max(_SHORTEST_BATCH, (_TICKS_IN_A_BATCH - 0.5) * step)
    start, count, spent = children_time() + _next_reading(), 0, 0.0
    # A call that mostly waits would take long to fill a batch.
    deadline = time.monotonic() + 100 * length
    while spent < length and time.monotonic() < deadline:
        call()
        count, spent = count + 1, children_time() + time.process_time() - start
        # The end is uncertain by a call or by a tick, whichever is shorter.
        length = max(least, _TICKS_TO_TRUST * min(spent / count, step))
    return spent / count if spent else math.nan


def children_time() -> float:
    """The CPU time of the children that have ended. Windows does not keep it, and gives 0."""
    if sys.platform == "win32":
        return 0.0
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _next_reading() -> float:
    before = time.process_time()
    while (now := time.process_time()) == before:
        pass
    return now
