"""The arithmetic of the laws in float64 with proved bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from mamverify.laws.linear import System, stationary_row
from mamverify.laws.numbers import FLOAT64, Placed, Rigorous
from mamverify.models.model import Model
from mamverify.models.rows import BlockRow
from mamverify.models.wide import wide_equation
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.rounding import SMALLEST_NORMAL, UPWARDS
from mamverify.numerics.wide_bounds import WideBounds


class BoundNumbers(Rigorous):
    """Its matrices are `FloatBounds`."""

    bits, digits, is_float = 53, 16, True

    def _converted(self, exact: Any) -> FloatBounds:
        return FloatBounds.of(exact)

    def _sparse(self, values: Any) -> FloatBounds:
        return FloatBounds.rounded(values.floats())

    def blocks(self, row: BlockRow) -> list[FloatBounds]:
        return [block.narrowed() for block in row.wide]

    def equation(self, model: Model) -> Any:
        return wide_equation(model).map(WideBounds.narrowed)

    def block(self, rows: Sequence[Sequence[FloatBounds]]) -> FloatBounds:
        if len(rows) == len(rows[0]) == 1:
            return rows[0][0]
        mid = FLOAT64.block([[part.mid for part in row] for row in rows])
        return FloatBounds(mid, FLOAT64.block([[part.radius for part in row] for row in rows]))

    def placed(self, shape: tuple[int, int], parts: Placed) -> FloatBounds:
        mid = FLOAT64.placed(shape, [(corner, part.mid) for corner, part in parts])
        return FloatBounds(mid, FLOAT64.placed(shape, [(at, part.radius) for at, part in parts]))

    def inverse(self, rates: FloatBounds, exits: FloatBounds) -> Any:
        if (order := exits.shape[0]) == 1:
            return self.ones(1) / exits
        return System(self, rates, exits).solve(self.identity(order))

    def stationary(self, rates: FloatBounds) -> Any:
        return stationary_row(self, rates)

    def log10(self, matrix: FloatBounds) -> Floats:
        return np.asarray(np.log10(abs(matrix.mid) + matrix.radius))

    def balls(self, matrix: FloatBounds) -> Balls:
        return Balls.of(matrix.mid).widened(Balls.of(matrix.radius))

    def of_balls(self, balls: Balls) -> FloatBounds:
        is_nonzero = balls.nonzero()
        entries, (mid, radius) = balls.entries()[is_nonzero], np.zeros((2, *balls.shape))
        mid[is_nonzero] = entries
        gaps = np.frompyfunc(arb.abs_upper, 1, 1)(entries - mid[is_nonzero])
        radius[is_nonzero] = gaps.astype(float) * UPWARDS + SMALLEST_NORMAL
        return FloatBounds(mid, radius)
