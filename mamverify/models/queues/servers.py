"""The state of the servers, and how it moves while so many of them are busy."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from math import comb
from typing import Any, NamedTuple

import numpy as np

from mamverify.models.laws import PH
from mamverify.models.queues.arrivals import MAP
from mamverify.numerics.exact import Exact, to_rationals
from mamverify.numerics.graphs import Indices
from mamverify.numerics.sparse import Sparse

_IDLE = -1


class _Moves(NamedTuple):
    """Every way in which one server can go from phase `sources[k]` on, ordered by `rows`."""

    rows: Indices
    columns: Indices
    sources: Indices
    kinds: Indices
    rates: Exact
    """Of each kind of move, for one server."""


class Counted(NamedTuple):
    """Move k goes from `origins[k]` to `targets[k]`, at `counts[k]` times `rates[kinds[k]]`."""

    origins: Indices
    targets: Indices
    counts: Indices
    kinds: Indices
    rates: Exact

    @classmethod
    def of(cls, block: Sparse, row: int = 0, column: int = 0) -> Counted:
        """From a block whose first entry is in this row and column."""
        kinds = np.arange(len(block.rows))
        return cls(block.rows + row, block.columns + column, 0 * kinds + 1, kinds, block.values)

    @classmethod
    def joined(cls, parts: Sequence[Counted]) -> Counted:
        shifts = accumulate((len(part.rates) for part in parts), initial=0)
        moved = (p._replace(kinds=p.kinds + shift) for p, shift in zip(parts, shifts, strict=False))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))


def first_few(counts: Indices) -> tuple[Indices, Indices]:
    """The pairs (i, k) with k below counts[i]."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


class CountedServers:
    """Like servers with phase-type service. The state is how many of them are in each phase.

    For c servers and k phases that is (c + k - 1 choose c) states; a Kronecker power has k^c.
    States with more servers in earlier phases come first. So a state's index does not depend on how
    many are in the first phase, and one list of moves serves every number of busy servers.
    """

    def __init__(self, law: PH, servers: int) -> None:
        self._law, self._servers, self._order = law, servers, len(law.rates)

    def size(self, busy: int) -> int:
        return comb(busy + self._order - 1, busy)

    @cached_property
    def sizes(self) -> Indices:
        """With 0, 1, ... servers busy."""
        sizes = np.ones(self._servers + 1, dtype=np.intp)
        for _ in range(self._order - 1):
            sizes = sizes.cumsum()
        return sizes

    def states(self, busy: int) -> list[tuple[int, ...]]:
        return list(map(tuple, self._counts(busy).tolist()))

    def working(self, busy: int) -> Sparse:
        """The rates between states with no completion, without a diagonal."""
        return self._block(self._working, busy, busy)

    def finishing(self, busy: int) -> Sparse:
        """The rates of a completion after which the server is idle."""
        return self._block(self._finishing, busy, busy - 1)

    def starting(self, busy: int) -> Sparse:
        """The probabilities with which one more server begins."""
        return self._block(self._starting, busy, busy + 1)

    def _block(self, moves: _Moves, before: int, after: int) -> Sparse:
        within = moves.rows.searchsorted(size := self.size(before))
        _, (rows, columns, counts, kinds, rates) = self._among(moves, np.arange(within), before)
        return Sparse((size, self.size(after)), rows, columns, rates[kinds] * counts.astype(object))

    def at_each(self, change: int, busy: Indices) -> tuple[Indices, Counted]:
        """The moves that change the number of busy servers by -1, 0 or 1, with that number."""
        moves = self._working if change == 0 else self._starting if change > 0 else self._finishing
        levels, entries = first_few(moves.rows.searchsorted(self.sizes[busy]))
        kept, counted = self._among(moves, entries, busy[levels])
        return busy[levels[kept]], counted

    def _among(self, moves: _Moves, entries: Indices, busy: Any) -> tuple[Indices, Counted]:
        """Those of these moves that some server can make, when so many are busy."""
        sources = moves.sources[entries]
        movers = self._movers[moves.rows[entries], sources] - (self._servers - busy) * (
            sources == 0
        )
        entries = entries[kept := movers.nonzero()[0]]
        places = moves.rows[entries], moves.columns[entries]
        return kept, Counted(*places, movers[kept], moves.kinds[entries], moves.rates)

    def _counts(self, busy: int) -> Indices:
        counts = self._movers[: self.size(busy), :_IDLE].copy()
        counts[:, 0] -= self._servers - busy
        return counts

    @cached_property
    def _movers(self) -> Indices:
        """How many are in each phase when all are busy, and lastly the one idle that may begin."""
        counts = np.array([[self._servers]])
        for _ in range(self._order - 1):  # split the last count in two, in every way
            owners, later = first_few(counts[:, -1] + 1)
            counts = counts[owners]
            counts = np.column_stack([counts[:, :-1], counts[:, -1] - later, later])
        return np.column_stack([counts, np.ones(len(counts), dtype=counts.dtype)])

    @cached_property
    def _working(self) -> _Moves:
        rates = to_rationals(self._law.rates)
        sources, targets = np.nonzero(rates > 0)
        return self._moves(sources, targets, rates[sources, targets])

    @cached_property
    def _finishing(self) -> _Moves:
        exits = to_rationals(self._law.exits[:, 0])
        (sources,) = exits.nonzero()
        return self._moves(sources, np.full_like(sources, _IDLE), exits[sources])

    @cached_property
    def _starting(self) -> _Moves:
        start = to_rationals(self._law.start[0])
        (targets,) = start.nonzero()
        return self._moves(np.full_like(targets, _IDLE), targets, start[targets])

    def _moves(self, sources: Indices, targets: Indices, rates: Exact) -> _Moves:
        rows, kinds = self._movers[:, sources].nonzero()
        sources, targets = sources[kinds], targets[kinds]
        # An index counts the states with fewer servers from phase 1 on, then from phase 2 on, ...
        columns = np.zeros_like(rows)
        from_phase = self._movers[:, _IDLE - 1 :: -1].cumsum(axis=1)[:, ::-1]
        for phase in range(1, self._order):
            later = from_phase[rows, phase] - (sources >= phase) + (targets >= phase)
            columns += self._fewer[self._order - phase - 1, later]
        return _Moves(rows, columns, sources, kinds, rates)

    @cached_property
    def _fewer(self) -> Indices:
        """Entry (j, n) counts the ways to spread fewer than n servers over j + 1 phases."""
        counts = range(self._servers + 2)
        return np.array([[comb(n + j, j + 1) for n in counts] for j in range(self._order - 1)])


class ModulatedServer:
    """One server whose completions form a MAP. Its phase stands still while it is idle."""

    def __init__(self, process: MAP) -> None:
        self._order, (self._hidden, self._completions) = process.order, process.moves
        self.sizes = np.full(2, self._order)

    def size(self, _busy: int) -> int:
        return self._order

    def states(self, _busy: int) -> range:
        return range(self._order)

    def working(self, busy: int) -> Sparse:
        return self._hidden.off_diagonal() if busy else Sparse.of(self._hidden.shape)

    def finishing(self, _busy: int) -> Sparse:
        return self._completions

    def starting(self, _busy: int) -> Sparse:
        return Sparse.identity(self._order)
