"""Identities that several families have."""

from mamverify.multiprecision.linear import spectral_radius
from mamverify.multiprecision.matrix import Matrix
from mamverify.verification.identities.identity import (
    FEW_PRODUCTS,
    Identity,
    Outcome,
    ascending,
    one_or_below,
)
from mamverify.verification.identities.workings import Workings

_ORDERED_STEPS = 6


def stochastic_if_recurrent(unknown: str) -> Identity:
    def measure(workings: Workings) -> Outcome:
        workings.require_probabilities()
        is_recurrent = workings.model.recurrence != "transient"
        what = "every row sum" if is_recurrent else "a row sum"
        return one_or_below(workings.answer.row_sums(), is_recurrent, workings.digits, what)

    statement = f"{unknown} is stochastic exactly when the model is recurrent"
    return Identity("stochastic", statement, measure, FEW_PRODUCTS)


def radius_below_one(workings: Workings, R: Matrix) -> Outcome:
    workings.require_conservative()
    is_one = workings.model.recurrence != "positive"
    return one_or_below(spectral_radius(R), is_one, workings.digits, "sp(R)")


def ordered(name: str, labels: tuple[str, ...], unknown: str) -> Identity:
    """Each of these algorithms counts, at every step, all the paths that the one before does."""

    def measure(workings: Workings) -> Outcome:
        workings.require_probabilities()
        runs = [workings.iterates(label, _ORDERED_STEPS) for label in labels]
        chains = ([*step, workings.answer] for step in zip(*runs, strict=True))
        return ascending(chains, f"n = 1 to {_ORDERED_STEPS}")

    return Identity(name, f"{' <= '.join([*labels, unknown])}, entry by entry at each n", measure)
