"""The float64 Newton correction from which a reference for G or R is refined."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from mamverify.errors import Breakdown
from mamverify.models.equation import Correction
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Indices
from mamverify.numerics.lapack import lapack
from mamverify.numerics.polynomials import direct_sum, horner_sums, powers, weighted_sum
from mamverify.numerics.progress import tick
from mamverify.numerics.stein_series import SteinSeries
from mamverify.numerics.thin_products import thin_product

_LARGEST_DIRECT_ORDER = 28
_LARGEST_ROUGH_DIRECT_ORDER = 14
_TOLERANCE, _ROUGH_TOLERANCE = 1e-8, 1e-3
_BASIS_BYTES = 2**30
_LONGEST_CYCLE = 100
_CYCLES = 2
_LARGEST_GAIN = 1e11
_SQUARINGS = 16


def correction_solver(blocks: Floats, X: Floats) -> Correction:
    """A function from C to the V with -F'(X) V = C, where F(X) is the sum of blocks[k] X^k.

    With B_j the Horner sums of F, that is V - sum over j >= 2 of W B_j V X^(j-1) = W C for
    W = (-B_1)^-1. The unknowns are V / X, so that small entries are solved for as well as large.
    """
    sums = horner_sums(blocks[1:], X)
    sojourn = np.maximum(_sojourn_times(sums[0]), 0)
    returns = sojourn @ sums
    returns[0] = 0
    support = X > 0
    scale = X[support]
    solvers = cache(lambda method: method(returns, X, support))

    def solve(constant: Floats, is_rough: bool = False) -> Floats:
        right, correction = (sojourn @ constant)[support] / scale, np.zeros_like(X)
        if len(X) <= (_LARGEST_ROUGH_DIRECT_ORDER if is_rough else _LARGEST_DIRECT_ORDER):
            correction[support] = scale * solvers(_by_elimination)(right)
        else:
            tolerance = _ROUGH_TOLERANCE if is_rough else _TOLERANCE
            correction[support] = scale * solvers(_by_gmres)(right, tolerance)
        return correction

    return solve


def _sojourn_times(local: Floats) -> Floats:
    """Inverted the way round that swaps no rows, since a swap costs small entries their digits."""
    is_dominant_by_rows = local.sum(axis=1).max() <= local.sum(axis=0).max()
    try:
        return np.linalg.inv(-local.T).T if is_dominant_by_rows else np.linalg.inv(-local)
    except np.linalg.LinAlgError:
        raise Breakdown("the Newton correction is singular") from None


def _by_elimination(returns: Floats, X: Floats, support: Floats) -> Callable[[Floats], Floats]:
    kept, scale = support.ravel(), X[support]
    operator = direct_sum(returns, powers(X, len(returns)))[np.ix_(kept, kept)]
    system = np.eye(len(scale)) - operator * scale / scale[:, None]
    if not scale.size:
        return lambda right: right
    getrf, getrs = (lapack(name, system.dtype) for name in ("getrf", "getrs"))
    factors, pivots, singular = getrf(system)
    if singular:
        raise Breakdown("the Newton correction is singular")
    return lambda right: getrs(factors, pivots, right)[0]


def _by_gmres(returns: Floats, X: Floats, support: Floats) -> Callable[..., Floats]:
    from scipy.sparse.linalg import LinearOperator, gmres  # slow to load, and rarely needed

    scale, kept = X[support], np.flatnonzero(X.any(axis=0))
    # V is zero in the columns where X is, and the returns see only some of its rows.
    seen = np.flatnonzero(returns.any(axis=(0, 1)))
    if not (len(seen) and len(kept)):
        return lambda right, _: right
    returns, start, X = returns[1:, :, seen], X[:, kept], X[np.ix_(kept, kept)]
    support = support[:, kept]
    restart = int(np.clip(_BASIS_BYTES // max(scale.nbytes, 1), 10, _LONGEST_CYCLE))
    preconditioners = list(_preconditioner(returns, seen, X, start))
    returned = _sum_of_returns(returns, X)

    def spread(relative: Floats) -> Floats:
        V = np.zeros_like(start)
        V[support] = scale * relative
        return preconditioners[0](V) if preconditioners else V

    def apply(relative: Floats) -> Floats:
        tick()
        V = spread(relative)
        return (V - returned(V[seen]))[support] / scale

    operator = LinearOperator((len(scale), len(scale)), apply, dtype=float)

    def solve(right: Floats, tolerance: float) -> Floats:
        size = abs(right).max(initial=0) or 1.0
        found, falls_short = gmres(
            operator, right / size, rtol=tolerance, restart=restart, maxiter=_CYCLES
        )
        # A proof checks each correction for itself, so one that falls a little short does no harm.
        if falls_short and preconditioners and abs(apply(found) - right / size).max() > 0.01:
            del preconditioners[0]
            return solve(right, tolerance)
        return spread(found)[support] / scale * size

    return solve


def _sum_of_returns(returns: Floats, X: Floats) -> Callable[[Floats], Floats]:
    """From V to the sum of returns[j] V X^(j+1), grouped so that a term costs one product."""
    count, rows, inner = returns.shape
    width = math.isqrt(count - 1) + 1
    groups = np.zeros((-(-count // width), rows, width, inner))
    for j, block in enumerate(returns):
        groups[j // width, :, j % width] = block
    steps = powers(X, width + 1)[1:]

    def total(V: Floats) -> Floats:
        moved = (V @ steps).reshape(width * inner, len(X))
        sums = groups.reshape(len(groups) * rows, width * inner) @ moved
        result, *others = sums.reshape(len(groups), rows, len(X))[::-1]
        for group in others:
            result = result @ steps[-1] + group
        return np.asarray(result)

    return total


def _preconditioner(
    returns: Floats, seen: Indices, X: Floats, scale: Floats
) -> Iterator[Callable[[Floats], Floats]]:
    """Solves the equation with X^j taken as r^(j-1) X, for the Perron root r of X.

    That is right for the slowest modes, which are what would hold GMRES up. There is none if it
    would magnify some tiny entry so much that rounding drowns the rest.
    """
    left = np.zeros((len(scale), len(scale)))
    left[:, seen] = weighted_sum(returns, _perron_root(X) ** np.arange(len(returns)))
    with contextlib.suppress(Breakdown):
        series = SteinSeries(left, X, scale)
        if (series(scale) <= _LARGEST_GAIN * scale).all():
            yield series


def _perron_root(X: Floats) -> float:
    """An estimate, from how much a high power grows when it is squared."""
    log_root = 0.0
    for k in range(_SQUARINGS):
        if not (norm := float(X.sum(axis=1).max(initial=0))) > 0:
            return 0.0
        log_root += math.log(norm) / 2**k
        X = thin_product(X / norm, X / norm)
    return math.exp(log_root + math.log(norm) / 2**k)
