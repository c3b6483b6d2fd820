"""Identities that several families have."""

import math
from collections.abc import Callable
from operator import attrgetter

from mamverify.algorithms import catalogue
from mamverify.algorithms.step import log_ratio
from mamverify.grading.rates import linear_rate
from mamverify.grading.splittings import SPLITTINGS, Terms
from mamverify.numerics.matrix import Matrix
from mamverify.solving.choosers import choose
from mamverify.theory.identities.workings import (
    FEW_PRODUCTS,
    Identity,
    NotChecked,
    Outcome,
    Workings,
    ascending,
    equal,
)

_ORDERED_STEPS = 6
_SPARE_DIGITS = 5


def one_or_below(values: Matrix, is_one: bool, digits: int, what: str) -> Outcome:
    """That the values are all 1, or else that none is above 1 and some are below it."""
    ones = values.arithmetic.ones(*values.shape)
    if is_one:
        return equal([(values, ones)], f"{what} is 1")
    excess, shortfall = ascending([(values, ones)]), (ones - values).max()
    if excess.log_discrepancy > -digits:
        return Outcome(excess.log_discrepancy, f"{what} is above 1")
    if shortfall.log10_norm() <= -digits:
        raise NotChecked(f"{what} should be below 1, and {digits} digits cannot tell it from 1")
    return Outcome(-math.inf, f"{what} is below 1 by {float(shortfall):.3g}")


def stochastic_if_recurrent(
    unknown: str, matrix: Callable[[Workings], Matrix] = attrgetter("answer")
) -> Identity:
    def measure(workings: Workings) -> Outcome:
        workings.require_probabilities()
        is_recurrent = workings.model.recurrence != "transient"
        what = "every row sum" if is_recurrent else "a row sum"
        return one_or_below(matrix(workings).row_sums(), is_recurrent, workings.digits, what)

    statement = f"{unknown} is stochastic exactly when the model is recurrent"
    return Identity("stochastic", statement, measure, FEW_PRODUCTS)


def ordered(name: str, labels: tuple[str, ...], unknown: str) -> Identity:
    """Each of these algorithms counts, at every step, all the paths that the one before does."""

    def measure(workings: Workings) -> Outcome:
        workings.require_probabilities()
        runs = [workings.iterates(label, _ORDERED_STEPS) for label in labels]
        chains = ([*step, workings.answer] for step in zip(*runs, strict=True))
        return ascending(chains, f"n = 1 to {_ORDERED_STEPS}")

    return Identity(name, f"{' <= '.join([*labels, unknown])}, entry by entry at each n", measure)


def _applied(terms: Terms, E: Matrix) -> Matrix:
    return sum((A @ E @ B for A, B in terms), E.zeros_like())


def _rates(workings: Workings) -> Outcome:
    """One true step of each iteration, from so near the answer that only the linear part shows."""
    workings.require_probabilities()
    model, nearness = workings.model, workings.digits + _SPARE_DIGITS
    fine = Workings(model, 2 * nearness)
    family, X = catalogue.family(model.family), fine.answer
    # Shares that differ from entry to entry keep the error from being a special one.
    rows, columns = X.shape
    shares = [[(3 * i + 5 * j) % 7 + 1 for j in range(columns)] for i in range(rows)]
    before = X * X.arithmetic.matrix(shares) * X.arithmetic.scalar("1/10") ** nearness
    misses, notes = [], []
    for name, split in SPLITTINGS[model.family].items():
        choice = choose(model, name)
        options = {**choice.options, "start": X - before}
        after = X - next(family.function(fine.twin.name, name)(fine.equation, **options))
        held, slope = split(name, fine.equation, X)
        miss = _applied(held, before - after) - _applied(slope, before)
        size = _applied([(abs(A), abs(B)) for A, B in held], before)
        misses.append(log_ratio(miss.log10_norm(), size.log10_norm()))
        notes.append(f"{name} {linear_rate(model, choice, X.to_floats()):.6g}")
    return Outcome(max(misses), ", ".join(notes))


RATES = Identity(
    "rates",
    "Near the answer, each linear iteration applies to the error the map that predicts its rate",
    _rates,
)
