"""Psi(s) at many points at once, as inverting the transform needs.

It is the doubling of `band.py` on a stack of matrices, with each inverse taken from its row sums.
"""

import numpy as np

from mamverify.errors import Breakdown
from mamverify.models.fluid.model import Fluid
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.graphs import Indices
from mamverify.numerics.progress import tick

_ENTRIES_AT_ONCE = 2**17
_MOST_DOUBLINGS = 2200  # across the whole range of float64


def transforms(model: Fluid, points: Floats) -> Floats:
    """A matrix for each of these complex points, whose real parts are positive."""
    pieces = min(len(points), 1 + len(points) * len(model.rates) ** 2 // _ENTRIES_AT_ONCE)
    with np.errstate(under="ignore"):
        return np.concatenate([_doubled(model, each) for each in np.array_split(points, pieces)])


def _doubled(model: Fluid, points: Floats) -> Floats:
    """A row of `band` has the chances of leaving it at the top, at the bottom, and of killing."""
    # The band is turned over if that makes the inverse smaller.
    is_turned = len(model.rising) > len(model.falling)
    ways = (model.falling, model.rising) if is_turned else (model.rising, model.falling)
    rising, band = len(ways[0]), _first_band(model, np.concatenate(ways), points)
    for _ in range(_MOST_DOUBLINGS):
        tick()
        band /= band.sum(axis=2, keepdims=True)  # left alone, a row's error would double every step
        low, high = band[:, :rising], band[:, rising:]
        E, G, H, F = (
            low[..., :rising],
            low[..., rising:-1],
            high[..., :rising],
            high[..., rising:-1],
        )
        # Near null recurrence what is missing is as large as E or F, and not their product.
        if abs(E).sum(axis=2).max() * abs(F).sum(axis=2).max() <= EPSILON**2:
            return H if is_turned else G
        # Where a path that rises through the seam between two bands leaves them.
        onward = np.concatenate([E, G @ F, low[..., -1:] + G @ high[..., -1:]], axis=2)
        rises = _inverse(G @ H, onward.sum(axis=2, keepdims=True)) @ onward
        falls = H @ rises
        falls[..., rising:] += high[..., rising:]
        band = np.concatenate([E @ rises, F @ falls], axis=1)
        band[:, :rising, rising:] += low[..., rising:]
        band[:, rising:, :rising] += H
        band[:, rising:, -1] += high[..., -1]
    raise Breakdown("the doubling for a transform does not settle")


def _first_band(model: Fluid, moving: Indices, points: Floats) -> Floats:
    """The Cayley transform of the generator per unit of level, beside the chance of killing.

    The generator is turned in the complex plane until its fastest phase is left at a real rate.
    That changes no solution and keeps every row dominant, and the doubling settles much sooner.
    """
    T, still = model.row.floats[0], model.still
    killing = (model.row.deficit + points[:, None])[..., None]
    rates, lost = T[np.ix_(moving, moving)] + 0 * killing[:, :1], killing[:, moving]
    if len(still):
        back = T[np.ix_(still, moving)]
        pauses = T[np.ix_(still, still)] + 0 * killing[:, :1]
        exits = back.sum(axis=1, keepdims=True) + killing[:, still]
        entering = T[np.ix_(moving, still)] @ _inverse(pauses, exits)
        rates, lost = rates + entering @ back, lost + entering @ killing[:, still]
    identity = np.eye(len(moving))
    table = np.concatenate([rates * (1 - identity), lost], axis=2) / abs(model.rates[moving, None])
    turn = np.exp(1j * np.angle(points - T.diagonal().min()))
    table /= (turn * abs(table.sum(axis=2)).max(axis=1))[:, None, None]
    rates, lost = table[..., :-1], table[..., -1:]
    visits = 2 * _inverse(rates, 1 + lost)
    return np.concatenate([visits - identity, visits @ lost], axis=2)


def _inverse(rates: Floats, exits: Floats) -> Floats:
    """As `m_matrix.inverse`, for a stack."""
    if (half := rates.shape[1] // 2) == 0:
        return 1 / exits
    outward, inward = rates[:, :half, half:], rates[:, half:, :half]
    first = _inverse(rates[:, :half, :half], exits[:, :half] + outward.sum(axis=2, keepdims=True))
    crossing, returning = first @ outward, inward @ first
    second = _inverse(
        rates[:, half:, half:] + inward @ crossing, exits[:, half:] + returning @ exits[:, :half]
    )
    corner = crossing @ second
    rows = [first + corner @ returning, corner], [second @ returning, second]
    return np.concatenate([np.concatenate(row, axis=2) for row in rows], axis=1)
