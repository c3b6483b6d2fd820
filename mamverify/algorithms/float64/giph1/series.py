"""The transform of the time between arrivals, as one series in P = I + T / rate.

Its weights are the chances of so many events of a Poisson process between two arrivals. They do not
depend on T, so a thousand sampled times cost no more than one.
"""

from __future__ import annotations

import math

import numpy as np

from mamverify.algorithms.float64.giph1.transform import Tangent
from mamverify.models.giph1 import GIPH1Equation
from mamverify.numerics import m_matrix, polynomials
from mamverify.numerics.exact import Floats
from mamverify.numerics.poisson import poisson_shapes, poisson_terms

_BITS = 60
_TERMS_PER_EXPONENTIAL = 20
_MOST_TERMS = 4000  # each adds a rounding error


class Series:
    def __init__(self, equation: GIPH1Equation[Floats], rate: float, weights: Floats) -> None:
        self._side = math.isqrt(len(weights) - 1) + 1
        weights = np.append(weights, np.zeros(self._side**2 - len(weights)))
        self._alpha, self._s, self._weights = equation.alpha[0], equation.s[:, 0] / rate, weights
        self._rate, self._P = rate, (equation.S + rate * np.eye(len(equation.S))) / rate
        self._beyond = np.append(weights[:0:-1].cumsum()[::-1], 0)

    @classmethod
    def of(cls, equation: GIPH1Equation[Floats]) -> Series | None:
        """None if the laws are so stiff that an exponential for each time and phase is cheaper."""
        m, rate = len(equation.S), float(-equation.S.diagonal().min())
        parts = sum(law[0].size for law in (equation.atoms, equation.phases) if law)
        most, weights = min(_MOST_TERMS, _TERMS_PER_EXPONENTIAL * m * parts), np.ones(1)
        if equation.atoms:
            (times,), (chances,) = equation.atoms
            # An entry of R that is m moves away has its first term at the power m.
            if (count := m + poisson_terms(min(rate * times.max(), most), _BITS)) > most:
                return None
            shapes = poisson_shapes(rate * times, count)
            weights = (chances / shapes.sum(axis=1)) @ shapes
        if equation.phases:
            (row,), rates, exits = equation.phases
            stay = m_matrix.inverse(rates, exits[:, 0] + rate)
            onward, ends, counts, spare = rate * stay, stay @ exits[:, 0], [], m
            while spare:
                counts.append(row @ ends)
                row = row @ onward
                spare -= bool(row.sum() < 2.0**-_BITS)
                if len(counts) + len(weights) > most:
                    return None
            weights = np.convolve(weights, counts)
        return cls(equation, rate, weights)

    def transform(self, u: Floats) -> Floats:
        return _Powers(self._step(u), self._side).sum(self._weights)

    def tangent(self, u: Floats, is_shifted: bool) -> Tangent:
        """A change d of u changes P^n by the sum of P^j d alpha P^k / rate, over j + k = n - 1."""
        powers = _Powers(self._step(u), self._side)
        columns, rows = powers.times(self._s), powers.after(self._alpha)
        weights = self._beyond / self._rate if is_shifted else self._weights
        slopes = powers.sum(_hankel(weights) @ (columns @ self._alpha))

        def change(step: Floats) -> Floats:
            return powers.times(step / self._rate).T @ (_hankel(self._weights) @ rows)

        return Tangent(powers.sum(self._weights), self._beyond @ columns, slopes, change)

    def _step(self, u: Floats) -> Floats:
        return self._P + (u / self._rate)[:, None] * self._alpha


def _hankel(weights: Floats) -> Floats:
    """Entry (j, k) is `weights[j + k + 1]`."""
    count, longer = len(weights), np.concatenate([weights[1:], np.zeros(len(weights))])
    return np.ndarray((count, count), buffer=longer, strides=longer.strides * 2).copy()


class _Powers:
    """P^n for n below `side`^2, each as the product of a long stride and a short one."""

    def __init__(self, P: Floats, side: int) -> None:
        short = polynomials.powers(P, side + 1)
        self._short, self._long = short[:-1], polynomials.powers(short[-1], side)

    def times(self, column: Floats) -> Floats:
        """A row for each P^n `column`."""
        return np.asarray(self._short @ column @ self._long.swapaxes(1, 2)).reshape(-1, len(column))

    def after(self, row: Floats) -> Floats:
        return np.asarray(row @ self._short @ self._long).reshape(-1, len(row))

    def sum(self, weights: Floats) -> Floats:
        side = len(self._short)
        parts = weights.reshape(side, side) @ self._short.reshape(side, -1)
        return np.asarray((parts.reshape(self._long.shape) @ self._long).sum(axis=0))
