"""The coefficients of the kernel R of a GI/M/1-type chain, in float64."""

from collections.abc import Iterator

from mamverify.algorithms.float64.linear import LU
from mamverify.algorithms.shared.origin import origin
from mamverify.models.continuous_gim1 import ContinuousGIM1Equation
from mamverify.numerics.exact import Floats


def u_based(
    equation: ContinuousGIM1Equation[Floats], *, start: Floats | None = None
) -> Iterator[Floats]:
    """R <- up (-U)^-1, with U by Horner's rule. One product a kernel, and one solve."""
    minus_up = -equation.blocks[0]
    R = origin(start, 0 * minus_up)
    while True:
        R = LU(equation.censored(R)).solve_right(minus_up)
        yield R
