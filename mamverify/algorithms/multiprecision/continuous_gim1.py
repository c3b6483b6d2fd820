"""The coefficients of the kernel R of a GI/M/1-type chain, at any precision."""

from collections.abc import Iterator

from mamverify.algorithms.multiprecision.linear import solve_right
from mamverify.algorithms.shared.origin import origin
from mamverify.models.continuous_gim1 import ContinuousGIM1Equation
from mamverify.numerics.matrix import Matrix


def u_based(
    equation: ContinuousGIM1Equation[Matrix], *, start: Matrix | None = None
) -> Iterator[Matrix]:
    """R_(n+1) = A_0 (-A_1 - R_n A_2 - R_n^2 A_3 - ...)^-1, on the kernels' coefficients."""
    up, local, *falls = equation.blocks
    R = origin(start, up.zeros_like())
    while True:
        U = sum((R**k @ fall for k, fall in enumerate(falls, 1)), local)
        R = solve_right(up, -U)
        yield R
