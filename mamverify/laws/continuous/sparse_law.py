"""The time to leave a large chain with few moves from each state, by uniformisation.

In float64 a column is walked with no bounds of its own. Nothing is negative and no row of the step
sums to more than 1. So if a row has k moves, a step adds at most k + 1 roundings to the relative
error of each entry, and k underflows to its absolute error.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.laws.continuous.exponential_law import ExponentialLaw
from mamverify.laws.continuous.taylor import poisson
from mamverify.laws.linear import System
from mamverify.laws.move_list import MoveList
from mamverify.laws.numbers import Numbers
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Exact, to_floats
from mamverify.numerics.poisson import poisson_terms
from mamverify.numerics.progress import tick
from mamverify.numerics.rounding import SMALLEST_NORMAL, rounding_of_dot, underflow_of_dot
from mamverify.numerics.scalars import nearest_float, shown
from mamverify.numerics.sparse import Sparse
from mamverify.numerics.unproved import TooWide

MOST_WORK, MOST_IN_ARB = 2 * 10**9, 10**8
"""In products of two numbers along a walk."""
_OVERHEAD_IN_FLOATS = 2000  # what Python adds to a step
_STRIDE = 64
_WEIGHTS_AT_ONCE = 2**20
_RANGE_IN_BITS = 1075


class SparseLaw(ExponentialLaw):
    """The chain moves at the off-diagonal `rates`, and leaves at `exits`, of which `ends` count."""

    def __init__(
        self,
        numbers: Numbers,
        mass: Any,
        start: Any,
        chain: tuple[Sparse, Exact, Exact],
        whole: Any,
    ) -> None:
        rates, self._exits, self._ends = chain
        self._order, self._leaving = len(self._ends), rates.row_sums() + self._exits
        self._fastest: fmpq = self._leaving.max()
        self._walks: dict[str, _Walk] = {}
        super().__init__(numbers, mass, start, rates, numbers.matrix(self._ends[:, None]), whole)

    def _dense(self) -> Any:
        return self.numbers.matrix(self._K + Sparse.diagonal(-self._leaving))

    @cached_property
    def _system(self) -> System:
        """Any cut into levels serves. Moves reach only a few states, so few blocks are filled."""
        K, matrix = self._K.off_diagonal(), self.numbers.matrix
        size = int(abs(K.rows - K.columns).max(initial=0)) // 2 + 1
        starts = np.append(np.arange(0, self._order, size), self._order)
        moves = MoveList(K.rows, K.columns, matrix(K.values[None, :]), starts)
        return System(self.numbers, moves, matrix(self._exits[:, None]))

    def _above_zero(self, name: str, points: Sequence[fmpq]) -> Any:
        steps = poisson_terms(min(nearest_float(max(points) * self._fastest), MOST_WORK), 53)
        if self._prefers_squaring(steps, max(points)):
            return super()._above_zero(name, points)
        means, many = [point * self._fastest for point in points], 1 + _WEIGHTS_AT_ONCE // steps
        parts = [self._averaged(name, means[n : n + many]) for n in range(0, len(means), many)]
        return self.numbers.block([[part] for part in parts])

    def _prefers_squaring(self, steps: int, point: fmpq) -> bool:
        """Whichever takes fewer operations: a walk of columns, or products of dense matrices."""
        overhead = _OVERHEAD_IN_FLOATS if self.numbers.is_float else 0
        walking = steps * (len(self._K.values) + self._order + overhead)
        squaring = self._order**2 * (self._order + 100) // 3
        if min(walking, squaring) > (most := MOST_WORK if self.numbers.is_float else MOST_IN_ARB):
            raise ModelError(
                f"following a customer through {self._order:,} states to the time {shown(point)} "
                f"would take more than the limit of {most:,} operations"
            )
        return squaring < walking

    def _averaged(self, name: str, means: Sequence[fmpq]) -> Any:
        """The mean of a walk's values after a Poisson number of steps."""
        numbers, walk, bits = self.numbers, self._walk(name), self.numbers.bits + 32.0
        ceiling = numbers.sum(self._start) * numbers.scalar(
            self._ends.max() if name == "density" else 1
        )
        while True:
            count = poisson_terms(nearest_float(max(means)), bits)
            shapes, whole = poisson(numbers, means, count)
            value = shapes @ walk.values(count)
            rest = shapes[:, count - 1 :] * (ceiling * numbers.scalar(count))
            shares = (numbers.log10(rest) - numbers.log10(value))[numbers.nonzero(rest)]
            lacking = shares.max(initial=-math.inf) * math.log2(10) + numbers.bits
            if not lacking > 0 or (numbers.is_float and bits > _RANGE_IN_BITS):
                return numbers.widened(value, rest) / whole
            bits += min(lacking + 32, 3 * bits)

    def _walk(self, name: str) -> "_Walk":
        """The last state holds those who have left by `ends`."""
        if name not in self._walks:
            row = self._moments[0] if name == "tail" else self._start
            column = np.append(0 * self._ends, 1) if name == "cdf" else np.append(self._ends, 0)
            self._walks[name] = _Walk(self.numbers, row, self._step, column)
        return self._walks[name]

    @cached_property
    def _step(self) -> Sparse:
        """I + K / fastest, with one more state, which `ends` lead to and nothing leaves."""
        shape = (self._order + 1,) * 2
        stays = Sparse.diagonal(self._fastest - np.append(self._leaving, 0))
        ending = Sparse.from_dense(self._ends[:, None]).placed(shape, 0, self._order)
        return (stays + self._K.placed(shape) + ending) * (1 / self._fastest)


class _Walk:
    """The numbers `row` P^n `column`, where `row` lacks the last state."""

    def __init__(self, numbers: Numbers, row: Any, P: Sparse, column: Exact) -> None:
        targets, chances = P.by_rows()
        self._numbers, self._row, self._strides = numbers, row.T, list[Any]()
        self._targets, self._chances = targets.T.copy(), self._opened(chances.T.copy())
        self._column = self._opened(column[None, :] * fmpq(1))[0]

    def values(self, count: int) -> Any:
        while len(self._strides) * _STRIDE < count:
            self._strides.append([self._stride()])
        numbers, values = self._numbers, self._numbers.block(self._strides)[:count, :]
        if not numbers.is_float:
            return values
        roundings = len(self._targets) + 1
        relative = 2 * rounding_of_dot(roundings) * np.arange(1.0, count + 1)[:, None]
        absolute = underflow_of_dot(roundings) * np.arange(count)[:, None]
        return numbers.widened(
            values,
            values * numbers.matrix(relative) + numbers.matrix(absolute) * numbers.sum(self._row.T),
        )

    def _stride(self) -> Any:
        tick()
        numbers, columns = self._numbers, []
        for _ in range(_STRIDE):
            columns.append(self._column[:-1])
            self._column = np.add.reduce(self._column.take(self._targets) * self._chances)
        if not numbers.is_float:
            return numbers.of_balls(Balls.of(np.array(columns))) @ self._row
        self._column[self._column < SMALLEST_NORMAL] = 0  # subnormal numbers are slow
        return numbers.matrix(np.array(columns)) @ self._row

    def _opened(self, exact: Exact) -> Any:
        """As an array. Arb's matrices are slow to index, so above float64 it holds its numbers."""
        if not self._numbers.is_float:
            return Balls.of(exact).entries()
        floats = to_floats(exact)
        if (floats[floats > 0] < SMALLEST_NORMAL).any():
            raise TooWide("a rate is beyond the range of float64")
        return floats
