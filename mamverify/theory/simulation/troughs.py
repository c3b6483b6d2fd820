"""A fluid's path rules, checked by sorting simulated returns by the heights of their troughs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mamverify.errors import whole_number
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Indices
from mamverify.solving.runs import iterates
from mamverify.solving.twins import Float64
from mamverify.theory.paths.fluid import FluidRule
from mamverify.theory.simulation.sampling import Sampling
from mamverify.theory.simulation.walk import Dice

ITERATES = 4
_DEFAULT_PATHS, _MOST_PATHS, _MOST_MOVES = 20_000, 1_000_000, 10_000
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SampledCheck:
    """For iterates 1 to `ITERATES`: the chance of the counted paths, averaged over the starts."""

    algorithm: str
    computed: list[float]
    simulated: list[float]
    width: float
    """Of the widest interval, over all entries and iterates."""
    holds: bool
    """Whether every entry of every iterate lies in its interval."""


def check_by_simulation(
    model: Model,
    rules: Sequence[FluidRule],
    samples: int | None = None,
    seed: int = 0,
    confidence: float = 0.99,
    moves: int = 200,
) -> list[SampledCheck]:
    """A path that is cut off after `moves` moves might be counted, unless it already is not."""
    sampling = Sampling(model, samples, seed, confidence, _DEFAULT_PATHS)
    walk, starts = sampling.walk, model.shape[0]
    samples = whole_number("samples", sampling.samples, 1, max(100, _MOST_PATHS // starts))
    rows = np.arange(starts * samples) % starts
    troughs, ends, is_open = _walked(sampling, rows, whole_number("moves", moves, 1, _MOST_MOVES))

    def check(rule: FluidRule) -> SampledCheck:
        ranks = np.array([rule.rank(heights) for heights in troughs])
        with np.errstate(all="ignore"):
            computed = np.array(list(islice(iterates(model, rule.algorithm, Float64()), ITERATES)))
        counts, doubtful = np.zeros((ITERATES, starts, walk.order)), np.zeros((ITERATES, starts))
        for n in range(ITERATES):
            counted = (ranks <= n + 1) & (ends >= 0)
            np.add.at(counts[n], (rows[counted], ends[counted]), 1)
            np.add.at(doubtful[n], rows[(ranks <= n + 1) & is_open], 1)
        counts = counts[:, :, walk.ends]
        lower, upper = sampling.intervals(counts, doubtful, among=len(rules))
        inside = (lower - _ROUNDING <= computed) & (computed <= upper + _ROUNDING)
        means = (each.sum(axis=2).mean(axis=1).tolist() for each in (computed, counts / samples))
        width = float((upper - lower).max())
        return SampledCheck(rule.algorithm, next(means), next(means), width, bool(inside.all()))

    return [check(rule) for rule in rules]


def _walked(
    sampling: Sampling, rows: Indices, moves: int
) -> tuple[list[list[float]], Indices, Floats]:
    """Each path's troughs, its phase on return or else -1, and whether it is still under way."""
    walk, ceilings = sampling.walk, sampling.ceilings
    dice, paths = Dice(walk, sampling.seed), np.arange(len(rows))
    troughs: list[list[float]] = [[] for _ in rows]
    ends, phases = np.full(len(rows), -1), walk.starts[rows]
    levels, is_falling = dice.slide(phases), np.zeros(len(rows), dtype=bool)
    for _ in range(moves):
        phases, changes = dice.move(phases)
        turns = is_falling & (changes > 0)
        for path, height in zip(paths[turns].tolist(), levels[turns].tolist(), strict=True):
            troughs[path].append(height)
        is_falling = np.where(changes == 0, is_falling, changes < 0)
        levels = levels + changes
        ends[paths[levels < 0]] = phases[levels < 0]
        going = (levels >= 0) & (levels <= ceilings[phases])  # a killed path's level is NaN
        paths, phases, levels, is_falling = (a[going] for a in (paths, phases, levels, is_falling))
    return troughs, ends, np.isin(np.arange(len(rows)), paths)
