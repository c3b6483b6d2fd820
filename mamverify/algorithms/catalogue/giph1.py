"""Algorithms for R, and so for Sengupta's T, of a GI/PH/1 queue."""

from collections.abc import Mapping
from typing import Any

from mamverify.algorithms.catalogue.rows import START, Algorithm, Family, iteration
from mamverify.models.giph1 import GIPH1


def _stack_entries(model: Any, _options: Mapping[str, Any]) -> int:
    """m matrices of order 2m + 2, for each arrival phase and for a few copies."""
    m, phases = model.shape[0], model.float_equation().phases
    arrival_phases = len(phases[1]) if phases else 0
    return m * (2 * m + 2) ** 2 * (2 * arrival_phases + 6)


NEWTON = Algorithm(
    "newton",
    "Newton's method on the m numbers that T depends on",
    "on the equation of Sengupta 1989",
    "quadratic",
    options={"shift": ("none", "one")},
    parameters=START,
    entries_held=_stack_entries,
    module="iterations",
)
SENGUPTA = iteration("sengupta", "Substitutes T into its own equation", "Sengupta 1989")


FAMILY = Family(
    "giph1",
    "GI/PH/1 queues",
    GIPH1,
    (SENGUPTA, NEWTON),
    default="newton",
    derived={"T": "generator"},
)
