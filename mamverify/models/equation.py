"""What a family's equation offers to the twins, the driver and the proof."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from mamverify.numerics.exact import Floats

if TYPE_CHECKING:
    from mamverify.models.model import Model

M = TypeVar("M")


class Correction(Protocol):
    def __call__(self, constant: Floats, is_rough: bool = False) -> Floats:
        """The V with -F'(X) V = `constant`. If that is positive, a rough V may give only half."""


@dataclass(frozen=True, eq=False)
class Equation(ABC, Generic[M]):
    """F(X) = 0, with coefficients of type M: exact, float64, multiprecision, balls or Booleans.

    Every field but `model` is a two-dimensional coefficient, or a tuple of them.

    The proof in docs/proof.md needs F to be a polynomial map whose only negative coefficients
    multiply X_ij in F_ij itself. A model whose equation is not one says so in `unprovable`.
    """

    model: Model

    def map(self, convert: Callable[[M], Any]) -> Any:
        """The same equation with each coefficient converted."""
        fields = self._fields()
        converted = (tuple(map(convert, v)) if isinstance(v, tuple) else convert(v) for v in fields)
        return type(self)(self.model, *converted)

    def coefficients(self) -> list[M]:
        groups = (v if isinstance(v, tuple) else (v,) for v in self._fields())
        return [coefficient for group in groups for coefficient in group]

    def rates(self) -> list[M]:
        """The coefficients that grow in proportion when the model is made to run faster."""
        return self.coefficients()

    def _fields(self) -> list[Any]:
        names: tuple[str, ...] = self.__match_args__
        return [getattr(self, name) for name in names[1:]]

    @abstractmethod
    def residual(self, X: M) -> M:
        """F(X), written with + and @ alone so that it runs on every type of coefficient."""

    def correction_solver(self, X: Floats) -> Correction:
        """In float64, for X near the solution.

        The closer V is to accurate in every entry, the more models get a fast reference. It raises
        ArithmeticError where it cannot serve, and the reference then takes the slower way.
        """
        raise ArithmeticError("this equation has no float64 correction")

    def lost_mass(self, X: Floats) -> float:
        """How far X is from the row sums and signs that theory fixes. It unmasks false limits."""
        return 0.0


@dataclass(frozen=True, eq=False)
class NonPolynomialEquation(Equation[M]):
    """F needs more than + and @, so it is `residual` in the multiprecision twin's `derived`.

    Its model finds its own `support`, and is `unprovable` unless it has a proof of its own.
    """

    def residual(self, X: M) -> M:
        raise TypeError("this equation is no polynomial; its residual is in the twin")


def from_below(blocks: Sequence[Any], G: Any) -> Any:
    """The sum of blocks[k] G^k."""
    return reduce(lambda total, block: total @ G + block, reversed(blocks))


def from_above(blocks: Sequence[Any], R: Any) -> Any:
    """The sum of R^k blocks[k]."""
    return reduce(lambda total, block: R @ total + block, reversed(blocks))
