"""Algorithms for G of an M/G/1-type chain."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mamverify.algorithms.catalogue.rows import (
    INNER_SOLVE,
    SHIFTS,
    START,
    Algorithm,
    Choice,
    Family,
    iteration,
    schur_or,
)
from mamverify.algorithms.shared import derived
from mamverify.algorithms.shared.factors import block_numbers
from mamverify.algorithms.shared.iterations import DEPTH, relaxation
from mamverify.algorithms.shared.quasi_newton import MOST_DOUBLINGS
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.mg1 import MG1

LINEAR_SOLVERS = {"linear_solver": ("real-schur", "complex-schur", "direct-sum")}


def copies(count: int, more: int = 0) -> Any:
    """For `entries_held`: this many copies of all the blocks, and `more` single matrices."""
    return lambda model, _options: (count * len(model.steps) + more) * model.order**2


def borrowed(name: str, twin: str, *, count: int | None = None, is_of_R: bool = False) -> Any:
    """One of the iterations below, on the first `count` coefficients of another family's equation.

    Kernels compose as their coefficients multiply, and R' has the equation of a G with no dual.
    """

    def turned(X: Any) -> Any:
        return X.T if is_of_R and X is not None else X

    def run(equation: Any, *, start: Any = None) -> Iterator[Any]:
        blocks = tuple(map(turned, equation.coefficients()[:count]))
        for_G = FAMILY.function(twin, name)
        as_G = GEquation(equation.model, blocks, None)
        return map(turned, for_G(as_G, shift="none", start=turned(start)))

    return run


class _Relaxed(Algorithm):
    """Past omega = 1 the iterates may overshoot, and so settle on another solution."""

    def choose(self, **given: Any) -> Choice:
        options = super().choose(**given).options
        overshoots = relaxation(options["omega"]) > 1
        return Choice(replace(self, monotone=not overshoots, extrapolates=overshoots), options)


def _newton(summary: str, alias: str, kind: str | None = None) -> Algorithm:
    """Newton's method, on the factors of the "down" or the "up" blocks if a `kind` is given."""

    def unknowns(model: Any) -> Any:
        if kind is None:
            return model.order**2
        blocks = np.concatenate(
            model.row.stack[block_numbers(model, kind)], int(model.steps[0] < 0)
        )
        return model.order * int(np.linalg.matrix_rank(blocks))

    def entries(model: Any, options: Mapping[str, Any]) -> Any:
        is_direct = options["linear_solver"] == "direct-sum"
        return copies(10)(model, options) + (3 * unknowns(model) ** 2 if is_direct else 0)

    return Algorithm(
        f"newton-low-rank-{kind}" if kind else "newton",
        summary,
        "Perez, Telek and Van Houdt",
        "quadratic",
        "newton",
        options=LINEAR_SOLVERS if kind else SHIFTS | LINEAR_SOLVERS,
        parameters=("factors",) if kind else START,
        aliases=(alias,),
        inner_solver=partial(schur_or, "smith-doubling or direct-sum"),
        entries_held=entries,
        passes=INNER_SOLVE,
        unknowns=unknowns,
    )


_functional = partial(iteration, options=SHIFTS, entries_held=copies(4))
_keeping_perron = partial(Algorithm, order="linear", module="perron_iterations", monotone=False)
_quasi_newton = partial(
    _keeping_perron,
    source="after Perez, Telek and Van Houdt",
    module="quasi_newton",
    passes=INNER_SOLVE,
)

ALGORITHMS = (
    _functional("natural", "Substitutes G into its own equation", "Neuts 1989"),
    _functional(
        "traditional", "The same, on the chain watched when its level changes", "Neuts 1989"
    ),
    _functional(
        "u-based",
        "Solves for G with the returns to a level held fixed",
        "Latouche",
        aliases=("FI",),
    ),
    _Relaxed(
        "staircase",
        "The traditional step, and omega times a second through the first rise",
        "Gemignani and Meini",
        "linear",
        "iterations",
        parameters=("omega", *START),
        entries_held=copies(4),
    ),
    Algorithm(
        "bini-latouche-meini",
        "Solves a chain that rises by at most q levels, with longer jumps folded into it",
        "Bini, Latouche and Meini 2020",
        "linear",
        "iterations",
        parameters=("q", *START),
        entries_held=copies(4),
        passes=INNER_SOLVE,
    ),
    Algorithm(
        "cyclic-reduction",
        "Censors out every second level, point-wise by FFT",
        "Bini and Meini",
        "quadratic",
        options=SHIFTS,
        aliases=("CR",),
        inner_solver=lambda twin, _options: "fft" if twin == "float64" else "power-series",
        entries_held=copies(40),
        passes=INNER_SOLVE,
    ),
    _newton("Newton's method, with a Sylvester equation in powers of G each step", "NI"),
    _newton("Newton's method on a thin unknown, for a down block of low rank", "LRA0", "down"),
    _newton("Newton's method on a thin unknown, for up blocks of low rank", "LRAI", "up"),
    Algorithm(
        "ramaswami-reduction",
        "Reduces the chain's embedding in a QBD; every entry keeps its digits",
        "after Bini, Meini and Ramaswami",
        "quadratic",
        "strips",
        entrywise=True,
        aliases=("RR",),
        entries_held=copies(24),
    ),
    Algorithm(
        "invariant-subspace",
        "Finds G's invariant subspace with the matrix sign function",
        "Akar and Sohraby 1997",
        "quadratic",
        monotone=False,
        aliases=("IS",),
        entries_held=lambda model, _: 9 * (len(model.steps) * model.order) ** 2,
    ),
    _keeping_perron(
        "accurate-iteration",
        "U-based from the right Perron vector, with no subtraction; quick if the phases mix",
        "after Latouche",
        entrywise=True,
        entries_held=copies(4),
    ),
    _keeping_perron(
        "anderson",
        "U-based, from the best combination of its latest steps",
        "after Anderson 1965",
        extrapolates=True,
        entries_held=copies(4, 3 * DEPTH),
    ),
    _quasi_newton(
        "quasi-newton",
        "Newton's method with the derivative that geometric jumps would give",
        entries_held=copies(4, 2 * MOST_DOUBLINGS),
    ),
    _quasi_newton(
        "refined-quasi-newton",
        "The same, refined in twice the precision; keeps every entry's digits or breaks down",
        entrywise=True,
        entries_held=copies(24, 2 * MOST_DOUBLINGS),
    ),
)


FAMILY = Family(
    "mg1",
    "Chains of M/G/1 type",
    MG1,
    ALGORITHMS,
    default="ramaswami-reduction",
    derived={"U": derived.returns_from_G},
    derived_scalars={"decay_rate": derived.decay_from_G},
)
