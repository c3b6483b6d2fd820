"""The low-rank Newton methods, which QBDs, M/G/1-type and GI/M/1-type chains share."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mamverify.algorithms.catalogue.rows import Algorithm, Cost, schur_or, with_inner_solve
from mamverify.algorithms.shared.factors import block_numbers
from mamverify.models.levels.chain import LevelChain

LINEAR_SOLVERS = {"linear_solver": ("real-schur", "complex-schur", "direct-sum")}
SYLVESTER_SOLVER = partial(schur_or, "smith-doubling or direct-sum")


def sylvester_cost(model: LevelChain, twin: str, kind: str | None = None) -> Cost:
    """In float64, a Newton step takes an LU for each column of its unknown: O(m^4) at full rank."""
    if twin != "float64":
        return with_inner_solve(model, twin)
    return Cost(passes=2, multiplications=2 * _unknowns(model, kind) ** 2)


def sylvester_entries(model: Any, options: Mapping[str, Any], kind: str | None = None) -> int:
    is_direct = options["linear_solver"] == "direct-sum"
    direct_sum = 3 * _unknowns(model, kind) ** 2 if is_direct else 0
    return direct_sum + 10 * len(model.steps) * model.order**2


def _unknowns(model: LevelChain, kind: str | None) -> int:
    """How many numbers a Newton step solves for, if the blocks of this kind are factored."""
    if kind is None:
        return model.order**2
    blocks = model.row.stack[block_numbers(model, kind)]
    rank = np.linalg.matrix_rank(np.concatenate(blocks, axis=1 if model.steps[0] < 0 else 0))
    return model.order * int(rank)


def _low_rank(kind: str, summary: str, alias: str) -> Algorithm:
    return Algorithm(
        f"newton-low-rank-{kind}",
        summary,
        "Perez, Telek and Van Houdt",
        "quadratic",
        "newton",
        options=LINEAR_SOLVERS,
        parameters=("factors",),
        aliases=(alias,),
        inner_solver=SYLVESTER_SOLVER,
        entries_held=partial(sylvester_entries, kind=kind),
        cost=partial(sylvester_cost, kind=kind),
    )


LOW_RANK = (
    _low_rank("down", "Newton's method on a thin unknown, for a down block of low rank", "LRA0"),
    _low_rank("up", "Newton's method on a thin unknown, for up blocks of low rank", "LRAI"),
)
