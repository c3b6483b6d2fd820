"""Identities of chains on levels. Blocks are in generator form, and A_0 is the one-level move."""

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate

import numpy as np

from mamverify.algorithms.multiprecision.linear import (
    block,
    horner_sums,
    power_sum,
    solve,
    spectral_radius,
)
from mamverify.algorithms.multiprecision.mg1.newton import factored
from mamverify.algorithms.multiprecision.shifts import shifted
from mamverify.algorithms.step import log_ratio
from mamverify.errors import Breakdown
from mamverify.models.equation import from_above
from mamverify.models.qbd import QBD
from mamverify.numerics.exact import to_rationals
from mamverify.solving.choosers import choose
from mamverify.solving.runs import limits_for, run_algorithm
from mamverify.theory.identities.shared import (
    RATES,
    one_or_below,
    ordered,
    stochastic_if_recurrent,
)
from mamverify.theory.identities.workings import (
    FEW_PRODUCTS,
    Identity,
    NotChecked,
    Outcome,
    Workings,
    ascending,
    equal,
)
from mamverify.theory.paths.exact_check import check_rules
from mamverify.theory.paths.rules import RULES

_DOUBLINGS = 5
_PATH_LENGTH = 7
_LARGEST_EMBEDDING = 120


def _level_crossings(workings: Workings) -> Outcome:
    down, _, up = workings.equation.blocks
    return equal([(workings.R @ down, up @ workings.answer)])


def _rate_equation(workings: Workings) -> Outcome:
    down, local, up = workings.equation.blocks
    return equal([(up + workings.R**2 @ down, -workings.R @ local)])


def _skips(label: str, index: Callable[[int], int], workings: Workings) -> Outcome:
    slow = workings.iterates("u-based", index(_DOUBLINGS))
    fast = enumerate(workings.iterates(label, _DOUBLINGS), start=1)
    return equal(((G, slow[index(n) - 1]) for n, G in fast), f"n = 1 to {_DOUBLINGS}")


def _path_rules(workings: Workings) -> Outcome:
    checks = check_rules(workings.model, list(RULES.values()), _PATH_LENGTH)
    if wrong := [check.algorithm for check in checks if not check.holds]:
        return Outcome(0.0, f"the rationals differ for {', '.join(wrong)}")
    return Outcome(-math.inf, f"{checks[0].paths} paths of up to {_PATH_LENGTH} moves, exactly")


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


def _moves_undone(workings: Workings) -> Outcome:
    workings.require_conservative()
    if workings.model.recurrence == "transient":
        raise NotChecked("it does not apply to a transient chain")
    rises, _, *falls = (A.row_sums() for A in workings.equation.blocks)
    falls_past = list(accumulate(reversed(falls)))[::-1]
    return equal([(workings.answer @ from_above(falls_past, workings.answer), rises)])


def _dual(name: str, workings: Workings) -> Outcome:
    if not workings.model.has_dual:
        raise workings.model.lacks_dual("this identity")
    order = workings.model.order * (len(workings.model.steps) - 1)
    workings.require_order("the dual's QBD", order, FEW_PRODUCTS)
    choice, twin = choose(workings.model, f"ramaswami-reduction[dual={name}]"), workings.twin
    solution = run_algorithm(workings.model, choice, twin, limits_for(choice, twin))
    if not solution.converged:
        raise Breakdown(f"{choice.label} ended with the status {solution.status!r}")
    return equal([(solution.iterate, workings.answer)])


def _radius(workings: Workings) -> Outcome:
    workings.require_conservative()
    is_one = workings.model.recurrence != "positive"
    return one_or_below(spectral_radius(workings.R), is_one, workings.digits, "sp(R)")


def _roots(workings: Workings) -> Outcome:
    """P(z) = B(z) (zI - G), where B has no root inside the unit circle and G none outside it.

    That counts the roots with their multiplicities, and needs no eigenvalue to be well conditioned.
    """
    workings.require_probabilities()
    A, G = workings.equation.blocks, workings.answer
    if workings.model.unknown == "R":
        A, G = workings.equation.transposed().blocks, G.T
    _, *B = horner_sums(A, G)
    points = (G.identity_like() * z for z in (0.5, -0.75, 0.25 + 0.5j))
    # P(z) itself vanishes where G = zI, and a relative difference of two zeros is noise.
    at_points = ((power_sum(A, z), power_sum(B, z), z) for z in points)
    factorised = equal((P + factor @ G, factor @ z) for P, factor, z in at_points)
    # B(z) is B_0 (I - N(z)) with |N(z)| <= |z| N(1), so it is regular while |z| sp(N(1)) < 1.
    radii = map(spectral_radius, (G, solve(-B[0], sum(B[2:], B[1]))))
    return max(factorised, ascending((radius, G.arithmetic.scalar(1)) for radius in radii))


_LINEAR = ("natural", "traditional", "u-based")
_ROOTS = "The roots of det(zI - A(z)) in the unit disc are the eigenvalues of"
_RADIUS = Identity(
    "spectral-radius", "sp(R) < 1 exactly when the model is positive recurrent", _radius
)
OF_QBD: tuple[Identity, ...] = (
    Identity("level-crossings", "R down = up G", _level_crossings, FEW_PRODUCTS),
    Identity(
        "r-from-g",
        "R = up (-local - up G)^-1 solves up + R local + R^2 down = 0",
        _rate_equation,
        FEW_PRODUCTS,
    ),
    stochastic_if_recurrent("G"),
    _RADIUS,
    Identity(
        "logarithmic-reduction",
        "Iterate n of logarithmic reduction is U-based iterate 2^n - 1",
        partial(_skips, "logarithmic-reduction", lambda n: 2**n - 1),
    ),
    Identity(
        "cyclic-reduction",
        "Iterate n of cyclic reduction is U-based iterate 2^(n-1)",
        partial(_skips, "cyclic-reduction", lambda n: 2 ** (n - 1)),
    ),
    ordered("linear-order", _LINEAR, "G"),
    ordered("newton-order", ("u-based", "lowest-trough", "newton"), "G"),
    Identity(
        "sample-paths",
        "Each iterate is the probability of the paths that its algorithm's rule names",
        _path_rules,
    ),
    Identity("roots", f"{_ROOTS} G", _roots),
    RATES,
)
OF_MG1: tuple[Identity, ...] = (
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
    ordered("linear-order", _LINEAR, "G"),
    Identity("roots", f"{_ROOTS} G", _roots),
    RATES,
)
OF_GIM1: tuple[Identity, ...] = (
    Identity(
        "level-crossings",
        "Every move up is undone: A_0 e is the sum over 0 < j < k of R^j A_k e",
        _moves_undone,
        FEW_PRODUCTS,
    ),
    _RADIUS,
    Identity(
        "ramaswami-dual", "R is G of Ramaswami's dual chain, reversed", partial(_dual, "ramaswami")
    ),
    Identity(
        "bright-dual", "R is tau times G of Bright's dual chain, reversed", partial(_dual, "bright")
    ),
    ordered("linear-order", _LINEAR, "R"),
    Identity("roots", f"{_ROOTS} R", _roots),
    RATES,
)
