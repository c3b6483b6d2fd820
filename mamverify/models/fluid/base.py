"""What a fluid model and an M-matrix Riccati equation share."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.fluid.equation import FluidEquation
from mamverify.models.model import Conservation
from mamverify.models.phases import ModulatedModel
from mamverify.numerics.exact import Exact, Floats, decades
from mamverify.numerics.graphs import Booleans, reachable
from mamverify.numerics.probes import mixing_rate

if TYPE_CHECKING:
    from mamverify.models.fluid.model import Fluid

# A drift below this share of the level's whole motion is rounding, as far as float64 can tell.
_NO_DRIFT = 1e-15
_MIXING_STEPS = 64


class PsiModel(ModulatedModel):
    """A model whose answer is Psi of `fluid`, with rows and columns rescaled if `is_weighted`."""

    family = "fluid"
    unknown = "Psi"

    is_weighted: bool = False

    @property
    @abstractmethod
    def fluid(self) -> Fluid: ...

    @abstractmethod
    def float_equation(self) -> FluidEquation[Floats]: ...

    @abstractmethod
    def exact_equation(self) -> FluidEquation[Exact]: ...

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fluid.rising), len(self.fluid.falling)

    @property
    def cancelled_digits(self) -> float:
        return self.fluid.cancelled_digits

    @property
    def spread(self) -> float:
        return decades(self.phases.generator) + decades(self.phases.rise + self.phases.fall)

    @property
    def leaving_rates(self) -> tuple[float, float]:
        """The largest size of a diagonal entry in Tpp, and in Tmm. Neither is ever zero."""
        equation = self.fluid.float_equation()
        up, down = (float(abs(T.diagonal()).max()) for T in (equation.Tpp, equation.Tmm))
        return up or down or 1.0, down or up or 1.0

    @property
    def flux(self) -> tuple[Floats, Floats]:
        """The long-run distance covered per unit of time in each rising and each falling phase."""
        motion = self.phases.stationary * (self.phases.rise + self.phases.fall)
        return motion[self.fluid.rising], motion[self.fluid.falling]

    @property
    def seems_transient(self) -> bool:
        """As `recurrence`, with no proof: within rounding of null, either answer serves float64."""
        if sign := self.phases.evident_sign:
            return sign > 0
        up, down = (float(side.sum()) for side in self.flux)
        if math.isnan(up - down):
            return self.recurrence == "transient"
        return up - down > _NO_DRIFT * (up + down)

    @property
    def mixes_quickly(self) -> bool:
        """Whether the phases soon forget their start, as stiff or weakly coupled ones do not."""
        Tpp, Tpm, Tmp, Tmm = self.fluid.float_equation().blocks
        step = 0.8 / max(self.leaving_rates)

        def average(values: Floats) -> Floats:
            up, down = values[: len(Tpp)], values[len(Tpp) :]
            return values + step * np.vstack([Tpp @ up + Tpm @ down, Tmp @ up + Tmm @ down])

        return mixing_rate(average, sum(self.shape), _MIXING_STEPS) < 1

    @cached_property
    def leads_to(self) -> Booleans:
        """Which of the rising and falling phases, in that order, can follow which."""
        moving = self.fluid.moving
        if self.phases.is_irreducible:
            return np.ones((len(moving), len(moving)), dtype=bool)
        return reachable(self.phases.generator != 0)[np.ix_(moving, moving)]

    @cached_property
    def support(self) -> Booleans:
        """The level can first rise so far that any path of the phases fits above its start."""
        return self.leads_to[: self.shape[0], self.shape[0] :]

    def largest_ahead(self, values: Floats) -> Floats:
        """For each rising and falling phase, the largest value among those that can follow it."""
        if self.phases.is_irreducible:
            return np.full(len(values), values.max())
        return np.asarray(np.where(self.leads_to, values, -np.inf).max(axis=1))

    def conservation(self) -> Conservation | None:
        if not self.is_conservative or max(self.phases.proven_signs) > 0:
            return None
        weights = self.exact_equation().weights[:, 0]
        return Conservation(weights[self.shape[0] :], weights[: self.shape[0]])

    def require_shiftable(self) -> None:
        if not self.is_conservative:
            raise ModelError(
                "a shift needs an eigenvalue at 0, which a killed chain, a transform or a "
                "nonsingular M-matrix lacks"
            )
        if len(self.phases.classes) > 1:
            raise ModelError(
                f"a shift moves one eigenvalue at 0, but the phases have "
                f"{len(self.phases.classes)} closed classes, each with its own"
            )


def four_blocks(matrix: Any, rising: int) -> tuple[Any, Any, Any, Any]:
    """Tpp, Tpm, Tmp and Tmm of a matrix whose first `rising` phases rise."""
    up, down = slice(rising), slice(rising, None)
    return matrix[up, up], matrix[up, down], matrix[down, up], matrix[down, down]
