"""Doubling, as Nguyen, Bean and Poloni write it, and the same without a subtraction.

What it has yet to count is Psi - G_k = E_k Psi (I - H_k Psi)^-1 F_k.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import TypeAlias

import numpy as np
from flint import fmpq

from mamverify.algorithms.multiprecision.linear import block, inverse, solve
from mamverify.algorithms.multiprecision.m_matrix import invert_m_matrix, stationary_vector
from mamverify.algorithms.multiprecision.qbd.remainder import log_weighted_sums, log_worst_share
from mamverify.algorithms.shared.fluid_parameters import StepRule, adda_steps, fastest_rates
from mamverify.algorithms.step import Step, log_ratio
from mamverify.models.fluid.base import PsiModel, four_blocks
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Matrix

Blocks: TypeAlias = tuple[Matrix, Matrix, Matrix, Matrix]


def initial_matrix(T: Blocks, alpha: fmpq, beta: fmpq) -> Blocks:
    """E, G, H and F of P_0."""
    Tpp, Tpm, Tmp, Tmm = T
    Ip, Im = Tpp.identity_like(), Tmm.identity_like()
    P = solve(
        block([[Ip - Tpp * alpha, -Tpm * beta], [-Tmp * alpha, Im - Tmm * beta]]),
        block([[Ip + Tpp * beta, Tpm * alpha], [Tmp * beta, Im + Tmm * alpha]]),
    )
    return four_blocks(P, Tpp.shape[0])


def doubling_map(P: Blocks) -> tuple[Blocks, Matrix]:
    """P_(k+1), and the probabilities that the QBD of P_k next changes level downwards."""
    E, G, H, F = P
    GH, HG = inverse(E.identity_like() - G @ H), inverse(F.identity_like() - H @ G)
    falls = block([[GH @ G @ F], [HG @ F]])
    return (E @ GH @ E, G + E @ GH @ G @ F, H + F @ HG @ H @ E, F @ HG @ F), falls


def doubling(
    equation: FluidEquation[Matrix], *, rule: StepRule, shift: str, alpha: object, beta: object
) -> Iterator[Step[Matrix]]:
    """G_k tends to Psi, and H_k to its dual."""
    model, T = equation.model, equation.balanced().blocks
    steps = rule(model.exact_equation(), alpha, beta)
    for_psi, for_dual = (T, T) if shift == "none" else _shifted(equation.balanced())
    log_ceiling = 0 if shift == "none" and model.is_nonnegative else np.inf

    def dual(P: Blocks, k: int) -> Matrix:
        if shift != "none":
            P = initial_matrix(for_dual, *steps)
            for _ in range(k):
                P, _falls = doubling_map(P)
        return equation.weighted(P[2], "mp")

    P, log_remainder = initial_matrix(for_psi, *steps), 0.0
    for k in count():
        extras = {"dual": partial(dual, P, k)}
        yield Step(partial(equation.weighted, P[1], "pm"), log_remainder, extras)
        P, falls = doubling_map(P)
        log_returns = np.minimum(_log_comeback(model, falls), log_ceiling)[: model.shape[0]]
        log_remainder = log_ratio(log_weighted_sums(P[0], log_returns).max(), P[1].log10_norm())


def _shifted(equation: FluidEquation[Matrix]) -> tuple[Blocks, Blocks]:
    """Blocks with the zero eigenvalue moved to -eta that keep Psi, and blocks that keep its dual.

    With (up, down) the stationary vector of T, a recurrent model has Psi e = e and down Dual = up,
    and a transient one has up Psi = down and Dual e = e (Guo, Iannazzo and Meini, 2007).
    """
    model, (Tpp, Tpm, Tmp, Tmm) = equation.model, equation.blocks
    model.require_shiftable()
    rising, falling = model.shape
    flux = stationary_vector(block([[Tpp, Tpm], [Tmp, Tmm]]))
    up, down = flux[:, :rising], flux[:, rising:]
    fastest_up, fastest_down = fastest_rates(model.fluid.exact_equation())
    if model.recurrence == "transient":
        eta = Tpp.arithmetic.scalar(fastest_up)
        q, p = eta / up.sum(), eta / rising
        return (Tpp - q * up, Tpm + q * down, Tmp, Tmm), (Tpp - p, Tpm, Tmp + p, Tmm)
    eta = Tpp.arithmetic.scalar(fastest_down)
    p, q = eta / falling, eta / down.sum()
    return (Tpp, Tpm + p, Tmp, Tmm - p), (Tpp, Tpm, Tmp + q * up, Tmm - q * down)


def accurate_doubling(equation: FluidEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """ADDA at half the optimal alpha and beta, without a subtraction (Nguyen and Poloni, 2015).

    P_k is stochastic, but for the column `lost` of killed paths. That gives the row sums of the
    M-matrices I - GH and I - HG, whose diagonals are never formed.
    """
    model, (rising, _) = equation.model, equation.model.shape
    P, lost = _initial_matrix(equation.balanced())
    E, G, H, F = four_blocks(P, rising)
    lost_p, lost_m, log_remainder = lost[:rising, :], lost[rising:, :], 0.0
    while True:
        dual = partial(equation.weighted, H, "mp")
        yield Step(partial(equation.weighted, G, "pm"), log_remainder, {"dual": dual})
        exits_p, exits_m = E.row_sums() + lost_p, F.row_sums() + lost_m
        GH = invert_m_matrix(G @ H, exits_p + G @ exits_m)
        HG = invert_m_matrix(H @ G, exits_m + H @ exits_p)
        rise_p, fall_p, die_p = GH @ E, GH @ (G @ F), GH @ (lost_p + G @ lost_m)
        fall_m, rise_m, die_m = HG @ F, HG @ (H @ E), HG @ (lost_m + H @ lost_p)
        E, G, lost_p = E @ rise_p, G + E @ fall_p, lost_p + E @ die_p
        F, H, lost_m = F @ fall_m, H + F @ rise_m, lost_m + F @ die_m

        log_down = np.minimum(0, _log_comeback(model, block([[fall_p], [fall_m]])))
        log_up = np.minimum(0, _log_comeback(model, block([[rise_p], [rise_m]])))
        log_remainder = max(
            _log_relative_lack(log_weighted_sums(E, log_down[:rising]), G, F),
            _log_relative_lack(log_weighted_sums(F, log_up[rising:]), H, E),
        )


def _initial_matrix(equation: FluidEquation[Matrix]) -> tuple[Matrix, Matrix]:
    """P_0 = (I - T diag(alpha, beta))^-1 (I + T diag(beta, alpha)), and what its rows lack."""
    Tpp, Tpm, Tmp, Tmm = equation.blocks
    alpha, beta = (step / 2 for step in adda_steps(equation.model.exact_equation()))
    T, ones = block([[Tpp, Tpm], [Tmp, Tmm]]), Tpp.arithmetic.ones
    ep, em = ones(Tpp.shape[0]), ones(Tmm.shape[0])
    rates = 1 / block([[ep * alpha], [em * beta]])
    visits = rates * invert_m_matrix(T, rates + equation.deficit)
    moves = T.identity_like() + T * block([[ep * beta], [em * alpha]]).T
    return visits @ moves, visits @ equation.deficit * (alpha + beta)


def _log_comeback(model: PsiModel, steps: Matrix) -> Floats:
    """log10 of a bound, by phase, on ever crossing two bands, from the chances of one step.

    A walk that steps down with probability at most d gets one step down with at most 2d.
    """
    log_steps = model.largest_ahead(abs(steps).row_sums().log10_abs()[:, 0])
    return np.asarray(2 * (log_steps + math.log10(2)))


def _log_relative_lack(log_missing: Floats, G: Matrix, F: Matrix) -> float:
    """log10 of the most that an entry of G lacks, beside that entry, when its row lacks so much.

    A missing path ends as some row of F does. An entry that is zero in G is zero in Psi.
    """
    log_F = F.log10_abs()
    crossing = log_F.max(axis=1) > -np.inf
    log_shares = log_F[crossing] - log_F[crossing].max(axis=1, keepdims=True)
    log_endings = log_shares.max(axis=0, initial=-np.inf)
    return log_worst_share(log_missing, log_endings, G, G.log10_abs() > -np.inf)
