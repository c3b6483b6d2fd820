"""Subtraction-free linear algebra for Markov chains, in float64.

An M-matrix is given by `rates`, whose off-diagonal entries are minus its own, and by `exits`, its
row sums. The diagonal of `rates` is never read, so nothing cancels and every entry of a result
keeps its relative accuracy (Grassmann, Taksar and Heyman, 1985).
"""

from functools import cache
from typing import Any

import numpy as np

from mamverify.errors import Breakdown, ModelError
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import only_closed_class
from mamverify.numerics.lapack import blas, lapack
from mamverify.numerics.progress import tick

SMALLEST_WEIGHT = 1e-290
"""Below this a probability is too near underflow to divide by."""
_LEAF_ORDER = 64
_PIVOT_TOLERANCE = 8 * np.finfo(np.float64).eps


def inverse(rates: Floats, exits: Floats) -> Floats:
    """The inverse of the M-matrix with off-diagonal entries -`rates` and row sums `exits`."""
    order = len(exits)
    if order == 1:
        if exits[0] == 0:
            raise Breakdown("an M-matrix is singular")
        return 1 / exits.reshape(1, 1)
    if order <= _LEAF_ORDER and (result := _checked_lu_inverse(rates, exits)) is not None:
        return result

    tick()
    half = order // 2
    outward, inward = rates[:half, half:], rates[half:, :half]
    first = inverse(rates[:half, :half], exits[:half] + np.add.reduce(outward, 1))
    entered, left, both = _meeting(outward, inward)
    crossing, returning = first @ outward[:, entered], inward[left] @ first
    censored, leaks = (
        np.array(part, np.result_type(rates, exits)) for part in (rates[half:, half:], exits[half:])
    )
    censored[both] += inward[left] @ crossing
    leaks[left] += returning.dot(exits[:half])
    second = inverse(censored, leaks)

    result = np.empty((order, order), dtype=second.dtype)
    result[half:, half:] = second
    onward = np.matmul(crossing, second[entered], out=result[:half, half:])
    np.matmul(second[:, left], returning, out=result[half:, :half])
    np.add(first, onward[:, left] @ returning, out=result[:half, :half])
    return result


def _meeting(outward: Floats, inward: Floats) -> tuple[Any, Any, Any]:
    """The states of the second half that are entered from the first, those left for it, and both.

    In a banded or a triangular matrix they are few. A small one is not worth the search.
    """
    if len(outward) >= _LEAF_ORDER and not (outward[0].all() or inward[:, 0].all()):
        entered, left = np.flatnonzero(outward.any(axis=0)), np.flatnonzero(inward.any(axis=1))
        if len(entered) + len(left) <= 1.2 * len(inward):
            return entered, left, np.ix_(left, entered)
    return slice(None), slice(None), ...


def reversed_in_time(rates: Floats, weights: Floats) -> Floats:
    """Entry (i, j) is rates[j, i] weights[j] / weights[i], so weighted column sums become rows'."""
    return np.asarray(rates.T * (weights / weights[:, None]))


def inverse_by_columns(rates: Floats, weights: Floats, leaks: Floats) -> Floats:
    """As `inverse`, for the M-matrix M with `weights` M = `leaks`, and positive weights."""
    return reversed_in_time(inverse(reversed_in_time(rates, weights), leaks / weights), weights)


def _checked_lu_inverse(rates: Floats, exits: Floats) -> Floats | None:
    """LAPACK's inverse, if its pivots are the subtraction-free ones to rounding.

    The pivots are the only place where LU subtracts on an M-matrix. With M = LU and U unit upper
    triangular, they are right exactly when Ue equals L^-1 exits, which has no cancellation.
    Near singularity it is the last that cancels most, and that one is simply taken from there.
    """
    order = len(exits)
    getrf, getri, trsv, trmv, ones, in_order = _routines(rates.dtype, exits.dtype, order)
    matrix = np.negative(rates, dtype=ones.dtype, order="C")
    diagonal = matrix.ravel()[:: order + 1]
    diagonal.fill(0)
    np.subtract(exits, matrix.dot(ones), diagonal)
    # The transpose is dominant by columns, so partial pivoting swaps no rows.
    factors, pivots, singular = getrf(matrix.T, overwrite_a=True)
    if 0 < singular < order or pivots.tobytes() != in_order:
        return None
    factors[-1, -1] = 1
    shares = trsv(factors, exits, trans=1)
    factors[-1, -1], shares[-1] = shares[-1], 1
    mismatch = abs(shares - trmv(factors, ones, lower=1, trans=1, diag=1))
    if not mismatch[mismatch.argmax()] <= _PIVOT_TOLERANCE:
        return None
    transposed, singular = getri(factors, pivots, overwrite_lu=True)
    return None if singular else transposed.T


@cache
def _routines(of_rates: Any, of_exits: Any, order: int) -> tuple[Any, ...]:
    dtype = np.result_type(of_rates, of_exits)
    getrf, getri = lapack("getrf", dtype), lapack("getri", dtype)
    in_order = getrf(np.eye(order, dtype=dtype))[1].tobytes()
    return getrf, getri, blas("trsv", dtype), blas("trmv", dtype), np.ones(order, dtype), in_order


def stationary_vector(rates: Floats) -> Floats:
    """The stationary distribution of an irreducible chain with these off-diagonal rates."""
    weights = np.ones(len(rates))
    if len(rates) > 1:
        weights[1:] = rates[0, 1:].dot(inverse(rates[1:, 1:], rates[1:, 0]))
    return weights / float(weights.sum())


def stationary_distribution(rates: Floats) -> Floats:
    """As `stationary_vector`, for a chain with one closed class and perhaps other states."""
    if (weights := _seen_from_first(rates)) is not None:
        return weights
    states = only_closed_class(rates != 0)
    distribution = np.zeros(len(rates))
    distribution[states] = irreducible_distribution(rates[np.ix_(states, states)])
    return distribution


def irreducible_distribution(rates: Floats) -> Floats:
    """As `stationary_vector`, even if the first state is too rare for float64."""
    for attempt in range(8):
        shift = attempt * max(1, len(rates) // 7)
        weights = _seen_from_first(np.roll(rates, shift, (0, 1)) if shift else rates)
        if weights is not None:
            return np.roll(weights, -shift) if shift else weights
    raise ModelError("the stationary probabilities are beyond float64's range; pass digits=")


def _seen_from_first(rates: Floats) -> Floats | None:
    """None if some state never leads to the first, or if weights relative to that overflow."""
    try:
        with np.errstate(all="ignore"):
            weights = stationary_vector(rates)
    except Breakdown:
        return None
    return weights if weights[weights.argmax()] > 0 else None
