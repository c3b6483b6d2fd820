"""Chains of GI/M/1 type whose phase is a number from 0 to 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.equation import Equation, M, from_above
from mamverify.models.kernels import KernelChain
from mamverify.models.levels.block_lists import named_blocks
from mamverify.models.model import Noise
from mamverify.numerics.exact import Exact, Floats, exact_matrix, to_floats


@dataclass(frozen=True, eq=False)
class ContinuousGIM1Equation(Equation[M]):
    """blocks[0] + X blocks[1] + X^2 blocks[2] + ... = 0, with the identity taken from blocks[1]."""

    model: ContinuousPhaseGIM1
    blocks: tuple[M, ...]

    def residual(self, X: M) -> Any:
        return from_above(self.blocks, X)


class ContinuousPhaseGIM1(KernelChain):
    """A discrete-time chain with a phase from 0 to 1, which rises one level or falls by any number.

    Its answers are not proved. A step that would go below level 0 ends there.

    Parameters
    ----------
    blocks
        `blocks[0](x, y)` is the density of a step one level up, from phase x to phase y.
        `blocks[1]` is local, `blocks[2]` goes one level down, and so on. Together they integrate
        to 1 over y. Each is a function, its matrix of coefficients, or None for no such step.
    terms
        How many orthonormal Legendre polynomials to expand the functions in.
    digits
        The precision of the coefficients. With it, the functions are called with mpmath numbers.

    Returns
    -------
    ContinuousPhaseGIM1
        Its R holds the coefficients of the rate kernel, and `kernel(R, x, y)` evaluates that.

    Examples
    --------
    >>> up, two_down = lambda x, y: 4 / 7 * 2 * y, lambda x, y: 3 / 7
    >>> model = mv.ContinuousPhaseGIM1([up, None, None, two_down], terms=2)
    >>> round(mv.decay_rate(model), 6)
    0.758306
    """

    family = "continuous-gim1"
    unknown = "R"

    def __init__(self, blocks: Any, *, terms: int | None = None, digits: int | None = None) -> None:
        given = named_blocks(blocks, "blocks")
        if len(given) < 3:
            raise ModelError(f"blocks must hold up, local and down at least, but has {len(given)}")
        super().__init__(given, [1 - k for k in range(len(given))], terms, digits)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """A file holds the coefficients side by side, as the one matrix `blocks`."""
        row = exact_matrix(table.get("blocks"), "blocks")
        count, rest = divmod(row.shape[1], len(row))
        if rest:
            raise ModelError("blocks must be square matrices of coefficients, side by side")
        return super().from_table({**table, "blocks": np.hsplit(row, count)})

    def float_equation(self) -> ContinuousGIM1Equation[Floats]:
        return ContinuousGIM1Equation(self, tuple(map(to_floats, self._blocks)))

    def exact_equation(self) -> ContinuousGIM1Equation[Exact]:
        return ContinuousGIM1Equation(self, tuple(self._blocks))

    def arrays(self) -> dict[str, Floats]:
        return {"blocks": np.hstack(list(self._stated()))}

    def perturbed(self, noise: Noise) -> ContinuousPhaseGIM1:
        return ContinuousPhaseGIM1(self._noisy(noise))
