"""The fixed-point iterations, and Newton's method."""

from collections.abc import Callable, Iterator

import numpy as np

from mamverify.algorithms.multiprecision.linear import block, inverse, solve, solve_right, stein
from mamverify.algorithms.shared.fluid_parameters import uniformisation_rate
from mamverify.algorithms.shared.iterations import origin
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics.matrix import Matrix


def _repeated(step: Callable[..., Matrix]) -> Callable[..., Iterator[Matrix]]:
    """The iteration whose `step` gives Psi_(n+1) from the four blocks and Psi_n."""

    def iteration(equation: FluidEquation[Matrix], start: Matrix | None = None) -> Iterator[Matrix]:
        T, Psi = equation.without_dead_ends(), origin(start, equation.Tpm.zeros_like())
        while True:
            yield (Psi := step(*T, Psi))

    iteration.__name__, iteration.__doc__ = step.__name__, step.__doc__
    return iteration


@_repeated
def lowest_trough(Tpp: Matrix, Tpm: Matrix, Tmp: Matrix, Tmm: Matrix, Psi: Matrix) -> Matrix:
    """Tpp Psi_(n+1) + Psi_(n+1) Tmm = -Tpm - Psi_n Tmp Psi_n (Taylor's iteration 1).

    A path has a single peak, or else its two excursions above its lowest trough count in Psi_n.
    """
    return integral(Tpp, Tpm + Psi @ Tmp @ Psi, Tmm)


@_repeated
def first_exit(Tpp: Matrix, Tpm: Matrix, Tmp: Matrix, Tmm: Matrix, Psi: Matrix) -> Matrix:
    """Tpp Psi_(n+1) + Psi_(n+1) (Tmm + Tmp Psi_n) = -Tpm (Taylor's iteration 2).

    A path rises to its first peak, and its excursions on the way down count in Psi_n.
    """
    return integral(Tpp, Tpm, Tmm + Tmp @ Psi)


@_repeated
def last_entrance(Tpp: Matrix, Tpm: Matrix, Tmp: Matrix, Tmm: Matrix, Psi: Matrix) -> Matrix:
    """(Tpp + Psi_n Tmp) Psi_(n+1) + Psi_(n+1) Tmm = -Tpm (Taylor's iteration 3).

    A path falls from its last peak, and its excursions on the way up count in Psi_n.
    """
    return integral(Tpp + Psi @ Tmp, Tpm, Tmm)


@_repeated
def newton(Tpp: Matrix, Tpm: Matrix, Tmp: Matrix, Tmm: Matrix, Psi: Matrix) -> Matrix:
    """K_n Psi_(n+1) + Psi_(n+1) U_n = -Tpm + Psi_n Tmp Psi_n (Taylor's iteration 4).

    A path has excursions that count in Psi_n both on the way up and on the way down.
    """
    return integral(Tpp + Psi @ Tmp, Tpm - Psi @ Tmp @ Psi, Tmm + Tmp @ Psi)


@_repeated
def jacobi(Tpp: Matrix, Tpm: Matrix, Tmp: Matrix, Tmm: Matrix, Psi: Matrix) -> Matrix:
    """Taylor's iteration 1, with only the diagonals of Tpp and Tmm on its left (Guo, 2001)."""
    leaving = -Tpp.diagonal() - Tmm.diagonal().T
    known = Tpm + Psi @ Tmp @ Psi + Tpp.off_diagonal() @ Psi + Psi @ Tmm.off_diagonal()
    return known / leaving


@_repeated
def gauss_seidel(Tpp: Matrix, Tpm: Matrix, Tmp: Matrix, Tmm: Matrix, Psi: Matrix) -> Matrix:
    """Taylor's iteration 1, with Tpp's lower triangle and Tmm's upper one on its left (Guo, 2001).

    Each column of Psi_(n+1) then follows from those before it.
    """
    rising, falling = Tpm.shape
    lower = Tpp.where(np.tri(rising, dtype=bool))
    upper = Tmm.where(np.tri(falling, dtype=bool).T)
    known = Tpm + Psi @ Tmp @ Psi + (Tpp - lower) @ Psi + Psi @ (Tmm - upper)
    Psi = Psi[:, :0]
    for j in range(falling):
        column = known[:, j] + Psi @ upper[:j, j]
        Psi = block([[Psi, solve(-lower - upper[j, j] * lower.identity_like(), column)]])
    return Psi


def asmussen(equation: FluidEquation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """Psi_(n+1) = (Tpm + (lambda I + Tpp) Psi_n) (lambda I - U_n)^-1 (after Asmussen, 1995).

    A path is split at the first event of a Poisson process of rate lambda on its way up.
    """
    Tpp, Tpm, Tmp, Tmm = equation.blocks
    rate = uniformisation_rate(equation.model.exact_equation())
    Psi = origin(start, Tpm.zeros_like())
    while True:
        U = Tmm + Tmp @ Psi
        Psi = solve_right(Tpm + Psi * rate + Tpp @ Psi, U.identity_like() * rate - U)
        yield Psi


@_repeated
def asmussen_rowwise(Tpp: Matrix, Tpm: Matrix, Tmp: Matrix, Tmm: Matrix, Psi: Matrix) -> Matrix:
    """As `asmussen`, with lambda = -Tpp_ii in row i: a path is split when its phase first moves."""
    U, moves = Tmm + Tmp @ Psi, Tpm + Tpp.off_diagonal() @ Psi
    rows = [
        solve_right(moves[i, :], -Tpp[i, i] * U.identity_like() - U) for i in range(Tpp.shape[0])
    ]
    return block([[row] for row in rows])


def ali(equation: FluidEquation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """The alternately linearised implicit iteration (Bai, Guo and Xu).

    With a the least number that is at least every -T_ii,

        H (aI - Tmm - Tmp Psi_n) = (aI + Tpp) Psi_n + Tpm,
        (aI - Tpp - H Tmp) Psi_(n+1) = H (aI + Tmm) + Tpm.
    """
    Tpp, Tpm, Tmp, Tmm = equation.blocks
    a = uniformisation_rate(equation.model.exact_equation())
    Psi = origin(start, Tpm.zeros_like())
    while True:
        H = solve_right(Psi * a + Tpp @ Psi + Tpm, Tmm.identity_like() * a - Tmm - Tmp @ Psi)
        Psi = solve(Tpp.identity_like() * a - Tpp - H @ Tmp, H * a + H @ Tmm + Tpm)
        yield Psi


def integral(A: Matrix, C: Matrix, B: Matrix) -> Matrix:
    """The integral of e^(Ay) C e^(By) over y > 0, which is the X with AX + XB = -C.

    For any g > 0, that equation is (g - A) X (g - B) - (g + A) X (g + B) = 2g C, a Stein equation.
    """
    g = (abs(A.diagonal()).max() + abs(B.diagonal()).max()) / 2
    gA, gB = g * A.identity_like(), g * B.identity_like()
    left, right = inverse(gA - A), inverse(gB - B)
    return stein(left @ (gA + A), (gB + B) @ right, 2 * g * left @ C @ right)
