"""Identities of an M/G/1-type chain. Blocks are in generator form, with A_0 going down."""

from functools import partial
from operator import attrgetter

import numpy as np

from mamverify.algorithms.multiprecision.linear import block, power_sum, solve
from mamverify.algorithms.multiprecision.mg1.factors import factored
from mamverify.algorithms.multiprecision.shifts import shifted
from mamverify.algorithms.step import log_ratio
from mamverify.models.qbd import QBD
from mamverify.numerics.exact import to_rationals
from mamverify.theory.identities.identity import Identity, Outcome, equal
from mamverify.theory.identities.shared import (
    RATES,
    ordered,
    roots_in_the_disc,
    stochastic_if_recurrent,
)
from mamverify.theory.identities.workings import NotChecked, Workings

_LARGEST_EMBEDDING = 120


def _embedding(workings: Workings) -> Outcome:
    """Ramaswami's QBD takes a jump one level at a time, and keeps the levels to go in its phase."""
    workings.require_probabilities()
    m = workings.model.order
    order = m * (len(workings.model.steps) - 1)
    workings.require_order("its QBD", order, _LARGEST_EMBEDDING)
    first, *others = map(to_rationals, workings.model.exact_equation().blocks)
    up, local = to_rationals(np.eye(order, k=-m)), to_rationals(-np.eye(order))
    down = 0 * up
    down[:m, :m], local[:m] = first, np.hstack(others)
    qbd = QBD(down=down, local=local, up=up, time="continuous", rows="substochastic")
    powers = block([[workings.answer**k] for k in range(1, len(others) + 1)])
    return equal([(workings.answer_of(qbd)[:, :m], powers)])


def _shift(name: str, workings: Workings) -> Outcome:
    blocks, restore = shifted(workings.equation, name)
    residual = power_sum(blocks, workings.answer - restore(workings.answer.zeros_like()))
    return Outcome(log_ratio(residual.log10_norm(), workings.equation.blocks[1].log10_norm()))


def _require_low_rank(workings: Workings, rank: int, blocks: str) -> str:
    if rank == workings.model.order:
        raise NotChecked(f"{blocks} full rank")
    return f"rank {rank}"


def _low_rank_down(workings: Workings) -> Outcome:
    left, (Gamma,) = factored(workings.equation, "down", None)
    note = _require_low_rank(workings, left.shape[1], "the down block has")
    (local, *ups), G = workings.equation.blocks[1:], workings.answer
    X = solve(-power_sum([local, *ups], G), left)
    climbs = power_sum([left, *(A @ X for A in ups)], Gamma @ X)
    return equal([(X @ Gamma, G), (climbs, -local @ X)], note)


def _low_rank_up(workings: Workings) -> Outcome:
    Gamma, B = factored(workings.equation, "up", None)
    note = _require_low_rank(workings, Gamma.shape[1], "the up blocks together have")
    (down, local, *_), G = workings.equation.blocks, workings.answer
    return equal([(solve(-local - Gamma @ power_sum(B, G) @ G, down), G)], note)


IDENTITIES: tuple[Identity, ...] = (
    stochastic_if_recurrent("G"),
    Identity("embedding", "G of Ramaswami's QBD has the first column G, G^2, ...", _embedding),
    *(
        Identity(
            f"shift-{name}",
            f"G, less its shift, solves the equation with {roots} moved",
            partial(_shift, name),
        )
        for name, roots in {"one": "the root 1", "tau": "the root tau", "double": "both"}.items()
    ),
    Identity(
        "low-rank-down",
        "If A_0 = B Gamma, then G = X Gamma with B + sum of A_k X (Gamma X)^(k-1) = 0",
        _low_rank_down,
    ),
    Identity(
        "low-rank-up",
        "If A_k = Gamma B_k for k > 1, then G = (-A_1 - Gamma sum of B_k G^(k-1))^-1 A_0",
        _low_rank_up,
    ),
    ordered("linear-order", ("natural", "traditional", "u-based"), "G"),
    roots_in_the_disc("G", attrgetter("equation.blocks", "answer")),
    RATES,
)
