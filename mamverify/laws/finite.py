"""The stationary law of a chain with a top level, which needs no G."""

import contextlib
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from mamverify.laws.doubled import Doubled
from mamverify.laws.float_system import are_close
from mamverify.laws.law import LevelLaw, MatrixOf, polynomial
from mamverify.laws.levels import BYTES_PER_STATE, ListedLevels
from mamverify.laws.linear import balance
from mamverify.laws.moves import ChainMoves
from mamverify.laws.numbers import Numbers, total
from mamverify.laws.wide_numbers import WideNumbers
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.models.rewards import Piece
from mamverify.numerics.machine import require_memory

_WORTH_WIDTH = 10_000
_MOST_FULL_LEVELS, _MOST_MOVES, _MOST_ENTRIES = 1000, 200_000, 3e7


def finite_type(model: LevelChain) -> type[LevelLaw]:
    """Doubling a stretch that repeats saves levels, but costs bounds a few digits each time."""
    head = model.head
    longest = max(map(abs, head.steps))
    is_short = model.top <= 2 * len(head.sizes) + 4 * longest * head.size(model.top)
    return ShortChain if is_short else LongChain


class ShortChain(ListedLevels):
    """Every level is listed."""

    def __init__(self, model: LevelChain, numbers: Numbers, _matrix_of: MatrixOf) -> None:
        chain, self.top = ChainMoves(model, numbers), model.top
        weights = balance(numbers, chain.listed(model.top), chain.tiles())
        super().__init__(numbers, chain.sizes, model.top + 1, weights)

    @property
    def is_close(self) -> bool:
        """In float64 bounds: whether a stiff chain has left the weights enough digits."""
        return are_close(self._listed)

    @classmethod
    def digits_lost(cls, _model: Model) -> float:
        return 0


class LongChain(LevelLaw):
    """Doubling can cost more digits than float64 bounds have, and Arb then takes over.

    Where Arb would have very many entries to handle, the bounds get a second float instead.
    """

    @classmethod
    def of(cls, model: Any, numbers: Numbers, matrix_of: MatrixOf) -> Any:
        """In float64 a level costs so little that far more of them are listed."""
        top, row = model.top, model.head.row
        is_cheap = top <= _MOST_FULL_LEVELS or top * np.count_nonzero(row.stack) <= _MOST_MOVES
        is_small = top * row.stack.size <= _MOST_ENTRIES
        if numbers.is_float and numbers.is_rigorous and is_cheap and is_small:
            with contextlib.suppress(ArithmeticError):
                if (listed := ShortChain(model, numbers, matrix_of)).is_close:
                    return listed
        return cls(model, numbers, matrix_of)

    def __init__(self, model: LevelChain, numbers: Numbers, _matrix_of: MatrixOf) -> None:
        self.numbers, self.top, self._model = numbers, model.top, model
        self.sizes = [*model.head.sizes, model.head.size(model.top)]
        self._solved: dict[bool, Doubled] = {}

    @classmethod
    def digits_lost(cls, model: Any) -> float:
        """Each doubling widens the balls by a few times the number of states."""
        states = max(model.head.sizes) + model.order
        return (2 + math.log2(model.top)) * math.log10(8 * states)

    def _shares(self, weights: Callable[[Doubled], Iterable[Any]], count: int = 1) -> list[Any]:
        """The probabilities for these weights, which have `count` entries in all."""
        numbers, work = self.numbers, max(self.sizes[-1] ** 3, count)
        is_wide = numbers.is_float and numbers.is_rigorous and work > _WORTH_WIDTH
        if is_wide not in self._solved:
            inner = WideNumbers(2 * numbers.bits) if is_wide else numbers
            self._solved[is_wide] = Doubled(self._model, inner)
        parts = [self._solved[is_wide].total, *weights(self._solved[is_wide])]
        whole, *found = [part.narrowed() for part in parts] if is_wide else parts
        return [part / whole for part in found]

    def side_by_side(self, first: int, last: int) -> Any:
        end, order = max(min(last, self.top) + 1, first), self.sizes[-1]
        states = sum(self.sizes[first:end]) + max(end - max(first, len(self.sizes)), 0) * order
        require_memory("so long a distribution", BYTES_PER_STATE * (last + 1 - first) * order)
        if first:
            rows = self._shares(lambda chain: chain.rows(first, last), states)
        else:
            rows = self._shares(lambda chain: [chain.up_to(end - 1)[:, :states]], states)
        return self.numbers.block([[*rows, self.numbers.zeros(1, (last + 1 - end) * order)]])

    def expect(self, reward: Sequence[Piece]) -> Any:
        shares = self._shares(lambda chain: map(chain.gathered, reward))
        return total([self.numbers.zeros(1, 1), *shares])

    def moment(self, k: int) -> Any:
        """E[level^k]. The order 0 is how a model is made to show that it has one distribution."""
        return super().moment(k) if k else self.expect([polynomial(0, None, [1])])
