"""The doubling map, on the probabilities of crossing a band of levels."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mamverify.algorithms.float64.linear import largest, plus_identity, row_sums
from mamverify.models.fluid.base import PsiModel, four_blocks
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats

SeamVisits = Callable[[Floats, Floats], Floats]
"""(I - returns)^-1, given `returns` and the row sums of I - returns."""


def whole_generator(equation: FluidEquation[Floats]) -> Floats:
    Tpp, Tpm, Tmp, Tmm = equation.blocks
    return np.concatenate([np.concatenate([Tpp, Tpm], 1), np.concatenate([Tmp, Tmm], 1)])


def first_matrix(
    equation: FluidEquation[Floats], alpha: float, beta: float
) -> tuple[Floats, int, Floats | None]:
    """P_0 = (I - T diag(alpha, beta))^-1 (I + T diag(beta, alpha)), as `Band.of` takes it.

    Only its diagonal needs the product, and that subtracts nothing unless I + T diag(...) does.
    """
    shape, deficit, T = equation.model.shape, equation.deficit[:, 0], whole_generator(equation)
    # I - T diag(alpha, beta) has the known row sums once its columns are divided by the same.
    rates, steps = np.repeat([[1 / alpha, 1 / beta], [beta, alpha]], shape, axis=1)
    # Each row is in a unit of its own, as the inverse itself can be too small for float64.
    units = np.ldexp(1.0, np.frexp(abs(rates - T.diagonal()))[1])
    visits = m_matrix.inverse(T / units[:, None], (rates + deficit) / units)
    visits *= rates[:, None] / units
    lost = (alpha + beta) * visits.dot(deficit) if deficit.any() else None
    diagonal = np.einsum("ij,ji->i", visits, plus_identity(T * steps))
    visits *= 1 + steps * rates
    np.fill_diagonal(visits, diagonal)
    return visits, shape[0], lost


class Band(NamedTuple):
    """P_k. From the bottom, E gets through and G comes back; from the top, F and H.

    `lost` has the chances of being killed first, from the bottom and from the top, if any.
    """

    E: Floats
    G: Floats
    H: Floats
    F: Floats
    lost: tuple[Floats, ...] = ()

    @classmethod
    def of(cls, P: Floats, rising: int, lost: Floats | None = None) -> Band:
        E, G, H, F = map(np.ascontiguousarray, four_blocks(P, rising))
        return cls(E, G, H, F, () if lost is None else (lost[:rising], lost[rising:]))

    def mirrored(self) -> Band:
        return Band(self.F, self.H, self.G, self.E, self.lost[::-1])

    def close(self) -> float:
        """Rescale each row to sum to one, in place, and bound the chance of crossing both ways.

        Left alone, a row's error would double every step.
        """
        both_ways = 1.0
        for side, (through, back) in enumerate([(self.E, self.G), (self.F, self.H)]):
            crossing = row_sums(through)
            totals = crossing + row_sums(back)
            if self.lost:
                totals += self.lost[side]
                self.lost[side][:] /= totals
            through /= totals[:, None]
            back /= totals[:, None]
            both_ways *= largest(abs(crossing))
        return both_ways

    def doubled(self, seam_visits: SeamVisits) -> tuple[Band, Callable[[], tuple[Floats, Floats]]]:
        """Two bands, one on the other, and by phase the chances of leaving their seam down and up.

        With S = (I - GH)^-1, (I - HG)^-1 is I + HSG, so this is 10 products and an inverse. The
        band is turned over if that makes the inverse smaller.
        """
        E, G, H, F, lost = self
        if len(E) > len(F):
            wide, leaving = self.mirrored().doubled(seam_visits)
            return wide.mirrored(), lambda: tuple(np.roll(v, len(E)) for v in leaving()[::-1])  # type: ignore[return-value]

        GF, FH = G.dot(F), F.dot(H)
        exits = row_sums(E) + row_sums(GF)
        if lost:
            exits += (at_seam := lost[0] + G.dot(lost[1]))
        S = seam_visits(G.dot(H), exits)
        rise, fall = S.dot(E), S.dot(GF)
        if lost:
            die = S.dot(at_seam)
            lost = lost[0] + E.dot(die), lost[1] + F.dot(lost[1]) + FH.dot(die)

        def chances() -> tuple[Floats, Floats]:
            falls, rises, turns = abs(fall).sum(axis=1), abs(rise).sum(axis=1), abs(H)
            onward = abs(F).sum(axis=1) + turns.dot(falls)
            return np.concatenate([falls, onward]), np.concatenate([rises, turns.dot(rises)])

        back, through = E.dot(fall), FH.dot(fall)
        back += G
        through += F.dot(F)
        return Band(E.dot(rise), back, H + FH.dot(rise), through, lost), chances


def comeback(model: PsiModel, steps: Floats) -> Floats:
    """A bound, by phase, on ever crossing two bands when one step that way has these chances.

    A walk that steps down with probability at most d gets one step down with at most 2d.
    """
    return np.asarray((2 * model.largest_ahead(steps)) ** 2)
