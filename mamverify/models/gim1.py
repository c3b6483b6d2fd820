"""Chains of GI/M/1 type."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.equation import Correction, Equation, M, from_above
from mamverify.models.levels.correction import correction_solver
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.levels.skip_free import SkipFreeChain
from mamverify.models.model import Conservation
from mamverify.numerics.exact import Floats


@dataclass(frozen=True, eq=False)
class GIM1Equation(Equation[M]):
    """F(X) = blocks[0] + X blocks[1] + X^2 blocks[2] + ..., with the blocks in generator form.

    `deficit` is the column by which the rows of the blocks' sum fall short of zero.
    """

    model: GIM1
    blocks: tuple[M, ...]
    deficit: M

    def residual(self, X: M) -> Any:
        return from_above(self.blocks, X)

    def transposed(self: GIM1Equation[Any]) -> GEquation[M]:
        """The equation of R', which has the form of that of G, but no stochastic blocks."""
        return GEquation(self.model, tuple(block.T for block in self.blocks), self.deficit)

    def correction_solver(self: GIM1Equation[Any], X: Floats) -> Correction:
        solve = correction_solver(np.array(self.blocks).transpose(0, 2, 1), X.T)
        return lambda constant, is_rough=False: solve(constant.T, is_rough).T

    def lost_mass(self, X: Floats) -> float:
        if not self.model.has_dual or not self.model.row.floats[0].any():
            return 0.0
        if X.min() < -1e-5 * X.max():  # another solution, which a shifted Newton run can find
            return 1.0
        sums = self.model.row.sums
        if sums[sums > 0].min() < 1e-290 * max(1, sums.max()):  # float64 cannot hold R or the rates
            return 0.0
        if self.model.recurrence != "positive":
            weights = self.model.phases.stationary
            return float(abs(weights @ X - weights).max())
        # Every step up is undone: blocks[0] e is the sum over k >= 1 of X^k (blocks beyond k) e.
        rises, _, *falls = (block.sum(axis=1) for block in self.model.row.floats)
        beyond = undone = np.zeros_like(rises)
        for sums in reversed(falls):
            beyond = beyond + sums
            undone = X @ (beyond + undone)
        return float(abs(1 - undone[rises > 0] / rises[rises > 0]).max(initial=0))


class GIM1(SkipFreeChain):
    """A chain whose level rises one at a time, and falls by any amount.

    R is the minimal nonnegative solution of sum of R^k blocks[k] = R in discrete time, and of the
    same with 0 on the right in continuous time. Entry (i, j) is the time spent in phase j one level
    up, per unit of time in phase i, before the chain is back at its own level or below.

    Parameters
    ----------
    blocks
        A list of matrices, a 3-D array or a `QBD`. `blocks[0]` goes one level up, `blocks[1]` is
        local, `blocks[2]` goes one level down, and so on.
    boundary
        As for a `QBD`. Its `down` lists the blocks from levels 1, 2, and so on to level 0.
    top, time, rows
        As for a `QBD`.

    Returns
    -------
    GIM1
        A model, with `blocks`, `drift` and `recurrence`.

    Examples
    --------
    Customers arrive at rate 3, and are served in pairs at rate 4:

    >>> print(mv.solve(mv.GIM1([3, -7, 0, 4])).R)
    [[0.5]]
    """

    family = "gim1"
    unknown = "R"
    direction = -1
    equation_type = GIM1Equation

    @property
    def has_dual(self) -> bool:
        """Reversing time needs a stationary phase process with weight on every phase."""
        return self.is_conservative and self.phases.is_irreducible

    def lacks_dual(self, what: str) -> ModelError:
        cause = "its phases are reducible" if self.is_conservative else "it can be killed"
        return ModelError(f"{what} needs a dual chain, which this model lacks because {cause}")

    def require_shiftable(self) -> None:
        if not self.has_dual:
            raise self.lacks_dual("a shift")

    def conservation(self) -> Conservation | None:
        """Without a negative drift, the phases' stationary vector is a left eigenvector of R."""
        if not self.has_dual or self.phases.proven_signs[0] < 0:
            return None
        weights = self.phases.exact_stationary()
        return Conservation(weights, weights, on_left=True)
