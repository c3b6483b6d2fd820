"""The Riccati equation of a fluid model's return probabilities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mamverify.models.equation import Correction, Equation, M
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats
from mamverify.numerics.stein_series import SteinSeries

if TYPE_CHECKING:
    from mamverify.models.fluid.base import PsiModel

SIDES = ("pp", "pm", "mp", "mm")


@dataclass(frozen=True, eq=False)
class FluidEquation(Equation[M]):
    """Tpm + Tpp X + X Tmm + X Tmp X = 0, where p stands for rising and m for falling.

    The blocks are those of the fluid generator T, whose rates are per unit of level. The columns
    `weights` and `deficit`, rising phases first, have T weights = -deficit * weights. The weights
    are ones unless the model `is_weighted`.
    """

    model: PsiModel
    Tpp: M
    Tpm: M
    Tmp: M
    Tmm: M
    deficit: M
    weights: M

    @property
    def blocks(self) -> tuple[M, M, M, M]:
        return self.Tpp, self.Tpm, self.Tmp, self.Tmm

    def rates(self) -> list[M]:
        return [self.Tpp, self.Tmm] if self.model.is_weighted else list(self.blocks)

    def residual(self: FluidEquation[Any], X: M) -> M:
        rows, columns = self.model.shape
        if rows <= columns:
            return self.Tpm + (self.Tpp + X @ self.Tmp) @ X + X @ self.Tmm
        return self.Tpm + self.Tpp @ X + X @ (self.Tmm + self.Tmp @ X)

    def companion(self: FluidEquation[Any], name: str, X: Any) -> Any:
        """The matrix "K" or "U"."""
        return self.Tpp + X @ self.Tmp if name == "K" else self.Tmm + self.Tmp @ X

    def weighted(self: FluidEquation[Any], block: M, name: str, power: int = 1) -> M:
        """A block of diag(weights) T diag(weights)^-1, or with `power=-1` the reverse.

        `name` gives the block's rows and columns, so Psi is "pm" and K is "pp".
        """
        if not self.model.is_weighted:
            return block
        rising = self.model.shape[0]
        sides = {"p": self.weights[:rising, :], "m": self.weights[rising:, :]}
        rows, columns = sides[name[0]], sides[name[1]].T
        return block * (rows / columns if power == 1 else columns / rows)

    def balanced(self) -> FluidEquation[M]:
        """The equation of `model.fluid`, which has a generator. `weighted` maps its answer back."""
        if not self.model.is_weighted:
            return self
        Tpp, Tpm, Tmp, Tmm = (self.weighted(getattr(self, f"T{n}"), n, -1) for n in SIDES)
        weights: Any = self.weights
        return FluidEquation(self.model.fluid, Tpp, Tpm, Tmp, Tmm, self.deficit, weights / weights)

    def without_dead_ends(self: FluidEquation[Any]) -> tuple[M, M, M, M]:
        """The blocks, with the chain killed in rising phases that lead to no falling one.

        Their rows of Psi are zero either way, but their Sylvester equations may be singular.
        """
        dead = ~self.model.support.any(axis=1)
        if not dead.any():
            return self.blocks
        killing = np.diag(dead * self.model.leaving_rates[0])
        if not isinstance(self.Tpp, np.ndarray):
            killing = self.Tpp.arithmetic.matrix(killing)
        return self.Tpp - killing, self.Tpm, self.Tmp, self.Tmm

    def correction_solver(self: FluidEquation[Any], X: Floats) -> Correction:
        """-K V - V U = C is a Stein equation in nonnegative Cayley transforms of K and U."""
        balanced, X = self.balanced(), self.weighted(X, "pm", -1)
        K, U = balanced.companion("K", X), balanced.companion("U", X)
        beta, alpha = (0.5 / rate for rate in self.model.leaving_rates)
        before = m_matrix.inverse(alpha * K, 1 - alpha * K.sum(axis=1))
        after = m_matrix.inverse(beta * U, 1 - beta * U.sum(axis=1))
        series = SteinSeries(
            before @ (np.eye(len(K)) + beta * K), (np.eye(len(U)) + alpha * U) @ after, scale=X
        )

        def solve(constant: Floats, is_rough: bool = False) -> Floats:
            first_term = (alpha + beta) * before @ self.weighted(constant, "pm", -1) @ after
            return self.weighted(series(first_term, is_rough), "pm")

        return solve

    def lost_mass(self, X: Floats) -> float:
        """A recurrent level always returns. A transient one crosses down as often as it falls."""
        model = self.model
        if not model.is_conservative or len(model.phases.classes) > 1:
            return 0.0
        X = model.float_equation().weighted(X, "pm", -1)
        if not model.seems_transient:
            return float(abs(1 - X.sum(axis=1)).max())
        up, down = model.flux
        return float(abs(up @ X - down).sum() / down.sum()) if down.any() else 0.0
