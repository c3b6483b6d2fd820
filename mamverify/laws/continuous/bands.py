"""A fluid model between two levels: a thin band by a series, and a wide one by doubling.

What enters a band is a row of fluxes: of the rising phases at its bottom, and then of the falling
phases at its top.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.continuous.exponential import Transition, fastest_rate
from mamverify.laws.continuous.fluid import FluidRates, in_order, padded, part
from mamverify.laws.continuous.taylor import LOG_UNDERFLOW, Taylor, geometric_bound
from mamverify.laws.numbers import Numbers
from mamverify.laws.wide_numbers import WideNumbers
from mamverify.models.fluid.model import Fluid
from mamverify.numerics.progress import tick
from mamverify.numerics.unproved import TooWide

_FLOAT_DIGITS = 10.6
"""What a law of 10 digits needs of the crossings, besides one for each tenfold of phases."""


class Band(NamedTuple):
    """The chances that what enters leaves at the top, by rising phase, and at the bottom."""

    top: Any
    bottom: Any


class Seam(NamedTuple):
    """The fluxes up and down between the two halves of a band, from what enters it."""

    rises: Any
    falls: Any

    def halves(self, numbers: Numbers, entering: Any) -> tuple[Any, Any]:
        """What enters the lower half, and the upper one."""
        rising = self.rises.shape[1]
        lower = numbers.block([[entering[:, :rising], entering @ self.falls]])
        return lower, numbers.block([[entering @ self.rises, entering[:, rising:]]])


class Ends(NamedTuple):
    """The masses at 0 and at the top, and what enters the whole buffer, up to one factor."""

    empty: Any
    full: Any
    entering: Any


class Bands:
    """A buffer, cut into equal thin bands whose number is a power of two.

    `seams` lie between the halves of the whole, then of a half, and so on down to two thin bands.
    """

    def __init__(self, model: Fluid, rates: FluidRates) -> None:
        self._numbers, self._rising = rates.numbers, rates.rising
        thickest = 1 / (2 * fastest_rate(rates.numbers, rates.generator))
        doublings = (int((model.top / thickest).ceil()) - 1).bit_length()
        self.thin: fmpq = model.top / 2**doublings
        self._slope = _slope(rates, self.thin)
        try:
            bands, seams = _doubled(rates.numbers, self._slope, self._rising, doublings)
            ends = _ends(model, rates, bands[-1])
        except TooWide:
            if not isinstance(rates.numbers, BoundNumbers):
                raise
            wide = FluidRates(model, WideNumbers(64 + 2 * doublings))
            bands, seams = _doubled(wide.numbers, _slope(wide, self.thin), self._rising, doublings)
            ends = _narrowed(_ends(model, wide, bands[-1]))
            bands, seams = [*map(_narrowed, bands)], [*map(_narrowed, seams)]
        (self._thin_band, self.whole), self.seams, self.ends = bands, seams, ends

    def within(self, entering: Any) -> Taylor:
        """The flux in each phase across a thin band, as a series in the height."""
        bottom = [entering[:, : self._rising], entering @ self._thin_band.bottom]
        return Taylor(self._numbers, self._numbers.block([bottom]), self._slope)


def _narrowed(matrices: Any) -> Any:
    return type(matrices)(*(matrix.narrowed() for matrix in matrices))


def _ends(model: Fluid, rates: FluidRates, whole: Band) -> Ends:
    """The masses are stationary for the chain that is watched only while the level is at an end."""
    numbers, rising, falling = rates.numbers, model.rising, model.falling
    low, high = np.concatenate([falling, model.still]), np.concatenate([rising, model.still])

    def beside(first: Any, second: Any) -> Any:
        corner = numbers.zeros(first.shape[0], second.shape[1])
        other = numbers.zeros(second.shape[0], first.shape[1])
        return numbers.block([[first, corner], [other, second]])

    entering = beside(part(rates.floor, low, rising), part(rates.T, high, falling))
    staying = beside(part(rates.floor, low, low), part(rates.T, high, high))
    through = [padded(numbers, whole.bottom, len(low)), padded(numbers, whole.top, len(high))]
    masses = numbers.stationary(staying + entering @ numbers.block([through]))
    empty, full = (
        padded(numbers, mass, len(model.rates))
        for mass in numbers.split(masses, [len(low), len(high)])
    )
    return Ends(in_order(empty, low, rising), in_order(full, high, falling), masses @ entering)


def _slope(rates: FluidRates, width: fmpq) -> Any:
    """The fluxes at the top of a band are those at its bottom times e^slope."""
    signs = np.where(np.arange(rates.generator.shape[0]) < rates.rising, width, -width)
    return rates.generator * rates.numbers.matrix(signs[None, :])


def _doubled(numbers: Numbers, slope: Any, r: int, times: int) -> tuple[list[Band], list[Seam]]:
    """The thin band and the whole, and the seams. The first `r` phases rise."""
    across = Transition.over_step(numbers, slope).matrix()
    down = _inverse(numbers, across[r:, r:])
    bottom = numbers.block([[-across[:r, r:] @ down], [down]])
    straight = numbers.block([[across[:r, :r]], [numbers.zeros(down.shape[0], r)]])
    thin = band = Band(straight + bottom @ across[r:, :r], bottom)
    seams = []
    for left in range(times, -1, -1):
        tick()
        if isinstance(numbers, BoundNumbers):
            _require_digits(band, _FLOAT_DIGITS + math.log10(slope.shape[0]) + left * math.log10(2))
        if left:
            band, seam = _stacked(numbers, band)
            seams.append(seam)
    return [thin, band], seams[::-1]


def _require_digits(band: Band, digits: float) -> None:
    """Each doubling at least doubles the bounds. What underflows is left to the evaluator."""
    if not all(part.where(abs(part.mid) > 10.0**LOG_UNDERFLOW).has_digits(digits) for part in band):
        raise TooWide("float64 has too few digits for so many doublings")


def _stacked(numbers: Numbers, band: Band) -> tuple[Band, Seam]:
    """Two such bands, one on the other."""
    r, (top, bottom) = band.top.shape[1], band
    up, back_up, back_down, down = top[:r, :], top[r:, :], bottom[:r, :], bottom[r:, :]
    exits = numbers.row_sums(up) + back_down @ numbers.row_sums(down)
    rises = numbers.block([[up], [down @ back_up]]) @ numbers.inverse(back_down @ back_up, exits)
    falls = rises @ back_down
    falls = numbers.block([[falls[:r, :]], [falls[r:, :] + down]])
    top, bottom = rises @ up, falls @ down
    top = numbers.block([[top[:r, :]], [top[r:, :] + back_up]])
    bottom = numbers.block([[bottom[:r, :] + back_down], [bottom[r:, :]]])
    return Band(top, bottom), Seam(rises, falls)


def _inverse(numbers: Numbers, matrix: Any) -> Any:
    """Of a matrix near the identity, by Schulz's iteration on midpoints and one check."""
    order, floats = matrix.shape[0], numbers.floats(matrix)
    rough = np.eye(order) / 2
    # Each step doubles the terms of a series, whose entries may take `order` moves to appear.
    for _ in range((4 * (53 + order)).bit_length()):
        rough = rough + rough @ (np.eye(order) - floats @ rough)
    if not np.isfinite(rough).all():
        raise TooWide("a thin band's crossings are beyond the range of float64")
    identity, inverse = numbers.identity(order), numbers.matrix(rough)
    for _ in range((numbers.bits // 54).bit_length()):
        inverse = numbers.midpoints(inverse + inverse @ (identity - matrix @ inverse))
    if not numbers.is_rigorous:
        return inverse
    residual = numbers.magnitudes(identity - matrix @ inverse)
    error = geometric_bound(numbers, numbers.magnitudes(inverse) @ residual, residual)
    return numbers.widened(inverse, error)
