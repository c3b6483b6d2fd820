"""A chain's moves in float64 bounds, and the flows that they carry.

Each move has a `doubt`: its radius, plus the share of it that rounding can cost on the way into a
residual. So one product gives the flows, and a second bounds both their rounding and their radii.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from mamverify.laws.move_list import MoveList, Tile
from mamverify.laws.numbers import FLOAT64
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.graphs import Booleans, only_closed_class
from mamverify.numerics.rounding import (
    SMALLEST_NORMAL,
    UPWARDS,
    rounding_of_dot,
    underflow_of_dot,
)
from mamverify.numerics.wide_bounds import OneSlice

_SHORT_SUM = 48


class DenseMoves:
    """A long sum is taken in strips, which rounds each term less often.

    `later` counts the roundings that the caller adds, and `is_local` leaves out the diagonal.
    """

    def __init__(self, rates: FloatBounds, later: int = 0, is_local: bool = True) -> None:
        self.terms, self.tiles = max(rates.shape), list[Tile]()
        self._width = self.terms if self.terms <= _SHORT_SUM else 2 * math.isqrt(self.terms)
        self.floats, self.radius = rates.mid.copy() if is_local else rates.mid, rates.radius
        self.doubt = _doubt(rates, self._width + (self.terms - 1) // self._width + later)
        if is_local:
            self.floats.flat[:: self.terms + 1] = self.doubt.flat[:: self.terms + 1] = 0

    def flows(self, x: Floats, is_transposed: bool) -> tuple[Floats, Floats]:
        """x times the moves, and how far that may be out, but for underflow."""
        mid, doubt = (self.floats.T, self.doubt.T) if is_transposed else (self.floats, self.doubt)
        flows = x[:, : self._width] @ mid[: self._width]
        for start in range(self._width, len(mid), self._width):
            flows += x[:, start : start + self._width] @ mid[start : start + self._width]
        return flows, abs(x) @ doubt

    def closed_class(self) -> Booleans:
        marks = np.zeros(self.terms, dtype=bool)
        marks[only_closed_class(self.doubt != 0)] = True
        return marks


class ListedMoves:
    """The same for a list, and for `tiles` that are too full to be listed."""

    def __init__(self, moves: MoveList, tiles: Sequence[Tile] = ()) -> None:
        self.floats, self._order = moves._replace(rates=moves.rates.mid), int(moves.starts[-1])
        self._bins, self._radii = [moves.targets, moves.origins], moves.rates.radius[0]
        roundings = self.terms = self._fullest_bin()
        self._strips = 1 if self.terms <= _SHORT_SUM else math.isqrt(self.terms)
        if self._strips > 1:
            strips = (moves.origins + moves.targets) % self._strips
            self._bins = [states + self._order * strips for states in self._bins]
            roundings = self._fullest_bin() + self._strips
        overlap = _most_at_one_level(tiles, len(moves.starts))
        # One rounding is spare, for `net_flows`.
        self._doubt = _doubt(moves.rates, roundings + overlap + 1)[0]
        self._dense = [DenseMoves(t.block, overlap, t.origin == t.target) for t in tiles]
        self.tiles = [t._replace(block=d.floats) for t, d in zip(tiles, self._dense, strict=True)]
        self._places = [
            [slice(*moves.starts[[level, level + t.times]]) for level in t[:2]] for t in tiles
        ]
        self.terms += overlap * max((dense.terms for dense in self._dense), default=0)

    def _fullest_bin(self) -> int:
        return max(int(np.bincount(bins, minlength=1).max()) for bins in self._bins)

    def flows(self, x: Floats, is_transposed: bool) -> tuple[Floats, Floats]:
        origins, targets, (rates,), _ = self.floats
        if is_transposed:
            origins, targets = targets, origins
        flows, doubts, order = np.empty(x.shape), np.empty(x.shape), self._order
        for k, row in enumerate(x):
            weights = row[origins]
            sums = np.bincount(self._bins[is_transposed], weights * rates, order * self._strips)
            flows[k] = sums.reshape(-1, order).sum(axis=0)
            doubts[k] = np.bincount(targets, abs(weights) * self._doubt, order)
        for dense, places in zip(self._dense, self._places, strict=True):
            source, sink = places[::-1] if is_transposed else places
            levels = x[:, source].reshape(-1, dense.floats.shape[is_transposed])
            for whole, part in zip(
                (flows, doubts), dense.flows(levels, is_transposed), strict=True
            ):
                whole[:, sink] += part.reshape(len(x), -1)
        return flows, doubts

    def closed_class(self) -> Booleans:
        seen = [t._replace(block=d.doubt) for t, d in zip(self.tiles, self._dense, strict=True)]
        return self.floats.with_tiles(FLOAT64, seen).closed_class()

    def net_flows(self, x: Floats) -> FloatBounds:
        """Into each state, with next to no rounding, for rates within a rounding of the midpoints.

        A listed rate is taken as the one whose flow is the float that its midpoint gives.
        """
        origins, targets, (rates,), _ = self.floats
        flows, order, radius = x[0, origins] * rates, self._order, np.zeros(self._order)
        parts = [(targets, flows), (origins, -flows)]
        for dense, (source, sink) in zip(self._dense, self._places, strict=True):
            levels, block = OneSlice.at(x[0, source].reshape(-1, len(dense.floats))), dense.floats
            inflow, outflow = levels @ OneSlice.at(block), levels * OneSlice.at(block).row_sums().T
            for place, flow in ((sink, inflow), (source, -outflow)):
                parts += [(np.r_[place], part.ravel()) for part in (flow.high, flow.tail.mid)]
                radius[place] += flow.tail.radius.ravel()
        states, signed = map(np.concatenate, zip(*parts, strict=True))
        # Multiples of one unit for each state, which add up exactly.
        large = np.ldexp(4.0, np.frexp(np.bincount(states, abs(signed), order))[1])[states]
        rest = signed - (leading := (signed + large) - large)
        net = np.bincount(states, leading, order) + np.bincount(states, rest, order)
        radius += rounding_of_dot(2 * self.terms) * np.bincount(states, abs(rest), order)
        radius += EPSILON * abs(net) + underflow_of_dot(self.terms)
        return FloatBounds(net[None, :], radius[None, :] * UPWARDS)

    def spread(self) -> float:
        """The most by which such rates can move the logarithm of a ratio of stationary weights.

        That is Theorem 5, which no poor conditioning affects.
        """
        shares = np.zeros(self._order)
        np.maximum.at(shares, self.floats.origins, self._radii / abs(self.floats.rates[0]))
        for dense, (source, _) in zip(self._dense, self._places, strict=True):
            widths = (dense.radius / np.where(dense.doubt != 0, abs(dense.floats), np.inf)).max(1)
            shares[source] = np.maximum(shares[source].reshape(-1, len(widths)), widths).ravel()
        return 2 * (float(shares.sum()) + self._order * EPSILON / 2) * UPWARDS


def _most_at_one_level(tiles: Sequence[Tile], levels: int) -> int:
    """Of the tiles that leave it, or of those that enter it."""
    counts = np.zeros((2, levels), dtype=int)
    for tile in tiles:
        for side, level in enumerate(tile[:2]):
            counts[side, level : level + tile.times] += 1
    return int(counts.max()) if tiles else 0


def _doubt(rates: FloatBounds, roundings: int) -> Floats:
    """It is positive wherever there may be a move."""
    doubt = abs(rates.mid)
    doubt *= rounding_of_dot(roundings + 1)
    doubt += rates.radius
    return np.add(doubt, SMALLEST_NORMAL, out=doubt, where=rates.nonzero())
