"""M-matrix algebraic Riccati equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.models.closure import Change, rederived_diagonal
from mamverify.models.fluid.base import PsiModel
from mamverify.models.fluid.equation import SIDES, FluidEquation
from mamverify.models.fluid.model import BLOCKS, Fluid
from mamverify.models.fluid.reading import joined
from mamverify.models.fluid.riccati_weights import as_generator
from mamverify.models.given import require_one_order
from mamverify.models.model import Noise
from mamverify.models.rows import LARGEST_RATE
from mamverify.numerics.exact import Exact, Floats, to_floats, to_rationals


def _coefficient(name: str) -> Any:
    return property(lambda model: model.arrays()[name])


class Riccati(PsiModel):
    """XCX - AX - XD + B = 0, where [D -C; -B A] is an M-matrix, singular or not.

    Its minimal nonnegative solution is called Psi, as it is that of the fluid model `fluid` with
    rows and columns rescaled by `weights`: X_ij = weights[i] Psi_ij / weights[len(A) + j]. A
    nonsingular matrix gives a chain that can be killed, and the critical case is null recurrence.

    Parameters
    ----------
    A, B, C, D
        The coefficients, taken exactly. A and D are square, and X has the shape of B.

    Returns
    -------
    Riccati
        A model of the family "fluid".

    Examples
    --------
    The smaller root of x^2 - 5x + 6 = 0:

    >>> print(mv.solve(mv.Riccati(A=2, B=6, C=1, D=3)).Psi)
    [[2.]]
    """

    def __init__(self, *, A: Any, B: Any, C: Any, D: Any) -> None:
        require_one_order(A, B, C, D)
        T, rising = joined({"A": A, "B": B, "C": C, "D": D}, diagonal_sign=-1)
        if abs(floats := to_floats(T)).max() > LARGEST_RATE:
            raise ModelError(f"A, B, C or D has an entry beyond {LARGEST_RATE:g}")
        weights, generator, rows, moves = as_generator(T, floats)
        rates = np.where(np.arange(len(T)) < rising, 1.0, -1.0)
        changes = rederived_diagonal(moves[:rising], "A") + rederived_diagonal(moves[rising:], "D")
        self._adopt(Fluid(generator=generator, rates=rates, rows=rows), weights, changes)

    @classmethod
    def rescaling(cls, fluid: Fluid, weights: Exact, changes: Sequence[Change] = ()) -> Self:
        """The equation whose solution is Psi of `fluid`, rescaled by these positive weights."""
        model = cls.__new__(cls)
        model._adopt(fluid, weights, changes)
        return model

    def _adopt(self, fluid: Fluid, weights: Exact, changes: Sequence[Change]) -> None:
        self._fluid, self._weights, self.phases = fluid, weights, fluid.phases
        self._changes = changes
        self.is_weighted = any(weights != weights[0])
        self.is_conservative, self.is_nonnegative = fluid.is_conservative, fluid.is_nonnegative

    @property
    def fluid(self) -> Fluid:
        return self._fluid

    @property
    def weights(self) -> Floats:
        return to_floats(self._weights).copy()

    A, B, C, D = map(_coefficient, "ABCD")

    def float_equation(self) -> FluidEquation[Floats]:
        return self._float_equation

    def exact_equation(self) -> FluidEquation[Exact]:
        return self._exact_equation

    @cached_property
    def _float_equation(self) -> FluidEquation[Floats]:
        if not self.is_weighted:
            return FluidEquation(self, *self.fluid.float_equation().coefficients())
        *rates, weights = map(to_floats, self._exact_equation.coefficients())
        kind = np.result_type(*rates)  # at a complex s, every block must be complex
        Tpp, Tpm, Tmp, Tmm, deficit = (block.astype(kind) for block in rates)
        return FluidEquation(self, Tpp, Tpm, Tmp, Tmm, deficit, weights)

    @cached_property
    def _exact_equation(self) -> FluidEquation[Exact]:
        plain = self.fluid.exact_equation()
        if not self.is_weighted:
            return FluidEquation(self, *plain.coefficients())
        weights = to_rationals(self._weights)[:, None]
        weighted = FluidEquation(self, *plain.blocks, plain.deficit, weights).weighted
        Tpp, Tpm, Tmp, Tmm = map(weighted, map(to_rationals, plain.blocks), SIDES)
        return FluidEquation(self, Tpp, Tpm, Tmp, Tmm, plain.deficit, weights)

    def changes(self) -> list[Change]:
        return list(self._changes)

    def arrays(self) -> dict[str, Floats]:
        Tpp, Tpm, Tmp, Tmm = self.float_equation().blocks
        return {"A": 0 - Tpp, "B": Tpm.copy(), "C": Tmp.copy(), "D": 0 - Tmm}

    def perturbed(self, noise: Noise) -> Self:
        return self.rescaling(self.fluid.perturbed(noise), self._weights)

    def transformed(self, variable: str, value: object) -> Self:
        """A and D gain sI."""
        return self.rescaling(self.fluid.transformed(variable, value), self._weights, self._changes)

    def killed(self, rate: fmpq) -> Self:
        return self.rescaling(self.fluid.killed(rate), self._weights)

    def require_stationary(self) -> None:
        raise ModelError("a Riccati equation has no stationary distribution; build an mv.Fluid")

    def describe(self) -> str:
        if not self.is_conservative:
            leaks = self.fluid.float_equation().deficit[:, 0] != 0
            always_leaks = self.largest_ahead(leaks * 1.0).all()
            kind = "nonsingular" if always_leaks else "singular and reducible"
            return f"The M-matrix is {kind}, like that of a fluid model that can be killed."
        kind = "singular and critical" if self.recurrence == "null" else "singular"
        return f"The M-matrix is {kind}. As a fluid model: {super().describe()}"

    def mirrored(self) -> Self:
        """The dual equation, YBY - DY - YA + C = 0."""
        fluid = self.fluid.with_rates(-self.fluid.exact_rates)
        return self.rescaling(fluid, np.roll(self._weights, -self.shape[0]))

    def arguments(self) -> dict[str, Any]:
        Tpp, Tpm, Tmp, Tmm = self.exact_equation().blocks
        return {"A": -Tpp, "B": Tpm, "C": Tmp, "D": -Tmm}


def from_table(table: Mapping[str, Any]) -> PsiModel:
    """A `Riccati` from A, B, C and D, or else a `Fluid`."""
    if len({*"ABCD"} & {*table}) > len({"generator", "rates", *BLOCKS} & {*table}):
        return Riccati.from_table(table)
    return Fluid.from_table(table)
