"""Factors of a chain's M-matrix: level by level without a subtraction, or as one band."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from mamverify.errors import Breakdown
from mamverify.laws.move_list import MoveList, Tile
from mamverify.laws.numbers import FLOAT64, Numbers, total
from mamverify.numerics.exact import Floats
from mamverify.numerics.lapack import lapack
from mamverify.numerics.progress import tick

_WIDEST_BAND = 450


class Elimination:
    """Factors of the M-matrix with off-diagonal entries -`moves` and the row sums `exits`.

    The levels are censored out from the last down, so the work is linear in their number.
    """

    def __init__(
        self, numbers: Numbers, moves: Iterable[tuple[tuple[int, int], Any]], exits: Sequence[Any]
    ) -> None:
        self._numbers, self._sizes = numbers, [column.shape[0] for column in exits]
        exits, within = list(exits), list[Any]([None] * len(exits))
        # For each level: the rates to each lower level, and the visits from each lower level.
        self._falls: list[dict[int, Any]] = [{} for _ in exits]
        self._visits: list[dict[int, Any]] = [{} for _ in exits]

        def add(i: int, j: int, block: Any) -> None:
            known, key = (self._falls[i], j) if i > j else (self._visits[j], i)
            known[key] = known[key] + block if key in known else block

        for (i, j), block in moves:
            if i == j:
                within[i] = block
            else:
                add(i, j, block)
        for n in reversed(range(len(exits))):
            tick()
            falls, visits = self._falls[n], self._visits[n]
            leaving = total([exits[n], *map(numbers.row_sums, falls.values())])
            within[n] = stay = numbers.inverse(within[n], leaving)
            for i in visits:
                visits[i] = visits[i] @ stay
                exits[i] = exits[i] + visits[i] @ exits[n]
                for j, fall in falls.items():
                    if i == j:
                        within[i] = within[i] + visits[i] @ fall
                    else:
                        add(i, j, visits[i] @ fall)
        self._stays = within

    def converted(self, numbers: Numbers, convert: Callable[[Any], Any]) -> Elimination:
        """The same factors in another arithmetic."""
        other = copy.copy(self)
        other._numbers, other._stays = numbers, [*map(convert, self._stays)]
        other._falls, other._visits = (
            [{level: convert(block) for level, block in blocks.items()} for blocks in part]
            for part in (self._falls, self._visits)
        )
        return other

    def solve(self, rows: Any) -> Any:
        """`rows` times the inverse. They hold all the levels side by side."""
        if len(self._stays) == 1:
            return rows @ self._stays[0]
        x = self._numbers.split(rows, self._sizes)
        for n in reversed(range(len(x))):
            x[n] = x[n] @ self._stays[n]
            for j, fall in self._falls[n].items():
                x[j] = x[j] + x[n] @ fall
        for n, visits in enumerate(self._visits):
            x[n] = total([x[n], *(x[i] @ visit for i, visit in visits.items())])
        return self._numbers.block([x])

    def solve_transposed(self, rows: Any) -> Any:
        """`rows` times the transpose of the inverse."""
        x = self._numbers.split(rows, self._sizes)
        for n in reversed(range(len(x))):
            for i, visit in self._visits[n].items():
                x[i] = x[i] + x[n] @ visit.T
        for n, falls in enumerate(self._falls):
            x[n] = total([x[n], *(x[j] @ fall.T for j, fall in falls.items())]) @ self._stays[n].T
        return self._numbers.block([x])


class Band:
    """LAPACK's factors of the same in float64. Its pivots subtract, so check what they give."""

    def __init__(self, moves: MoveList, exits: Floats) -> None:
        origins, targets, (rates,), _ = moves
        jumps, order = targets - origins, len(exits)
        self._reach = rise, fall = int(jumps.max(initial=0)), -int(jumps.min(initial=0))
        if (width := 2 * rise + fall + 1) > _WIDEST_BAND:
            raise Breakdown("the band is too wide to hold")
        # A swap of rows would cost rare states their digits. So earlier rows win every tie.
        self._tilt = 2 - np.arange(order) / order
        places = origins * width + (jumps + (rise + fall))
        band = np.bincount(places, -rates * self._tilt[targets], order * width).reshape(order, -1)
        band[:, rise + fall] = (np.bincount(origins, rates, order) + exits) * self._tilt
        self._band, self._pivots, singular = lapack("gbtrf")(band.T, rise, fall, overwrite_ab=True)
        if singular or (self._pivots != np.arange(order)).any():
            raise Breakdown("a pivot has cancelled")

    def solve(self, rows: Floats) -> Any:
        return lapack("gbtrs")(self._band, *self._reach, (rows * self._tilt).T, self._pivots)[0].T

    def solve_transposed(self, rows: Floats) -> Any:
        columns = lapack("gbtrs")(self._band, *self._reach, rows.T, self._pivots, trans=1)[0]
        return columns.T * self._tilt


def by_levels(moves: MoveList, exits: Floats, tiles: Sequence[Tile] = ()) -> Elimination:
    """In float64, with a vector of exits."""
    blocks, cuts = dict(moves.blocks(FLOAT64)), moves.cuts()
    joined = (cuts.searchsorted(moves.starts[:-1], side="right") - 1).tolist()
    offsets, sizes = (moves.starts[:-1] - cuts[joined]).tolist(), np.diff(cuts)
    for origin, target, block, times in tiles:
        for i, j in zip(range(origin, origin + times), count(target)):
            if (key := (joined[i], joined[j])) not in blocks:
                blocks[key] = np.zeros(sizes[[*key]])
            blocks[key][offsets[i] :, offsets[j] :][: len(block), : block.shape[1]] += block
    taken = ((key, blocks.pop(key)) for key in [*blocks])  # so that each is freed in its turn
    return Elimination(FLOAT64, taken, np.split(exits[:, None], cuts[1:-1]))


def quickest_factors(
    moves: MoveList | Floats, exits: Floats, tiles: Sequence[Tile] = ()
) -> Elimination | Band:
    if isinstance(moves, np.ndarray):
        return Elimination(FLOAT64, [((0, 0), moves)], [exits[:, None]])
    # A band is worth its zeros where a few tiles lie among many small or sparse levels.
    if sum(tile.block.size * tile.times for tile in tiles) <= len(moves.origins):
        with contextlib.suppress(Breakdown):
            return Band(moves.with_tiles(FLOAT64, tiles), exits)
    return by_levels(moves, exits, tiles)
