"""A QBD watched when its level changes, and the same on every second level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mamverify.algorithms.float64.banded import MOST_VISITS, Banded
from mamverify.algorithms.float64.factored import ALL, SMALLEST_FACTORED, Factored
from mamverify.algorithms.float64.linear import inverse, plus_identity, row_sums
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats

_THIN = 0.22  # of the order: up to this rank, Woodbury's formula costs less than an inverse


class Walk(NamedTuple):
    """The chances to fall, to rise and to die, which sum to one. `die` is None if nothing does.

    Nothing is subtracted unless it `is_signed`, as compressed factors make it.
    """

    fall: Factored
    rise: Factored
    die: Floats | None = None
    is_signed: bool = False

    def doubled(self, may_subtract: bool) -> Walk:
        fall, rise, die, is_signed = self
        a, b = fall.left, rise.left
        order = len(a)
        falls, rises = a.dot(fall.landed(a)), b.dot(rise.landed(b))
        exits = row_sums(falls) + row_sums(rises)
        if die is not None:
            die = die + a @ fall.landed(die) + b @ rise.landed(die)
            exits += die

        if order >= SMALLEST_FACTORED and min(fall.rank, rise.rank) <= _THIN * order:
            falls, rises, die = self._by_woodbury(exits, [falls, rises, die])
        else:
            if may_subtract and order >= SMALLEST_FACTORED and fall.rank + rise.rank > 1.4 * order:
                either = fall.spread(a) + rise.spread(b)  # one product in place of two
                returns = either @ either
                returns -= fall.spread(falls)
                returns -= rise.spread(rises)
            else:
                returns = rise.spread(a.dot(fall.landed(b)))
                returns += fall.spread(b.dot(rise.landed(a)))
            stay = visits(returns, exits, is_signed)
            falls, rises, die = stay.dot(falls), stay.dot(rises), die if die is None else stay @ die
        return Walk(fall.with_left(falls), rise.with_left(rises), die, is_signed)

    def doubled_in_bands(self) -> Walk | None:
        """The same without negligible entries, or None if that does not pay or is not safe."""
        fall, rise, die, is_signed = self
        if fall.right is not ALL or rise.right is not ALL:
            return None
        a, b = Banded(fall.left), Banded(rise.left)
        if not (a.is_narrow and b.is_narrow):
            return None
        falls, rises, returns = a @ a, b @ b, a @ b
        returns += b @ a
        exits = row_sums(falls) + row_sums(rises)
        if die is not None:
            die = die + fall.left @ die + rise.left @ die
            exits += die
        if not exits.min() * MOST_VISITS >= 1:
            return None
        stay = Banded(visits(returns, exits, is_signed))
        falls, rises = stay @ Banded(falls), stay @ Banded(rises)
        die = die if die is None else stay.matrix @ die
        return Walk(Factored(falls), Factored(rises), die, is_signed)

    def _by_woodbury(self, exits: Floats, ends: list[Floats | None]) -> list[Floats]:
        """A return passes through the thin block, so its matrix is P Q of twice that rank."""
        thin, wide = self[:2] if self.fall.rank <= self.rise.rank else self[1::-1]
        turned = thin.landed(wide.left)

        def Q(values: Floats) -> Floats:
            return np.concatenate([turned.dot(wide.landed(values)), thin.landed(values)])

        P, leaks = np.concatenate([thin.left, wide.left.dot(wide.landed(thin.left))], 1), Q(exits)
        if self.is_signed:
            again = P.dot(inverse(plus_identity(-Q(P))))
        else:
            sums = Q(np.ones(len(P)))  # (I - QP) sums = Q exits, with no subtraction
            is_idle = abs(sums) < m_matrix.SMALLEST_WEIGHT
            sums[is_idle] = 0
            P *= sums
            again = P.dot(m_matrix.inverse(Q(P), leaks + is_idle))
        # Left alone, what rounding has a row miss would double with every step.
        scales = 1 / (exits + again.dot(leaks))
        for end in ends:
            if end is not None:
                end += again.dot(Q(end))
                np.multiply(end.T, scales, out=end.T)
        return ends  # type: ignore[return-value]

    def on_landings(self) -> Walk:
        """The same walk, whose phase is the row of a right factor by which it came."""
        fall, rise, die, is_signed = self

        def landed(values: Floats) -> Floats:
            return np.concatenate([fall.landed(values), rise.landed(values)])

        return Walk(
            Factored(landed(fall.left), slice(fall.rank)),
            Factored(landed(rise.left), slice(fall.rank, None)),
            die if die is None else landed(die),
            is_signed,
        )


def visits(returns: Floats, exits: Floats, is_signed: bool) -> Floats:
    """(I - returns)^-1, with the diagonal taken from the row sums `exits`."""
    if not is_signed:
        return m_matrix.inverse(returns, exits)
    diagonal = returns.reshape(-1)[:: len(exits) + 1]
    diagonal.fill(0)
    diagonal -= exits + row_sums(returns)
    return inverse(np.negative(returns, returns))
