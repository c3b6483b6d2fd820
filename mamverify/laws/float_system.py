"""Linear systems with an M-matrix in float64 bounds: solved on midpoints, and checked once.

The residual b + (xN - xD), for the moves N and the diagonal D, rounds each term of xN once more
than the product does, each of xD twice, and the result once. Those shares are part of each doubt.
Theorem 4 of docs/proof.md then turns a bound on the residual into one on the error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mamverify.laws.elimination import Band, Elimination, quickest_factors
from mamverify.laws.float_moves import DenseMoves, ListedMoves
from mamverify.laws.move_list import MoveList, Tile
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.rounding import (
    SMALLEST_NORMAL,
    UPWARDS,
    rounding_of_dot,
    underflow_of_dot,
)
from mamverify.numerics.unproved import TooWide

_REACH_PASSES = 4
_ABOVE_UNDERFLOW = 2.0**-980
_MARGIN, _NOISE = 1.03, 2.0**-44
SLIGHT_KILLING = 2.0**-40
_LOOSE, _TINY, _LARGEST_SPREAD = 2.0**-35, 1e-250, 1e-6


class FloatSystem:
    """For `moves` as a matrix or a list, and a column of `exits`. A given `diagonal` is a row."""

    def __init__(
        self,
        moves: Any,
        exits: FloatBounds,
        diagonal: FloatBounds | None = None,
        tiles: Sequence[Tile] = (),
    ) -> None:
        self.moves = ListedMoves(moves, tiles) if isinstance(moves, MoveList) else DenseMoves(moves)
        self._exits = exits.mid[:, 0]
        if diagonal is None:
            leaving, doubt = self.moves.flows(np.ones((1, len(self._exits))), is_transposed=True)
            self.diagonal, doubt = leaving + self._exits, doubt + exits.radius.T
        else:
            self.diagonal, doubt = diagonal.mid, diagonal.radius
        # One rounding is that of the sum above, and one is spare for `bounded_balance`.
        self._doubt = doubt + rounding_of_dot(4) * abs(self.diagonal) + SMALLEST_NORMAL

    @cached_property
    def _factors(self) -> Elimination | Band:
        return quickest_factors(self.moves.floats, self._exits, self.moves.tiles)

    def solve(self, rows: FloatBounds, is_transposed: bool) -> FloatBounds:
        through = self._factors.solve_transposed if is_transposed else self._factors.solve
        if (x := through(rows.mid)).all():
            return self.enclosed(rows, x, through, True, is_transposed)
        reached = (x != 0) | rows.nonzero()  # x may have lost some of these to underflow
        for _ in range(_REACH_PASSES):
            if reached.all() or not ((wider := through(1.0 * reached) != 0) > reached).any():
                break
            reached |= wider
        else:  # counting too many only costs their exact zeros
            reached[:] = True
        return self.enclosed(rows, x, through, reached, is_transposed)

    def enclosed(
        self,
        rows: FloatBounds,
        x: Floats,
        through: Callable[[Floats], Floats],
        reached: Any = True,
        is_transposed: bool = False,
    ) -> FloatBounds:
        """Bounds around x. Nothing rests on the rough solver `through`, nor on `reached`."""
        residual, doubt = self._residual(rows.mid, x, is_transposed)
        size, scale = (abs(residual) + doubt + rows.radius) * UPWARDS, abs(self.diagonal)
        slack = size * _MARGIN + _ABOVE_UNDERFLOW * (1 + scale)
        for _ in range(2):
            error = through(slack * reached)
            if self.covers(rows, x, size, error, is_transposed):
                return FloatBounds(x, error)
            missed, _ = self._residual(slack * reached, error, is_transposed)
            slack += slack / 2 + 4 * abs(missed) + abs(error) * scale * _NOISE
        raise TooWide("the error bound of a linear system does not cover its residual")

    def covers(
        self, rows: FloatBounds, x: Floats, size: Floats, error: Floats, is_transposed: bool
    ) -> bool:
        """Whether `error` times the matrix exceeds `size`, but in states where all is zero."""
        lack, doubt = self._residual(size, error, is_transposed)
        if (holds := (doubt < -lack) & (error > 0)).all():
            return True
        is_entered = self.moves.flows(1.0 * holds, is_transposed)[1] != 0
        return bool((holds | ~(is_entered | rows.nonzero() | (x != 0) | (error != 0))).all())

    def _residual(self, rows: Floats, x: Floats, is_transposed: bool) -> tuple[Floats, Floats]:
        flows, doubt = self.moves.flows(x, is_transposed)
        residual = rows + (flows - x * self.diagonal)
        doubt += abs(x) * self._doubt + EPSILON * abs(residual)
        return residual, doubt * UPWARDS + underflow_of_dot(self.moves.terms + 2)


def bounded_balance(moves: Any, tiles: Sequence[Tile] = ()) -> FloatBounds:
    """The stationary weights, with 1 in the state that is entered most often.

    One factorisation, of the chain with a slight killing, finds that state, the weights by inverse
    iteration, and the bound on their error. If no weight is zero, the check itself shows that all
    states lead to that one, so that there is one closed class.
    """
    order = int(moves.starts[-1]) if isinstance(moves, MoveList) else moves.shape[0]
    zeros = np.zeros((1, order))
    system = FloatSystem(moves, FloatBounds(zeros.T, zeros.T), tiles=tiles)
    leaving = np.where(system.diagonal > 0, system.diagonal, 1.0)
    killing = SLIGHT_KILLING * leaving
    solve = quickest_factors(system.moves.floats, killing[0], system.moves.tiles).solve
    state = int((solve(zeros + SLIGHT_KILLING) * leaving).argmax())
    feed, rate = zeros.copy(), leaving[0, state]
    feed[0, state] = rate
    x = solve(solve(feed * SLIGHT_KILLING) * killing)
    x /= x[0, state]
    system.diagonal = system.diagonal + feed

    def through(rows: Floats) -> Any:
        """Weights that balance what `rows` bring, once the feed has taken it all away."""
        share = rows.sum() / rate
        shifted = solve(rows - share * feed)
        return shifted + (share - shifted[0, state]) * x

    reached = True if x.all() else system.moves.closed_class()
    weights = system.enclosed(FloatBounds(feed, zeros), x, through, reached)
    if isinstance(system.moves, DenseMoves) or are_close(weights):
        return weights
    # A long chain magnifies errors that do not conserve mass, so make them errors in the rates.
    if not (spread := system.moves.spread()) < _LARGEST_SPREAD:
        return weights
    net = system.moves.net_flows(x).where(reached & (zeros == 0))
    try:
        refined = FloatBounds.of(x) + system.enclosed(net, through(net.mid), through, reached)
    except TooWide:
        return weights
    refined *= FloatBounds(np.ones((1, 1)), np.full((1, 1), spread * (1 + 4 * _LARGEST_SPREAD)))
    is_closer = refined.radius < weights.radius
    return FloatBounds(np.where(is_closer, refined.mid, x), np.fmin(refined.radius, weights.radius))


def are_close(weights: FloatBounds) -> bool:
    """Whether a ratio of two sums of them has ten digits, unless it nearly underflows."""
    return bool((weights.radius <= _LOOSE * weights.mid + _TINY).all())
