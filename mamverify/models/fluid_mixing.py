"""Whether a fluid model's phases mix quickly, which is when a shifted doubling keeps its digits."""

import numpy as np

from mamverify.models.exact import Floats
from mamverify.models.fluid_base import PsiModel

_STEPS = 64
_FORGOTTEN = 1e-4


def mixes_quickly(model: PsiModel) -> bool:
    """Whether the uniformised chain soon forgets its start, as seen on a few fixed functions.

    A stiff or weakly coupled chain does not. This costs O(m^2), where eigenvalues cost O(m^3).
    """
    Tpp, Tpm, Tmp, Tmm = model.fluid.float_equation().blocks
    step = 0.8 / max(model.leaving_rates)
    phases = np.arange(1, sum(model.shape) + 1)
    # These fractional parts scatter like random numbers, so a slow mode is unlikely to be missed.
    probes: Floats = np.outer(phases**2, np.sqrt([2, 3, 5, 7])) % 1
    rising, falling = probes[: len(Tpp)], probes[len(Tpp) :]
    for _ in range(_STEPS):
        change = Tpp @ rising + Tpm @ falling, Tmp @ rising + Tmm @ falling
        rising += step * change[0]
        falling += step * change[1]
        if np.ptp(probes, axis=0).max() < _FORGOTTEN:
            return True
    return False
