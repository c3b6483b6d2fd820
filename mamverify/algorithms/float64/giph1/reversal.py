"""T reversed in time, which is a Markov chain, and its transforms without a subtraction.

theta = alpha (-S)^-1 has theta T = -p alpha, where p = 1 - theta u is the chance of not waiting,
and u = R s. So theta turns T into a chain that is absorbed, and the slow phases of a stiff law
keep their digits.
"""

import math
from typing import NamedTuple

import numpy as np

from mamverify.algorithms.float64.linear import plus_identity
from mamverify.models.giph1 import GIPH1Equation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats

_LARGEST_PRODUCT = 1000
_NEGLIGIBLE = 1e-20
_UNSEEN = 1e-200
_TAYLOR_TERMS = 16


class Transforms(NamedTuple):
    """Over a time A between arrivals."""

    R: Floats
    """E e^(TA)."""
    once: Floats
    """The column E (integral of e^(Tx) s up to A), which is all ones below a load of 1."""
    idle: float
    """E (integral of (A - x) alpha e^(Tx) s up to A): the server's mean idle period."""


class Reversal:
    def __init__(self, equation: GIPH1Equation[Floats]) -> None:
        self._equation, self._alpha, self._s = equation, equation.alpha[0], equation.s[:, 0]
        times = m_matrix.inverse(equation.S, self._s)
        self.theta = self._alpha @ times
        """The time that a service spends in each phase."""
        # Phases that service never visits are given a weight too small to move the others'.
        self._extra = (self.theta < _UNSEEN) * (_NEGLIGIBLE**3 * self._alpha.max())
        self._weights = self.theta + self._extra @ times

    @property
    def is_affordable(self) -> bool:
        """`transforms` inverts a matrix with a row for each pair of arrival and service phases."""
        phases = self._equation.phases
        return not phases or len(phases[1]) * len(self._s) <= _LARGEST_PRODUCT

    def moves(self, u: Floats) -> Floats:
        """T but for its diagonal."""
        moves: Floats = self._equation.S + np.outer(u, self._alpha)
        np.fill_diagonal(moves, 0)
        return moves

    def generator(self, u: Floats, no_wait: float) -> Floats:
        """T, with the diagonal that theta gives."""
        T, seen = self.moves(u), np.flatnonzero(self._extra == 0)
        diagonal = self._equation.S.diagonal() + u * self._alpha
        diagonal[seen] = 0 - (self.theta @ T + no_wait * self._alpha)[seen] / self.theta[seen]
        return np.asarray(T + np.diag(diagonal))

    def no_wait(self, u: Floats) -> float:
        """p at the solution u. Idle periods follow that share of customers, and undo the drift."""
        model, by_difference = self._equation.model, float(1 - self.theta @ u)
        if model.recurrence != "positive":
            return 0.0
        if by_difference > 0.01 or not self.is_affordable:
            return abs(by_difference)
        return -model.drift / self.transforms(u).idle

    def transforms(self, u: Floats) -> Transforms:
        weights, m = self._weights, len(u)
        rates = m_matrix.reversed_in_time(self.moves(u), weights)
        exits = ((1 - weights @ u) * self._alpha + self._extra) / weights
        start, R, once, twice = weights * self._s, np.eye(m), np.zeros(m), np.zeros(m)
        if self._equation.atoms:
            (times,), (chances,) = self._equation.atoms
            parts = [_over_fixed_time(rates, exits, start, time) for time in times]
            R, once, twice = (np.tensordot(chances, part, 1) for part in zip(*parts, strict=True))
        if self._equation.phases:
            (beta,), A, ends = self._equation.phases
            identity, remaining = np.eye(m), m_matrix.inverse(A, ends[:, 0]).sum(axis=1)
            both = np.kron(A, identity) + np.kron(np.eye(len(A)), rates)
            stay = m_matrix.inverse(both, (ends + exits).ravel()).reshape(len(A), m, len(A), m)
            visits, later = np.tensordot(beta, stay, 1).transpose(0, 2, 1), start @ R
            twice = twice + once * (beta @ remaining) + later @ (visits @ remaining)
            R, once = R @ (visits @ ends[:, 0]), once + later @ visits.sum(axis=2)
        idle = float(twice @ (self._alpha / weights))
        return Transforms(m_matrix.reversed_in_time(R, weights), once / weights, idle)


def _over_fixed_time(
    rates: Floats, exits: Floats, start: Floats, time: float
) -> tuple[Floats, Floats, Floats]:
    """e^(Q time), and its first two integrals from `start`.

    Those are what two more states, in a row, trickle into the chain.
    """
    m = len(start)
    if time == 0:
        return np.eye(m), np.zeros(m), np.zeros(m)
    if not (np.isfinite(rates).all() and math.isfinite(exits.sum())):
        raise FloatingPointError("an iterate is not finite")
    chain = np.pad(with_absorption(rates, exits), (0, 2))
    chain[-2, :m], chain[-1, -2] = start * (_NEGLIGIBLE / time), _NEGLIGIBLE / time
    P, scale = transition_matrix(chain, time), time / _NEGLIGIBLE
    return P[:m, :m], P[-2, :m] * scale, P[-1, :m] * scale * scale


def with_absorption(rates: Floats, exits: Floats) -> Floats:
    """The chain with one more state, the last, which `exits` lead to and nothing leaves."""
    return np.pad(np.column_stack([rates, exits]), ((0, 1), (0, 0)))


def transition_matrix(rates: Floats, time: float) -> Floats:
    """e^(Q time), for the generator Q with these off-diagonal rates.

    The rows are closed after each squaring. That keeps the digits of slow phases and of small
    probabilities, which `scipy.linalg.expm` loses on a stiff chain.
    """
    moves = rates - np.diag(rates.diagonal())
    leaving = moves.sum(axis=1)
    power, fastest = np.eye(len(moves)), float(leaving.max())
    if time == 0 or fastest == 0:
        return power
    # An entry that needs n moves has its digits only once the steps outnumber them.
    log_steps = max(math.log2(fastest) + math.log2(time), math.log2(len(moves)))
    squarings = math.ceil(log_steps) + 1
    uniformised = (moves + np.diag(fastest - leaving)) * math.ldexp(time, -squarings)
    for order in range(_TAYLOR_TERMS, 0, -1):
        power = plus_identity(uniformised @ power / order)
    for _ in range(squarings):
        power /= power.sum(axis=1, keepdims=True)
        power = power @ power
    return np.asarray(power / power.sum(axis=1, keepdims=True))
