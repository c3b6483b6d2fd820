"""The law with a matrix-exponential density."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.laws.continuous.exponential import Exponential, merged
from mamverify.laws.continuous.law import ContinuousLaw
from mamverify.laws.linear import System, solver
from mamverify.laws.numbers import Numbers
from mamverify.numerics.unproved import TooWide


class ExponentialLaw(ContinuousLaw):
    """The row `mass` at zero, and the density `start` e^(Kx) `spread`, both over `whole`.

    -K is an M-matrix. By default `whole` is what makes the probabilities sum to 1.
    """

    def __init__(
        self, numbers: Numbers, mass: Any, start: Any, K: Any, spread: Any, whole: Any = None
    ) -> None:
        self.numbers, self._K, self._spread = numbers, K, spread
        above = self._system.solve(start)
        if whole is None:
            whole = numbers.row_sums(mass + above @ spread)
        self._mass, self._start, self._moments = mass / whole, start / whole, [above / whole]

    @property
    def mass_at_zero(self) -> Any:
        """The probability of the value 0."""
        return self._mass

    def moment_row(self, k: int) -> Any:
        """By column of `spread`."""
        while (order := len(self._moments)) <= k:
            self._moments.append(self._system.solve(self._moments[-1]) * self.numbers.scalar(order))
        row = self._moments[k] @ self._spread
        return row if k else row + self._mass

    def at_points(self, name: str, points: Sequence[fmpq]) -> Any:
        if name == "cdf":
            return self._cdfs(points)
        values = self._above_zero(name, points)
        return values if name == "density" else self.numbers.row_sums(values)

    def _above_zero(self, name: str, points: Sequence[fmpq]) -> Any:
        """The density, or its integral above or below each point, by column of `spread`."""
        if name == "cdf":
            source, fed = self._fed
            return fed.moved(source, points)[:, 1:] @ self._spread
        row = self._start if name == "density" else self._moments[0]
        return self._exponential.moved(row, points) @ self._spread

    def _dense(self) -> Any:
        return self._K

    @cached_property
    def _system(self) -> System:
        return solver(self.numbers, -self._K)

    @cached_property
    def _exponential(self) -> Exponential:
        return Exponential(self.numbers, self._dense())

    @cached_property
    def _fed(self) -> tuple[Any, Exponential]:
        """One more state feeds the others at the rates `start`, and never empties."""
        numbers, rows = self.numbers, self.numbers.block([[self._start], [self._dense()]])
        K = numbers.block([[numbers.zeros(rows.shape[0], 1), rows]])
        return numbers.matrix(np.eye(1, K.shape[0])), Exponential(numbers, K)

    def _cdfs(self, points: Sequence[fmpq]) -> Any:
        """Below the mean the whole less the tail would cancel, and far above it a sum drifts."""
        numbers, positive = self.numbers, self.numbers.row_sums(self._moments[0] @ self._spread)
        if not numbers.nonzero(positive).any():
            return self._mass[[0] * len(points), :]
        if not math.isfinite(log_mean := numbers.log10(self.mean / positive)[0, 0]):
            raise TooWide("a mean has no finite bounds")
        mean = fmpq(2) ** math.ceil(log_mean * math.log2(10))
        low, high = [x for x in points if x <= mean], [x for x in points if x > mean]
        parts = [self._mass + self._above_zero("cdf", low)] if low else []
        parts += [self.moment_row(0) - self._tails(high, mean * numbers.bits)] if high else []
        if not (low and high):
            return parts[0]
        return merged(numbers, np.array([x <= mean for x in points]), *parts)

    def _tails(self, points: list[fmpq], far: fmpq) -> Any:
        """By column, and only as accurate as the whole. Far out, a nearer tail bounds them."""
        numbers = self.numbers
        while far < max(points):
            rest = self._above_zero("tail", [far])
            if (numbers.log10(rest) <= numbers.log10(self.moment_row(0)) - numbers.digits).all():
                tails = self._above_zero("tail", [min(x, far) for x in points])
                return numbers.widened(
                    tails, numbers.table([[int(x > far)] for x in points]) @ rest
                )
            far *= 4
        return self._above_zero("tail", points)
