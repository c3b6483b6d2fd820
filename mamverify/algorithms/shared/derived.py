"""What follows from an answer, by the plain formulas, which take coefficients of any sign.

Each function gets the `linear` module of the twin whose numbers it is given. Where a model with
real rates must have their digits assured, they come from laws/matrices.py instead.
"""

from itertools import accumulate
from typing import Any

from mamverify.models.equation import from_above


def climbs(blocks: Any, G: Any) -> list[Any]:
    """Entry j is the sum of blocks[k] G^(k-j-1) over k > j."""
    return list(accumulate(blocks[:0:-1], lambda total, A: A + total @ G))[::-1]


def _in_model_time(equation: Any, U: Any, linear: Any) -> Any:
    return linear.plus_identity(U) if equation.model.time == "discrete" else U


def rate_matrix(equation: Any, G: Any, linear: Any) -> Any:
    """R = up (-local - up G)^-1."""
    _, local, up, *_ = equation.coefficients()
    return linear.solve(-(local + up @ G).T, up.T).T


def decay_of_qbd(equation: Any, G: Any, linear: Any) -> Any:
    return linear.spectral_radius(rate_matrix(equation, G, linear))


def returns_from_G(equation: Any, G: Any, linear: Any) -> Any:
    """U, the chain watched on one level until it goes below: the sum of blocks[k] G^(k-1)."""
    return _in_model_time(equation, climbs(equation.blocks, G)[0], linear)


def decay_from_G(equation: Any, G: Any, linear: Any) -> Any:
    """The reciprocal of the first root beyond those of G, as the spectral radius of R is."""
    U, *rises = climbs(equation.blocks, G)
    return linear.spectral_radius(linear.companion([linear.solve(-U.T, A.T).T for A in rises]))


def returns_from_R(equation: Any, R: Any, linear: Any) -> Any:
    """U as the sum of R^(k-1) blocks[k]."""
    return _in_model_time(equation, from_above(equation.blocks[1:], R), linear)


def decay_from_R(_equation: Any, R: Any, linear: Any) -> Any:
    return linear.spectral_radius(R)


def fluid_generator(name: str, equation: Any, Psi: Any, linear: Any) -> Any:
    """K or U."""
    return equation.companion(name, Psi)


def decay_from_Psi(equation: Any, Psi: Any, linear: Any) -> Any:
    return -linear.rightmost_eigenvalue(equation.companion("K", Psi))
