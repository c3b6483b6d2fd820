"""The arithmetic of the laws in two floats for each number, with proved bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.linear import System
from mamverify.laws.numbers import FLOAT64, Rigorous
from mamverify.models.rows import BlockRow
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Floats
from mamverify.numerics.wide_bounds import OneSlice, WideBounds

ONE_SLICE_BITS = 66
_NARROW = BoundNumbers()


class WideNumbers(Rigorous):
    """Its matrices are `WideBounds`. It serves for a part of a law, which is then `narrowed`."""

    digits = 16

    def __init__(self, bits: int) -> None:
        """`bits` tells where to cut a series, and whether the cheaper product may serve."""
        self.bits, self._kind = min(bits, 96), OneSlice if bits <= ONE_SLICE_BITS else WideBounds

    def _converted(self, exact: Any) -> WideBounds:
        return self._kind.of(exact)

    def blocks(self, row: BlockRow) -> list[WideBounds]:
        return [self._kind(block.high, block.tail) for block in row.wide]

    def block(self, rows: Sequence[Sequence[WideBounds]]) -> WideBounds:
        high = FLOAT64.block([[part.high for part in row] for row in rows])
        return self._kind(high, _NARROW.block([[part.tail for part in row] for row in rows]))

    def inverse(self, rates: WideBounds, exits: WideBounds) -> WideBounds:
        """The float64 inverse, and a correction whose own bounds need few digits."""
        moves = self.off_diagonal(rates)
        rough = self._kind.at(FLOAT64.inverse(moves.to_floats(), exits.to_floats()))
        product = rough * (self.row_sums(moves) + exits).T - rough @ moves
        residual = self.identity(exits.shape[0]) - product
        system = System(_NARROW, moves.narrowed(), exits.narrowed())
        return self._kind(rough.high, system.solve(residual.narrowed()))

    def stationary(self, rates: WideBounds) -> Any:
        """The likeliest state is put first, as the others are weighed against that one."""
        order = np.argsort(-FLOAT64.stationary(self.off_diagonal(rates).to_floats())[0])
        return super().stationary(rates[order, :][:, order])[:, np.argsort(order)]

    def log10(self, matrix: WideBounds) -> Floats:
        return _NARROW.log10(matrix.narrowed())

    def balls(self, matrix: WideBounds) -> Balls:
        return Balls.of(matrix.high) + _NARROW.balls(matrix.tail)

    def of_balls(self, balls: Balls) -> WideBounds:
        high = balls.to_floats()
        return self._kind(high, _NARROW.of_balls(balls - Balls.of(high)))
