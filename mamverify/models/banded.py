"""Chains whose level jumps both ways."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from mamverify.errors import ModelError, brief
from mamverify.models.boundary import Boundaries
from mamverify.models.given import require_one_order, rounding_in
from mamverify.models.levels.block_lists import joined_blocks
from mamverify.models.levels.head import Head
from mamverify.models.mg1 import MG1
from mamverify.models.rows import BlockRow
from mamverify.numerics.exact import Exact, Floats, exact_matrix, require_alike
from mamverify.numerics.machine import require_memory

LONGEST_JUMP = 10_000
_BYTES_PER_ENTRY = 100


class Banded(MG1):
    """A chain whose level can rise and fall by more than one at a time.

    If the longest fall is d levels, then groups of d levels make a chain of M/G/1 type. `blocks`
    and G are those of that chain, with the lowest level of a group first. The drift, the decay
    rate and the stationary distribution count single levels.

    Parameters
    ----------
    jumps
        The block for each change of level. One that is left out is zero.
    boundary
        The first levels, as for a `QBD`, where `up` and `down` may both be lists. By default, a
        move below level 0 ends in it.
    top
        The last level. A move above it ends in it.
    time, rows
        As for a `QBD`.

    Returns
    -------
    Banded
        A model of the family "mg1".

    Examples
    --------
    >>> model = mv.Banded({-2: 2, 0: -3, 3: 1})
    >>> model.drift, model.shape
    (-1.0, (2, 2))
    """

    def __init__(
        self,
        jumps: Mapping[Any, Any],
        boundary: Boundaries = None,
        *,
        top: int | None = None,
        time: str | None = None,
        rows: str | None = None,
    ) -> None:
        require_one_order(jumps, boundary)
        given = _read_jumps(jumps)
        self._stated_steps = sorted({0, *given})
        zero = np.zeros(next(iter(given.values())).shape)
        steps = range(min(-1, *given), max(1, *given) + 1)
        self.group = -steps[0]
        needed = _BYTES_PER_ENTRY * zero.size * self.group * (len(steps) + 2 * self.group)
        require_memory(f"a fall of {self.group} levels", needed)
        named = {f"jumps[{step}]": given.get(step, zero) for step in steps}
        row = BlockRow(named, "jumps[0]", time, rows)

        exact = dict(zip(steps, row.exactly_stated(), strict=True))
        closed = "substochastic" if row.deficit.any() else None
        super().__init__(self._grouped(exact, len(zero)), time=row.time, rows=closed)
        self.set_ends(Head(row, steps, boundary, ("up", "down")), top)
        self.rounding = rounding_in(*jumps.values())

    def _grouped(self, jumps: Mapping[int, Exact], order: int) -> list[Exact]:
        origins, steps = range(self.group), self._stated_steps
        moves = {(i, i + step): jumps[step] for i in origins for step in steps}
        starts = range(-self.group, self.group + max(jumps), self.group)
        groups = (range(start, start + self.group) for start in starts)
        return [joined_blocks(moves, origins, targets, lambda _: order) for targets in groups]

    @property
    def jumps(self) -> dict[int, Floats]:
        """Copies of the blocks by change of level, as the model's own time has them."""
        return {step: self.head.row.stated(step + self.group) for step in self._stated_steps}

    @property
    def drift(self) -> float:
        return self.group * super().drift

    def _block_arguments(self, blocks: Sequence[Exact]) -> dict[str, Any]:
        return {"jumps": {step: blocks[step + self.group] for step in self._stated_steps}}


def _read_jumps(jumps: object) -> dict[int, Exact]:
    """A key may be text, as in a case file."""
    if not isinstance(jumps, Mapping) or not jumps:
        raise ModelError(
            "jumps must give a block for each change of level, as {-2: A, 0: B, 3: C} does, "
            f"not {brief(jumps)}"
        )
    blocks: dict[int, Exact] = {}
    for key, value in jumps.items():
        is_text = isinstance(key, str) and re.fullmatch(r"[+-]?[0-9]{1,9}", key)
        is_whole = isinstance(key, Integral) and not isinstance(key, bool)
        if not (is_text or is_whole) or abs(int(key)) > LONGEST_JUMP:
            raise ModelError(
                f"a key of jumps must be a whole number of levels, from {-LONGEST_JUMP} to "
                f"{LONGEST_JUMP}, not {brief(key)}"
            )
        if int(key) in blocks:
            raise ModelError(f"jumps has two blocks for a change of {int(key)}")
        blocks[int(key)] = exact_matrix(value, f"jumps[{int(key)}]")
    first = 0 if 0 in blocks else min(blocks)
    require_alike({f"jumps[{step}]": block for step, block in blocks.items()}, f"jumps[{first}]")
    return blocks
