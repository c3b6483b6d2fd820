"""Linear systems with an M-matrix, in any arithmetic.

Elimination in balls widens them at every step. So with bounds, a system is solved on midpoints,
and the answer is checked once by its residual.
"""

import contextlib
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import filterfalse
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import Breakdown
from mamverify.laws.elimination import Elimination, by_levels, quickest_factors
from mamverify.laws.float_system import SLIGHT_KILLING, FloatSystem, bounded_balance
from mamverify.laws.move_list import MoveList, Tile, level_starts
from mamverify.laws.numbers import FLOAT64, Numbers, total
from mamverify.laws.precise_numbers import PreciseNumbers
from mamverify.numerics.balls import Balls
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.unproved import TooWide

_FLOAT_BITS = 44
_LEAST_GAIN = 10
_FEW_MOVES = 128
_RARE_KILLING = 1e-250


def solver(numbers: Numbers, matrix: Any) -> "System":
    """For one M-matrix, with its diagonal, such as I - R or -K."""
    return System(numbers, -matrix, numbers.row_sums(matrix), numbers.diagonal(matrix))


class System:
    """The M-matrix with off-diagonal entries -`moves`, and the column of row sums `exits`.

    The moves are a `MoveList`, or one matrix whose diagonal is not read.
    A solve with bounds proves that the matrix is nonsingular on the states that the right-hand side
    leads to, and is exactly zero on the others.
    """

    def __init__(self, numbers: Numbers, moves: Any, exits: Any, diagonal: Any = None) -> None:
        self._solver: FloatSystem | _LevelSystem = (
            FloatSystem(moves, exits, diagonal)
            if numbers.is_float and numbers.is_rigorous
            else _LevelSystem(numbers, moves, exits, diagonal)
        )

    def solve(self, rows: Any) -> Any:
        """`rows` times the inverse. They hold all the levels side by side."""
        return self._solver.solve(rows, is_transposed=False)

    def solve_columns(self, columns: Any) -> Any:
        """The inverse times `columns`."""
        return self._solver.solve(columns.T, is_transposed=True).T


class _LevelSystem:
    """Without bounds it is just eliminated. In balls, a rough solution is refined."""

    def __init__(self, numbers: Numbers, moves: Any, exits: Any, diagonal: Any) -> None:
        if isinstance(moves, MoveList):
            self._moves, self._sizes = dict(moves.blocks(numbers)), np.diff(moves.cuts()).tolist()
        else:
            self._moves, self._sizes = {(0, 0): numbers.off_diagonal(moves)}, [exits.shape[0]]
        self._exits = [row.T for row in numbers.split(exits.T, self._sizes)]
        self._numbers, self._given_diagonal, self._float_serves = numbers, diagonal, True

    def solve(self, rows: Any, is_transposed: bool) -> Any:
        self._is_transposed = is_transposed
        if not self._numbers.is_rigorous:
            return self._through(self._factors, rows)
        if self._float_serves:
            with contextlib.suppress(ArithmeticError):
                return self._in_balls(rows, self._float_factors_in_balls, _FLOAT_BITS)
            self._float_serves = False
        try:
            return self._in_balls(rows, self._precise_factors_in_balls, self._numbers.bits // 2)
        except Breakdown:
            raise TooWide("a matrix cannot be proved nonsingular") from None

    def _through(self, factors: Elimination, rows: Any) -> Any:
        return factors.solve_transposed(rows) if self._is_transposed else factors.solve(rows)

    @cached_property
    def _diagonal(self) -> Any:
        if self._given_diagonal is not None:
            return self._given_diagonal
        sums = list(self._exits)
        for (i, _), block in self._moves.items():
            sums[i] = sums[i] + self._numbers.row_sums(block)
        return self._numbers.block([[column] for column in sums]).T

    def _eliminated(self, numbers: Numbers, convert: Callable[[Any], Any]) -> Elimination:
        moves = ((key, convert(block)) for key, block in self._moves.items())
        return Elimination(numbers, moves, [*map(convert, self._exits)])

    @cached_property
    def _factors(self) -> Elimination:
        return self._eliminated(self._numbers, lambda block: block)

    @cached_property
    def _float_factors_in_balls(self) -> Elimination:
        return self._eliminated(FLOAT64, self._numbers.floats).converted(self._numbers, Balls.of)

    @cached_property
    def _precise_factors_in_balls(self) -> Elimination:
        precise = PreciseNumbers(Arithmetic(self._numbers.bits * 3 // 10))
        return self._eliminated(precise, precise.of_balls).converted(self._numbers, Balls.of)

    def _times(self, x: Any) -> Any:
        """x times the matrix."""
        rows = self._numbers.split(x, self._sizes)
        inflows: list[list[Any]] = [[] for _ in rows]
        for (i, j), block in self._moves.items():
            if self._is_transposed:
                inflows[i].append(rows[j] @ block.T)
            else:
                inflows[j].append(rows[i] @ block)
        return x * self._diagonal - self._numbers.block([[*map(total, inflows)]])

    def _in_balls(self, rows: Balls, factors: Elimination, good_bits: int) -> Balls:
        """Refine with factors that have about `good_bits` bits in every entry."""

        def through(right: Balls) -> Balls:
            x: Balls = self._through(factors, right.midpoints()).midpoints()
            return x

        x, zero, bits = through(rows), Balls.zeros(*rows.shape), self._numbers.bits
        for _ in range(bits // _LEAST_GAIN + 2):
            # With a radius on every entry, a residual that is only rounding can be told as such.
            rounding = (x * self._diagonal).times_power_of_two(3 - bits)
            residual = (rows - self._times(x)).widened(rounding)
            if residual.balls.contains(zero.balls):
                size = residual.magnitudes()
                noise = (through(size) * self._diagonal).times_power_of_two(-good_bits)
                error = through(size + size.times_power_of_two(-7) + noise)
                return self._checked(x, size, error)
            x = (x + through(residual)).midpoints()
        raise TooWide("the refinement of a linear system does not contract")

    def _checked(self, x: Balls, size: Balls, error: Balls) -> Balls:
        """Prove that the truth is within `error` of `x`, whose residual is at most `size`.

        The check is that `error` times the matrix exceeds `size`, except in states that the
        right-hand side does not lead to, where all is exactly zero.
        """
        margin = self._times(error) - size
        holds = error.certainly_positive() & margin.certainly_positive()
        if not holds.all() and (~holds & (error.nonzero() | margin.nonzero() | x.nonzero())).any():
            raise TooWide("the error bound of a linear system does not cover its residual")
        return x.widened(error)


def stationary_row(numbers: Numbers, rates: Any) -> Any:
    """A multiple of the stationary distribution of the chain with these off-diagonal rates."""
    if numbers.is_float and numbers.is_rigorous:
        return bounded_balance(rates)
    nothing = MoveList.empty(numbers, level_starts([rates.shape[0]]))
    return balance(numbers, nothing, [Tile(0, 0, rates)])


def balance(numbers: Numbers, moves: MoveList, tiles: Sequence[Tile]) -> Any:
    """The same for a chain in levels, with these moves and those of the `tiles`."""
    if numbers.is_float and numbers.is_rigorous:
        full = [*filter(_is_full, tiles)]
        return bounded_balance(moves.with_tiles(numbers, [*filterfalse(_is_full, tiles)]), full)
    moves = moves.with_tiles(numbers, tiles)
    feed = anchor_row(numbers, moves, moves.closed_class())
    return System(numbers, moves, feed.T).solve(feed)


def _is_full(tile: Tile) -> bool:
    """Whether BLAS would be quicker on it than a list."""
    mid = tile.block.mid
    return bool(mid.size > _FEW_MOVES and np.count_nonzero(mid) > max(_FEW_MOVES, mid.size // 16))


def anchor_row(numbers: Numbers, moves: MoveList, is_inside: Booleans) -> Any:
    """A rate in one state of the closed class that `is_inside` marks, and zeros in the others.

    Killing the chain there at that rate, and feeding it as fast, gives that state the weight 1.
    Any such state would do, but a rare one costs digits, so it is the one entered most often.
    """
    order, logs = len(is_inside), numbers.log10(moves.rates)
    fastest = np.full(order, -np.inf)
    np.maximum.at(fastest, moves.origins, logs[0])
    # With each state's rates over its fastest, and a rare killing, all fits in float64.
    jumps = moves._replace(rates=10.0 ** (logs - fastest[moves.origins]))
    factors = (
        quickest_factors(jumps, np.full(order, SLIGHT_KILLING))
        if numbers.is_float
        else by_levels(jumps, np.full(order, _RARE_KILLING))
    )
    visits = factors.solve(1.0 * is_inside[None, :])
    state = int(np.where(is_inside, visits, -1).argmax())
    power = round(fastest[state] / np.log10(2)) if np.isfinite(fastest[state]) else 0
    return numbers.matrix(np.eye(1, order, state)) * numbers.scalar(fmpq(2) ** power)
