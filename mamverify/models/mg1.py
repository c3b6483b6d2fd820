"""Chains of M/G/1 type."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mamverify.models.arguments import call_with
from mamverify.models.equation import Correction, M
from mamverify.models.levels.correction import correction_solver
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.levels.skip_free import SkipFreeChain
from mamverify.numerics.exact import Floats


@dataclass(frozen=True, eq=False)
class MG1Equation(GEquation[M]):
    """blocks[0] + blocks[1] X + blocks[2] X^2 + ... = 0."""

    def correction_solver(self: MG1Equation[Any], X: Floats) -> Correction:
        return correction_solver(np.array(self.blocks), X)

    def lost_mass(self, X: Floats) -> float:
        """After a shift, Newton's method can find a solution that is no probability at all."""
        excess = abs(X).sum(axis=1).max() - 1
        return float(
            max(super().lost_mass(X), excess, -X.min() if self.model.is_nonnegative else 0)
        )


class MG1(SkipFreeChain):
    """A chain whose level falls one at a time, and rises by any amount.

    G is the minimal nonnegative solution of sum of blocks[k] G^k = G in discrete time, and of the
    same with 0 on the right in continuous time. Entry (i, j) is the probability that, from phase i,
    the chain first enters the level below in phase j.

    Parameters
    ----------
    blocks
        A list of matrices, a 3-D array or a `QBD`. `blocks[0]` goes one level down, `blocks[1]` is
        local, `blocks[2]` goes one level up, and so on.
    boundary
        As for a `QBD`. Its `up` lists the blocks from level 0 to levels 1, 2, and so on.
    top, time, rows
        As for a `QBD`.

    Returns
    -------
    MG1
        A model, with `blocks`, `drift` and `recurrence`.

    Examples
    --------
    Customers arrive in pairs at rate 1, and are served one by one at rate 4:

    >>> model = mv.MG1([4, -5, 0, 1])
    >>> model.drift, round(mv.stationary(model).mean, 12)
    (-2.0, 1.5)
    """

    family = "mg1"
    unknown = "G"
    direction = 1
    equation_type = MG1Equation

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Any:
        """From `blocks`, or a `Banded` chain from `jumps`."""
        from mamverify.models.banded import Banded  # which is itself of this family

        return call_with(Banded if "jumps" in table else cls, table, "part of a mg1 model")
