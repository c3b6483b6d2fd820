from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.banded import (
    MOST_VISITS,
    SMALLEST_BANDED,
    Banded,
    skipping_while_safe,
)
from mamverify.algorithms.float64.factored import Factored
from mamverify.algorithms.float64.fluid.band import Band, first_matrix
from mamverify.algorithms.float64.fluid.doubling import doubling
from mamverify.algorithms.float64.linear import norm, row_sums
from mamverify.algorithms.float64.qbd.factored_reduction import reduction, unlikeness
from mamverify.algorithms.float64.qbd.walk import Walk, visits
from mamverify.algorithms.shared.fluid_parameters import sda_steps, typical_steps
from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics.exact import Floats

_THIN = 0.35
_WORTH_COMPRESSING = 128  # phases


def compressed_doubling(equation: FluidEquation[Floats]) -> Iterator[Step[Floats]]:
    """ADDA with steps that suit the typical phase, and not the fastest.

    The blocks E and F that cross a band then soon have low rank. From there on, the level seen at
    the seams between bands is a QBD of a small order. Entries have both signs, and rows sum to one.
    """
    model = equation.model
    if not (model.is_conservative and model.phases.is_irreducible):
        yield from doubling(equation, rule=sda_steps, shift="none", alpha=None, beta=None)
        return
    P, rising, _ = first_matrix(equation.balanced(), *map(float, typical_steps(equation)))
    is_banded = max(model.shape) >= SMALLEST_BANDED and Banded(P).is_narrow
    steps = partial(_steps, equation, Band.of(P, rising))
    yield from skipping_while_safe(steps, is_banded)


def _steps(equation: FluidEquation[Floats], band: Band, may_skip: bool) -> Iterator[Step[Floats]]:
    as_given, is_closed = partial(equation.weighted, name="pm"), not equation.model.seems_transient

    def form(band: Band) -> Floats:
        """A recurrent level comes back through the band, and lands as the paths of F do."""
        if not is_closed or not (mass := (landing := row_sums(band.F).dot(band.F)).sum()) > 0:
            return as_given(band.G)
        return as_given(band.G + row_sums(band.E)[:, None] * (landing / mass))

    doublings = 0
    yield Step(partial(form, band), _log_lack(band, is_closed))
    while (thin := _thin(band.E, band.F)) is None:
        wide = _doubled_in_bands(band) if may_skip else None
        may_skip, doublings = wide is not None, doublings + 1
        band = wide or band.doubled(partial(visits, is_signed=True))[0]
        if doublings % 4 == 0:  # often enough for the digits, and at a quarter of the cost
            band.close()
        yield Step(partial(form, band), _log_lack(band, is_closed))

    (up, down), G, H = thin, band.G, band.H
    log_factor = log10(norm(up.left)) - (0.0 if is_closed else log10(norm(G)))
    for step in reduction(_between_seams(up, G, H, down), is_closed, True, has_signs=True):
        yield step.then(lambda W: as_given(G + up.left @ down.spread(W[down.rank :])), log_factor)


def _log_lack(band: Band, is_closed: bool) -> float:
    """G lacks E Psi (I - H Psi)^-1 F. Near null recurrence, that inverse grows as both shrink."""
    E, G, H, F, _ = band
    rise = norm(E)
    if is_closed:
        return log10(rise * unlikeness(F, row_sums(H), rise))
    fall = norm(F)
    return log_ratio(log10(min(rise, fall) * max(1, rise, fall)), log10(norm(G)))


def _doubled_in_bands(band: Band) -> Band | None:
    """The same without negligible entries, or None if that does not pay or is not safe."""
    if len(band.E) > len(band.F):
        wide = _doubled_in_bands(band.mirrored())
        return wide and wide.mirrored()
    E, G, H, F = map(Banded, band[:4])
    if not (G.is_narrow or F.is_narrow):
        return None
    GF, returns = G @ F, G @ H
    exits = E.matrix.sum(axis=1) + GF.sum(axis=1)
    # Only the phases near a change of direction can return to the seam.
    turning = np.flatnonzero(returns.any(axis=0) | returns.any(axis=1))
    near = slice(turning[0], turning[-1] + 1) if len(turning) else slice(1)
    stay = visits(returns[near, near].copy(), exits[near], is_signed=True)
    if not norm(stay) <= MOST_VISITS:
        return None
    exits[near] = 1
    rise, fall = E.matrix / exits[:, None], GF / exits[:, None]
    rise[near], fall[near] = stay @ rise[near], stay @ fall[near]
    up, down, FH = Banded(rise), Banded(fall), Banded(F @ H)
    return Band(E @ up, G.matrix + E @ down, H.matrix + FH @ up, F @ F + FH @ down)


def _thin(E: Floats, F: Floats) -> tuple[Factored, Factored] | None:
    """Factors of both, if together they have a much lower rank."""
    total = len(E) + len(F)
    if total < _WORTH_COMPRESSING:
        return None
    found = []
    for block in E, F:
        if 4 * len(block) < total:  # a small side need not shrink
            found.append(Factored(block))
        elif (thin := Factored(block).compressed(int(_THIN * len(block)))) is None:
            return None
        else:
            found.append(thin[0])
    return found[0], found[1]


def _between_seams(up: Factored, G: Floats, H: Floats, down: Factored) -> Walk:
    """From a seam to the next, by the row of F's or of E's right factor that led to it."""
    moves = (
        _seam_moves(up, G, H, down)
        if len(G) <= len(H)
        else np.roll(_seam_moves(down, H, G, up), down.rank, (0, 1))
    )
    sides = slice(down.rank), slice(down.rank, None)
    fall, rise = (Factored(np.ascontiguousarray(moves[:, side]), side) for side in sides)
    return Walk(fall, rise, is_signed=True)


def _seam_moves(up: Factored, G: Floats, H: Floats, down: Factored) -> Floats:
    GF = G @ down.left
    S = visits(G @ H, row_sums(up.left) + row_sums(GF), is_signed=True)
    rising = S @ np.hstack([GF, up.left])
    falling = down.landed(H) @ rising
    falling[:, : down.rank] += down.landed(down.left)
    return np.vstack([falling, up.landed(rising)])
