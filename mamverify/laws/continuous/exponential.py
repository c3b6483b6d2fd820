"""Rows times e^(Kx), for many x at once, where K has no negative entry off its diagonal.

With a rate c at which no state is left faster, P = I + K / c has no negative entry, and e^(Kx) is
the mean of P^n for a Poisson number n. Where that series is long, x is cut into whole short steps,
which take the squares of one matrix, and the series takes only what is left over.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from mamverify.laws.continuous.taylor import Taylor, poisson
from mamverify.laws.numbers import Numbers
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.progress import tick
from mamverify.numerics.scalars import log10_abs
from mamverify.numerics.unproved import TooWide

_MOST_ROUNDINGS = 100_000
_OVERHEAD_IN_FLOATS = 10_000  # the products of two numbers that take as long as a call does


def fastest_rate(numbers: Numbers, K: Any) -> fmpq:
    """A little more than the largest size on the diagonal of K."""
    if not (log_rate := float(numbers.log10(numbers.diagonal(K)).max())) < math.inf:
        raise TooWide("a rate has no finite bounds")
    return _few_bits(log_rate if log_rate > -math.inf else 0)


def _few_bits(log_size: float) -> fmpq:
    """A number of four bits that is above 10^`log_size`, even if that logarithm is rounded."""
    exponent, fraction = divmod(log_size * math.log2(10) + 0.001, 1)
    return fmpq(2) ** int(exponent - 3) * math.ceil(2 ** (fraction + 3))


def in_steps(points: Sequence[fmpq], step: fmpq) -> tuple[list[int], list[fmpq]]:
    """Each point as a whole number of steps, and a share of one more."""
    scaled = [point / step for point in points]
    wholes = [int(x.floor()) for x in scaled]
    return wholes, [x - whole for x, whole in zip(scaled, wholes, strict=True)]


def merged(numbers: Numbers, is_first: Booleans, first: Any, second: Any) -> Any:
    """The rows of `first` in the places that are marked, and those of `second` in the others."""
    places = np.argsort(np.argsort(~is_first, kind="stable"))
    return numbers.block([[first], [second]])[places.tolist(), :]


class Transition(NamedTuple):
    """The matrix `rest`, plus 1 on the diagonal of the states that are `slow`.

    A slow state's chance of staying is too near 1 to hold the digits of its rate. Rounded, its
    error would double with every square.
    """

    numbers: Numbers
    slow: Floats
    rest: Any

    @classmethod
    def over_step(cls, numbers: Numbers, B: Any) -> Transition:
        """e^B, as a square of squares. They save terms at a high precision, and on long paths."""
        path = B.shape[0] ** 2 // max(np.count_nonzero(numbers.nonzero(B)), B.shape[0])
        halvings = math.isqrt(max(numbers.bits - 53, 0)) + int(math.log2(path))
        reach = fmpq(1, 2**halvings)
        rest = Taylor(numbers, B, B, reach, 2**halvings).integral(reach)
        power = cls(numbers, np.ones(B.shape[0]), rest)
        for _ in range(halvings):
            power = power.squared()
        return power

    def squared(self) -> Transition:
        tick()
        numbers, slow, rest = self
        if not slow.any():
            return Transition(numbers, slow, rest @ rest)
        leaving = slow * (numbers.floats(numbers.diagonal(rest))[0] < -1 / 4)
        if leaving.any():
            rest = Transition(numbers, leaving, rest).matrix()
            return Transition(numbers, slow - leaving, rest).squared()
        return Transition(numbers, slow, rest @ rest + rest * numbers.matrix(slow + slow[:, None]))

    def matrix(self) -> Any:
        return self.rest + self.numbers.matrix(np.diag(self.slow)) if self.slow.any() else self.rest


class Exponential:
    def __init__(self, numbers: Numbers, K: Any) -> None:
        self._numbers, self._order, self._rate = numbers, K.shape[0], fastest_rate(numbers, K)
        self._B = K * numbers.scalar(1 / self._rate)
        self._P = self._B + numbers.identity(self._order)
        self._squares: list[Transition] = []
        self._series: dict[tuple[int, fmpq], tuple[Any, Taylor]] = {}

    def moved(self, row: Any, points: Sequence[fmpq]) -> Any:
        """`row` e^(Kx) at each point, one below another."""
        steps, means = _split(points, self._rate, self._is_near(max(points), len(points), 1))
        # Points near each other share a series, as those in the search for a quantile do.
        reach = _few_bits(log10_abs(max(*means, fmpq(1, 2))))
        if (key := (id(row), reach)) not in self._series:
            self._series[key] = row, Taylor(self._numbers, row, self._P, reach)
        _, series = self._series[key]
        shapes, whole = poisson(self._numbers, means, series.count)
        return self._stepped(series.sums(shapes) / whole, steps)

    def mixed(self, rows: Any, times: Mixture) -> Any:
        """The mean of `rows` e^(Kx) at a random time."""
        numbers, height = self._numbers, rows.shape[0]
        is_near = self._is_near(times.longest, len(times.times), height)
        (wholes,), (rest,) = _split([times.longest], self._rate, is_near)
        series = Taylor(numbers, rows, self._P, fmpq(1, 2) if wholes else rest, 1 + wholes)
        steps, table = times.weights(self._rate, is_near, series.count)
        found = self._stepped(series.sums(table), [n for n in steps for _ in range(height)])
        flat = numbers.ones(1, len(steps)) @ found.reshape(len(steps), -1)
        return flat.reshape(*rows.shape)

    def _is_near(self, farthest: fmpq, points: int, height: int) -> bool:
        """Whether the series alone costs less than squares do, and rounds few enough times."""
        order, mean = self._order, farthest * self._rate
        overhead = _OVERHEAD_IN_FLOATS if self._numbers.is_float else 0
        walking = mean * (height * order**2 + 10 * points + overhead)
        squaring = 30 * (order**3 + 10 * points + 4 * overhead)
        return bool(walking < squaring and mean * order < _MOST_ROUNDINGS)

    def _stepped(self, rows: Any, steps: list[int]) -> Any:
        """Each row after its own number of whole steps."""
        for bit in range(max(steps).bit_length()):
            if not (is_set := np.array([n >> bit & 1 == 1 for n in steps])).any():
                continue
            square = self._square(bit).matrix()
            if is_set.all():
                rows = rows @ square
            else:
                moving, kept = (rows[np.flatnonzero(m).tolist(), :] for m in (is_set, ~is_set))
                rows = merged(self._numbers, is_set, moving @ square, kept)
        return rows

    def _square(self, bit: int) -> Transition:
        if not (squares := self._squares):
            half = self._B * self._numbers.scalar(fmpq(1, 2))
            squares.append(Transition.over_step(self._numbers, half))
        while len(squares) <= bit:
            squares.append(squares[-1].squared())
        return squares[bit]


def _split(points: Sequence[fmpq], rate: fmpq, is_near: bool) -> tuple[list[int], list[fmpq]]:
    """Each point's whole steps, of 1 / (2 `rate`), and the mean number of moves in its rest."""
    if is_near:
        return [0] * len(points), [point * rate for point in points]
    steps, shares = in_steps(points, 1 / (2 * rate))
    return steps, [share / 2 for share in shares]


class Mixture:
    """Times with their chances. It keeps their weights, which serve every K with the same rate."""

    def __init__(self, numbers: Numbers, times: Sequence[fmpq], chances: Any) -> None:
        self._numbers, self.times, self.longest, self._chances = numbers, times, max(times), chances
        self.weights = cache(self._weights)

    def _weights(self, rate: fmpq, is_near: bool, count: int) -> tuple[list[int], Any]:
        """Each number of whole steps, and the one row of weights that its times share."""
        (steps, means), members = _split(self.times, rate, is_near), defaultdict(list)
        for index, whole in enumerate(steps):
            members[whole].append(index)
        shapes, totals = poisson(self._numbers, means, count)
        scaled = self._chances / totals.T
        rows = [[scaled[:, own] @ shapes[own, :]] for own in members.values()]
        return [*members], self._numbers.block(rows)
