"""Leaving out the jumps that are too rare to matter, for as long as a bound shows that."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from mamverify.algorithms.step import Step
from mamverify.models.levels.chain import LevelChain

M = TypeVar("M")


class Shortfall(NamedTuple):
    """log10 of the relative errors due to paths that go too far, and to jumps left out."""

    log_far: float
    log_left_out: float

    @property
    def log_remainder(self) -> float:
        return float(np.maximum(self.log_far, self.log_left_out))


def longest_jump(model: LevelChain, log_rarity: float) -> int:
    """The longest jump such that it and all longer ones are more than this share of some row."""
    sums = abs(model.row.sums)
    tails = np.cumsum(sums[:1:-1], axis=0)[::-1]
    return max(1, int((tails > 10.0**log_rarity * (sums[0] + tails[0])).any(axis=1).sum()))


def with_enough_jumps(
    model: LevelChain,
    digits: int,
    run: Callable[[int], Iterator[tuple[M, Shortfall]]],
) -> Iterator[Step[M]]:
    """The iterates of `run(longest jump)`, run again with longer jumps if their lack shows."""
    log_rarity, given = -digits - 20.0, 0
    while True:
        longest = longest_jump(model, log_rarity)
        for index, (X, shortfall) in enumerate(run(longest)):
            if index == given:
                given += 1
                yield Step.of(X, shortfall.log_remainder)
            if shortfall.log_left_out > max(shortfall.log_far, -digits):
                break
        log_rarity *= 2
