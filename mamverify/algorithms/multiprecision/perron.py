"""The positive roots of P(z) = sum of A_k z^k, with their vectors, at any precision and range.

Let block k count k - 1 levels, and let g(z) = E[z^(levels counted between two stays in one phase)].
The roots are those of g(z) = 1. With s = log z, log g is convex and vanishes at s = 0, so
(log g) / s increases, and its one zero is the root tau however near to 1 that lies.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mamverify.algorithms.multiprecision.linear import block
from mamverify.algorithms.multiprecision.m_matrix import stationary_vector
from mamverify.algorithms.shared.dual import WeightedEquation
from mamverify.algorithms.shared.roots import has_other_root, has_simple_roots, needs_root
from mamverify.errors import Breakdown
from mamverify.models.levels.chain import LevelChain
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Arithmetic, Matrix


class Root(NamedTuple):
    """left P(value) = 0 and P(value) right = 0."""

    value: Matrix
    left: Matrix
    right: Matrix

    def weighted(self, weights: Matrix | None) -> "Root":
        """The same root of D P D^-1, for D = diag(weights)."""
        if weights is None:
            return self
        return Root(self.value, self.left / weights.T, self.right * weights)


def root_at_one(A: Sequence[Matrix]) -> Root:
    arithmetic, left = A[0].arithmetic, stationary_vector(sum(A[1:], A[0]))
    return Root(arithmetic.scalar(1), left, arithmetic.ones(left.shape[1]))


def other_root(A: Sequence[Matrix], model: LevelChain) -> Root | None:
    """The root tau, or None if it is at zero or infinity. It is 1 again at null recurrence.

    The search subtracts, so its precision doubles until two searches agree in every entry.
    """
    if not has_other_root(model):
        return None
    if model.recurrence == "null":
        return root_at_one(A)
    wanted, moves = A[0].arithmetic, [A[0], A[1].off_diagonal(), *A[2:]]
    rates = block([[sum(moves[1:], moves[0]), A[0].row_sums(), sum(A[3:], A[2]).row_sums()]])
    digits = wanted.digits + math.ceil(decades(rates))
    side, root, phase = -1 if needs_root(model) else 1, None, 0
    for factor in (2, 4, 8, 16, 32):
        cycles = _Cycles(moves, Arithmetic(factor * digits, wanted.engine_name), side, phase)
        earlier, root = root, Root(*map(wanted.convert, cycles.search(root, digits)))
        phase = cycles.phase
        if earlier is not None and all(
            (x / y - 1).log10_abs().max() < 1 - wanted.digits
            for x, y in zip(root, earlier, strict=True)
        ):
            return root
    raise Breakdown("the search for the root tau does not settle")


def perron_pair(equation: GEquation[Matrix]) -> tuple[Matrix, Matrix] | None:
    """tau and v with G v = tau v, if the phases are irreducible and tau is not zero."""
    model, arithmetic = equation.model, equation.blocks[0].arithmetic
    if not has_simple_roots(model):
        return None
    w = equation.weights if isinstance(equation, WeightedEquation) else arithmetic.ones(model.order)
    if model.recurrence != "transient":
        return arithmetic.scalar(1), w
    root = other_root([A * w.T / w for A in equation.blocks], model)
    return None if root is None else (root.value, w * root.right)


class _Endless(Breakdown):
    """The trips that avoid the chosen phase have an infinite sum, by their stays in `args[0]`."""


class _Cycles:
    """The chain's trips from `phase` back to it, at z = e^(side s) for s > 0.

    The phase follows the most visited one, since g of a rare phase has a pole next to its root.
    """

    def __init__(self, moves: list[Matrix], arithmetic: Arithmetic, side: int, phase: int) -> None:
        self.phase, self._side, self._order = phase, side, moves[0].shape[0]
        self._arithmetic = arithmetic
        self._moves = arithmetic.convert(block([[A.reshape(1, -1)] for A in moves]))
        self._levels = side * arithmetic.matrix([list(range(-1, len(moves) - 1))])
        self._leaving = self._sum(arithmetic.ones(1, len(moves))).row_sums()

    def _sum(self, weights: Matrix) -> Matrix:
        return (weights @ self._moves).reshape(self._order, self._order)

    def search(self, guess: Root | None, digits: int) -> Root:
        """Newton's method on (log g) / s, with a bisection whenever it leaves the bracket."""
        scalar, root = self._arithmetic.scalar, None
        # Some cycle of at most m moves gains a level, and at `high` it alone makes g exceed 1.
        rarest_move = decades(self._moves) + math.log10(self._moves.entries.size)
        low, high = scalar(0.1) ** digits, scalar(3 * self._order * rarest_move)
        s = scalar(0.5 / self._levels.shape[1])
        if guess is not None:
            s = abs(self._arithmetic.convert(guess.value).apply("log"))
        while (high - low).log10_norm() > -digits:
            try:
                log_g, slope, root = self._at(s)
                is_beyond, bend = log_g > 0, slope - log_g / s
                step = log_g / bend if bend > 0 else high
            except _Endless as error:
                is_beyond, step, self.phase = True, high, error.args[0]
            if step.log10_norm() < -digits:
                break
            low, high = (low, s) if is_beyond else (s, high)
            s = s - step if low < s - step < high else (low * high).apply("sqrt")
        if root is None:
            raise Breakdown("the search for the root tau found no start")
        return root

    def _at(self, s: Matrix) -> tuple[Matrix, Matrix, Root]:
        """log g, its derivative in s, and the vectors that P has if s is a root."""
        powers, one = (self._levels * s).apply("exp"), self._arithmetic.ones(1)
        moves, a = self._sum(powers), self.phase
        left = right = one
        if others := [i for i in range(self._order) if i != a]:
            times = _inverse((self._leaving.as_diagonal() - moves)[others, others], others)
            x, y = times @ moves[others, a], moves[a, others] @ times
            left, right = block([[y[:, :a], one, y[:, a:]]]), block([[x[:a, :]], [one], [x[a:, :]]])
        returns = moves[a, :] @ right
        slope = left @ self._sum(powers * self._levels) @ right / returns
        self.phase = int((left.T * right * self._leaving).log10_abs().argmax())
        root = Root((self._side * s).apply("exp"), left / left.sum(), right / right.max())
        return (returns / self._leaving[a, 0]).apply("log"), slope, root


def _inverse(M: Matrix, phases: list[int]) -> Matrix:
    """The inverse of an M-matrix, with no pivoting, so that a diagonal similarity costs nothing."""
    if M.shape[0] == 1:
        if M <= 0:
            raise _Endless(phases[0])
        return 1 / M
    first, second = slice(M.shape[0] // 2), slice(M.shape[0] // 2, None)
    N = _inverse(M[first, first], phases[first])
    out, back = N @ -M[first, second], -M[second, first] @ N
    S = _inverse(M[second, second] + M[second, first] @ out, phases[second])
    return block([[N + out @ S @ back, out @ S], [S @ back, S]])


def decades(rates: Matrix) -> float:
    """log10 of the ratio of the largest entry to the smallest that is not zero."""
    sizes = rates.log10_abs()
    return float(np.ptp(sizes[sizes > -np.inf]))
