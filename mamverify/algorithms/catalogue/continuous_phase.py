"""Algorithms for the kernel G of a QBD with a continuous phase."""

from functools import partial

from mamverify.algorithms.catalogue import mg1
from mamverify.algorithms.catalogue.rows import Algorithm, Family, iteration
from mamverify.algorithms.shared import derived
from mamverify.models.continuous_phase import ContinuousPhaseQBD

U_BASED = iteration(
    "u-based",
    "The QBD iteration, on the kernels' coefficients",
    "after Nielsen and Ramaswami 1997",
    monotone=False,
    aliases=("FI",),
    built_from=partial(mg1.borrowed, "u-based", count=3),
)
LOGARITHMIC_REDUCTION = Algorithm(
    "logarithmic-reduction",
    "The QBD reduction, on the kernels' coefficients",
    "after Nielsen and Ramaswami 1997",
    "quadratic",
    monotone=False,
    options={"shift": ("none", "one")},
    aliases=("LR",),
)

FAMILY = Family(
    "continuous-phase",
    "QBDs with a continuous phase",
    ContinuousPhaseQBD,
    (U_BASED, LOGARITHMIC_REDUCTION),
    default="logarithmic-reduction[shift=one]",
    derived={"R": derived.rate_matrix},
    derived_scalars={"decay_rate": derived.decay_of_qbd},
)
