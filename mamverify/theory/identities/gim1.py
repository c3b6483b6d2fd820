"""Identities of a GI/M/1-type chain. Blocks are in generator form, with A_0 going up."""

from functools import partial
from itertools import accumulate

from mamverify.algorithms.shared.derived import from_above
from mamverify.theory.identities.identity import FEW_PRODUCTS, Identity, Outcome, equal
from mamverify.theory.identities.shared import RATES, ordered, radius_below_one, roots_in_the_disc
from mamverify.theory.identities.workings import NotChecked, Workings


def _level_crossings(workings: Workings) -> Outcome:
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
    return equal([(workings.limit(f"ramaswami-reduction[dual={name}]"), workings.answer)])


IDENTITIES: tuple[Identity, ...] = (
    Identity(
        "level-crossings",
        "Every move up is undone: A_0 e is the sum over 0 < j < k of R^j A_k e",
        _level_crossings,
        FEW_PRODUCTS,
    ),
    radius_below_one(lambda workings: workings.answer),
    *(
        Identity(f"{name}-dual", f"R is {G} dual chain, reversed", partial(_dual, name))
        for name, G in {
            "ramaswami": "G of Ramaswami's",
            "bright": "tau times G of Bright's",
        }.items()
    ),
    ordered("linear-order", ("natural", "traditional", "u-based"), "R"),
    roots_in_the_disc("R", lambda at: (at.equation.transposed().blocks, at.answer.T)),
    RATES,
)
