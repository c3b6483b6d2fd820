from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mamverify.algorithms.float64.fluid.doubling import accurate_doubling
from mamverify.algorithms.float64.linear import inverse, norm
from mamverify.algorithms.shared.fluid_embeddings import (
    Numerics,
    embedded_equation,
    psi_iterates,
    settled,
)
from mamverify.algorithms.step import log10
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics.exact import EPSILON, Floats


def qbd_reduction(
    equation: FluidEquation[Floats], embedding: str, for_G: Callable[[Any], Iterator[Any]]
) -> Iterator[Any]:
    """Uniformise the model into a QBD, and read Psi off the iterates of its G."""
    psi = partial(settled, accurate_doubling(equation.balanced()), log10(EPSILON))
    embedded = embedded_equation(equation.model.fluid, embedding, False, Numerics(inverse, psi))
    return psi_iterates(equation, for_G(embedded), lambda matrix: log10(norm(matrix)))
