"""The course for a chain of M/G/1 or GI/M/1 type, from what each candidate would cost.

The family's default, a subtraction-free doubling, solves every model in a time that is known
beforehand. A cheaper candidate is tried first, for no longer than the next one would take.
Costs are counted in multiplications.
"""

import math
from functools import partial

import numpy as np

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.float64.perron import perron_pair
from mamverify.algorithms.shared.long_jumps import longest_jump
from mamverify.algorithms.shared.quasi_newton import mismatch
from mamverify.algorithms.shared.roots import has_other_root, has_simple_roots, needs_root
from mamverify.models.levels.skip_free import SkipFreeChain
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.polynomials import weighted_sum
from mamverify.numerics.power_sum import multiplications
from mamverify.solving.choosers import choose
from mamverify.solving.course import Trial

_CALL = 5e4  # the multiplications that fit in the time of one call into numpy
_USUAL_STEPS = 10  # of a doubling
_SEARCH = 120  # the inverses that fit in the time of a search for tau
_NEWTON_STEPS = 10
_SPARED_STEPS = 7  # of those, where phases mix so quickly that an iteration can compete
_MOST_NEWTON_STEPS = 40
_MOST_QUASI_NEWTON_STEPS = 150
_GAMBLE = 5  # how many times cheaper a trial must be, if it often fails
# An iteration that needs n steps magnifies its rounding errors about n / 36 times.
_MOST_STEPS = 1000
# Below this a doubling takes a few milliseconds, which are not worth any digits.
_SMALL = 5e8
# Rows of G^64 that share this mass leave under 1e-13 to come after a step below rounding.
_SQUARINGS = 6
_LEAST_OVERLAP = 0.1


def most_accurate(model: SkipFreeChain) -> Choice:
    choice, cost = _doubling(model)
    if cost < _SMALL:
        return choice
    choice = _iteration_before(model, choice, cost)
    refined, refined_cost = _refinement_before(model, choice, cost)
    return choice if refined is choice else _iteration_before(model, refined, refined_cost)


def quickest(model: SkipFreeChain) -> Choice:
    choice, cost = _doubling(model)
    cost *= min(max(0.7 + model.cancelled_digits / 3, 1), 5)  # each digit takes three more steps
    # Where G is not stochastic its rows cannot be closed, and weak coupling costs digits unseen.
    is_unsafe = model.steps[0] < 0 and has_simple_roots(model) and needs_root(model)
    if is_unsafe:
        choice, cost = _refinement_before(model, choice, cost)
    if has_simple_roots(model) and (newton_cost := _newton_cost(model)) < cost:
        choice = Trial.of(choose(model, "newton[shift=one]"), _MOST_NEWTON_STEPS, choice)
        cost = newton_cost
    if _has_perron_root(model) and not is_unsafe:
        step, steps = _quasi_newton_cost(model)
        if (whole := steps * step + _search_cost(model)) < cost and _pair_in_range(model):
            allowance = min(max(cost / step, 2 * steps), _MOST_QUASI_NEWTON_STEPS)
            choice = _quasi_newton_before(model, "quasi-newton", choice, allowance)
            cost = whole - _SPARED_STEPS * step
    return _iteration_before(model, choice, cost)


def _doubling(model: SkipFreeChain) -> tuple[Choice, float]:
    """A step raises a strip by one level for each length of jump."""
    jump = longest_jump(model, -36)
    level = (6 * jump + 3) * model.order**3 + 50 * _CALL
    return choose(model, catalogue.family(model.family).default), _USUAL_STEPS * jump * level


def _newton_cost(model: SkipFreeChain) -> float:
    """A step builds and factors a matrix for each column of G that is not zero.

    Its order is that of G, unless few phases can jump.
    """
    m, columns = model.order, _columns(model)
    rows = int(model.row.stack[2:].any(axis=(0, 2 if model.steps[0] < 0 else 1)).sum())
    rows, count = rows if 3 * rows < m else m, len(model.steps)
    column = rows**3 + 5 * count * rows**2 + 12 * _CALL
    horner = count * (m * m * (2 * columns + 20) + 6 * _CALL)  # with the copies of the blocks
    search = _search_cost(model) if model.steps[0] > 0 else 0  # for the dual
    return search + _NEWTON_STEPS * (columns * column + horner + 20 * columns**3 + 3 * m**3)


def _inverse_cost(model: SkipFreeChain) -> float:
    return 3 * model.order**3 + 30 * _CALL


def _search_cost(model: SkipFreeChain) -> float:
    return needs_root(model) * _SEARCH * _inverse_cost(model)


def _quasi_newton_cost(model: SkipFreeChain) -> tuple[float, float]:
    """That of a mean step, and their number, which grows as jumps are further from geometric.

    Only the first steps, about as many as Newton's, take a new derivative.
    """
    m, columns = model.order, _columns(model)
    sums = multiplications(model.row.stack[1:], columns) + 50 * _CALL
    series = _USUAL_STEPS * (m * columns * (m + columns) + 2 * _CALL)
    derivative = 4 * m**3 + _USUAL_STEPS * (m**3 + columns**3 + _CALL)
    rate = min(max(mismatch(model.row.sums[2:]), 1e-3), 0.9)
    steps = _NEWTON_STEPS - 14 / math.log10(rate)
    return sums + series + (sums + derivative) * _NEWTON_STEPS / steps, steps


def _refinement_cost(model: SkipFreeChain) -> float:
    """Two of Newton's linear systems, and products in double-double."""
    entries = len(model.steps) * model.order * (model.order + _columns(model))
    return 2 * _newton_cost(model) / _NEWTON_STEPS + entries * (500 + 6 * _columns(model))


def _refinement_before(
    model: SkipFreeChain, otherwise: Choice, cost: float
) -> tuple[Choice, float]:
    """Whether the entries are large enough to refine shows only at the end, so it must be cheap."""
    if _has_perron_root(model):
        step, steps = _quasi_newton_cost(model)
        own = steps * step + _refinement_cost(model) + _search_cost(model)
        if _GAMBLE * own <= cost and _pair_in_range(model):
            return _quasi_newton_before(model, "refined-quasi-newton", otherwise, 2 * steps), own
    return otherwise, cost


def _quasi_newton_before(
    model: SkipFreeChain, name: str, otherwise: Choice, allowance: float
) -> Choice:
    # As in Newton's method, the first steps can be slow however quick the last ones are.
    return Trial.of(choose(model, name), allowance, otherwise, patience=0.7)


def _has_perron_root(model: SkipFreeChain) -> bool:
    return has_simple_roots(model) and (not needs_root(model) or has_other_root(model))


def _columns(model: SkipFreeChain) -> int:
    """Of G, or of the dual's G, those that are not zero."""
    return max(1, int(model.row.floats[0].any(axis=int(model.steps[0] > 0)).sum()))


def _iteration_before(model: SkipFreeChain, otherwise: Choice, cost: float) -> Choice:
    if not _has_perron_root(model):
        return otherwise
    step = multiplications(model.row.stack[1:], _columns(model)) + _inverse_cost(model) + 40 * _CALL
    allowance = min((cost - _search_cost(model)) / step, _MOST_STEPS)
    if allowance < _USUAL_STEPS or not _has_sharp_perron_pair(model):
        return otherwise
    row = choose(model, "accurate-iteration")
    return Trial.of(row, allowance, otherwise, is_sound=partial(contracts, model))


def _pair_in_range(model: SkipFreeChain) -> tuple[float, Floats] | None:
    """The Perron pair, if float64 finds it and can divide by its vector."""
    with np.errstate(all="ignore"):
        try:
            pair = perron_pair(model)
        except (ArithmeticError, np.linalg.LinAlgError):
            return None
    return pair if pair is not None and pair[1].min() > 1e-200 else None


def _has_sharp_perron_pair(model: SkipFreeChain) -> bool:
    """Whether the computed Perron pair holds to rounding in every phase. A graded one may not."""
    if (pair := _pair_in_range(model)) is None:
        return False
    with np.errstate(all="ignore"):
        radius, vector = pair
        if radius == 1:
            return True
        P = weighted_sum(model.row.stack, radius ** np.arange(len(model.steps)))
        P = P if model.steps[0] < 0 else P.T
        return bool((abs(P @ vector) < 16 * EPSILON * (abs(P) @ vector)).all())


def contracts(model: SkipFreeChain, X: Floats) -> bool:
    """Whether errors in X, the model's G or R, shrink briskly under the U-based iteration.

    One that is slow enough looks converged from the start. Its rate is at most the second
    eigenvalue of G over the first, so it is brisk if the powers of G soon forget where they began.
    """
    is_of_G = model.steps[0] < 0
    if is_of_G and not needs_root(model) and (model.phases.rise < 0.9 * model.phases.fall).all():
        return True  # the level falls from every phase, so paths are short however phases mix
    pair = perron_pair(model)
    if pair is None:
        return False
    radius, vector = pair
    G = (X if is_of_G else X.T) * (vector / (radius * vector[:, None]))
    for _ in range(_SQUARINGS):
        if _shared_mass(G) >= _LEAST_OVERLAP:
            return True
        G = G @ G
    return _shared_mass(G) >= _LEAST_OVERLAP


def _shared_mass(rows: Floats) -> float:
    """A lower bound on the mass that any two rows have in common (Dobrushin, 1956), in O(m^2)."""
    mean = rows.mean(axis=0)
    through_mean = 2 * np.minimum(rows, mean).sum(axis=1).min() - mean.sum()
    return float(max(through_mean, rows.min(axis=0).sum()))
