"""What a reduction has yet to count."""

from collections.abc import Callable

import numpy as np

from mamverify.algorithms.float64.linear import largest, row_sums
from mamverify.algorithms.step import log10
from mamverify.models.levels.chain import LevelChain
from mamverify.numerics.exact import Floats
from mamverify.numerics.graphs import Booleans

WORTH_A_CLOSER_LOOK = 1e-14
"""A bound on each entry costs products, so it waits until the bound on the rows is this small.

Until then a step claims no digits, as the jump from one bound to the other would look like a stall.
"""
SMALLEST_JUDGED = 1e-300


def descent(model: LevelChain, fall_sums: Floats) -> Floats:
    """A bound, by phase, on ever going one level down when single steps down have these sums."""
    return np.minimum(2 * model.phases.largest_ahead(fall_sums), 1)


def log_worst_share(
    missing: Floats, endings: Floats, X: Floats, support: Callable[[], Booleans]
) -> float:
    """Beside X_ij, which lacks at most `missing[i]` times the largest ending in column j."""
    most, sizes = abs(endings).max(axis=0), abs(X)
    relative = most / np.maximum(sizes, SMALLEST_JUDGED * np.maximum(most, 1))
    if not sizes[:, most > 0].all():  # only then is the pattern of the answer worth its cost
        relative *= support()
    return log10(largest(missing[:, None] * relative))


def detour(model: LevelChain, fall: Floats, rise: Floats) -> tuple[float, float]:
    """Bounds on the chance of a step up, and of one after which the level ever falls by two."""
    fall_sums, most_rise = row_sums(fall), largest(row_sums(rise))
    if model.phases.is_irreducible:
        return most_rise, most_rise * min(2 * largest(fall_sums), 1) ** 2
    return most_rise, largest(rise.dot(descent(model, fall_sums) ** 2))
