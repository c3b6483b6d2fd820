"""A job, and the race that gives its ratio."""

import contextlib
import os
import resource
import signal
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

PATIENCE = 20.0
"""CPU seconds. If no peer is right by then, the ratio is taken as if one had just been."""
_SECONDS, _LEAST_ROUNDS, _MOST_ROUNDS = 1.0, 2, 200

Work = Callable[[], Any]


class Sides(NamedTuple):
    """Each side goes from the model's numbers to the answer, which is numbers or None."""

    ours: Work
    peers: Mapping[str, Work]
    digits: float = 9
    """A peer counts only if it shares this many digits with us, in norm. None is not compared."""


@dataclass(frozen=True)
class Job:
    group: str
    title: str
    prepare: Callable[[], Sides]
    """Makes the inputs, with the clock stopped."""


class Ratio(NamedTuple):
    ours: float
    peer: str
    theirs: float

    @property
    def value(self) -> float:
        return self.ours / self.theirs


def race(sides: Sides) -> Ratio:
    """Our best CPU time and the quickest right peer's. They take turns, so load slows both."""
    with threadpool_limits(1):
        ours, answer = _timed(sides.ours)
        name, theirs = _quickest(sides, answer)
        if name is None:
            return Ratio(ours, "none in time", PATIENCE)
        rounds = np.clip(_SECONDS / (ours + theirs), _LEAST_ROUNDS, _MOST_ROUNDS)
        for _ in range(int(rounds) if ours < PATIENCE / 4 else 0):
            ours = min(ours, _timed(sides.ours)[0])
            theirs = min(theirs, _timed(sides.peers[name])[0])
    return Ratio(ours, name, theirs)


def _quickest(sides: Sides, answer: Any) -> tuple[str | None, float]:
    best, seconds, ran_out = None, PATIENCE, False
    for name, peer in sides.peers.items():
        try:
            with _at_most(seconds + 1):
                taken, theirs = _timed(peer)
                taken = min(taken, _timed(peer)[0]) if taken < 0.2 else taken
        except _TooSlow:
            ran_out = True
        except Exception:  # a port that fails on this model is no rival on it
            continue
        else:
            if taken < seconds and agree(answer, theirs, sides.digits):
                best, seconds = name, taken
    if best is None and not ran_out:
        raise RuntimeError("no peer gives our answer")
    return best, seconds


def agree(ours: Any, theirs: Any, digits: float) -> bool:
    if ours is None:
        return True
    ours, theirs = (np.array(x, dtype=float).ravel() for x in (ours, theirs))
    return ours.shape == theirs.shape and abs(ours - theirs).max() <= abs(ours).max() / 10**digits


def _cpu_seconds() -> float:
    """Of this process and of the commands that it has run."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


@contextlib.contextmanager
def empty_cache() -> Iterator[None]:
    usual = os.environ.get("MAMVERIFY_CACHE", "")
    try:
        with tempfile.TemporaryDirectory() as os.environ["MAMVERIFY_CACHE"]:
            yield
    finally:
        os.environ["MAMVERIFY_CACHE"] = usual


def _timed(work: Work) -> tuple[float, Any]:
    with empty_cache():
        started = _cpu_seconds()
        answer = work()
        return _cpu_seconds() - started, answer


class _TooSlow(BaseException):
    """Not an `Exception`, which a peer might catch."""


@contextlib.contextmanager
def _at_most(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _TooSlow

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
