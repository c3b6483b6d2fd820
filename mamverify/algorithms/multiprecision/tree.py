"""Extinction probabilities of a Markovian binary tree, at any precision."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from mamverify.algorithms.multiprecision.linear import block, kron, solve
from mamverify.algorithms.shared.iterations import origin, require_no_leak
from mamverify.models.tree import TreeEquation
from mamverify.numerics.matrix import Matrix


def depth(equation: TreeEquation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """x_(n+1) = a + B (x_n kron x_n), with a = (-local)^-1 death and B = (-local)^-1 birth.

    x_n counts the trees of at most n generations (Bean, Kontoleon and Taylor, 2008).
    """
    a = solve(-equation.local, equation.death)
    B = solve(-equation.local, block([equation.births]))
    x = origin(start, a.zeros_like())
    while True:
        x = a + B @ kron(x, x)
        yield x


def order(equation: TreeEquation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """x_(n+1) solves death + local x_(n+1) + birth (x_n kron x_(n+1)) = 0.

    x_n counts the trees in which no line of descent passes through n first offspring, however many
    second ones it has (Bean, Kontoleon and Taylor, 2008).
    """
    x = origin(start, equation.death.zeros_like())
    while True:
        x = solve(-equation.local - first_dies_out(equation, x), equation.death)
        yield x


def thicknesses(equation: TreeEquation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """x_(n+1) solves death + local x_(n+1) + birth (x_n kron x_(n+1)) = 0 when n is even.

    When n is odd the two factors change places (Hautphenne, Latouche and Remiche, 2011).
    """
    x = origin(start, equation.death.zeros_like())
    for one_dies_out in cycle([first_dies_out, second_dies_out]):
        x = solve(-equation.local - one_dies_out(equation, x), equation.death)
        yield x


def perron(equation: TreeEquation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """y = e - x solves y = b(y, e) + b(x, y), with b(u, v) = (-local)^-1 birth (u kron v).

    So y_(n+1) is the Perron vector of b(., e) + b(x_n, .), scaled until w, the left Perron vector
    of b(., e) + b(e, .), finds no residual (Meini and Poloni). With no growth, y is zero.
    """
    require_no_leak(equation.model)
    e = equation.death.zeros_like() + 1

    def b_with(x: Matrix) -> Matrix:
        return solve(-equation.local, first_dies_out(equation, x))

    b_of_e = solve(-equation.local, second_dies_out(equation, e))
    mean = b_of_e + b_with(e)
    w = _perron_vector(mean.T).T
    x = origin(start, e.zeros_like())
    while True:
        u = _perron_vector(b_of_e + b_with(x))
        growth = w @ (mean @ u - u)
        x = e - u * (growth / (w @ b_with(u) @ u)) if growth > 0 else e
        yield x


def _perron_vector(A: Matrix) -> Matrix:
    """The direction of (I + A)^n e, with n doubled until it is settled."""
    power = A.identity_like() + A
    vector = power.row_sums()
    for _ in range(A.arithmetic.engine.bits):
        power = power @ power
        power = power / power.sum()
        earlier, vector = vector, power.row_sums()
        if (vector - earlier).log10_norm() < -A.arithmetic.digits:
            break
    return vector


def newton(equation: TreeEquation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """x_(n+1) = x_n - F'(x_n)^-1 F(x_n) (Hautphenne, Latouche and Remiche, 2008)."""
    x = origin(start, equation.death.zeros_like())
    while True:
        x = x - solve(derivative(equation, x), equation.residual(x))
        yield x


def accurate_newton(equation: TreeEquation[Matrix]) -> Iterator[Matrix]:
    """Newton's method with x_i held at 1 wherever the growth rates prove extinction.

    It is held at 0 wherever no finite tree exists. Guard digits do here what a residual without
    cancellation does in float64.
    """
    model, arithmetic = equation.model, equation.death.arithmetic
    x = arithmetic.ones(model.order).where(model.dies_out[:, None])
    unsure = np.flatnonzero(model.support[:, 0] & ~model.dies_out)
    into_all = arithmetic.identity(model.order)[:, unsure]
    while unsure.size:
        step = solve(derivative(equation, x)[unsure, unsure], equation.residual(x)[unsure, :])
        x = x - into_all @ step
        yield x
    yield x


def first_dies_out(equation: TreeEquation[Matrix], x: Matrix) -> Matrix:
    """birth (x kron I)."""
    terms = (x[j, 0] * rates for j, rates in enumerate(equation.births))
    return sum(terms, start=equation.local.zeros_like())


def second_dies_out(equation: TreeEquation[Matrix], x: Matrix) -> Matrix:
    """birth (I kron x)."""
    return block([[rates @ x for rates in equation.births]])


def derivative(equation: TreeEquation[Matrix], x: Matrix) -> Matrix:
    """F'(x) = local + birth (x kron I + I kron x)."""
    return equation.local + first_dies_out(equation, x) + second_dies_out(equation, x)
