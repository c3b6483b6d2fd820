"""R_0 and G_1 of a level-dependent QBD, with bounds on what the paths above a cut add."""

from typing import Any

import numpy as np

from mamverify.laws.level_dependent.heights import FIRST_MARGIN, Heights
from mamverify.laws.level_dependent.levels import Levels
from mamverify.laws.level_dependent.times import times_in_states
from mamverify.laws.numbers import Numbers
from mamverify.models.level_dependent.model import LevelDependentQBD
from mamverify.models.level_dependent.paths import patterns
from mamverify.numerics.unproved import NotProved, TooWide


def passage_matrix(model: LevelDependentQBD, name: str, numbers: Numbers) -> Any:
    """R = up(0) S and G = S down(1), where S holds the times in level 1 before level 0.

    A path that passes the cut can stay no longer in a phase than one that starts there.
    """
    heights = Heights(model, numbers)
    top, before = heights.rarer(1, heights.digits + FIRST_MARGIN), np.inf
    up, down = (model.rows.stretch(n).rates[2 - 2 * n].at(n) for n in (0, 1))
    left, right = (up, np.eye(len(down))) if name == "R" else (np.eye(len(down)), down)
    is_used = left.any(axis=1)
    # The last row starts from every phase, which bounds the time and the escape from each.
    starts = numbers.block([[numbers.matrix(left[is_used])], [numbers.ones(1, len(down))]])
    placing, ends = numbers.matrix(np.eye(len(left))[:, is_used]), numbers.matrix(right)
    while True:
        stay, escape = _from_level_one(Levels(model, numbers, 1, top), starts)
        if not numbers.balls(escape[-1:, :]).item() < 0.5:
            top = heights.above(top, top)
            continue
        value, longest = placing @ stay[:-1, :] @ ends, stay[-1:, :] @ ends * numbers.scalar(2)
        may_stay = patterns(model.rows, top, is_open=True)[name != "R"]
        lack = numbers.where(placing @ escape[:-1, :] @ longest, may_stay)
        log_lack = numbers.log10(lack)
        shares = (log_lack - numbers.log10(value))[log_lack > -np.inf]
        if (missing := shares.max(initial=-np.inf) + heights.digits) <= 0:
            return numbers.widened(value, numbers.magnitudes(lack))
        if missing < before:
            top, before = heights.rarer(top, missing + 2), missing
        elif missing < np.inf:
            raise TooWide("a higher cut does not narrow the bounds")
        elif top < min(2 * max(model.zeros_settle_at, model.settled()), heights.limit):
            top = heights.above(top, top)
        else:
            raise NotProved(f"an entry of {name} that comes out as zero may not be one")


def _from_level_one(levels: Levels, starts: Any) -> tuple[Any, Any]:
    """The times in level 1 before the chain is in level 0 or passes the top, and that chance."""
    leaving = levels.leaving(1)
    exits = levels.placed(1, levels.leaving(-1).T) + levels.placed(levels.top, leaving.T)
    (count, size), ends = starts.shape, np.r_[levels.states(1), levels.states(levels.top)]
    times = times_in_states(levels, exits.T, levels.placed(1, starts), count - 1, ends)
    return times[:, :size], times[:, size:] @ leaving
