"""The series of an exponential: its weights, its terms, and a bound on what is left out."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb, fmpq

from mamverify.laws.numbers import Numbers
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.graphs import boolean_product, reachable
from mamverify.numerics.poisson import poisson_shapes, poisson_terms
from mamverify.numerics.progress import tick
from mamverify.numerics.rounding import (
    SMALLEST_NORMAL,
    UPWARDS,
    rounding_of_dot,
    underflow_of_dot,
)
from mamverify.numerics.scalars import log10_abs, nearest_float
from mamverify.numerics.unproved import TooWide

LOG_UNDERFLOW = -270
"""Below 10 to this power, the bounds of float64 may be mostly underflow."""
ONE = fmpq(1)


def weights(numbers: Numbers, points: Sequence[fmpq], count: int) -> Any:
    """A row for each x, with x^n / n! for n below `count`. If x > 1, it may be scaled."""
    if not numbers.is_float:
        ratios = np.array([[arb(x)] for x in points]) / np.arange(1, count).astype(object)
        powers = np.hstack([np.full((len(points), 1), arb(1)), ratios.cumprod(axis=1)])
        return numbers.of_balls(Balls.of(powers))
    floats = np.array([*map(nearest_float, points)])
    shapes = poisson_shapes(floats, count)
    if not numbers.is_rigorous:
        return shapes
    # Each step from the mode rounds x, a quotient and a product.
    steps = abs(np.arange(count) - np.maximum(np.ceil(floats) - 1, 0)[:, None])
    radii = shapes * rounding_of_dot(3) + SMALLEST_NORMAL * (floats[:, None] > 0)
    return FloatBounds(shapes, radii * steps)


def poisson(numbers: Numbers, means: Sequence[fmpq], count: int) -> tuple[Any, Any]:
    """The `weights` of these means, and the column by which they are divided to be probabilities.

    `count` exceeds every mean by 1, so the weights from the last on sum to at most `count` of it.
    """
    shapes = weights(numbers, means, count)
    beyond = shapes[:, count - 1 :] * numbers.scalar(count)
    return shapes, numbers.widened(numbers.row_sums(shapes), beyond)


class Taylor:
    """The terms `rows` B^n of `rows` e^(Bx), for x up to `reach`, where B has a size of about 1.

    With bounds, the last term stands for all the rest too. That holds for any weights that fall at
    least as fast as `reach`^n / n!.
    """

    def __init__(
        self, numbers: Numbers, rows: Any, B: Any, reach: fmpq = ONE, steps: int = 1
    ) -> None:
        """The series is for one of so many `steps`, which share the moves of a long path."""
        self._numbers, self._shape = numbers, rows.shape
        self.count = poisson_terms(nearest_float(reach), numbers.bits)
        self._terms = orbit(numbers, rows, B, self.count)
        # An entry that takes many moves to reach gets its first term late.
        most = poisson_terms(nearest_float(reach) + (B.shape[0] - 1) / steps, numbers.bits)
        while self.count < most and not self._has_settled(reach):
            more = min(most - self.count, self.count // 2)
            self._replace_last(orbit(numbers, self._last, B, more + 1))
        if numbers.is_rigorous:
            rest = geometric_bound(numbers, self._last, B * numbers.scalar(reach / self.count))
            self._replace_last(numbers.widened(numbers.zeros(*rows.shape), rest).reshape(1, -1))

    @property
    def terms(self) -> Any:
        """One below another."""
        return self._terms.reshape(-1, self._shape[1])

    def sums(self, table: Any) -> Any:
        """The sum of the terms with each row of these weights, one below another."""
        return (table @ self._terms).reshape(-1, self._shape[1])

    def integral(self, x: fmpq = ONE) -> Any:
        """Of the exponential from 0 to x, which is at most 1."""
        return self.sums(weights(self._numbers, [x], self.count + 1)[:, 1:])

    def picked(self, rows: Sequence[int], table: Any) -> Any:
        """For each of these rows, the sum of its own terms with a row of the weights."""
        order, terms = np.argsort(rows), self.terms
        users = np.split(order, np.bincount(rows).cumsum()[:-1])
        sums = [
            [table[own.tolist(), :] @ terms[row :: self._shape[0], :]]
            for row, own in enumerate(users)
        ]
        return self._numbers.block(sums)[np.argsort(order).tolist(), :]

    @property
    def _last(self) -> Any:
        return self._terms[-1:, :].reshape(*self._shape)

    def _replace_last(self, terms: Any) -> None:
        self._terms = self._numbers.block([[self._terms[:-1, :]], [terms]])
        self.count = self._terms.shape[0]

    def _has_settled(self, reach: fmpq) -> bool:
        """Whether the last term is negligible beside the largest, in every entry."""
        numbers, steps = self._numbers, np.arange(1, self.count)[:, None]
        logs = numbers.log10(self._terms)
        logs[1:] += (log10_abs(reach) - np.log10(steps)).cumsum(axis=0)
        sizes, last = logs.max(axis=0), logs[-1]
        is_out_of_reach = (sizes < LOG_UNDERFLOW) & numbers.is_float
        return bool(((last <= sizes + 1 - numbers.bits * math.log10(2)) | is_out_of_reach).all())


def geometric_bound(numbers: Numbers, first: Any, ratio: Any) -> Any:
    """A z >= |first| + z |ratio|, which bounds the sum of |first| |ratio|^k over all k."""
    magnitudes = numbers.magnitudes
    first, ratio = magnitudes(first), magnitudes(ratio)
    bound, power = magnitudes(first + first), None
    for _ in range(ratio.shape[0].bit_length() + 4):
        needed = first + bound @ ratio
        if ((bound - needed).certainly_positive() | ~needed.nonzero()).all():
            return bound
        power = magnitudes(ratio + ratio if power is None else power @ power)
        bound = magnitudes(bound + bound @ power)
    raise TooWide("the rest of a series cannot be bounded")


def orbit(numbers: Numbers, rows: Any, matrix: Any, count: int) -> Any:
    """Row n has the entries of `rows` `matrix`^n, for each n below `count`."""
    if isinstance(rows, FloatBounds):
        return _in_float_bounds(rows, matrix, count).reshape(count, -1)
    terms = [rows]
    while len(terms) < count:
        tick()
        terms.append(terms[-1] @ matrix)
    return numbers.block([[term] for term in terms]).reshape(count, -1)


def _in_float_bounds(rows: FloatBounds, matrix: FloatBounds, count: int) -> FloatBounds:
    """The midpoints m_n come from one plain loop, and the radii from a second.

    If the matrix is within R of M, and a product rounds by the share g, then the radii obey
    r_(n+1) = r_n (|M| + R) + |m_n| (g |M| + R), plus what underflow adds wherever the rows lead.
    """
    order, moves, sizes = rows.shape[1], matrix.nonzero(), abs(matrix.mid)
    mids, radii = np.empty((count, *rows.shape)), np.empty((count, *rows.shape))
    mids[0], radii[0] = rows.mid, rows.radius
    for term, following in pairwise(mids):
        term.dot(matrix.mid, following)
    doubt = rounding_of_dot(int(moves.sum(axis=0).max())) * sizes + matrix.radius
    # An entry that is subnormal has no room for the relative allowance.
    spare = np.minimum(sizes + matrix.radius, SMALLEST_NORMAL)
    growth: Floats = (sizes + matrix.radius) * UPWARDS + spare
    np.dot(abs(mids[:-1]).reshape(-1, order), doubt * UPWARDS + spare, radii[1:].reshape(-1, order))
    radii[1:] += underflow_of_dot(order) * boolean_product(rows.nonzero(), reachable(moves))
    for radius, following in pairwise(radii):
        following += radius.dot(growth)
    return FloatBounds(mids, radii)
