"""QBDs whose phase is a number from 0 to 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.models.equation import Equation, M
from mamverify.models.kernels import KernelChain
from mamverify.models.model import Noise
from mamverify.numerics.exact import Exact, Floats, to_floats


@dataclass(frozen=True, eq=False)
class ContinuousPhaseEquation(Equation[M]):
    """down + local X + up X^2 = 0 for the coefficients, with the identity taken from `local`.

    The function 1 has the coefficients e_0, so column 0 does here what row sums do in a QBD.
    `projector` is e_0 times the phase's stationary density.
    """

    model: ContinuousPhaseQBD
    down: M
    local: M
    up: M
    projector: M

    def residual(self: ContinuousPhaseEquation[Any], X: M) -> M:
        return self.down + (self.local + self.up @ X) @ X

    def shifted(self: ContinuousPhaseEquation[Any], shift: str) -> tuple[M, M, M, M]:
        """down, local and up with the root at 1 moved away, and what G then lacks."""
        down, local, up, Q = self.down, self.local, self.up, self.projector
        if shift == "none":
            return down, local, up, 0 * Q
        if self.model.recurrence == "transient":
            return down, local + Q @ down, up - Q @ up, 0 * Q
        return down - down @ Q, local + up @ Q, up, Q

    def lost_mass(self, X: Floats) -> float:
        if self.model.recurrence == "transient":
            return 0.0
        return float(abs(X[:, 0] - np.eye(len(X))[0]).max())


class ContinuousPhaseQBD(KernelChain):
    """A discrete-time QBD whose phase is a real number in [0, 1].

    Each kernel is expanded in orthonormal Legendre polynomials, so G is a matrix of coefficients.
    Results for this family are not proved.

    Parameters
    ----------
    down, up, local
        `down(x, y)` is the density of a step down from phase x to phase y, and likewise for the
        others. Together they integrate to 1 over y. Each may also be its matrix of coefficients.
    terms
        How many polynomials to use.
    digits
        The digits wanted in the coefficients. The kernels are then called with mpmath numbers of
        that precision. By default they are called with floats.

    Returns
    -------
    ContinuousPhaseQBD
        A model. Its `kernel(G, x, y)` turns coefficients into the density at one point.

    Examples
    --------
    >>> model = mv.ContinuousPhaseQBD(down=lambda x, y: 1.5 * y, up=lambda x, y: 0.25, terms=2)
    >>> print(round(model.kernel(mv.solve(model).G, 0.5, 0.25), 12))
    0.5
    """

    family = "continuous-phase"
    unknown = "G"

    def __init__(
        self,
        *,
        down: Any,
        up: Any,
        local: Any = None,
        terms: int | None = None,
        digits: int | None = None,
    ) -> None:
        for name, kernel in {"down": down, "up": up}.items():
            if kernel is None:
                raise ModelError(f"{name} is missing")
        super().__init__({"down": down, "local": local, "up": up}, [-1, 0, 1], terms, digits)
        self._projector = np.outer(np.eye(self.terms, dtype=object)[0], self._density)
        self._floats = [to_floats(block) for block in (*self._blocks, self._projector)]

    def float_equation(self) -> ContinuousPhaseEquation[Floats]:
        return ContinuousPhaseEquation(self, *self._floats)

    def exact_equation(self) -> ContinuousPhaseEquation[Exact]:
        down, local, up = self._blocks
        return ContinuousPhaseEquation(self, down, local, up, self._projector)

    def arrays(self) -> dict[str, Floats]:
        return dict(zip(("down", "local", "up"), self._stated(), strict=True))

    def perturbed(self, noise: Noise) -> ContinuousPhaseQBD:
        down, local, up = self._noisy(noise)
        return ContinuousPhaseQBD(down=down, local=local, up=up)
