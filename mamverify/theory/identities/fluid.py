"""Identities of a fluid model, mostly from Nguyen, Bean and Poloni (2016), in their notation.

A Riccati equation is checked as the fluid model that it rescales.
"""

from math import comb

import numpy as np

from mamverify.algorithms.multiprecision.fluid.doubling import Blocks, initial_matrix
from mamverify.algorithms.multiprecision.fluid.qbd_reduction import embedded_in
from mamverify.algorithms.multiprecision.linear import block, inverse, solve
from mamverify.algorithms.shared.fluid_embeddings import EMBEDDINGS
from mamverify.algorithms.shared.fluid_parameters import adda_steps
from mamverify.models.fluid.base import four_blocks
from mamverify.models.fluid.model import Fluid
from mamverify.models.qbd import QBD
from mamverify.numerics.exact import to_rationals
from mamverify.numerics.matrix import Matrix
from mamverify.solving.runs import iterates
from mamverify.theory.identities.shared import RATES, ordered, stochastic_if_recurrent
from mamverify.theory.identities.workings import Identity, Outcome, Workings, ascending, equal

_DOUBLINGS = 5
_DIAGONALS = 8


def _psi(workings: Workings) -> Matrix:
    return workings.equation.weighted(workings.answer, "pm", -1)


class _Uniformised:
    """The rising phases uniformised at lambda = 1 / beta, and the falling at mu = 1 / alpha."""

    def __init__(self, workings: Workings) -> None:
        workings.require_probabilities()
        self.T: Blocks = workings.equation.balanced().blocks
        self.alpha, self.beta = adda_steps(workings.model.exact_equation())
        Tpp, Tpm, Tmp, Tmm = self.T
        T = block([[Tpp, Tpm], [Tmp, Tmm]])
        self.P_lambda, self.P_mu = (
            four_blocks(T.identity_like() + T * step, Tpp.shape[0])
            for step in (self.beta, self.alpha)
        )
        self.rise_watched = inverse(Tpp.identity_like() - Tpp * self.alpha)
        U = Tmm + Tmp @ _psi(workings)
        self.fall_watched = inverse(U.identity_like() - U * self.beta)
        self.V_mu = U.identity_like() + U * self.alpha
        self.W = self.V_mu @ self.fall_watched


def _sums_to_psi(workings: Workings, left: Matrix, first_term: Matrix, right: Matrix) -> Outcome:
    """Add up left^k first_term right^k, twice as many terms each time.

    On a reducible model the terms can vanish though neither power does, and `stein` needs one to.
    """
    total, arithmetic = first_term, first_term.arithmetic
    for _ in range(arithmetic.engine.bits):
        more = (left @ total @ right).where(workings.model.support)
        if more.log10_norm() <= total.log10_norm() - arithmetic.digits:
            break
        total, left, right = total + more, left @ left, right @ right
    return equal([(total, _psi(workings))])


def _first_sum(workings: Workings) -> Outcome:
    at = _Uniformised(workings)
    pp, pm, _, _ = at.P_lambda
    return _sums_to_psi(workings, pp, pm @ at.fall_watched, at.fall_watched)


def _second_sum(workings: Workings) -> Outcome:
    at = _Uniformised(workings)
    return _sums_to_psi(workings, at.rise_watched, at.rise_watched @ at.P_mu[1], at.V_mu)


def _third_sum(workings: Workings) -> Outcome:
    at = _Uniformised(workings)
    pp, pm, _, _ = at.P_lambda
    first_term = at.rise_watched @ (pm @ at.W + at.P_mu[1])
    return _sums_to_psi(workings, pp @ at.rise_watched, first_term, at.W)


def _double_sum(workings: Workings) -> Outcome:
    """The terms with k + n < N, and for all the others the first N steps followed by Psi."""
    at, Psi = _Uniformised(workings), _psi(workings)
    pp, pm, _, _ = at.P_lambda
    up = at.alpha / (at.alpha + at.beta)  # lambda / (lambda + mu)

    def diagonal(steps: int, middle: Matrix) -> Matrix:
        chances = (comb(steps, k) * up**k * (1 - up) ** (steps - k) for k in range(steps + 1))
        terms = (pp**k @ middle @ at.V_mu ** (steps - k) * p for k, p in enumerate(chances))
        return sum(terms, Psi.zeros_like())

    total = sum((diagonal(steps, pm * up) for steps in range(_DIAGONALS)), Psi.zeros_like())
    note = f"k + n < {_DIAGONALS} term by term, and the rest in closed form"
    return equal([(total + diagonal(_DIAGONALS, Psi), Psi)], note)


def _wiener_hopf(workings: Workings) -> Outcome:
    """The dual Psi comes from the model turned upside down, which is solved on its own."""
    workings.require_probabilities()
    fluid, (rising, falling) = workings.model.fluid, workings.model.shape
    pp, pm, mp, mm = map(to_rationals, fluid.exact_equation().blocks)
    mirrored = Fluid(
        generator=np.block([[mm, mp], [pm, pp]]),
        rates=[1] * falling + [-1] * rising,
        rows="substochastic",
    )
    Tpp, Tpm, Tmp, Tmm = workings.equation.balanced().blocks
    Psi, dual = _psi(workings), workings.answer_of(mirrored)
    highs, lows = Tpp + Tpm @ dual, Tmm + Tmp @ Psi
    W = block([[Tpp.identity_like(), Psi], [dual, Tmm.identity_like()]])
    factors = block([[highs, Tpm.zeros_like()], [Tmp.zeros_like(), -lows]])
    factorised = equal([(block([[Tpp, Tpm], [-Tmp, -Tmm]]) @ W, W @ factors)])
    # Other solutions factorise too. Only these make both factors generators.
    generators = ascending((X.row_sums(), X.arithmetic.ones(X.shape[0])) for X in (Psi, dual))
    return max(factorised, generators)


def _embeddings(workings: Workings) -> Outcome:
    workings.require_probabilities()
    names = {build: name for name, build in EMBEDDINGS.items()}.values()
    qbds = (embedded_in(workings.equation, name, _psi(workings)).model for name in names)
    corners = (four_blocks(workings.answer_of(qbd), workings.model.shape[0])[1] for qbd in qbds)
    return equal(((corner, _psi(workings)) for corner in corners), ", ".join(names))


def _initial_matrix(workings: Workings) -> Outcome:
    """A move of QBD 7 goes down if it ends falling at rate mu, and up if rising at rate lambda."""
    at = _Uniformised(workings)
    by_mu, by_lambda = at.P_mu, at.P_lambda
    local = block([[by_mu[0], by_lambda[1]], [by_mu[2], by_lambda[3]]]) / 2
    moves = block([[by_lambda[0], by_mu[1]], [by_lambda[2], by_mu[3]]]) / 2
    E, G, H, F = initial_matrix(at.T, at.alpha, at.beta)
    return equal([(solve(local.identity_like() - local, moves), block([[E, G], [H, F]]))])


def _doubling_qbd(workings: Workings, at: _Uniformised) -> QBD:
    """QBD 9, from P_0 as rounded to the working precision."""
    P = initial_matrix(at.T, at.alpha, at.beta)
    E, G, H, F = (part.where(part.signs() > 0) for part in P)
    pp, pm, mp, mm = (part.zeros_like() for part in P)
    down, local, up = (
        block(rows).to_rationals()
        for rows in ([[pp, pm], [mp, F]], [[pp, G], [H, mm]], [[E, pm], [mp, mm]])
    )
    rows = None if workings.model.is_conservative else "substochastic"
    return QBD(down=down, local=local, up=up, time="discrete", rows=rows)


def _doubling_is_cyclic_reduction(workings: Workings) -> Outcome:
    qbd = _doubling_qbd(workings, _Uniformised(workings))
    reduced = iterates(qbd, "cyclic-reduction", workings.twin)
    pairs = []
    for doubled, X in zip(workings.iterates("adda", _DOUBLINGS), reduced, strict=False):
        _, pm, _, mm = four_blocks(X, workings.model.shape[0])
        pairs.append((pm, workings.equation.weighted(doubled, "pm", -1) @ mm))
    return equal(pairs, f"n = 1 to {_DOUBLINGS}")


def _doubling_limit(workings: Workings) -> Outcome:
    at = _Uniformised(workings)
    pp, _, mp, _ = (part.zeros_like() for part in at.T)
    G = workings.answer_of(_doubling_qbd(workings, at))
    return equal([(G, block([[pp, _psi(workings) @ at.W], [mp, at.W]]))])


IDENTITIES: tuple[Identity, ...] = (
    stochastic_if_recurrent("Psi", _psi),
    Identity("first-sum", "Psi is the sum over uniformised steps on the way up", _first_sum),
    Identity("second-sum", "Psi is the sum over uniformised steps on the way down", _second_sum),
    Identity("third-sum", "Psi is the sum over steps that alternate between the two", _third_sum),
    Identity("double-sum", "Psi is the sum over steps up and steps down at once", _double_sum),
    Identity(
        "wiener-hopf",
        "Psi and its dual split C^-1 T into the generators of new highs and of new lows",
        _wiener_hopf,
    ),
    Identity("embeddings", "Psi is the upper right block of each embedded QBD's G", _embeddings),
    Identity(
        "initial-matrix",
        "Doubling's P_0 is an embedded QBD, watched when its level changes",
        _initial_matrix,
    ),
    Identity(
        "doubling",
        "Doubling on P_0 is cyclic reduction on the QBD of P_0's blocks, step for step",
        _doubling_is_cyclic_reduction,
    ),
    Identity("doubling-limit", "G of that QBD is [0, Psi W; 0, W]", _doubling_limit),
    ordered("first-exit-order", ("lowest-trough", "first-exit", "newton"), "Psi"),
    ordered("last-entrance-order", ("lowest-trough", "last-entrance", "newton"), "Psi"),
    RATES,
)
