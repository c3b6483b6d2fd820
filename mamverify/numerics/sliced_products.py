"""The product of two float64 matrices to about 29 digits in every entry, on BLAS, with a bound.

Each factor is cut into slices with so few bits that BLAS multiplies them exactly (Ozaki et al.,
2012). Slices share one scale, so the factors are first scaled by powers of two. Where no scaling
suits the whole product, as when its entries fall away on both sides of the diagonal, it is formed
tile by tile. The tiles and scales decide how tight the bound is, but never whether it holds.
"""

import math
from collections.abc import Iterator

import numpy as np

from mamverify.errors import Breakdown
from mamverify.numerics.error_free import two_sum
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.graphs import Indices
from mamverify.numerics.progress import tick
from mamverify.numerics.rounding import UPWARDS, rounding_of_dot, underflow_of_dot
from mamverify.numerics.thin_products import submatrix

BITS = 96
"""The aim for each entry's error, relative to the sum of its terms' sizes."""

_NO_EXPONENT = -(2**14)
# A tile is halved if it needs more bits than this, unless it is so small that bits are cheaper.
_DEEP = BITS + 64
_SMALL_TILE = 32 * 32
_DEEPEST = 600  # so that no product of slices underflows


def sliced_product(left: Floats, right: Floats) -> tuple[Floats, ...]:
    """(high, low, radius), with |left @ right - high - low| <= radius in exact arithmetic."""
    sizes = abs(left) @ abs(right)
    if not (np.isfinite(sizes).all() and np.isfinite(left).all() and np.isfinite(right).all()):
        raise Breakdown("a product is beyond the range of float64")
    floor = underflow_of_dot(len(right))
    high, low, radius = np.zeros_like(sizes), np.zeros_like(sizes), np.zeros_like(sizes)
    logs = np.frexp(np.maximum(sizes, floor))[1]
    is_wanted = sizes > floor
    everything = np.arange(len(left)), np.arange(right.shape[1])
    for rows, columns, row_logs, bits in _tiles(logs, is_wanted, *everything):
        tick()
        place = np.ix_(rows, columns)
        high[place], low[place], radius[place] = _tile(
            left[rows], right.take(columns, axis=1), row_logs, bits
        )
    if not is_wanted.all():
        high[~is_wanted], low[~is_wanted], radius[~is_wanted] = 0, 0, 2 * floor
    return high, low, (radius + floor) * UPWARDS


def _tiles(
    logs: Floats, is_wanted: Floats, rows: Indices, columns: Indices
) -> Iterator[tuple[Indices, Indices, Floats, int]]:
    """Each tile's rows and columns, the scale of its rows, and the bits that it needs.

    `logs` holds the binary exponents of the entries' sizes. Scaling takes out of them whatever is
    the sum of a row's part and a column's part, and the rest must be paid for in bits.
    """
    wanted = submatrix(is_wanted, rows, columns)
    rows, columns = rows[wanted.any(axis=1)], columns[wanted.any(axis=0)]
    if not len(rows):
        return
    tile, wanted = submatrix(logs, rows, columns), submatrix(is_wanted, rows, columns)
    row_logs = tile.max(axis=1, keepdims=True)
    scales = row_logs + (tile - row_logs).max(axis=0)
    needs = (scales - tile + BITS) * wanted
    bits = int(needs.max())
    if bits <= (_DEEP if tile.size > _SMALL_TILE else _DEEPEST):
        yield rows, columns, row_logs, bits
        return
    # Halve by likeness to the worst entry, so that the order of the phases does not matter.
    i, j = np.unravel_index(needs.argmax(), needs.shape)
    if len(rows) >= len(columns):
        for half in np.array_split(rows[np.argsort(scales[:, j] - tile[:, j], kind="stable")], 2):
            yield from _tiles(logs, is_wanted, np.sort(half), columns)
    else:
        for half in np.array_split(columns[np.argsort(scales[i] - tile[i], kind="stable")], 2):
            yield from _tiles(logs, is_wanted, rows, np.sort(half))


def _tile(left: Floats, right: Floats, row_logs: Floats, bits: int) -> tuple[Floats, ...]:
    """Scale both factors to below 1, and leave out the inner indices that cannot matter."""
    inner_logs = (_exponents(left) - row_logs).max(axis=0)
    right_logs = _exponents(right) + inner_logs[:, None]
    column_logs = right_logs.max(axis=0)
    negligible = -bits - len(right).bit_length()
    kept = np.flatnonzero((right_logs - column_logs).max(axis=1) > negligible)
    high, low, radius = _product_of_fractions(
        np.ldexp(left.T[kept], -(row_logs.T + inner_logs[kept, None])),
        np.ldexp(right[kept], inner_logs[kept, None] - column_logs),
        bits,
    )
    radius += math.ldexp(len(right) - len(kept), negligible)
    return tuple(np.ldexp(part, row_logs + column_logs) for part in (high, low, radius))


def _exponents(values: Floats) -> Floats:
    """Whole numbers e with |value| < 2^e."""
    fractions, exponents = np.frexp(values)
    return np.where(fractions == 0, _NO_EXPONENT, exponents)


def _product_of_fractions(left: Floats, right: Floats, bits: int) -> tuple[Floats, Floats, Floats]:
    """The transpose of `left` times `right`, for entries below 1, to about 2^-bits."""
    terms = len(right)
    count, width, error = _slicing(terms, bits)
    left_slices = np.empty((count + 1, *left.shape))  # and last, what the slices leave
    right_slices = np.empty((count, *right.shape))  # the first slice comes last
    right_rests = np.empty((count + 1, *right.shape))
    left_slices[count], right_rests[count] = left, right
    for k in range(count):
        unit, back = 2.0 ** (-width * (k + 1)), count - 1 - k
        left_slices[count] -= _truncated(left_slices[count], unit, out=left_slices[k])
        piece = _truncated(right_rests[back + 1], unit, out=right_slices[back])
        np.subtract(right_rests[back + 1], piece, out=right_rests[back])

    def paired(lefts: Floats, rights: Floats) -> Floats:
        tick()
        return np.asarray(lefts.reshape(-1, left.shape[1]).T @ rights.reshape(-1, right.shape[1]))

    # Only this first sum rounds. Each of the others is of the pairs of slices that share a unit.
    high = paired(left_slices, right_rests)
    low, carried = np.zeros_like(high), np.zeros_like(high)
    for k in range(count, 0, -1):
        high, carry = two_sum(high, paired(left_slices[:k], right_slices[-k:]))
        low += carry
        carried += abs(carry)
    return high, low, count * EPSILON * carried + error


def _slicing(terms: int, bits: int) -> tuple[int, int, float]:
    """The fewest slices that give these bits, their width, and the error that they leave."""
    count = 0
    while True:
        count += 1
        width = (53 - (count * terms).bit_length()) // 2
        rounded = (count + 1) * terms
        error = rounding_of_dot(rounded) * math.ldexp(rounded, -width * count)
        if error <= 2.0**-bits:
            return count, width, error + underflow_of_dot(rounded)


def _truncated(values: Floats, unit: float, out: Floats) -> Floats:
    np.multiply(values, 1 / unit, out=out)
    np.trunc(out, out=out)
    out *= unit
    return out
