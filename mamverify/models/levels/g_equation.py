"""The equation of the first-passage matrix G."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mamverify.models.equation import Equation, M, from_below
from mamverify.models.levels.chain import LevelChain
from mamverify.numerics.exact import Floats

_STIFF = 6
_SMALLEST_FLUX = 1e-280


@dataclass(frozen=True, eq=False)
class GEquation(Equation[M]):
    """F(X) = blocks[0] + blocks[1] X + blocks[2] X^2 + ..., with the blocks in generator form.

    `deficit` is the column by which the rows of the blocks' sum fall short of zero.
    """

    model: LevelChain
    blocks: tuple[M, ...]
    deficit: M

    def residual(self, X: M) -> Any:
        return from_below(self.blocks, X)

    def lost_mass(self, X: Floats) -> float:
        if not self.model.is_nonnegative:
            return 0.0
        excess = X.sum(axis=1) - 1
        miss = excess if self.model.recurrence == "transient" else abs(excess)
        return float(max(miss.max(), -X.min(), self._lost_flux(X)))

    def _lost_flux(self, X: Floats) -> float:
        """A transient level falls into each phase as often as its rises are undone in that phase.

        That takes the phases' stationary vector, which only a stiff model is made to pay for.
        """
        model = self.model
        is_known = model.is_conservative and len(model.phases.classes) == 1
        if not is_known or model.recurrence != "transient" or model.spread < _STIFF:
            return 0.0
        falls, _, *rises = (model.phases.stationary @ block for block in model.row.floats)
        beyond = undone = np.zeros_like(falls)
        for flux in reversed(rises):
            beyond = beyond + flux
            undone = (beyond + undone) @ X
        # An error of e in each row of X moves `undone` by about e times the flux upwards.
        scale = float(model.phases.stationary @ model.phases.rise)
        return float(abs(undone - falls).sum()) / scale if scale > _SMALLEST_FLUX else 0.0
