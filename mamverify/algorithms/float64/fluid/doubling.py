"""SDA, SDA-ss and ADDA, which differ only in alpha and beta, and ADDA without a subtraction."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mamverify.algorithms.float64.fluid.band import Band, comeback, first_matrix, whole_generator
from mamverify.algorithms.float64.linear import (
    inverse,
    largest,
    norm,
    plus_identity,
    row_sums,
    solve,
)
from mamverify.algorithms.float64.qbd.remainder import WORTH_A_CLOSER_LOOK, log_worst_share
from mamverify.algorithms.shared.fluid_parameters import StepRule, adda_steps
from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Booleans


def doubling(
    equation: FluidEquation[Floats], *, rule: StepRule, shift: str, alpha: object, beta: object
) -> Iterator[Step[Floats]]:
    """G_k of P_k, with H_k as the dual. A weighted equation is scaled to a generator first."""
    balanced, steps = equation.balanced(), rule(equation, alpha, beta)
    model, rising = balanced.model, len(balanced.Tpp)
    T = whole_generator(balanced)
    columns = np.repeat([float(step) for step in steps], model.shape)
    alternates = np.repeat([float(step) for step in steps[::-1]], model.shape)
    is_signed = shift != "none" or not model.is_nonnegative

    def first_band(T: Floats) -> Band:
        P = solve(plus_identity(T * -columns), plus_identity(T * alternates))
        return Band.of(P, rising)

    def dual(band: Band, doublings: int) -> Floats:
        if shift != "none":  # the shift that keeps G spoils H, which has a shift of its own
            band = first_band(_shifted(balanced, T, for_dual=True))
            for _ in range(doublings):
                band = band.doubled(_seam_visits)[0]
        return equation.weighted(band.H, "mp")

    band = first_band(T if shift == "none" else _shifted(balanced, T, for_dual=False))
    log_remainder, doublings = 0.0, 0
    while True:
        Psi = partial(equation.weighted, band.G, "pm")
        yield Step(Psi, log_remainder, {"dual": partial(dual, band, doublings)})
        band, leaving = band.doubled(_seam_visits)
        returns = comeback(model, leaving()[0])[:rising]
        missing = abs(band.E) @ (returns if is_signed else np.minimum(returns, 1))
        log_remainder = log_ratio(log10(missing.max()), log10(norm(band.G)))
        doublings += 1


def _seam_visits(returns: Floats, _exits: Floats) -> Floats:
    return inverse(plus_identity(-returns))


def _shifted(equation: FluidEquation[Floats], T: Floats, for_dual: bool) -> Floats:
    """Move the zero eigenvalue of U, or of K if transient, to minus the fastest rate there.

    T changes by rank one, in a way that Psi cannot see (Guo, Iannazzo and Meini, 2007).
    """
    model = equation.model
    model.require_shiftable()
    # The eigenvalue belongs to the side, rising or falling, towards which the level drifts.
    is_transient = model.seems_transient
    side = np.repeat([is_transient, not is_transient], model.shape)
    outward = np.where(side, -1.0, 1.0) * model.leaving_rates[0 if is_transient else 1]
    if is_transient == for_dual:  # the answer is stochastic
        return T + np.outer(outward, side / side.sum())
    flux = np.concatenate(model.flux)  # the answer carries one side's flux to the other
    return T + np.outer(side / flux[side].sum(), outward * flux)


def accurate_doubling(equation: FluidEquation[Floats]) -> Iterator[Step[Floats]]:
    """ADDA in which each M-matrix is inverted from its rates and its row sums.

    alpha and beta are half their optimal values, so the diagonal of I + beta Tpp does not cancel,
    and nothing else is subtracted. The run stops on a bound for every entry of Psi and its dual.
    """
    model = equation.model.fluid
    rising = model.shape[0]
    alpha, beta = (float(step) / 2 for step in adda_steps(equation))
    band, log_remainder = Band.of(*first_matrix(equation.balanced(), alpha, beta)), 0.0
    while True:
        dual = partial(equation.weighted, band.H, "mp")
        yield Step(partial(equation.weighted, band.G, "pm"), log_remainder, {"dual": dual})
        band, leaving = band.doubled(m_matrix.inverse)
        if band.close() > WORTH_A_CLOSER_LOOK and model.phases.is_irreducible:
            continue
        down, up = (np.minimum(comeback(model, steps), 1) for steps in leaving())
        log_remainder = np.maximum(
            _log_lack(band, down[:rising], model.support),
            _log_lack(band.mirrored(), up[rising:], model.leads_to[rising:, :rising]),
        )


def _log_lack(band: Band, returns: Floats, support: Booleans) -> float:
    """log10 of a bound on what any entry of G lacks, relative to that entry.

    A missing path gets through the band, comes back, and ends as some row of F does.
    """
    missing = abs(band.E) @ returns
    if largest(missing) > WORTH_A_CLOSER_LOOK:
        return 0.0
    F = abs(band.F)
    endings = F / np.maximum(row_sums(F), np.finfo(np.float64).tiny)[:, None]
    return log_worst_share(missing, endings, band.G, lambda: support)
