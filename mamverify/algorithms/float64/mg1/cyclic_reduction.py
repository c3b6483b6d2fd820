from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy import fft  # numpy would load it on first use, while the clock runs

from mamverify.algorithms.float64.linear import LU, norm, solve
from mamverify.algorithms.float64.shifts import shifted
from mamverify.algorithms.step import Step, log10
from mamverify.errors import Breakdown
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.exact import EPSILON, Floats

_MAX_POINTS = 2**17
_MAX_ENTRIES = 2**25
# Below this size, coefficients that more points do not shrink are the noise of the solves.
_LOUDEST_NOISE = 1e-7


def cyclic_reduction(equation: GEquation[Floats], *, shift: str) -> Iterator[Step[Floats]]:
    """Point-wise cyclic reduction: each step is taken at roots of unity, and interpolated by FFT.

    `series` holds the blocks of the chain watched on the levels that are left, and `first` those
    of the lowest of these levels.
    """
    blocks, restore = shifted(equation, shift)
    series = _equilibrated(np.array(blocks))
    down, first = series[0], series[1:]
    while True:
        factors = LU(-first[0])
        climb = norm(factors.solve(abs(first[1:]).sum(axis=0)))
        fall = solve(-series[1], series[0])
        missing = climb * min(1, 2 * norm(fall))
        yield Step(partial(factors.solve, down), log10(missing)).then(restore)

        detours, first_detours = np.split(_detours(series, first, fall), 2, axis=1)
        series = _equilibrated(_added(detours, series[1::2], offset=1, least=3))
        first = _added(first_detours, first[::2], offset=0, least=2)


def _equilibrated(series: Floats) -> Floats:
    return np.asarray(series / abs(series[1]).sum(axis=1, keepdims=True))


def _added(detours: Floats, direct: Floats, offset: int, least: int) -> Floats:
    """detours(z) + z^offset direct(z), with at least `least` coefficients."""
    length = max(len(detours), offset + len(direct), least)
    total = np.zeros((length, *direct.shape[1:]), dtype=detours.dtype)
    total[: len(detours)] = detours
    total[offset : offset + len(direct)] += direct
    return total


def _detours(series: Floats, first: Floats, fall: Floats) -> Floats:
    """The coefficients of [even; odd part of first] (-odd)^-1 even, down to rounding.

    The points are doubled until the last quarter of the coefficients is negligible.
    """
    parts = series[::2], series[1::2], first[1::2]
    points, tail = 4 << (max(map(len, parts)) - 1).bit_length(), np.inf
    while True:
        detours = _interpolated(parts, points)
        sizes = abs(detours).max(axis=(1, 2))
        if not np.isfinite(sizes).all():
            raise FloatingPointError("an iterate is not finite")
        tail, earlier, rounding = sizes[-points // 4 :].max(), tail, EPSILON * sizes.max()
        if tail <= rounding or earlier / 4 < tail < _LOUDEST_NOISE * sizes.max():
            break
        points *= 2
        if points > _MAX_POINTS or points * fall.size > _MAX_ENTRIES:
            raise Breakdown(f"the series need more than {points // 2} points")

    # Noise left in a coefficient that should vanish would keep the reduction from ending.
    detours[abs(detours) <= 2 * tail] = 0
    detours[0] = np.vstack([series[0], first[1]]) @ fall
    return detours[: np.flatnonzero(sizes > max(2 * tail, rounding / 4)).max(initial=0) + 1]


def _interpolated(parts: tuple[Floats, ...], points: int) -> Floats:
    is_complex = np.iscomplexobj(parts[0])
    forward, backward = (fft.fft, fft.ifft) if is_complex else (fft.rfft, fft.irfft)
    even, odd, first_odd = (forward(part, points, axis=0) for part in parts)
    values = np.concatenate([even, first_odd], axis=1) @ np.linalg.solve(-odd, even)
    return backward(values, points, axis=0)
