"""What both twins' iterations take alike: their starts, free numbers and conditions."""

from collections.abc import Callable
from typing import Any, TypeVar

from flint import fmpq

from mamverify.errors import ModelError, brief
from mamverify.models.tree import BinaryTree
from mamverify.numerics.scalars import rational

DEPTH = 30
"""How many of the latest steps Anderson's method combines."""
RIDGE_DIGITS = 10
"""The Gram matrix of their residuals gains 10^-this of its diagonal, as they can be dependent."""
M = TypeVar("M")


def relaxation(omega: object) -> fmpq:
    """The weight of the staircase's second half-step, which is 1 unless it is given."""
    weight = rational(1 if omega is None else omega, "omega")
    if weight < 0:
        raise ModelError(f"omega must be 0 or more, not {brief(omega)}")
    return weight


def longest_jump(q: object, block_count: int) -> int:
    """The longest jump of the chain that stands in for the model's, which is 1 unless given."""
    jump = rational(1 if q is None else q, "q")
    if jump < 0 or jump.q != 1:
        raise ModelError(f"q must be a whole number, 0 or more, not {brief(q)}")
    return min(int(jump.p), block_count - 2)


def require_no_leak(model: BinaryTree) -> None:
    if not model.is_conservative:
        raise ModelError(
            "perron needs x = 1 to solve the equation, but some rows of this tree leak"
        )


def origin(start: M | None, zero: M, restore: Callable[[M], M] | None = None) -> M:
    """X_0, which is zero unless a start is given.

    A shifted run works on the answer less the constant that `restore` adds, so its start does too.
    """
    if start is None:
        return zero
    given: Any = start
    return given if restore is None else given - restore(zero)
