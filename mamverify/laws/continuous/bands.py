"""A fluid model between two levels: a thin band by a series, and a wide one by doubling.

What enters a band is a row of fluxes: of the rising phases at its bottom, and then of the falling
phases at its top.
"""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.continuous.exponential import Transition, fastest_rate
from mamverify.laws.continuous.fluid import FluidRates, in_order, part
from mamverify.laws.continuous.taylor import LOG_UNDERFLOW, Taylor, geometric_bound
from mamverify.laws.numbers import Numbers
from mamverify.laws.wide_numbers import ONE_SLICE_BITS, WideNumbers
from mamverify.models.fluid.model import Fluid
from mamverify.numerics.progress import tick
from mamverify.numerics.unproved import TooWide

_FLOAT_DIGITS = 10.5
"""What a law of 10 digits needs of its crossings."""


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
        *cheaper, last = _arithmetics(rates.numbers, len(model.moving), doublings)
        for numbers in cheaper:
            with contextlib.suppress(TooWide):
                if _have_digits(found := self._solved(model, rates, numbers, doublings)):
                    break
        else:
            found = self._solved(model, rates, last, doublings)
        self.ends, self._thin_band, self.whole, *self.seams = found

    def _solved(self, model: Fluid, rates: FluidRates, numbers: Numbers, times: int) -> list[Any]:
        """The ends, the bands and the seams, found in `numbers` and given in those of `rates`."""
        finer = rates if numbers is rates.numbers else FluidRates(model, numbers)
        thin = band = _thin_band(numbers, _slope(finer, self.thin), rates.rising)
        seams: list[Seam] = []
        for _ in range(times):
            band, seam = _stacked(numbers, band)
            seams.insert(0, seam)
        found = [_ends(model, finer, band), thin, band, *seams]
        if finer is rates:
            return found
        return [type(parts)(*(matrix.narrowed() for matrix in parts)) for parts in found]

    def within(self, entering: Any) -> Taylor:
        """The flux in each phase across a thin band, as a series in the height."""
        bottom = [entering[:, : self._rising], entering @ self._thin_band.bottom]
        return Taylor(self._numbers, self._numbers.block([bottom]), self._slope)


def _arithmetics(numbers: Numbers, order: int, doublings: int) -> list[Numbers]:
    """Those worth trying, the cheapest first. Each doubling about triples the bounds."""
    if not isinstance(numbers, BoundNumbers):
        return [numbers]
    bits = math.ceil(_FLOAT_DIGITS * math.log2(10) + 1.5 * (doublings + math.log2(order)) + 2)
    cheaper = [each for each in (numbers, WideNumbers(ONE_SLICE_BITS)) if each.bits >= bits]
    return [*cheaper, WideNumbers(max(bits, ONE_SLICE_BITS) + 10)]


def _have_digits(found: list[Any]) -> bool:
    """What underflows is left to the evaluator."""
    return all(
        matrix.where(abs(matrix.mid) > 10.0**LOG_UNDERFLOW).has_digits(_FLOAT_DIGITS)
        for parts in found
        for matrix in parts
    )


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
    through = [numbers.padded(whole.bottom, len(low)), numbers.padded(whole.top, len(high))]
    masses = numbers.stationary(staying + entering @ numbers.block([through]))
    empty, full = (
        numbers.padded(mass, len(model.rates))
        for mass in numbers.split(masses, [len(low), len(high)])
    )
    return Ends(in_order(empty, low, rising), in_order(full, high, falling), masses @ entering)


def _slope(rates: FluidRates, width: fmpq) -> Any:
    """The fluxes at the top of a band are those at its bottom times e^slope."""
    signs = np.where(np.arange(rates.generator.shape[0]) < rates.rising, width, -width)
    return rates.generator * rates.numbers.matrix(signs[None, :])


def _thin_band(numbers: Numbers, slope: Any, r: int) -> Band:
    """The first `r` phases rise."""
    across = Transition.over_step(numbers, slope).matrix()
    down = _inverse(numbers, across[r:, r:])
    bottom = numbers.block([[-across[:r, r:] @ down], [down]])
    straight = numbers.block([[across[:r, :r]], [numbers.zeros(down.shape[0], r)]])
    return Band(straight + bottom @ across[r:, :r], bottom)


def _stacked(numbers: Numbers, band: Band) -> tuple[Band, Seam]:
    """Two such bands, one on the other."""
    tick()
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
    geometric_bound(numbers, numbers.ones(1, order), residual)  # proves that its powers vanish
    error = geometric_bound(numbers, numbers.magnitudes(inverse) @ residual, residual)
    return numbers.widened(inverse, error)
