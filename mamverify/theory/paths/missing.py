"""How much probability an algorithm has yet to count."""

import math
from collections.abc import Iterator
from itertools import chain, islice, repeat

import numpy as np

from mamverify.models.model import Model
from mamverify.numerics.machine import blas_threads
from mamverify.numerics.scalars import from_log10
from mamverify.proof.starting_values import accurate_solution
from mamverify.solving.runs import iterates
from mamverify.solving.solution import Solution

FLOOR = 1e-13
"""Less than this counts as nothing."""
_LARGEST_MULTIPRECISION_ORDER = 24


def digits_for(model: Model) -> int | None:
    """Multiprecision where that is quick, so that no rounding error passes for missing paths."""
    return 16 if max(model.shape) <= _LARGEST_MULTIPRECISION_ORDER else None


def missing_probabilities(
    model: Model, algorithms: list[str], steps: int
) -> dict[str, list[float]]:
    """The largest row sum of G - G_n, or of Psi - Psi_n, for n = 0 to `steps`.

    It is 0 once it has been below `FLOOR`, and NaN once the algorithm has broken down.
    """
    with blas_threads(1), np.errstate(all="ignore"):
        solution = accurate_solution(model, digits_for(model))
        return {name: list(islice(_missing(solution, name), steps + 1)) for name in algorithms}


def _missing(solution: Solution, algorithm: str) -> Iterator[float]:
    G, twin = solution.iterate, solution.twin
    try:
        for iterate in chain([0], iterates(solution.model, algorithm, twin)):
            size = from_log10(twin.log_norm(G - iterate))
            if size < FLOOR:
                break
            yield size
    except (ArithmeticError, np.linalg.LinAlgError):
        yield from repeat(math.nan)
    yield from repeat(0.0)
