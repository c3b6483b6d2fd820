"""The algorithm for the kernel R of a GI/M/1-type chain with a continuous phase."""

from functools import partial

from mamverify.algorithms.catalogue import mg1
from mamverify.algorithms.catalogue.rows import Family, iteration
from mamverify.algorithms.shared import derived
from mamverify.models.continuous_gim1 import ContinuousPhaseGIM1

U_BASED = iteration(
    "u-based",
    "The GI/M/1-type iteration, on the kernels' coefficients",
    "after Tweedie 1982; Nielsen and Ramaswami 1997",
    monotone=False,
    aliases=("FI",),
    built_from=partial(mg1.borrowed, "u-based", is_of_R=True),
)

FAMILY = Family(
    "continuous-gim1",
    "GI/M/1 type with a continuous phase",
    ContinuousPhaseGIM1,
    (U_BASED,),
    default="u-based",
    derived_scalars={"decay_rate": derived.decay_from_R},
)
