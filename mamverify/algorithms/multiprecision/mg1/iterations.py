"""The fixed-point iterations."""

from collections.abc import Iterator, Sequence

from mamverify.algorithms.multiprecision.linear import horner_sums, power_sum, solve
from mamverify.algorithms.multiprecision.mg1.power_sylvester import solve_power_sylvester
from mamverify.algorithms.multiprecision.shifts import shifted
from mamverify.algorithms.shared.iterations import longest_jump, origin, relaxation
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Matrix


def natural(
    equation: GEquation[Matrix], *, shift: str, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) = G_n + (sum of A_k G_n^k) / rate (Ramaswami's lecture, equation 7).

    The rate is 1 in discrete time, and in continuous time the largest that any phase has.
    """
    rate = 1 if equation.model.time == "discrete" else abs(equation.blocks[1].diagonal()).max()
    A, restore = shifted(equation, shift)
    G = origin(start, A[0].zeros_like(), restore)
    while True:
        G = G + power_sum(A, G) / rate
        yield restore(G)


def traditional(
    equation: GEquation[Matrix], *, shift: str, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) = (-A_1)^-1 (A_0 + sum over k >= 2 of A_k G_n^k)."""
    A, restore = shifted(equation, shift)
    G = origin(start, A[0].zeros_like(), restore)
    fall, *rises = (solve(-A[1], moves) for moves in (A[0], *A[2:]))
    while True:
        G = fall + power_sum(rises, G) @ G @ G
        yield restore(G)


def u_based(
    equation: GEquation[Matrix], *, shift: str, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) = (-sum over k >= 1 of A_k G_n^(k-1))^-1 A_0.

    On a QBD, G_n counts the paths that stay less than n levels above their start (Latouche).
    """
    A, restore = shifted(equation, shift)
    G = origin(start, A[0].zeros_like(), restore)
    while True:
        G = solve(-power_sum(A[1:], G), A[0])
        yield restore(G)


def staircase(
    equation: GEquation[Matrix], *, omega: object = None, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) = Y + omega (-A_1)^-1 A_2 (Y^2 - G_n^2), with Y the traditional step from G_n.

    From zero the iterates increase if omega is at most 1 (Gemignani and Meini).
    """
    A, weight = equation.blocks, relaxation(omega)
    G = origin(start, A[0].zeros_like())
    while True:
        Y = solve(-A[1], A[0] + power_sum(A[2:], G) @ G @ G)
        G = Y + solve(-A[1], A[2] @ (Y @ Y - G @ G)) * weight
        yield G


def bini_latouche_meini(
    equation: GEquation[Matrix], *, q: object = None, start: Matrix | None = None
) -> Iterator[Matrix]:
    """G_(n+1) is the G of a chain that rises by at most q levels (Bini, Latouche and Meini).

    A longer jump is followed down to q levels by G_n, so that chain's blocks are A_0, ..., A_q and
    the sum over k > q of A_k G_n^(k-q-1). With q = 0 this is the U-based iteration.
    """
    A = equation.blocks
    last = longest_jump(q, len(A)) + 1
    G = origin(start, A[0].zeros_like())
    while True:
        below = G if start is None else G.zeros_like()
        G = _minimal_solution([*A[:last], power_sum(A[last:], G)], below)
        yield G


def _minimal_solution(A: Sequence[Matrix], below: Matrix) -> Matrix:
    """By Newton's method, which rises to it from any G below it with F(G) >= 0."""
    if len(A) == 2:
        return solve(-A[1], A[0])
    G, arithmetic = below, below.arithmetic
    for _ in range(arithmetic.engine.bits):
        F, *B = horner_sums(A, G)
        step = solve_power_sylvester(B, G, -F, "real-schur")
        G = G + step
        if step.log10_norm() <= G.log10_norm() - arithmetic.digits / 2:
            break
    return G
