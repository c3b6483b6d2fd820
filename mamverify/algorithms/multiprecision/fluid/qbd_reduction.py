from collections.abc import Callable, Iterator
from typing import Any

from mamverify.algorithms.multiprecision.fluid.doubling import accurate_doubling
from mamverify.algorithms.multiprecision.linear import inverse
from mamverify.algorithms.shared.fluid_embeddings import (
    Numerics,
    embedded_equation,
    psi_iterates,
    settled,
)
from mamverify.models.fluid.equation import FluidEquation
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import Exact
from mamverify.numerics.matrix import Matrix


def embedded_in(
    equation: FluidEquation[Matrix], embedding: str, Psi: Matrix | None = None
) -> QBDEquation[Exact]:
    """The QBD is exact, but for any inverse or Psi in it, which has the equation's precision."""
    arithmetic, doubling = equation.Tpp.arithmetic, accurate_doubling(equation.balanced())
    numerics = Numerics(
        lambda matrix: inverse(arithmetic.matrix(matrix)).to_rationals(),
        lambda: (settled(doubling, -arithmetic.digits) if Psi is None else Psi).to_rationals(),
    )
    return embedded_equation(equation.model.fluid, embedding, True, numerics)


def qbd_reduction(
    equation: FluidEquation[Matrix], embedding: str, for_G: Callable[[Any], Iterator[Any]]
) -> Iterator[Any]:
    """Psi is the upper right block of G of the embedded QBD."""
    embedded = embedded_in(equation, embedding).map(equation.Tpp.arithmetic.matrix)
    return psi_iterates(equation, for_G(embedded), Matrix.log10_norm)
