"""The fast way to a reference: refine a float64 answer, then prove bounds around it."""

import contextlib
import math
from collections.abc import Callable, Iterator

from mamverify.models.equation import Equation
from mamverify.models.wide import wide_equation
from mamverify.numerics.balls import Balls
from mamverify.numerics.double_double import DoubleDouble
from mamverify.numerics.exact import Floats
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.progress import stage, tick
from mamverify.numerics.rounding import MAGNIFIED
from mamverify.numerics.unproved import NotProved
from mamverify.proof.enclosure import Enclosure
from mamverify.proof.inequalities import check_enclosure
from mamverify.proof.linearisation import Linearisation

_SMALLEST_ENTRY = 1e-280
_LARGEST_CONDITION = 1e17


def refined_bounds(near: Linearisation, digits: int) -> Enclosure:
    """Newton steps with the residual in balls and the correction in float64, from fixed factors.

    The bounds are X plus and minus a multiple of the slack, along which each entry of F falls in
    proportion.
    """
    model, start, size, solve = near.model, near.answer, near.size, near.solve
    support, equation = model.support, model.float_equation()
    if not min(start[support].min(initial=1), size[support].min(initial=1)) > _SMALLEST_ENTRY:
        raise NotProved("the solution has entries beyond the range of float64")
    slack, condition = near.slack / MAGNIFIED, near.condition
    if not (condition < _LARGEST_CONDITION and (slack[support] > 0).all()):
        raise NotProved("the correction is too ill-conditioned for float64")

    # The gap must give the digits, and be so small that F is as good as linear across it.
    log_condition = math.log10(max(condition, 1))
    gap_digits = log_condition + max(digits + 1, log_condition + 4)
    gap_bits = math.ceil(gap_digits * math.log2(10))
    arithmetic = Arithmetic(math.ceil(gap_digits + math.log10(len(equation.coefficients()))) + 3)
    with flint_bits(arithmetic.engine.bits), stage("refining"):
        balls = model.exact_equation().map(Balls.of)
        gap = Balls.of(slack).times_power_of_two(-gap_bits)
        for X, expected_bits in _refinements(balls.map(Balls.midpoints), start, size, solve):
            if expected_bits < gap_bits:
                continue
            lower, upper = (X - gap).midpoints(), (X + gap).midpoints()
            with contextlib.suppress(NotProved), stage("checking the bounds"):
                check_enclosure(balls, lower, upper)
                value, below, above = (bound.to_matrix(arithmetic) for bound in (X, lower, upper))
                return Enclosure(value, below, above)
    raise NotProved("the float64 correction does not contract")


def _refinements(
    balls: Equation[Balls], start: Floats, size: Floats, solve: Callable[[Floats], Floats]
) -> Iterator[tuple[Balls, float]]:
    """Ever better X, each with the bits to which F(X) / size should vanish, while steps gain."""
    support = balls.model.support
    X, bits = Balls.of(start), 0
    while True:
        tick(f"{math.floor(bits * math.log10(2))} digits")
        # Scaled, since at many digits the residual is below the range of float64.
        residual = balls.residual(X).times_power_of_two(bits).to_floats()
        worst = float((abs(residual[support]) / size[support]).max(initial=0))
        if not 0 < worst < 0.5:
            yield X, math.inf if worst == 0 else bits
            return
        step = solve(residual / worst) * worst
        X = (X + Balls.of(step).times_power_of_two(-bits)).midpoints()
        gain = math.floor(-math.log2(worst))
        bits += gain
        yield X, bits + min(gain, 52) - 4


def refined_without_proof(near: Linearisation) -> DoubleDouble:
    """About 25 digits of the largest entries, with BLAS alone, for models too large for Arb."""
    equation = wide_equation(near.model).map(DoubleDouble.rounding)
    X = DoubleDouble.of(near.answer)
    for _ in range(2):
        step = near.solve(equation.residual(X).high)
        X = X + DoubleDouble.of(step)
    if not abs(step).max() <= 1e-19 * near.answer.max():
        raise NotProved("the float64 correction does not contract")
    return X
