"""A model as a table of moves, read from its rates alone, and the dice that choose among them."""

from dataclasses import dataclass

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.fluid.base import PsiModel
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Indices

_CHANCE_BITS = 44  # leaves room in an int64 for the phase


@dataclass(frozen=True, eq=False)
class Walk:
    """From phase i, the level changes by `steps[k]` and the phase to j with `chances[i, k, j]`.

    The rest of the chance is that of being killed. On entering phase j, and on starting in it,
    the level also slides by `slides[j]` times an exponential variable of mean 1. A path comes
    back when its level is first below 0. `starts` and `ends` are the answer's rows and columns.
    """

    chances: Floats
    steps: Floats
    slides: Floats
    starts: Indices
    ends: Indices

    @property
    def order(self) -> int:
        return len(self.slides)


def walk_of(model: Model) -> Walk:
    if not (
        isinstance(model, PsiModel) or (isinstance(model, LevelChain) and model.unknown == "G")
    ):
        raise ModelError(
            f"there is no simulation of {model.unknown} for a {model.family} model; it takes "
            "the first passages of a QBD, an M/G/1-type chain or a fluid model"
        )
    if not model.is_nonnegative:
        raise ModelError("a simulation needs rates, but the model has signed or complex entries")
    return _fluid(model) if isinstance(model, PsiModel) else _level_chain(model)


def _level_chain(model: LevelChain) -> Walk:
    """A step that changes neither level nor phase only takes time, so it is left out."""
    rates = np.stack(model.row.floats, axis=1)
    np.fill_diagonal(rates[:, model.row.local], 0)
    leaving = rates.sum(axis=(1, 2)) + model.row.deficit
    phases = np.arange(model.order)
    steps, slides = np.array(model.steps, dtype=float), np.zeros(model.order)
    return Walk(rates / leaving[:, None, None], steps, slides, phases, phases)


def _fluid(model: PsiModel) -> Walk:
    """Phases of zero rate are visited like any other, and no row is divided by its rate."""
    if model.is_weighted:
        raise ModelError(
            "the solution of this Riccati equation is not a matrix of probabilities; "
            "simulate the fluid model behind it, which is its .fluid"
        )
    fluid = model.fluid
    rates = fluid.generator
    np.fill_diagonal(rates, 0)
    # A phase with no way out moves to itself, so that its level still slides on.
    np.fill_diagonal(rates, rates.sum(axis=1) + fluid.row.deficit == 0)
    leaving = rates.sum(axis=1) + fluid.row.deficit
    chances = (rates / leaving[:, None])[:, None, :]
    return Walk(chances, np.zeros(1), fluid.rates / leaving, fluid.rising, fluid.falling)


class Dice:
    """Draws from PCG64's raw bits, which every version of numpy gives alike."""

    def __init__(self, walk: Walk, seed: int) -> None:
        self._walk, self._bits = walk, np.random.PCG64(seed)
        # Phase i owns the integers from i 2^44 on, and shares them out among its moves.
        chances = walk.chances.reshape(walk.order, -1)
        totals = np.column_stack([np.minimum(chances.cumsum(axis=1), 1), np.ones(walk.order)])
        limits = np.rint(totals * 2**_CHANCE_BITS).astype(np.int64)
        origins, moves = np.nonzero(np.diff(limits, prepend=0))
        self._limits = limits[origins, moves] + (origins << _CHANCE_BITS)
        blocks, self._targets = np.divmod(moves, walk.order)
        self._steps = np.append(walk.steps, np.nan)[blocks]

    def move(self, phases: Indices) -> tuple[Indices, Floats]:
        """The next phases and the changes of level, which are NaN for a path that is killed."""
        draws = self._integers(len(phases), _CHANCE_BITS) + (phases << _CHANCE_BITS)
        chosen = self._limits.searchsorted(draws, side="right")
        targets = self._targets[chosen]
        return targets, self._steps[chosen] + self.slide(targets)

    def slide(self, phases: Indices) -> Floats:
        if not self._walk.slides.any():
            return np.zeros(len(phases))
        uniform = (self._integers(len(phases), 52) + 0.5) / 2**52
        return -np.log(uniform) * self._walk.slides[phases]

    def _integers(self, count: int, bits: int) -> Indices:
        return (self._bits.random_raw(count) >> np.uint64(64 - bits)).astype(np.int64)
