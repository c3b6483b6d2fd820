"""Choices that come down to whether a shift pays."""

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.models.fluid.base import PsiModel
from mamverify.models.giph1 import GIPH1
from mamverify.solving.choosers import choose
from mamverify.solving.course import Trial

# Each further doubling can double the rounding that compression leaves, and 13 digits would go.
_MOST_COMPRESSED_STEPS = 17
_HEAVY_TRAFFIC = 1.25  # the digits cancelled at a load of about 0.9


def fluid_doubling(model: PsiModel) -> str | Choice:
    """Near null recurrence a transient model needs a shift, and that needs quick mixing."""
    if not model.is_conservative or model.is_weighted:
        return "accurate-doubling"
    if model.seems_transient and model.cancelled_digits > _HEAVY_TRAFFIC and model.mixes_quickly:
        return "adda[shift=one]"
    if not model.phases.is_irreducible:
        return "accurate-doubling"
    compressed = choose(model, "compressed-doubling")
    return Trial.of(compressed, _MOST_COMPRESSED_STEPS, choose(model, "accurate-doubling"))


def giph1_newton(model: GIPH1) -> str:
    """The shift saves digits near a load of 1, but in light traffic it costs the small entries."""
    return "newton[shift=one]" if model.cancelled_digits > _HEAVY_TRAFFIC else "newton"
