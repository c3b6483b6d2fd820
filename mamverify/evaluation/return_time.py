"""`mv.return_time`: the law of a fluid model's first return, by inverting Psi(s)."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.algorithms.float64.fluid.many_transforms import transforms
from mamverify.algorithms.shared.fluid_parameters import nonnegative
from mamverify.errors import (
    MAX_DIGITS,
    ConvergenceWarning,
    Doubt,
    ModelError,
    brief,
    warn,
    whole_number,
)
from mamverify.evaluation.answers import Assured
from mamverify.models.fluid.model import Fluid
from mamverify.models.model import require_model
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.scalars import ComplexRational, rounded
from mamverify.quantities.quantity import Quantity
from mamverify.solving.runs import run_named
from mamverify.solving.twins import twin_for

# Damping by e^-A costs that much in aliasing, and e^(A/2) in rounding. Float64 has no room for
# both, so it damps less, and takes away the alias that a rough second inversion finds.
_FLOAT64_AIM, _FLOAT64_HALF_DAMPING, _ROUGH_AIM = 11, 8, 5
_STATED_ERROR = 1e-10
_MOST_TERMS = 64
_SHORTEST_TIME = fmpq(1, 10**100)


class ReturnTime:
    """Entry (i, j) is for a start in the i-th rising phase and a return in the j-th falling one.

    The Bromwich integral is summed by Euler's method (Abate and Whitt, 1995), which needs Psi(s)
    only where Re s > 0. Terms are added until the sum settles: an estimate, and not a proof.
    """

    def __init__(self, model: Fluid, digits: int | None, engine: str | None) -> None:
        self._shape, self._rough = model.shape, None
        self._model, self._digits = model, digits
        if digits is None:
            self._fine = _Inversion(model, None, engine, _FLOAT64_AIM, _FLOAT64_HALF_DAMPING)
            self._rough = _Inversion(model, None, engine, _ROUGH_AIM)
        else:
            self._fine = _Inversion(model, 3 * (digits + 1) // 2 + 3, engine, digits + 1)

    def cdf(self, t: Any) -> Any:
        """P(the level is back by time t, in phase j), within 1e-10 or 10^-digits.

        For several times it gives a 3-D array, or a list of matrices if digits were asked for.
        """
        return self._at_each("cdf", t)

    def density(self, t: Any) -> Any:
        """The derivative of `cdf`, at a time above zero."""
        return self._at_each("density", t)

    @cached_property
    def phase_times(self) -> Any:
        """From each rising phase, the mean time in each of the model's phases before the return."""
        model, digits = self._model, self._digits
        if model.recurrence != "positive":
            raise ModelError(f"the times in the phases need a negative drift. {model.describe()}")
        answers = Assured(model, digits)
        return answers.packed(answers.entries(Quantity("phase_times", is_matrix=True)))

    def _at_each(self, name: str, times: Any) -> Any:
        if not np.ndim(times):
            return self._inverted(name, nonnegative("the time", times))
        values = [self._at_each(name, time) for time in times]
        return values if self._digits else np.reshape(values, (*np.shape(times), *self._shape))

    def _inverted(self, name: str, time: fmpq) -> Any:
        is_cdf = name == "cdf"
        if is_cdf and time == 0:
            return self._fine.twin.export(self._fine.twin.zeros(self._shape))
        if time < _SHORTEST_TIME:
            raise ModelError(f"the time must be at least 1e-100, not {brief(float(time))}")
        value, log_error = self._fine(time, is_cdf)
        if self._rough is not None:
            value = value - math.exp(-2 * _FLOAT64_HALF_DAMPING) * self._rough(3 * time, is_cdf)[0]
            size = float(abs(value).max())
            if (error := 10**log_error) > _STATED_ERROR * max(1, size):
                cause = f"its absolute error is about {error:.0e}"
                doubt = Doubt(math.log10(max(size / error, 1)), cause, "pass digits=12 or more")
                doubt.warn(f"{name}({float(time):g})")
        return self._fine.twin.export(value)


class _Inversion:
    """Euler's method, aiming at `aim` digits, with Psi(s) solved to `digits` or in float64."""

    def __init__(
        self, model: Fluid, digits: int | None, engine: str | None, aim: int, half_damping: int = 0
    ) -> None:
        self._model, self._solve_digits, self._engine, self._aim = model, digits, engine, aim
        self.twin: Any = twin_for(model, digits, engine)
        self._half_damping = fmpq(half_damping or math.ceil(aim * math.log(10) / 2))
        arithmetic = Arithmetic(2 * aim + 10)
        self._pi = arithmetic.pi().to_rationals().item()
        self._gain = arithmetic.scalar(self._half_damping).apply("exp").to_rationals().item()
        self._time, self._transforms = fmpq(0), list[Any]()
        self._nodes, self._weights = list[Any](), list[Any]()

    def __call__(self, time: fmpq, is_cdf: bool) -> tuple[Any, float]:
        """The inverse of Psi(s), or of Psi(s) / s, and log10 of its error."""
        averaged = summed = math.ceil(1.7 * self._aim)
        while True:
            terms = self._terms(time, summed + averaged + 1, is_cdf)
            estimate, other = (self._euler_sum(terms, n, averaged) for n in (summed, summed - 2))
            log_size = max(
                self.twin.log_norm(estimate),
                self.twin.log_norm(terms[0]) - float(self._half_damping) / math.log(10) + 1,
            )
            log_change = self.twin.log_norm(estimate - other)
            if log_change <= log_size - self._aim:
                break
            if summed >= _MOST_TERMS * averaged:
                warn(f"the inversion at time {float(time):g} did not settle", ConvergenceWarning)
                break
            summed *= 2
        log_rounding = self.twin.log_epsilon + math.log10(len(terms)) / 2
        return estimate, max(log_change, log_rounding + max(map(self.twin.log_norm, terms)))

    def _terms(self, time: fmpq, count: int, is_cdf: bool) -> list[Any]:
        """The transforms are kept for the latest time, so its `cdf` and `density` share them."""
        if time != self._time:
            self._time, self._transforms = time, []
        for k in range(len(self._nodes), count):  # those of the time 1
            self._nodes.append(self._number(ComplexRational(self._half_damping, self._pi * k)))
            weight = self._gain * (-1) ** k / (1 if k else 2)
            self._weights.append(self._number(ComplexRational(weight, fmpq(0))))
        rate = self._number(1 / time)
        if missing := self._nodes[len(self._transforms) : count]:
            self._transforms.extend(self._solved([node * rate for node in missing]))
        terms = zip(self._transforms[:count], self._nodes, self._weights, strict=False)
        return [(Psi * (w / node if is_cdf else w * rate)).real for Psi, node, w in terms]

    def _solved(self, points: list[Any]) -> Any:
        if self._solve_digits is None:
            return transforms(self._model, np.array(points))
        settings = self._model, "auto", self._solve_digits, self._engine
        return [run_named(*settings, {"s": s}).iterate for s in points]

    def _euler_sum(self, terms: list[Any], summed: int, averaged: int) -> Any:
        """The binomial average of the partial sums from `summed` to `summed + averaged`."""
        total, weight = sum(terms[1 : summed + 1], terms[0]), fmpq(1)
        for j in range(averaged):
            weight -= fmpq(math.comb(averaged, j), 2**averaged)
            total = total + terms[summed + j + 1] * self._number(weight)
        return total

    def _number(self, exact: Any) -> Any:
        return rounded(exact) if self._solve_digits is None else exact


def return_time(
    model: Fluid, digits: int | None = None, *, engine: str | None = None
) -> ReturnTime:
    """The law of the time that a fluid takes to return to the level at which it started.

    Parameters
    ----------
    model
        A fluid model.
    digits
        The digits to compute in multiprecision. By default the work is done in float64.
    engine
        "flint" or "mpmath": the library that does the multiprecision arithmetic.

    Returns
    -------
    ReturnTime
        Its `cdf(t)` and `density(t)` are matrices of the shape of Psi. `phase_times` has, from
        each rising phase, the mean time spent in each phase before the return.

    Examples
    --------
    >>> model = mv.Fluid(generator=[[-2, 2], [1, -1]], rates=[1, -1])
    >>> print(mv.return_time(model).cdf(1).round(4))
    [[0.5475]]
    """
    if not isinstance(require_model(model), Fluid):
        raise ModelError(f"a return time needs an mv.Fluid, not {type(model).__name__}")
    model.require_unbounded("a return time")
    if digits is not None:
        digits = whole_number("digits", digits, 1, MAX_DIGITS // 2)
    return ReturnTime(model, digits, engine)
