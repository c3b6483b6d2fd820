"""What the driver needs to know of each twin's numbers. Sizes are log10, so none underflows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from mamverify.algorithms.float64.linear import largest, norm
from mamverify.algorithms.step import log10
from mamverify.errors import ModelError, digit_count, one_of
from mamverify.models.equation import Equation
from mamverify.models.model import Model
from mamverify.numerics.engines import ENGINES
from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Arithmetic, Matrix

_LOG_EPSILON = math.log10(np.finfo(np.float64).eps)
_SPARE_DIGITS = 3
_WIDE_SPREAD = 100
ROUNDING_DIGITS = 3
"""Rounding may move an entry by this many digits above its last."""


@dataclass(frozen=True)
class Float64:
    name: ClassVar[str] = "float64"
    digits: ClassVar[None] = None
    engine: ClassVar[None] = None
    bytes_per_entry: ClassVar[int] = 8
    log_epsilon: ClassVar[float] = _LOG_EPSILON
    log_target: ClassVar[float] = _LOG_EPSILON
    log_noise: ClassVar[float] = _LOG_EPSILON + ROUNDING_DIGITS
    """The relative error that rounding alone may cause in an iterate."""

    def equation(self, model: Model) -> Equation[Floats]:
        return model.float_equation()

    def zeros(self, shape: tuple[int, int]) -> Floats:
        return np.zeros(shape)

    def log_norm(self, X: Floats) -> float:
        return log10(norm(X))

    def log_entrywise_change(self, X: Floats, change: Floats) -> float:
        return log10(largest(abs(change) / np.maximum(abs(X), 1e-300)))

    def log_largest_fall(self, change: Floats) -> float:
        return log10(max(0.0, -float(change.real.min())))

    def floats(self, X: Floats) -> Floats:
        return X

    def export(self, X: Floats) -> Floats:
        return np.array(X, order="C")


@dataclass(frozen=True)
class Multiprecision:
    """Aims a little past `digits`, and works with as many more as the model can cost."""

    name: ClassVar[str] = "multiprecision"
    digits: int
    arithmetic: Arithmetic

    @classmethod
    def aiming_at(cls, model: Model, digits: int, engine: str = "flint") -> Multiprecision:
        working = model.working_digits(digits)
        if model.spread > _WIDE_SPREAD:  # the model measures it in float64, and only so far
            from mamverify.algorithms.multiprecision.perron import decades

            exact = [block.ravel().tolist() for block in model.exact_equation().coefficients()]
            rates = Arithmetic(15).matrix([[rate for block in exact for rate in block]])
            beyond = max(0, math.ceil(decades(rates) - _WIDE_SPREAD))
            working += beyond * (2 if model.cancelled_digits > _WIDE_SPREAD else 1)
        return cls(digits, Arithmetic(working, engine))

    @property
    def engine(self) -> str:
        return self.arithmetic.engine_name

    @property
    def bytes_per_entry(self) -> int:
        return 150 + self.arithmetic.digits

    @property
    def log_epsilon(self) -> float:
        return -self.arithmetic.digits

    @property
    def log_target(self) -> float:
        return max(-self.digits - _SPARE_DIGITS, self.log_epsilon)

    @property
    def log_noise(self) -> float:
        return max(-self.digits, self.log_epsilon + ROUNDING_DIGITS)

    def equation(self, model: Model) -> Equation[Matrix]:
        equation: Equation[Matrix] = model.exact_equation().map(self.arithmetic.matrix)
        return equation

    def zeros(self, shape: tuple[int, int]) -> Matrix:
        return self.arithmetic.zeros(*shape)

    def log_norm(self, X: Matrix) -> float:
        return X.log10_norm()

    def log_entrywise_change(self, X: Matrix, change: Matrix) -> float:
        log_change = change.log10_abs()
        moved = log_change > -np.inf
        return float((log_change[moved] - X.log10_abs()[moved]).max(initial=-np.inf))

    def log_largest_fall(self, change: Matrix) -> float:
        least = change.real.min()
        return least.log10_norm() if least < 0 else -math.inf

    def floats(self, X: Matrix) -> Floats:
        return X.to_floats()

    def export(self, X: Matrix) -> Any:
        return X.to_mpmath()


Twin: TypeAlias = Float64 | Multiprecision


def twin_for(model: Model, digits: object, engine: object = None) -> Twin:
    if engine is not None:
        one_of("engine", engine, ENGINES)
    if digits is None:
        if engine is not None:
            raise ModelError("an engine does multiprecision arithmetic; pass digits= with it")
        return Float64()
    return Multiprecision.aiming_at(model, digit_count(digits), str(engine or "flint"))
