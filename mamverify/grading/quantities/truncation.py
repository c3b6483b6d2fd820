"""Whether a wrong answer comes from cutting the distribution off at some level."""

from __future__ import annotations

import bisect
import contextlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.grading.diagnosis import Finding
from mamverify.grading.quantities.suspect import Suspect

_MOST_LEVELS = 4096
_MOST_ENTRIES = 50_000
_MOST_PHASES_FOR_TOPS = 50
_NEARER = 1e-4
# Cuts at neighbouring levels give close values. Each pair is a relative distance from one of them,
# and the share of the distance from the next: the more it looks like rounding, the more may be.
_MATCHES = ((1e-6, _NEARER), (1e-13, 2e-3), (2e-15, 1e-2))
_RESCALED = "and the rest was scaled to sum to 1"


def truncations(suspect: Suspect) -> Iterator[Finding]:
    own, layout = suspect.estimates, suspect.layout
    if not own.has_levels or own.digits is not None:
        return
    found = None if layout.last_level is None else _of_distribution(suspect, layout.last_level)
    if found is None and layout.stem in ("level", "distribution"):
        found = _rescaled(suspect)
    elif found is None and layout.stem in ("mean", "variance", "moment", "tail"):
        found = _of_sum(suspect)
    if found is not None:
        last, how = found
        yield Finding(
            "truncated-tail",
            f"The distribution was cut off after level {last}{', ' * bool(how)}{how}. "
            f"A probability of {own.law.tail(last):.2g} lies beyond that level.",
        )


def _of_distribution(suspect: Suspect, last_given: int) -> tuple[int, str] | None:
    """The cut is after the last level that is not zero."""
    own, layout = suspect.estimates, suspect.layout
    levels = layout.of_levels(lambda n: np.full(1 if layout.is_summed else len(own.level(n)), n))
    last = int(levels[suspect.values != 0].max(initial=0))
    kept, beyond = np.where(levels <= last, suspect.truth, 0), own.law.tail(last)
    if last < last_given and suspect.is_(kept):
        return last, "and the levels above were left at zero"
    if suspect.is_(kept / (1 - beyond)):
        return last, _RESCALED
    below = np.where(levels == last, suspect.values, kept)
    if last and abs(suspect.values.sum() - 1) < beyond * _NEARER and suspect.is_(below):
        return last, "which was given all the rest"
    with contextlib.suppress(ModelError):
        if suspect.is_(layout.value(own.like(own.model.replace(top=last)))):
            return last, "as if that were the top"
    return None


def _masses(suspect: Suspect) -> Any:
    """P(level = n), as far as a cut could have made the answer's error."""
    own, masses = suspect.estimates, []
    most = min(_MOST_LEVELS, _MOST_ENTRIES // max(own.model.shape), own.model.top or _MOST_LEVELS)
    negligible = 10.0 ** -(max(suspect.digits, 0) + 6) * min(1, abs(suspect.truth).max())
    for n in range(most + 1):
        masses.append(own.level(n).sum())
        if n % 16 == 15 and own.law.tail(n) < negligible:
            break
    return np.array(masses)


def _rescaled(suspect: Suspect) -> tuple[int, str] | None:
    """The first levels of a distribution that was normalised over too few."""
    factor = suspect.factor or (suspect.values.size == 1 and suspect.values / suspect.truth)
    if not factor or factor <= 1:
        return None
    last = _singled_out(1 / np.cumsum(_masses(suspect)), float(np.sum(factor)))
    least: Any = suspect.layout.last_level or next(iter(suspect.layout.quantity.arguments or ()), 0)
    return None if last is None or last <= least else (last, _RESCALED)


def _of_sum(suspect: Suspect) -> tuple[int, str] | None:
    quantity, answer = suspect.layout.quantity, float(suspect.values[0, 0])
    if not 0 < answer < suspect.truth[0, 0]:
        return None
    masses = _masses(suspect)
    levels, argument = np.arange(len(masses), dtype=float), int((quantity.arguments or (1,))[0])
    weights = levels > argument if suspect.layout.stem == "tail" else levels**argument
    for how, total in (("", 1.0), (_RESCALED, np.cumsum(masses))):
        sums = np.cumsum(weights * masses) / total
        if suspect.layout.stem == "variance":
            sums = np.cumsum(levels**2 * masses) / total - sums**2
        if (last := _singled_out(sums, answer)) is not None:
            return last, how
    return _with_top(suspect, answer, len(masses))


def _with_top(suspect: Suspect, answer: float, levels: int) -> tuple[int, str] | None:
    """A generator that was cut to a finite matrix, and solved as it stood."""
    own = suspect.estimates
    if max(own.model.shape) > _MOST_PHASES_FOR_TOPS or not hasattr(own.model, "head"):
        return None

    @cache
    def value(top: int) -> float:
        return float(suspect.layout.value(own.like(own.model.replace(top=top)))[0, 0])

    tops = range(len(own.model.head.sizes), levels)
    place = bisect.bisect(tops, answer, key=value)
    near = tops[max(0, place - 2) : place + 2]
    found = _singled_out(np.array([value(top) for top in near]), answer)
    return None if found is None else (near[found], "as if that were the top")


def _singled_out(values: Any, answer: float) -> int | None:
    """The place of the one value that the answer is, if it is far nearer to it than to the next."""
    distances = np.nan_to_num(abs(values - answer), nan=np.inf)
    if len(distances) < 2:
        return None
    best = int(distances.argmin())
    others = distances[values != values[best]].min(initial=np.inf)
    is_it = any(distances[best] < min(size * answer, share * others) for size, share in _MATCHES)
    return best if others < np.inf and is_it else None
