"""Extinction probabilities of a Markovian binary tree, in float64."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from mamverify.algorithms.float64.linear import plus_identity, solve
from mamverify.algorithms.shared.iterations import origin, require_no_leak
from mamverify.models.tree import TreeEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import EPSILON, Floats


def depth(equation: TreeEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """x <- (-local)^-1 (death + birth (x kron x)). A step is three matrix-vector products."""
    death, m = equation.death, len(equation.death)
    birth = equation.birth_tensor().reshape(m * m, m)
    exits = death[:, 0] + birth.reshape(m, -1).sum(axis=1) + equation.deficit[:, 0]
    lifetime = m_matrix.inverse(equation.local, exits)
    x = origin(start, 0 * death)
    while True:
        x = lifetime @ (death + (birth @ x).reshape(m, m) @ x)
        yield x


def order(equation: TreeEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """x <- (-local - birth (x kron I))^-1 death. One product and one solve a step."""
    return _holding(equation, start, 1)


def thicknesses(equation: TreeEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """The Order step, holding each offspring in turn. One product and one solve a step."""
    return _holding(equation, start, 1, 2)


def _holding(equation: TreeEquation[Floats], start: Floats | None, *turns: int) -> Iterator[Floats]:
    m, birth = len(equation.death), equation.birth_tensor()
    by_held_offspring = [np.moveaxis(birth, held, 0).reshape(m, m * m) for held in turns]
    minus_death, x = -equation.death, origin(start, 0 * equation.death)
    for births in cycle(by_held_offspring):
        x = solve((x.T @ births).reshape(m, m) + equation.local, minus_death)
        yield x


def perron(equation: TreeEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """1 - x is a Perron vector, scaled to leave no residual along the mean matrix's left one."""
    require_no_leak(equation.model)
    m = len(equation.death)
    b = solve(-equation.local, equation.birth_tensor().reshape(m, m * m)).reshape(m, m, m)
    first_offspring = b.sum(axis=2)
    mean = first_offspring + b.sum(axis=1)
    w = _perron_vector(mean.T)
    growth, pairs = w @ mean - w, np.tensordot(w, b, 1)
    x = origin(start, 0 * equation.death)[:, 0]
    while True:
        u = _perron_vector(first_offspring + x @ b)
        x = 1 - (growth @ u) / (u @ pairs @ u) * u if growth @ u > 0 else np.ones(m)
        yield x[:, None]


def _perron_vector(matrix: Floats) -> Floats:
    """By squaring, which needs no gap between eigenvalues. Adding I takes away any period."""
    power, vector = plus_identity(matrix.copy()), np.zeros(len(matrix))
    for _ in range(np.finfo(float).nmant):
        power = power @ power
        power /= power.sum()
        earlier, vector = vector, power.sum(axis=1)
        if abs(vector - earlier).sum() <= len(matrix) * EPSILON:
            break
    return vector


def newton(equation: TreeEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """Newton's method. The residual shares its one large product with the derivative."""
    birth, x = equation.birth_tensor(), origin(start, np.zeros_like(equation.death))[:, 0]
    while True:
        rates = equation.local + birth @ x
        x = x - solve(rates + x @ birth, equation.death[:, 0] + rates @ x)
        yield x[:, None]


def accurate_newton(equation: TreeEquation[Floats]) -> Iterator[Floats]:
    """Newton's method on the phases that may survive, with a residual that does not cancel.

    The survival probabilities y = 1 - x are kept beside x. Of the two, the smaller has the digits.
    """
    birth, x = equation.birth_tensor(), equation.model.dies_out.astype(float)
    y, unsure = 1 - x, np.flatnonzero(equation.model.support[:, 0] & (x == 0))
    at_one, by_sibling = _diagonal_terms(equation, birth)
    while unsure.size:
        derivative = equation.local + x @ birth + birth @ x
        np.fill_diagonal(derivative, at_one - by_sibling @ y)
        residual = _residual(equation, birth, x, y)
        step = np.zeros_like(x)
        step[unsure] = solve(derivative[np.ix_(unsure, unsure)], residual[unsure])
        x, y = x - step, y + step
        x, y = np.where(x > 0.5, (1 - y, y), (x, 1 - x))
        yield x[:, None]
    yield x[:, None]


def _diagonal_terms(equation: TreeEquation[Floats], birth: Floats) -> tuple[Floats, Floats]:
    """The derivative's diagonal is `at_one` - `by_sibling` y, for the two that are returned.

    A birth with one offspring in its parent's phase is in both `local` and `birth`, and cancels.
    """
    phases, other = np.arange(len(birth)), 1 - np.eye(len(birth))
    leaving = (equation.local * other).sum(axis=1) + (equation.death + equation.deficit)[:, 0]
    leaving += np.einsum("ijk,ij,ik->i", birth, other, other)
    return birth[phases, phases, phases] - leaving, birth[phases, phases] + birth[phases, :, phases]


def _residual(equation: TreeEquation[Floats], birth: Floats, x: Floats, y: Floats) -> Floats:
    """A sum over events of the rate times the change in x, so the diagonal is never read.

    If one offspring is likely to die out, a birth is a move to the other's phase, less the small
    chance that only the first survives. So a fast birth that leaves its parent as it was cancels
    exactly.
    """
    is_likely, both = np.maximum.outer(x, x) > 0.5, np.outer(x, x)
    x_after = np.where(is_likely, np.minimum.outer(x, x), both)
    y_after = np.where(is_likely, np.maximum.outer(y, y), 1 - both)
    spared = is_likely * x_after * np.minimum.outer(y, y)
    residual = equation.death[:, 0] * y - equation.deficit[:, 0] * x
    for i, (moves, births) in enumerate(zip(equation.local, birth, strict=True)):
        moved, born = (y[i] - y, y[i] - y_after) if x[i] > 0.5 else (x - x[i], x_after - x[i])
        residual[i] += moves @ moved + np.vdot(births, born - spared)
    return residual
