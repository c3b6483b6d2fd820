"""A model in one arithmetic, with its matrices and its law, each found when first needed."""

import contextlib
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.laws.ball_numbers import BallNumbers
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.build import law_subject, law_type
from mamverify.laws.law import Law
from mamverify.laws.numbers import FLOAT64, Numbers
from mamverify.laws.precise_numbers import PreciseNumbers
from mamverify.models.model import Model
from mamverify.numerics.balls import Balls
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.proof.narrowing import SPARE_DIGITS
from mamverify.proof.starting_values import unproved_solution
from mamverify.proof.unknown import float_bounds, proved_unknown
from mamverify.quantities.formulas import value_in
from mamverify.quantities.quantity import Quantity
from mamverify.solving.solution import Solution

_LEAST_BITS = 80
_NEARLY_ALL_DIGITS = 14.5


class Attempt:
    """`find` gives a model's own matrix in these `numbers`."""

    def __init__(self, model: Model, numbers: Numbers, find: Callable[[Model], Any]) -> None:
        self.model, self.numbers, self._find = model, numbers, find
        self._found: dict[Model, Any] = {}

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        with flint_bits(max(self.numbers.bits, _LEAST_BITS)), np.errstate(all="ignore"):
            yield

    def matrix_of(self, model: Model) -> Any:
        if model.chain not in self._found:
            self._found[model.chain] = self._find(model.chain)
        return self._found[model.chain]

    @property
    def could_be_narrower(self) -> bool:
        return not all(matrix.has_digits(_NEARLY_ALL_DIGITS) for matrix in self._found.values())

    @property
    def law(self) -> Law:
        if isinstance(self._law, ArithmeticError):
            raise self._law.with_traceback(None)
        return self._law

    @cached_property
    def _law(self) -> Law | ArithmeticError:
        """A law that these numbers cannot give is not tried again."""
        kind: Any = law_type(self.model)
        if kind is None:
            raise ModelError(f"a {self.model.family} model has no stationary distribution")
        try:
            with self.scope():
                law: Law = kind.of(law_subject(self.model), self.numbers, self.matrix_of)
        except ArithmeticError as error:
            return error
        return law

    def value(self, quantity: Quantity) -> Any:
        with self.scope():
            if not quantity.is_matrix:
                return value_in(self.law, self.model, quantity)
            return self._matrix(quantity.name)

    def _matrix(self, name: str) -> Any:
        if name == self.model.unknown:
            return self.matrix_of(self.model)
        from mamverify.laws.matrices import derived_matrix  # it knows every family

        return derived_matrix(self.model.chain, name, self.numbers, self.matrix_of)


class PlainAttempt(Attempt):
    """Without bounds. `solve` gives a model's solution, at the precision of the numbers or more."""

    def __init__(self, model: Model, numbers: Numbers, solve: Callable[[Model], Solution]) -> None:
        super().__init__(model, numbers, self._solved)
        self._solve, self.solutions = solve, list[Solution]()

    def _solved(self, model: Model) -> Any:
        self.solutions.append(solution := self._solve(model))
        if isinstance(self.numbers, PreciseNumbers):
            return self.numbers.arithmetic.convert(solution.iterate)
        return solution.iterate

    def _matrix(self, name: str) -> Any:
        """Only the family's own twins derive a matrix from coefficients of any sign."""
        if name == self.model.unknown or self.model.unprovable is None:
            return super()._matrix(name)
        self.matrix_of(self.model)
        found = self.solutions[0].derived(name)
        return found if isinstance(found, Matrix) else np.atleast_2d(found)


def in_float_bounds(model: Model, cache: bool, digits: float) -> Attempt:
    return Attempt(model, BoundNumbers(), partial(float_bounds, digits=digits, cache=cache))


def in_balls(model: Model, cache: bool, working: int) -> Attempt:
    """Its matrices have `working` digits."""

    def find(chain: Model) -> Balls:
        bounds = proved_unknown(chain, working, cache)
        return Balls.spanning(bounds.lower, bounds.upper)

    with flint_bits(Arithmetic(working + SPARE_DIGITS).engine.bits):
        return Attempt(model, BallNumbers(working), find)


def without_bounds(model: Model, digits: int) -> PlainAttempt:
    solve = partial(unproved_solution, digits=digits)
    return PlainAttempt(model, plain_numbers(digits + SPARE_DIGITS), solve)


def plain_numbers(digits: int | None, engine: str | None = None) -> Numbers:
    return FLOAT64 if digits is None else PreciseNumbers(Arithmetic(digits, engine or "flint"))
