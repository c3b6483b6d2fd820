"""The stationary law of a chain whose levels repeat for ever.

It is watched on its boundary levels and the first that repeats. That chain is finite, and is solved
level by level. A recursion gives the levels above.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple, TypeAlias

from mamverify.laws.balanced import BalancedRecursion, can_be_balanced
from mamverify.laws.law import LevelLaw, MatrixOf, Offers
from mamverify.laws.levels import ListedLevels
from mamverify.laws.linear import balance, stationary_row
from mamverify.laws.move_list import Tile, level_starts
from mamverify.laws.moves import ChainMoves
from mamverify.laws.numbers import FLOAT64, Numbers, total
from mamverify.laws.recursion import Recursion
from mamverify.models.banded import Banded
from mamverify.models.equation import from_above
from mamverify.models.gim1 import GIM1
from mamverify.models.levels.chain import LevelChain

Moves: TypeAlias = dict[tuple[int, int], Any]
"""The rates from level i to level j, under the key (i, j)."""


class GeometricLevels(ListedLevels):
    """A law whose tail falls geometrically."""

    offers: ClassVar[Offers] = {**LevelLaw.offers, "decay_rate": ""}

    @property
    def decay_rate(self) -> Any:
        """The limit of P(level > n)^(1/n)."""
        assert self._beyond is not None
        return self._beyond.decay_rate


class RepeatingLevels(GeometricLevels):
    """For a QBD, and a chain of M/G/1 type, of GI/M/1 type, or with jumps both ways."""

    def __init__(self, model: LevelChain, numbers: Numbers, matrix_of: MatrixOf) -> None:
        chain = ChainMoves(model, numbers)
        # A proof may choose the smaller of two matrices. Otherwise the model's own was asked for.
        solved = _without_groups(model, chain) if numbers.is_rigorous else model
        watched = _from_rate_matrix if solved.unknown == "R" else _from_first_passages
        listed, parts, landing = watched(chain, matrix_of(solved), numbers)
        if numbers is FLOAT64 and can_be_balanced(model):
            beyond: Recursion = BalancedRecursion(model, parts, [*landing])
        else:
            beyond = Recursion(numbers, *parts)
        super().__init__(numbers, chain.sizes, chain.boundary, listed, beyond)


class Watched(NamedTuple):
    listed: Any
    """The weights of the boundary levels, side by side."""
    recursion: tuple[list[Any], list[Any], Any, Any]
    """The arguments of the `Recursion` above them."""
    landing: Iterable[Any]
    """The rates from a repeating level to the lowest that it falls to, the next, ... and itself."""


def _without_groups(model: LevelChain, chain: ChainMoves) -> LevelChain:
    """A chain that falls far but rises by one has an R of the size of one level."""
    if not isinstance(model, Banded) or model.group == 1:
        return model
    if max(chain.jumps) > 1 or any(j > i + 1 for i, j in chain.near_edge):
        return model
    return GIM1(model.head.row.exactly_stated()[::-1], time=model.time)


def _across_edge(chain: ChainMoves, numbers: Numbers, way: int) -> dict[int, list[Any]]:
    """Each boundary level's blocks to (1) or from (-1) the first repeating level, the next, ..."""
    found: dict[int, list[Any]] = defaultdict(list)
    for key, block in sorted(chain.near_edge.items()):
        own, other = key[::way]
        if other >= chain.boundary:
            missing = other - chain.boundary - len(found[own])
            found[own] += [*(numbers.zeros(*block.shape) for _ in range(missing)), block]
    return found


def _weights(chain: ChainMoves, numbers: Numbers, moves: Moves) -> tuple[Any, Any]:
    """Of the boundary and of the next level, from the `moves` that leave or enter that level."""
    inner = {key: b for key, b in chain.near_edge.items() if max(key) < chain.boundary}
    tiles = [Tile(i, j, block) for (i, j), block in (inner | moves).items()]
    row = balance(numbers, chain.listed(chain.boundary), tiles)
    return row[:, : -chain.sizes[-1]], row[:, -chain.sizes[-1] :]


def _from_rate_matrix(chain: ChainMoves, R: Any, numbers: Numbers) -> Watched:
    first, entering = chain.boundary, _across_edge(chain, numbers, -1)
    lowest_first = [chain.jumps[step] for step in range(min(chain.jumps), 1)]
    landing: Iterable[Any] = accumulate(lowest_first, lambda rates, block: block + R @ rates)
    if chain.head.is_default:  # level 0 rises as all others do
        at_zero = from_above([chain.near_edge[0, 0], *entering.get(0, ())], R)
        listed = stationary_row(numbers, at_zero)
        start = listed @ R
    else:
        moves = {key: block for key, block in chain.near_edge.items() if key[0] < key[1] == first}
        moves |= {(first, j): from_above(blocks, R) for j, blocks in entering.items()}
        landing = [*landing]
        listed, start = _weights(chain, numbers, moves | {(first, first): landing[-1]})
    return Watched(
        listed, ([start], [R], numbers.zeros(*R.shape), numbers.ones(R.shape[0])), landing
    )


def _from_first_passages(chain: ChainMoves, G: Any, numbers: Numbers) -> Watched:
    """G is that of the levels in groups, and its first rows start at the bottom of a group."""
    order, depth = chain.sizes[-1], -min(chain.jumps)
    landings = numbers.split(G if depth == 1 else G[:order, :], [order] * depth)[::-1]
    found = records([chain.jumps[step] for step in sorted(chain.jumps)], landings, depth)
    (returns, *climbs), falls = found[depth:], numbers.row_sums(total(found[:depth]))
    if chain.head.is_default and depth == 1:  # level 0 is like the others, but keeps its falls
        listed = stationary_row(numbers, found[0] + returns)
        sources = [listed @ climb for climb in climbs]
    else:
        leaving = _across_edge(chain, numbers, 1)
        starts = {i: records(blocks, landings, 0) for i, blocks in leaving.items()}
        moves = _watched_moves(chain, starts, (returns, climbs, falls), numbers)
        listed, _ = _weights(chain, numbers, moves)
        ends = level_starts(chain.sizes)
        rows = {i: listed[:, ends[i] : ends[i + 1]] for i in starts}
        sources = [
            total(rows[i] @ start[k] for i, start in starts.items() if k < len(start))
            for k in range(max(map(len, starts.values()), default=0))
        ]
    parts = sources or [numbers.zeros(1, order)], climbs, returns, falls
    return Watched(listed, parts, found[: depth + 1])


def _watched_moves(
    chain: ChainMoves, starts: dict[int, Any], repeating: tuple[Any, Any, Any], numbers: Numbers
) -> Moves:
    """Those that pass through the repeating levels, of which only the first is watched."""
    first, (returns, climbs, falls) = chain.boundary, repeating
    moves = {(i, first): start[0] for i, start in starts.items()} | {(first, first): returns}

    def add(key: tuple[int, int], lefts: Sequence[Any], rights: Sequence[Any]) -> None:
        for left, right in zip(lefts, rights, strict=False):
            known = moves.get(key, chain.near_edge.get(key))
            moves[key] = left @ right if known is None else known + left @ right

    stay = numbers.inverse(returns, falls) if min(chain.jumps) < -1 else None
    for j, (nearest, *farther) in _across_edge(chain, numbers, -1).items():
        # From each higher level: where its first fall enters level j, if it does.
        entries: list[Any] = []
        for block in reversed(farther):
            later = (climb @ entry for climb, entry in zip(climbs, entries, strict=False))
            entries.insert(0, stay @ total([block, *later]))
        moves[first, j] = nearest
        add((first, j), climbs, entries)
        for i, start in starts.items():
            add((i, j), start[1:], entries)
    return moves


def records(jumps: Sequence[Any], landings: Sequence[Any], last_stop: int) -> list[Any]:
    """The rates of being in each level with every level since the jump above it.

    `jumps` lead to levels in a row, and `landings[j]` from a level to j + 1 levels below it.
    The chain is not followed on from the level `last_stop`, or from those below it.
    """
    rates = list(jumps)
    for high in range(len(rates) - 1, last_stop, -1):
        for low, landing in zip(range(high - 1, -1, -1), landings, strict=False):
            rates[low] = rates[low] + rates[high] @ landing
    return rates
