"""The scalars that the fluid twins take: uniformisation rates, alpha and beta, levels and times.

Each twin passes its own equation, float64 or exact, and gets rationals, which have no range.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, brief
from mamverify.models.fluid.equation import FluidEquation
from mamverify.numerics.exact import EPSILON
from mamverify.numerics.scalars import ComplexRational, parts, rational, real_or_complex, rounded

StepRule: TypeAlias = Callable[[FluidEquation[Any], object, object], tuple[fmpq, fmpq]]
"""Gives a doubling's alpha and beta, from the equation and what the user gave for each."""

# A user's own min |c_i / T_ii| can exceed ours by rounding.
_SLACK = 1 + rational(1024 * EPSILON)
_LONGEST_STEP = 128  # in stays of the fastest phase; rounding grows in proportion
_LARGEST_POINT = 10**300


def fastest_rates(equation: FluidEquation[Any]) -> tuple[fmpq, fmpq]:
    """The largest rate of leaving a rising phase, and a falling one. Neither is ever zero."""
    if not equation.model.is_nonnegative:
        rates, unit = _leaving(equation)
        up = down = rational(abs(rates).max()) * unit
    else:
        up, down = (-rational(T.diagonal().min()) for T in (equation.Tpp, equation.Tmm))
    return up or down or fmpq(1), down or up or fmpq(1)


def _leaving(equation: FluidEquation[Any]) -> tuple[Any, fmpq]:
    """The complex rates of leaving each phase, rounded in a unit that keeps them in range."""
    diagonal = np.concatenate([equation.Tpp.diagonal(), equation.Tmm.diagonal()])
    rates = [parts(real_or_complex(rate, "a rate")) for rate in -diagonal]
    unit = max(abs(part) for rate in rates for part in rate) or fmpq(1)
    return np.array([rounded(ComplexRational(x / unit, y / unit)) for x, y in rates]), unit


def uniformisation_rate(equation: FluidEquation[Any]) -> Any:
    """The least lambda with I + T / lambda >= 0, for an exact or a float64 equation.

    At a complex s it takes the largest imaginary part too, without which iterations diverge.
    """
    if equation.model.is_nonnegative:
        return max(fastest_rates(equation))
    rates, unit = _leaving(equation)
    rate = complex(rates.real.max(), rates.imag[abs(rates.imag).argmax()])
    return real_or_complex(rate, "the uniformisation rate") * unit


def adda_steps(
    equation: FluidEquation[Any], alpha: object = None, beta: object = None
) -> tuple[fmpq, fmpq]:
    """alpha and beta, each the largest that keeps P_0 nonnegative unless it is given."""
    up, down = fastest_rates(equation)
    steps = _checked("alpha", alpha, 1 / down), _checked("beta", beta, 1 / up)
    if not any(steps):
        raise ModelError("alpha and beta cannot both be zero")
    return steps


def sda_steps(equation: FluidEquation[Any], alpha: object, beta: object) -> tuple[fmpq, fmpq]:
    """alpha = beta. Giving either gives both."""
    largest = 1 / max(fastest_rates(equation))
    given = {"alpha": alpha, "beta": beta}
    steps = {_checked(name, value, largest) for name, value in given.items() if value is not None}
    if len(steps) > 1:
        raise ModelError("sda has alpha = beta; give one of them, or use adda")
    step = steps.pop() if steps else largest
    return adda_steps(equation, step, step)


def typical_steps(equation: FluidEquation[Any]) -> tuple[fmpq, fmpq]:
    """alpha and beta for the median rate of leaving a phase, unless that costs the fastest digits.

    ADDA's own are both lengthened by the same amount, which never lets the doubling diverge.
    """
    medians = [-rational(np.sort(T.diagonal())[len(T) // 2]) for T in (equation.Tpp, equation.Tmm)]
    up, down = fastest_rates(equation)
    extra = 1 / max(*medians, max(up, down) / _LONGEST_STEP) - 1 / max(up, down)
    return 1 / down + extra, 1 / up + extra


def sda_ss_steps(equation: FluidEquation[Any], alpha: object, beta: object) -> tuple[fmpq, fmpq]:
    """alpha = 0."""
    if alpha is not None and rational(alpha, "alpha") != 0:
        raise ModelError("sda-ss has alpha = 0; give beta alone, or use adda")
    if beta is None and not equation.model.is_nonnegative:
        # Only so short a step keeps |1 + beta T_ii| below 1.
        rates, unit = _leaving(equation)
        beta = rational((np.maximum(rates.real, 1e-3 * abs(rates)) / abs(rates) ** 2).min()) / unit
    return adda_steps(equation, 0, beta)


def _checked(name: str, value: object, largest: fmpq) -> fmpq:
    if value is None:
        return largest
    step = rational(value, name)
    if not 0 <= step <= largest * _SLACK:
        raise ModelError(
            f"{name} must be from 0 to {float(largest):.15g} for this model, not {brief(value)}"
        )
    return min(step, largest)


def nonnegative(name: str, value: object) -> fmpq:
    """A level or a time, exactly."""
    number = rational(value, name)
    if not 0 <= number <= _LARGEST_POINT:
        raise ModelError(f"{name} must be from 0 to 1e300, not {brief(value)}")
    return number
