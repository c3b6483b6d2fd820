"""Identities that several families have."""

from collections.abc import Callable, Sequence
from operator import attrgetter

from mamverify.algorithms import catalogue
from mamverify.algorithms.multiprecision.linear import (
    horner_sums,
    power_sum,
    solve,
    spectral_radius,
)
from mamverify.algorithms.step import log_ratio
from mamverify.grading.rates import linear_rate
from mamverify.grading.splittings import SPLITTINGS, Terms
from mamverify.numerics.matrix import Matrix
from mamverify.solving.choosers import choose
from mamverify.theory.identities.identity import (
    FEW_PRODUCTS,
    Identity,
    Outcome,
    ascending,
    equal,
    one_or_below,
)
from mamverify.theory.identities.workings import Workings

_ORDERED_STEPS = 6
_SPARE_DIGITS = 5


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


def radius_below_one(R: Callable[[Workings], Matrix]) -> Identity:
    def measure(workings: Workings) -> Outcome:
        workings.require_conservative()
        is_one = workings.model.recurrence != "positive"
        return one_or_below(spectral_radius(R(workings)), is_one, workings.digits, "sp(R)")

    statement = "sp(R) < 1 exactly when the model is positive recurrent"
    return Identity("spectral-radius", statement, measure)


def roots_in_the_disc(
    unknown: str, in_form_of_g: Callable[[Workings], tuple[Sequence[Matrix], Matrix]]
) -> Identity:
    """P(z) = B(z) (zI - G), where B has no root inside the unit circle and G none outside it.

    That counts the roots with their multiplicities, and needs no eigenvalue to be well conditioned.
    """

    def measure(workings: Workings) -> Outcome:
        workings.require_probabilities()
        A, G = in_form_of_g(workings)
        _, *B = horner_sums(A, G)
        one = G.identity_like()
        points = (one * z for z in (0.5, -0.75, 0.25 + 0.5j))
        # P(z) itself vanishes where G = zI, and a relative difference of two zeros is noise.
        at_points = ((power_sum(A, z), power_sum(B, z), z) for z in points)
        factorised = equal((P + factor @ G, factor @ z) for P, factor, z in at_points)
        # B(z) is B_0 (I - N(z)) with |N(z)| <= |z| N(1), so it is regular while |z| sp(N(1)) < 1.
        radii = map(spectral_radius, (G, solve(-B[0], sum(B[2:], B[1]))))
        inside = ascending((radius, G.arithmetic.scalar(1)) for radius in radii)
        return Outcome(max(factorised.log_discrepancy, inside.log_discrepancy))

    statement = f"The roots of det(zI - A(z)) in the unit disc are the eigenvalues of {unknown}"
    return Identity("roots", statement, measure)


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
