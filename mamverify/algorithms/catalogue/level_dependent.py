"""Algorithms for R_0 of a level-dependent QBD."""

from mamverify.algorithms.catalogue.rows import Algorithm, Family
from mamverify.models.level_dependent.model import LevelDependentQBD

BRIGHT_TAYLOR = Algorithm(
    "bright-taylor",
    "Runs down from a truncation level that doubles each step",
    "after Bright and Taylor 1995",
    "quadratic",
    entrywise=True,
)
LOGARITHMIC_REDUCTION = Algorithm(
    "logarithmic-reduction",
    "Censors out every second level, up to a level that doubles each step",
    "after Ramaswami and Taylor 1996",
    "quadratic",
    entrywise=True,
    aliases=("LR",),
)

FAMILY = Family(
    "level-dependent",
    "Level-dependent QBDs",
    LevelDependentQBD,
    (BRIGHT_TAYLOR, LOGARITHMIC_REDUCTION),
    default="bright-taylor",
    derived={"G": "passage_matrix"},
)
