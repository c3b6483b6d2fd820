"""The true residual of an answer: on the exact model, and more precisely than the answer."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from mamverify.algorithms import catalogue
from mamverify.algorithms.step import log10
from mamverify.errors import Breakdown
from mamverify.models.equation import Equation, NonPolynomialEquation
from mamverify.models.model import Model
from mamverify.models.rows import LARGEST_RATE
from mamverify.models.wide import wide_equation
from mamverify.numerics.double_double import DoubleDouble
from mamverify.numerics.exact import Floats, is_complex
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.numerics.scalars import from_log10
from mamverify.solving.twins import Twin

_FLOAT_DIGITS = 16


class Residual:
    """||F(X)|| in the infinity norm, for any number of answers to one model."""

    def __init__(self, model: Model) -> None:
        self._model, equation = model, model.float_equation()
        self._evaluate: Callable[..., Any] = type(equation).residual
        self._needs_multiprecision = not model.is_nonnegative and any(
            map(is_complex, model.exact_equation().coefficients())
        )
        if isinstance(equation, NonPolynomialEquation):
            family = catalogue.family(model.family)
            self._evaluate = family.derivation("multiprecision", "residual")
            self._needs_multiprecision = True
        self._converted: dict[Arithmetic | None, Equation[Any]] = {}

    def __call__(self, X: Floats | Matrix) -> float:
        return from_log10(self.log10(X))

    def log10(self, X: Floats | Matrix) -> float:
        if isinstance(X, Matrix):
            arithmetic = Arithmetic(2 * X.arithmetic.digits)
            return self._in(arithmetic, arithmetic.convert(X))
        if self._needs_multiprecision or np.iscomplexobj(X):
            arithmetic = Arithmetic(2 * _FLOAT_DIGITS)
            return self._in(arithmetic, arithmetic.matrix(X))
        if None not in self._converted:
            self._converted[None] = self._in_double_double()
        with np.errstate(all="ignore"):
            residual = self._converted[None].residual(DoubleDouble.of(X))
            return log10(float(abs(residual.high).sum(axis=1).max()))

    def _in_double_double(self) -> Any:
        """Wide balls are the quicker to make, but only real numbers of moderate size fit them."""
        largest = max(abs(c).max(initial=0) for c in self._model.float_equation().coefficients())
        if self._model.is_nonnegative and largest <= LARGEST_RATE:
            with contextlib.suppress(Breakdown):
                return wide_equation(self._model).map(DoubleDouble.rounding)
        return self._model.exact_equation().map(DoubleDouble.of)

    def _in(self, arithmetic: Arithmetic, X: Matrix) -> float:
        if arithmetic not in self._converted:
            self._converted[arithmetic] = self._model.exact_equation().map(arithmetic.matrix)
        return self._evaluate(self._converted[arithmetic], X).log10_norm()


class ResidualRule:
    """Whether an iterate's true residual is within a bound.

    That costs dozens of steps, so it is found only once the residual in the run's own numbers
    is within rounding of the bound.
    """

    def __init__(self, equation: Equation[Any], twin: Twin, bound: float) -> None:
        self._equation, self._twin, self._bound = equation, twin, bound
        self._true = Residual(equation.model)
        sizes = [twin.log_norm(c) for c in equation.coefficients() if min(c.shape)]
        self._log_rounding = twin.log_epsilon + max(sizes) + log10(len(sizes))

    def is_met(self, X: Any) -> bool:
        if not isinstance(self._equation, NonPolynomialEquation):
            rough = from_log10(self._twin.log_norm(self._equation.residual(X)))
            rounding = from_log10(self._log_rounding + 2 * max(0, self._twin.log_norm(X)))
            if rough > self._bound + rounding:
                return False
        return self._true(X) <= self._bound
