"""The fixed-point iterations, and Newton's method."""

from collections.abc import Iterator

import numpy as np

from mamverify.algorithms.float64.linear import LU, plus_identity
from mamverify.algorithms.float64.sylvester import Schur, solve_triangular, sylvester
from mamverify.algorithms.shared.fluid_parameters import uniformisation_rate
from mamverify.algorithms.shared.iterations import origin
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics.exact import Floats
from mamverify.numerics.scalars import rounded


def lowest_trough(
    equation: FluidEquation[Floats], *, start: Floats | None = None
) -> Iterator[Floats]:
    """Tpp X' + X' Tmm = -Tpm - X Tmp X, with both Schur forms made once.

    It solves for X' - X, whose right side is the residual, so that the rounding errors of the Schur
    forms shrink with the step. The other Sylvester iterations do the same.
    """
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    left, right, X = Schur(Tpp), Schur(Tmm), origin(start, np.zeros_like(Tpm))
    while True:
        X = X - sylvester(left, right, Tpm + (Tpp + X @ Tmp) @ X + X @ Tmm)
        yield X


def first_exit(equation: FluidEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """Tpp X' + X' U = -Tpm, with U = Tmm + Tmp X. One new Schur form a step."""
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    left, X = Schur(Tpp), origin(start, np.zeros_like(Tpm))
    while True:
        U = Tmm + Tmp @ X
        X = X - sylvester(left, Schur(U), Tpm + Tpp @ X + X @ U)
        yield X


def last_entrance(
    equation: FluidEquation[Floats], *, start: Floats | None = None
) -> Iterator[Floats]:
    """K X' + X' Tmm = -Tpm, with K = Tpp + X Tmp. One new Schur form a step."""
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    right, X = Schur(Tmm), origin(start, np.zeros_like(Tpm))
    while True:
        K = Tpp + X @ Tmp
        X = X - sylvester(Schur(K), right, Tpm + K @ X + X @ Tmm)
        yield X


def newton(equation: FluidEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """The correction V solves K V + V U = -F(X). Two new Schur forms a step."""
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    X = origin(start, np.zeros_like(Tpm))
    while True:
        K, U = Tpp + X @ Tmp, Tmm + Tmp @ X
        X = X - sylvester(Schur(K), Schur(U), Tpm + K @ X + X @ Tmm)
        yield X


def jacobi(equation: FluidEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """Each entry solves its own equation, with the others as they were. Three products a step."""
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    leaving = -np.add.outer(Tpp.diagonal(), Tmm.diagonal())
    among_rising, among_falling = (T - np.diag(T.diagonal()) for T in (Tpp, Tmm))
    X = origin(start, np.zeros_like(Tpm))
    while True:
        X = (Tpm + (among_rising + X @ Tmp) @ X + X @ among_falling) / leaving
        yield X


def gauss_seidel(
    equation: FluidEquation[Floats], *, start: Floats | None = None
) -> Iterator[Floats]:
    """Tpp's lower triangle and Tmm's upper one act on the new iterate, so no Schur form is needed.

    With the rising phases in reverse order, both triangles are upper ones.
    """
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    left, right = -np.tril(Tpp)[::-1, ::-1], -np.triu(Tmm)
    rest_of_rising, rest_of_falling = np.triu(Tpp, 1), np.tril(Tmm, -1)
    X = origin(start, np.zeros_like(Tpm))
    while True:
        reversed_rows = (Tpm + (rest_of_rising + X @ Tmp) @ X + X @ rest_of_falling)[::-1].copy()
        solve_triangular(left, right, reversed_rows)
        X = reversed_rows[::-1].copy()
        yield X


def asmussen(equation: FluidEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """X' = (Tpm + (lambda I + Tpp) X) (lambda I - U)^-1. Two products and a solve a step."""
    Tpp, Tpm, Tmp, Tmm = equation.blocks
    rate = rounded(uniformisation_rate(equation))
    climb, descend = plus_identity(Tpp.copy(), rate), plus_identity(-Tmm, rate)
    X = origin(start, np.zeros_like(Tpm))
    while True:
        X = LU(descend - Tmp @ X).solve_right(Tpm + climb @ X)
        yield X


def asmussen_rowwise(
    equation: FluidEquation[Floats], *, start: Floats | None = None
) -> Iterator[Floats]:
    """Row i is uniformised at its own rate, -Tpp_ii.

    That is a Sylvester equation with a diagonal on its left, so one Schur form of U serves every
    row, where a factorisation for each would cost O(m^4).
    """
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    left, X = Schur(np.diag(Tpp.diagonal())), origin(start, np.zeros_like(Tpm))
    while True:
        U = Tmm + Tmp @ X
        X = X - sylvester(left, Schur(U), Tpm + Tpp @ X + X @ U)
        yield X


def ali(equation: FluidEquation[Floats], *, start: Floats | None = None) -> Iterator[Floats]:
    """A solve from the right, and then one from the left. Four products and two solves a step."""
    Tpp, Tpm, Tmp, Tmm = equation.blocks
    rate = rounded(uniformisation_rate(equation))
    plus_Tpp, plus_Tmm = plus_identity(Tpp.copy(), rate), plus_identity(Tmm.copy(), rate)
    minus_Tpp, minus_Tmm = plus_identity(-Tpp, rate), plus_identity(-Tmm, rate)
    X = origin(start, np.zeros_like(Tpm))
    while True:
        half = LU(minus_Tmm - Tmp @ X).solve_right(Tpm + plus_Tpp @ X)
        X = LU(minus_Tpp - half @ Tmp).solve(Tpm + half @ plus_Tmm)
        yield X
