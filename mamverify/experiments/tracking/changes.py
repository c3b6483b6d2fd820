"""The one rule for "got worse". A gate, a comparison and a history differ only in allowances."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from mamverify.solving.stopping import BREAKDOWN, CONVERGED, ITERATION_LIMIT, STAGNATED, TIME_LIMIT

Measures: TypeAlias = Mapping[str, Any]

DIGITS = ("digits", "entrywise_digits")
# Beyond this, the digits of a float64 answer are the luck of its last rounding.
_FLOAT64_DIGITS = 15
_CLOCK_NOISE = 1e-4
_STATUS_RANKS = {STAGNATED: 1, ITERATION_LIMIT: 2, TIME_LIMIT: 2, BREAKDOWN: 3}


@dataclass(frozen=True)
class Allowances:
    digits: float = 0.5
    iterations: int = 0
    time_factor: float | None = None
    """None if time does not count."""
    rounding: bool = False
    """Whether another machine's rounding is allowed for. It may add a tenth to the iterations, and
    decide how a run ends."""


FOR_A_BASELINE = Allowances(digits=1.0, iterations=1, rounding=True)


class Change(NamedTuple):
    measure: str
    before: Any
    after: Any


def worse(old: Measures, new: Measures, allowed: Allowances) -> list[Change]:
    return [Change(name, old.get(name), new.get(name)) for name in _behind(old, new, allowed)]


def better(old: Measures, new: Measures, allowed: Allowances) -> list[Change]:
    """What it would be a loss to undo."""
    return [Change(name, old.get(name), new.get(name)) for name in _behind(new, old, allowed)]


def _behind(old: Measures, new: Measures, allowed: Allowances) -> Iterator[str]:
    if _rank(new, allowed) > _rank(old, allowed):
        yield "status"
    if old.get("passed") and not new.get("passed"):
        yield "passed"
    if _findings(new) - _findings(old):
        yield "findings"
    # How far a run gets before its time is up is itself a matter of time.
    if new.get("status") == old.get("status") == TIME_LIMIT and allowed.time_factor is None:
        return
    for name in (*DIGITS, *_stationary_measures(old, new)):
        if _lost_digits(name, old, new, allowed):
            yield name
    if old.get("negative_entries") == 0 and new.get("negative_entries"):
        yield "negative_entries"
    yield from (n for n in ("monotone", "certified") if old.get(n) and new.get(n) is False)

    if _has_both("iterations", old, new) and new["iterations"] > _most_steps(old, new, allowed):
        yield "iterations"
    if allowed.time_factor is not None and _has_both("cpu_time", old, new):
        most = max(old["cpu_time"] * allowed.time_factor, old["cpu_time"] + _CLOCK_NOISE)
        if new["cpu_time"] > most:
            yield "cpu_time"


def _lost_digits(name: str, old: Measures, new: Measures, allowed: Allowances) -> bool:
    if old.get(name) is None:
        return False
    # A score has no precision, since its digits were cut off when they were counted.
    enough = (old["precision"] or _FLOAT64_DIGITS) if "precision" in old else math.inf
    return new.get(name) is None or not new[name] >= min(old[name], enough) - allowed.digits


def _most_steps(old: Measures, new: Measures, allowed: Allowances) -> float:
    """A run that was cut short sets no mark. One that stops itself may buy digits with steps."""
    status, count = old.get("status"), old["iterations"]
    if status in (ITERATION_LIMIT, TIME_LIMIT, BREAKDOWN):
        return math.inf
    if status not in (CONVERGED, STAGNATED) and _lost_digits("digits", new, old, allowed):
        # At twice the old price of a digit. The last ones of float64 may be luck, and buy nothing.
        before = old.get("digits") or 0
        after = min(new["digits"], _most_digits(new))
        count *= 1 + 2 * max(after - before, 0) / max(before, 1)
    # A run that stagnates stops when its rounding errors happen to say so.
    if STAGNATED in (status, new.get("status")):
        return 2 * count + 9 + allowed.iterations
    return count + allowed.iterations + (count // 10 if allowed.rounding else 0)


def _most_digits(run: Measures) -> float:
    """A score has no precision, but only one beyond float64 can have over 16 digits."""
    is_beyond = "precision" not in run and run["digits"] > _FLOAT64_DIGITS + 1
    return math.inf if is_beyond else run.get("precision") or _FLOAT64_DIGITS


def _stationary_measures(old: Measures, new: Measures) -> Iterator[str]:
    """Those that both have: earlier releases saved none, and a tail's level may differ."""
    if _has_both("mean_digits", old, new):
        yield "mean_digits"
    if _has_both("tail_digits", old, new) and old["tail_level"] == new["tail_level"]:
        yield "tail_digits"


def _rank(run: Measures, allowed: Allowances) -> int:
    status = run.get("status", "")
    if run.get("digits") is None:
        return _STATUS_RANKS[TIME_LIMIT if status == TIME_LIMIT else BREAKDOWN]
    return 0 if allowed.rounding else _STATUS_RANKS.get(status, 0)


def _findings(run: Measures) -> set[str]:
    return set((run.get("findings") or "").replace(",", " ").split())


def _has_both(name: str, old: Measures, new: Measures) -> bool:
    return old.get(name) is not None and new.get(name) is not None
