"""Level 0 of a QBD, checked against the levels above it."""

from functools import cached_property

import numpy as np
from flint import fmpq

from mamverify.models.boundary import Boundary
from mamverify.models.errors import ModelError, position
from mamverify.models.exact import (
    Exact,
    Floats,
    exact_matrix,
    require_shape,
    require_square,
    row_sums,
    to_floats,
    to_rationals,
)
from mamverify.models.rows import EPSILON, BlockRow


class QBDBoundary:
    """The blocks within, out of and into level 0: `floats` and `exact` give (local, up, down).

    Only the off-diagonal entries of the local block have a meaning there.
    """

    def __init__(self, row: BlockRow, boundary: Boundary) -> None:
        self._row = row
        self._own_row: BlockRow | None = None
        self._down: Exact | None = None
        order = size = len(row.deficit)
        if boundary.local is not None or boundary.up is not None:
            self._own_row = self._read_row(boundary)
            size = len(self._own_row.deficit)
        if boundary.down is not None:
            self._down = exact_matrix(boundary.down, "boundary.down")
            require_shape(self._down, "boundary.down", (order, size), "to enter level 0")
            self._check_down(to_floats(self._down))
        elif size != order:
            raise ModelError(f"level 0 has {size} phases, not {order}, so boundary.down is needed")

    def _read_row(self, boundary: Boundary) -> BlockRow:
        row, order = self._row, len(self._row.deficit)
        if boundary.local is None:
            down, local, _ = map(to_rationals, row.exact[0])
            local = down + local + np.eye(order, dtype=object) * int(row.time == "discrete")
        else:
            local = exact_matrix(boundary.local, "boundary.local")
            require_square(local, "boundary.local")
        if boundary.up is not None:
            up = exact_matrix(boundary.up, "boundary.up")
        elif len(local) == order:
            up = row.exact[0][2]
        else:
            raise ModelError(
                f"level 0 has {len(local)} phases, not {order}, so boundary.up is needed"
            )
        require_shape(up, "boundary.up", (len(local), order), "to lead from level 0 to level 1")
        blocks = {"boundary.local": local, "boundary.up": up}
        return BlockRow(blocks, "boundary.local", row.time, row.rows)

    def _check_down(self, down: Floats) -> None:
        if down.min() < 0:
            index = np.unravel_index(down.argmin(), down.shape)
            where = position(tuple(map(int, index)))
            raise ModelError(f"boundary.down has a negative entry, {down.min():.6g}, in {where}")
        has, needs = down.sum(axis=1), self._row.floats[0].sum(axis=1)
        if self._row.rows == "normalize":
            faulty = (has == 0) != (needs == 0)
        else:
            faulty = abs(has - needs) > max(16, 3 * len(down)) * EPSILON * np.maximum(has, needs)
        if faulty.any():
            i = int(faulty.argmax())
            raise ModelError(
                f"row {i + 1} (counted from 1) of boundary.down sums to {has[i]:.15g}, "
                f"but level 1 needs {needs[i]:.15g}, as in down"
            )

    @property
    def is_conservative(self) -> bool:
        return self._own_row is None or not self._own_row.deficit.any()

    @cached_property
    def _exact_down(self) -> Exact:
        """Scaled to the row sums of the other levels' down block, which closes level 1."""
        down = self._row.exact[0][0]
        if self._down is None:
            return down
        sums = zip(row_sums(self._down), row_sums(down), strict=True)
        scale = np.array([needs / has if has else fmpq(0) for has, needs in sums])
        return np.asarray(to_rationals(self._down) * scale[:, None])

    def floats(self) -> tuple[Floats, Floats, Floats]:
        down, local, up = self._row.floats
        local, up = (down + local, up) if self._own_row is None else self._own_row.floats
        return local, up, down if self._down is None else to_floats(self._exact_down)

    def exact(self) -> tuple[Exact, Exact, Exact]:
        if self._own_row is not None:
            local, up = self._own_row.exact[0]
            return local, up, self._exact_down
        down, local, up = self._row.exact[0]
        return to_rationals(down) + to_rationals(local), up, self._exact_down

    def stated(self) -> Boundary:
        _, up, down = self.floats()
        if self._own_row is None:
            local = self._row.stated(0) + self._row.stated(1)
        else:
            local = self._own_row.stated(0)
        return Boundary(local=local, up=up.copy(), down=down.copy())
