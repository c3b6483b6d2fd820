"""Algorithms for R of a GI/M/1-type chain."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from mamverify.algorithms.catalogue import mg1
from mamverify.algorithms.catalogue.rows import Algorithm, Family, iteration, twin_function
from mamverify.algorithms.shared import derived
from mamverify.models.gim1 import GIM1, GIM1Equation

DUALS = {"dual": ("auto", "ramaswami", "bright")}


def _on_a_dual(row: Algorithm, twin: str) -> Callable[..., Iterator[Any]]:
    """One twin's algorithm for G of an M/G/1-type chain, made to give R through its `Dual`."""
    for_G = mg1.FAMILY.function(twin, row.name)
    make_dual = twin_function(twin, "gim1", "Dual")

    def for_R(equation: GIM1Equation[Any], *, dual: str, **options: Any) -> Iterator[Any]:
        chain = make_dual(equation, dual)
        if options.get("factors") is not None:
            kind = row.name.removeprefix("newton-low-rank-")
            options["factors"] = chain.factors(kind, options["factors"])
        yield from (chain.run_stochastic if row.entrywise else chain.run)(for_G, **options)

    return for_R


ALGORITHMS = (
    iteration(
        "neuts",
        "Substitutes R into its own equation",
        "Neuts 1981",
        entries_held=mg1.copies(4),
        built_from=partial(mg1.borrowed, "natural", count=-1, is_of_R=True),
    ),
    *(
        replace(
            row,
            summary=f"On a dual: {row.summary}",
            options={**DUALS, **row.options},
            built_from=partial(_on_a_dual, row),
        )
        for row in mg1.ALGORITHMS
    ),
    Algorithm(
        "accurate-reduction",
        "Doubles a strip of levels, with no dual and no subtraction; every entry keeps its digits",
        "after Bini, Meini and Ramaswami",
        "quadratic",
        entrywise=True,
        entries_held=mg1.copies(24),
        built_from=partial(twin_function, family="mg1", name="accurate_reduction", module="strips"),
    ),
)

FAMILY = Family(
    "gim1",
    "Chains of GI/M/1 type",
    GIM1,
    ALGORITHMS,
    default="accurate-reduction",
    derived={"U": derived.returns_from_R},
    derived_scalars={"decay_rate": derived.decay_from_R},
)
