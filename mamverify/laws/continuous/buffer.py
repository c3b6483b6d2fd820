"""The stationary law of a fluid model with a finite buffer, which needs no Psi."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from flint import fmpq

from mamverify.laws.continuous.bands import Bands
from mamverify.laws.continuous.exponential import in_steps
from mamverify.laws.continuous.fluid import ByPhase, FluidRates
from mamverify.laws.continuous.taylor import ONE, weights
from mamverify.laws.law import MatrixOf, Offers
from mamverify.laws.numbers import Numbers, total
from mamverify.models.fluid.model import Fluid
from mamverify.models.given import is_rounded
from mamverify.numerics.progress import tick
from mamverify.numerics.scalars import log10_abs, nearest_float, rational


class BufferLaw(ByPhase):
    """The two ends are solved first. Any level between is reached by halving the way to it."""

    offers: ClassVar[Offers] = {**ByPhase.offers, "mass_at_top": ""}

    def __init__(self, model: Fluid, numbers: Numbers, _matrix_of: MatrixOf) -> None:
        self.numbers, self.top, rates = numbers, model.top, FluidRates(model, numbers)
        self._bands, self._times, self._rising = Bands(model, rates), rates.times, rates.rising
        self._empty, self._full, self._entering = self._bands.ends
        whole = numbers.row_sums(self._empty + self._full + self._inside(0))
        self._empty, self._full = self._empty / whole, self._full / whole
        self._entering = self._entering / whole

    @classmethod
    def digits_lost(cls, model: Any) -> float:
        """Each doubling widens the bounds by a few times the number of phases."""
        log_length = log10_abs(rational(model.top) * rational(max(model.leaving_rates)))
        return max(log_length, 0) * math.log2(10) * math.log10(4 * len(model.rates))

    @property
    def mass_at_zero(self) -> Any:
        """P(level = 0, phase), as a row in the model's order."""
        return self._empty

    @property
    def mass_at_top(self) -> Any:
        """P(level = top, phase), as a row in the model's order."""
        return self._full

    def moment_row(self, k: int) -> Any:
        row = self._inside(k) + self._full * self.numbers.scalar(self.top**k)
        return row if k else row + self._empty

    def _inside(self, k: int) -> Any:
        """The integral of x^k times the density.

        Row j of `sums` is what enters all the bands of one width, each times its bottom level^j.
        """
        numbers, orders, width = self.numbers, range(k + 1), self.top
        sums = numbers.matrix(np.eye(k + 1, 1)) @ self._entering
        for seam in self._bands.seams:
            tick()
            (lower, upper), width = seam.halves(numbers, sums), width / 2
            raised = [[math.comb(i, j) * width ** max(i - j, 0) for j in orders] for i in orders]
            sums = lower + numbers.table(raised) @ upper
        series = self._bands.within(sums)
        factors = [
            math.comb(k, j) * width ** (k - j + 1) / (math.factorial(n) * (n + k - j + 1))
            for n in range(series.count)
            for j in orders
        ]
        return numbers.table([factors]) @ series.terms @ self._times

    def at_points(self, name: str, points: Sequence[fmpq]) -> Any:
        numbers, points = self.numbers, [self._snapped(point) for point in points]
        inside = [point for point in points if point < self.top]
        found = [[self._below_top(name, inside)]] if inside else []
        if len(inside) == len(points):
            return found[0][0]
        places, count = iter(range(len(inside))), len(inside)
        order = [next(places) if x < self.top else count + (x > self.top) for x in points]
        return numbers.block(found + [[row] for row in self._from_top(name)])[order, :]

    def _snapped(self, point: fmpq) -> fmpq:
        """A float such as 0.1 and the number that it was rounded from are one top, not two."""
        nearest = nearest_float(point)
        if nearest != nearest_float(self.top) or not is_rounded(np.array([nearest]))[0]:
            return point
        top: fmpq = self.top
        return top if rational(nearest) in (point, top) else point

    def _from_top(self, name: str) -> tuple[Any, Any]:
        """The values at the top, and above it."""
        numbers = self.numbers
        if name == "density":
            flux = [self._entering @ self._bands.whole.top, self._entering[:, self._rising :]]
            return numbers.block([flux]) @ self._times, numbers.zeros(*self._full.shape)
        value = self.phases if name == "cdf" else numbers.zeros(1, 1)
        return value, value

    def _below_top(self, name: str, points: Sequence[fmpq]) -> Any:
        numbers = self.numbers
        cells, shares = in_steps(points, self._bands.thin)
        place = {cell: index for index, cell in enumerate(sorted(set(cells)))}
        places = [place[cell] for cell in cells]
        entering, passed = self._descend([*place], name)
        series = self._bands.within(entering)
        if name == "density":
            return series.picked(places, weights(numbers, shares, series.count)) @ self._times
        table = weights(numbers, shares, series.count + 1)
        if name == "tail":
            table = weights(numbers, [ONE], series.count + 1) - table
        flux = series.picked(places, table[:, 1:])
        flux = flux + self._bands.within(passed).integral()[places, :]
        between = flux @ self._times * numbers.scalar(self._bands.thin)
        return between + self._empty if name == "cdf" else numbers.row_sums(between + self._full)

    def _descend(self, cells: list[int], name: str) -> tuple[Any, Any]:
        """What enters each of these thin bands, and all those below it, or for a tail above it."""
        numbers, entering, known = self.numbers, self._entering, [0]
        passed = numbers.zeros(*entering.shape)
        for bit, seam in zip(
            reversed(range(len(self._bands.seams))), self._bands.seams, strict=True
        ):
            tick()
            parents = {cell: index for index, cell in enumerate(known)}
            known = sorted({cell >> bit for cell in cells})
            kept = [parents[cell // 2] + cell % 2 * len(parents) for cell in known]
            lower, upper = seam.halves(numbers, entering)
            entering = numbers.block([[lower], [upper]])[kept, :]
            if name != "density":
                passed = total(seam.halves(numbers, passed))
                halves = (passed, passed + lower) if name == "cdf" else (passed + upper, passed)
                passed = numbers.block([[half] for half in halves])[kept, :]
        return entering, passed
