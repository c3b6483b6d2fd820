"""A drift function V(n, i) = theta^n w_i, found in float64 and checked in exact arithmetic.

docs/level-dependent.md proves what follows from QV < 0 on every level above some level N.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpq_poly

from mamverify.models.level_dependent.rows import STEPS, Stretch
from mamverify.numerics.exact import Exact, Floats, to_floats, to_rationals
from mamverify.numerics.lapack import lapack
from mamverify.numerics.progress import tick
from mamverify.numerics.ratios import Ratio, common_denominator
from mamverify.numerics.scalars import nearest_float

_GROWTHS = [fmpq(1, 2**k) for k in (8, 14, 20, 26)]
# The bound on the levels left out loses a factor theta for each level that is kept.
_GENTLER = 16
_MOST_STRETCHES = 16
_OFFSETS = sorted({8 * round(2 ** (k / 4)) for k in range(4 * 27)})
_MOST_POLICIES = 50


@dataclass(frozen=True)
class Drift:
    """On each level n above `level`, -QV is at least theta^n / (`scale` (n / (level + 1))^degree).

    No weight w_i exceeds 1.
    """

    level: int
    theta: fmpq
    scale: fmpq
    degree: int

    def gathered(self, start: int, first: int, size: Any, degree: int) -> arb:
        """A bound on the mean reward that is gathered from level `start` down to `level`.

        It is earned from level `first` > `level` on, at a rate up to `size` (n / first)^degree.
        """
        degree += self.degree
        # The greatest value of (n / first)^degree theta^(first - n), since log theta > 1 - 1/theta.
        peak = arb(max(fmpq(1), degree / (first * (1 - 1 / self.theta)))) ** degree
        slowness = self.scale * arb(fmpq(first, self.level + 1)) ** self.degree
        return size * slowness * peak * (arb(self.theta).log() * (start - first)).exp()


def find_drift(stretches: Sequence[Stretch]) -> Drift | None:
    """With about the lowest level that it can have. The stretches are those of the whole chain."""
    search = _Search(stretches[-_MOST_STRETCHES:])
    levels = search.levels()
    with np.errstate(all="ignore"):
        if found := search.lowest(levels[:1], 1 + _GROWTHS[0] / _GENTLER):
            return found
        for growth in _GROWTHS:
            if search.weights(levels[-1], 1 + growth) is None:
                continue
            for theta in (1 + growth / _GENTLER, 1 + growth):
                if found := search.lowest(levels, theta):
                    return found
    return None


def is_transient(stretches: Sequence[Stretch]) -> bool:
    """With theta below 1, V stays small from high levels, so the chain may never come down."""
    search = _Search(stretches[-1:])
    with np.errstate(all="ignore"):
        return any(search.lowest(search.levels()[-1:], 1 - growth) for growth in _GROWTHS)


class _Search:
    """Neighbouring stretches of one size share their weights."""

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self._stretches = stretches
        steps = (a.size * (a.size != b.size) for a, b in pairwise(stretches))
        self._starts = list(accumulate(steps, initial=0))
        self._rows: dict[int, _Rows] = {}
        self.weights = cache(self._weights)

    def levels(self) -> list[int]:
        """The levels worth trying, in order."""
        end = self._stretches[-1].last
        end = end if end == math.inf else min(end, self._stretches[0].first + _OFFSETS[-1] + 1)
        levels = (s.first + k for s in self._stretches for k in _OFFSETS if s.first + k <= s.last)
        return [n for n in levels if n < end] or [self._stretches[-1].first - 1]

    def lowest(self, levels: list[int], theta: fmpq) -> Drift | None:
        low, high = 0, 0  # the first few levels serve most chains
        while high < len(levels) and self.weights(levels[high], theta) is None:
            low, high = high + 1, min(4 * high + 1, len(levels))
        index = bisect_left(
            levels, True, low, high, key=lambda n: self.weights(n, theta) is not None
        )
        for level in levels[index : index + 1] + levels[index + 4 : index + 5]:
            weights = self.weights(level, theta)
            if weights is not None and (found := self._checked(level, theta, weights)):
                return found
        return None

    def _above(self, level: int) -> list[_Rows]:
        last = len(self._stretches) - 1
        indexes = [k for k, stretch in enumerate(self._stretches) if stretch.last > level]
        for k in set(indexes) - self._rows.keys():
            starts = [self._starts[min(max(k + step, 0), last)] for step in STEPS]
            self._rows[k] = _Rows(self._stretches[k], starts)
        return [self._rows[k] for k in indexes]

    def _weights(self, level: int, theta: fmpq) -> Floats | None:
        """The least w with w_i >= 1 + (P w)_i for each of the rows P of state i.

        This linear programme is a decision process, so improving the choice of rows solves it.
        """
        tick()
        order = self._starts[-1] + self._stretches[-1].size
        parts = [rows.conditions(level + 1, theta, order) for rows in self._above(level)]
        if any(part is None for part in parts):
            return None
        owners, conditions = map(np.concatenate, zip(*parts, strict=True))
        chosen, weights = np.zeros((order, order)), np.ones(order)
        for _ in range(_MOST_POLICIES):
            excess = conditions @ weights + 1 - weights[owners]
            if excess.max() < 0.5:
                return weights
            better = np.argsort(excess)[(excess < 0.25).sum() :]
            chosen[owners[better]] = conditions[better]
            *_, weights, is_singular = lapack("gesv")(np.eye(order) - chosen, np.ones(order))
            if is_singular or not weights.min() > 0.5:
                return None
        return None

    def _checked(self, level: int, theta: fmpq, weights: Floats) -> Drift | None:
        """The only step that the proof rests on."""
        exact = to_rationals(weights / weights.max())
        if not exact.min() > 0:
            return None
        bounds = [
            _reciprocal_bound(slack, level + 1, rows.stretch)
            for rows in self._above(level)
            for slack in rows.slacks(theta, exact)
        ]
        known = [bound for bound in bounds if bound is not None]
        if len(known) < len(bounds):
            return None
        return Drift(level, theta, max(c for c, _ in known), max(d for _, d in known))


class _Rows:
    """The moves of a stretch. `starts` say where the weights of the three levels they reach lie."""

    def __init__(self, stretch: Stretch, starts: list[int]) -> None:
        self.stretch, self._own = stretch, starts[1]
        origins, steps, targets, rates = stretch.fixed_moves
        self._fixed = origins, steps, np.array(starts)[steps + 1] + targets, to_rationals(rates)
        totals = np.full(stretch.size, fmpq(0))
        np.add.at(totals, origins, self._fixed[3])
        self._shares = to_floats(self._fixed[3] / totals[origins])
        self._varying: list[list[tuple[int, int, Ratio]]] = [[] for _ in range(stretch.size)]
        for i, step, j, rate in stretch.varying_moves:
            self._varying[i].append((step, starts[step + 1] + j, rate))
        self._polynomials = [
            common_denominator([Ratio.of(total), *(rate for *_, rate in moves)])
            for total, moves in zip(totals, self._varying, strict=True)
        ]

    def conditions(self, first: int, theta: fmpq, order: int) -> tuple[Any, Floats] | None:
        """For each coefficient of a phase's rates: the phase, and the chances of its moves.

        A move's chance is multiplied by theta^step. It is None if the rates are not of this form.
        """
        stretch, growth, (origins, steps, targets, _) = self.stretch, float(theta), self._fixed
        owners, of_fixed, entries = list[int](), list[float](), []
        for i, (moves, (tops, bottom)) in enumerate(zip(self._varying, self._polynomials)):  # noqa: B905
            if not (moves or tops[0]):
                return None
            columns = _coefficients(tops, bottom, first, stretch)[:-1] if moves else [[fmpq(1)]]
            for parts in zip(*columns, strict=True):
                if (total := sum(parts[1:], parts[0])) < 0:
                    return None
                if total:
                    share, *others = (nearest_float(part / total) for part in parts)
                    for (step, target, _), part in zip(moves, others, strict=True):
                        entries.append((len(owners), target, growth**step * part))
                    owners.append(i)
                    of_fixed.append(share)
        fixed = np.bincount(
            origins * order + targets, growth**steps * self._shares, stretch.size * order
        )
        conditions = fixed.reshape(-1, order)[owners] * np.array(of_fixed)[:, None]
        for row, target, chance in entries:
            conditions[row, target] += chance
        return np.add(owners, self._own), conditions

    def slacks(self, theta: fmpq, weights: Exact) -> list[Ratio]:
        """-QV / theta^n in each phase, exactly."""
        origins, steps, targets, rates = self._fixed
        own, reached = weights[self._own :], np.outer([1 / theta, 1, theta], weights)
        constants = np.full(self.stretch.size, fmpq(0))
        np.add.at(constants, origins, rates * (own[origins] - reached[steps + 1, targets]))
        return [
            sum(
                (rate * Ratio.of(own[i] - reached[step + 1, j]) for step, j, rate in moves),
                Ratio.of(constants[i]),
            )
            for i, moves in enumerate(self._varying)
        ]


def _coefficients(
    tops: list[fmpq_poly], bottom: fmpq_poly, first: int, stretch: Stretch
) -> list[list[fmpq]]:
    """Of the tops and then the bottom, in a basis that is nonnegative on the stretch.

    On the levels a, a + 1, ... that is the powers of n - a. From a to b it is Bernstein's.
    """
    a, b = max(first, stretch.first), stretch.last
    polynomials = [*tops, bottom] if bottom(a) > 0 else [-p for p in (*tops, bottom)]
    count = max(map(len, polynomials))
    level = fmpq_poly([a, 1 if b == math.inf else b - a])
    shifted = [p(level) for p in polynomials]
    if b < math.inf:
        basis = _bernstein(count)
        shifted = [sum((p[k] * basis[k] for k in range(count)), fmpq_poly()) for p in shifted]
    return [[p[k] for k in range(count)] for p in shifted]


@cache
def _bernstein(count: int) -> list[fmpq_poly]:
    return [fmpq_poly([0, 1]) ** k * fmpq_poly([1, 1]) ** (count - 1 - k) for k in range(count)]


def _reciprocal_bound(slack: Ratio, first: int, stretch: Stretch) -> tuple[fmpq, int] | None:
    """c and d with 0 < 1 / slack <= c (n / `first`)^d on the stretch, if coefficients show it."""
    top, bottom = _coefficients([slack.top], slack.bottom, first, stretch)
    if stretch.last < math.inf:
        if min(top) > 0 and min(bottom) >= 0:
            return max(b / t for t, b in zip(top, bottom, strict=True)), 0
    elif min(top + bottom) >= 0 and top[0] > 0 and bottom[0] > 0:
        return (Ratio.of(1) / slack).majorant(max(first, stretch.first))
    return None
