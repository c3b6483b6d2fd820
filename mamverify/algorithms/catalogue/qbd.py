"""Algorithms for G of a QBD."""

from dataclasses import replace
from functools import partial
from typing import Any

from mamverify.algorithms.catalogue import mg1
from mamverify.algorithms.catalogue.rows import (
    SHIFTS,
    START,
    SYLVESTER,
    Algorithm,
    Family,
    iteration,
    twin_function,
)
from mamverify.algorithms.shared import derived
from mamverify.models.qbd import QBD


def _as_for_mg1(name: str, **changes: Any) -> Algorithm:
    """A QBD is of M/G/1 type, and some algorithms have nothing to gain from its few blocks."""
    built_from = partial(mg1.FAMILY.function, name=name)
    return replace(mg1.FAMILY.algorithm(name), built_from=built_from, **changes)


_reduction = partial(Algorithm, order="quadratic", module="reductions", options=SHIFTS)
# A factored reduction keeps the blocks of every step.
_factored = partial(
    Algorithm,
    order="quadratic",
    module="thin_reductions",
    monotone=False,
    entries_held=mg1.copies(0, 24),
)

SPECTRAL = Algorithm(
    "spectral",
    "Builds the answer from eigenvectors; loses digits where they are nearly parallel",
    "the classical method, as in Ramaswami 2000",
    "direct",
    monotone=False,
    passes=100,
    built_from=partial(twin_function, family="spectral", name="of_qbd"),
)
ALGORITHMS = (
    _as_for_mg1("natural", source="Neuts 1981"),
    _as_for_mg1("traditional", source="Neuts 1981"),
    iteration(
        "u-based",
        "Lets paths climb one level higher each step",
        "Latouche",
        options=SHIFTS,
        aliases=("FI",),
    ),
    _as_for_mg1("staircase"),
    _as_for_mg1("bini-latouche-meini"),
    iteration(
        "lowest-trough",
        "Splits each path at its lowest trough",
        "Samuelson, O'Reilly and Bean",
        **SYLVESTER,
    ),
    _reduction(
        "logarithmic-reduction",
        "Lets paths climb twice as high each step",
        "Latouche and Ramaswami 1993",
        aliases=("LR",),
    ),
    _reduction(
        "cyclic-reduction", "Censors out every second level", "Bini and Meini", aliases=("CR",)
    ),
    Algorithm(
        "newton",
        "Newton's method, with a Stein equation each step",
        "Latouche 1994",
        "quadratic",
        "iterations",
        options=SHIFTS | mg1.LINEAR_SOLVERS,
        parameters=START,
        aliases=("NI",),
        entries_held=lambda model, options: (
            3 * model.shape[0] ** 4 * (options["linear_solver"] == "direct-sum")
        ),
        **SYLVESTER,
    ),
    _as_for_mg1("newton-low-rank-down"),
    _as_for_mg1("newton-low-rank-up"),
    replace(mg1.FAMILY.algorithm("invariant-subspace"), entries_held=None),
    SPECTRAL,
    Algorithm(
        "accurate-reduction",
        "Cyclic reduction without a subtraction; every entry keeps its digits",
        "after Ye 2002; Nguyen and Poloni 2015",
        "quadratic",
        entrywise=True,
    ),
    _factored(
        "thin-reduction",
        "Logarithmic reduction on the columns that are not zero; every entry keeps its digits",
        "after Ye 2002",
        entrywise=True,
    ),
    _factored(
        "compressed-reduction",
        "The same, on factors that shrink as the numerical ranks fall",
        "after Ye 2002",
    ),
    _as_for_mg1("anderson"),
)


FAMILY = Family(
    "qbd",
    "Quasi-birth-and-death processes",
    QBD,
    ALGORITHMS,
    default="accurate-reduction",
    derived={"R": derived.rate_matrix, "U": derived.returns_from_G},
    derived_scalars={"decay_rate": derived.decay_of_qbd},
)
