"""The proof of R of a GI/PH/1 queue, through the column r = Rs, which solves r = Phi(r).

Phi(r) is the transform of the arrivals' law at T = S + r alpha, times s. It is a power series in r
with no negative coefficient, so the theorems for polynomial equations hold for it.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from flint import arb, ctx, fmpq

from mamverify.algorithms.float64.giph1.iterations import tangents
from mamverify.algorithms.float64.linear import inverse, plus_identity
from mamverify.errors import ModelError
from mamverify.laws.ball_numbers import BallNumbers
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.continuous.renewal import Transform
from mamverify.models.giph1 import GIPH1
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Floats
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.unproved import NotProved, TooWide
from mamverify.proof.enclosure import Enclosure
from mamverify.proof.narrowing import narrowed
from mamverify.proof.starting_values import float_answer, multiprecision_answer

Residual: TypeAlias = Callable[[Balls], Balls]
_MOST_CANCELLED = 6  # beyond it, a derivative in float64 gains few digits at each step
_OFF_THE_PLANE = 1 - fmpq(1, 2**45)


def rate_matrix_in_floats(model: GIPH1) -> FloatBounds:
    """The bounds are as far from a float64 solution as its residual and the rounding require.

    Phi is convex along the gap, so its residual at r - gap is at least twice that at r, less that
    at r + gap.
    """
    phi, (floats, correction) = Transform(model, BoundNumbers()), _float_solution(model)
    residual = phi.residual(r := FloatBounds.of(floats))
    reach = abs(correction) @ (4 * residual.magnitudes().mid) + 2 * np.spacing(floats)
    upper = FloatBounds.of(floats + reach)
    fall, gap = -phi.residual(upper), upper - r
    if not all(x.certainly_positive().all() for x in (r - gap, fall, fall + residual + residual)):
        raise TooWide("the transform does not certainly rise below the solution and fall above it")
    R: FloatBounds = phi.matrix(r.widened(gap))
    return R


def rate_matrix_bounds(model: GIPH1, digits: int) -> Enclosure:
    def rate_matrix(working: int) -> Any:
        return Transform(model, BallNumbers()).matrix(_completions(model, working))

    return narrowed(rate_matrix, digits)


def check_completions(phi: Transform, lower: Any, upper: Any) -> None:
    """Prove lower <= Rs <= upper by Theorem 1, or raise."""
    _require_subsolution(phi, lower)
    if not (upper - lower).certainly_positive().all():
        raise TooWide("the lower bound is not below the upper bound")
    if not (-phi.residual(upper)).certainly_positive().all():
        raise TooWide("the transform does not certainly fall at the upper bound")


def ceiling_at_full_load(phi: Transform, lower: Balls) -> Balls:
    """Prove lower <= Rs at a load of 1, and bound Rs above, by Theorem 2.

    The mean times that a service spends in its phases, alpha (-S)^-1, weigh Rs to exactly 1.
    """
    times: Balls = phi.times
    if not times.nonzero().all():
        raise NotProved("the load is exactly 1, and some phase of service is never entered")
    _require_subsolution(phi, lower)
    shortfall = Balls.ones(1) - times @ lower
    if not shortfall.certainly_nonnegative().all():
        raise TooWide("the lower bound exceeds the conserved total")
    return lower + Balls.of(1 / times.entries().T) * shortfall


def _require_subsolution(phi: Transform, lower: Any) -> None:
    if not (lower.certainly_positive() | ~lower.nonzero()).all():
        raise TooWide("the lower bound has a negative entry")
    if not phi.residual(lower).certainly_positive().all():
        raise TooWide("the transform does not certainly rise at the lower bound")


def _float_solution(model: GIPH1) -> tuple[Floats, Floats]:
    """r and (I - Phi')^-1, in float64."""
    equation = model.float_equation()
    r = float_answer(model) @ equation.s
    correction = inverse(plus_identity(-tangents(equation)(r[:, 0], False).slopes))
    if not (np.isfinite(correction).all() and (r > 0).all()):
        raise TooWide("the solution is beyond the range of float64")
    return r, correction


def _completions(model: GIPH1, digits: int) -> Balls:
    """Balls around Rs: a solution, moved each way in a direction that Phi shrinks."""
    spare, is_null = 5 + digits // 4, math.isinf(model.cancelled_digits)
    # At a load of 1 the solution is a double root, so the work is done at twice the digits.
    cancelled = digits + spare if is_null else math.ceil(model.cancelled_digits)
    # The gap must give the digits, and be so small that Phi is as good as linear across it.
    narrow = max(digits, cancelled + spare)

    def proved(R: Any) -> Balls:
        r = _root(phi, model.recurrence == "positive", Balls.of(R), narrow + cancelled)
        if not is_null:
            return _around(phi, r, _correction(phi.residual, r), narrow)
        correction = _correction(phi.residual, r, fmpq(10) ** -cancelled)
        lower = (r - _gap(r, correction, digits)).midpoints()
        return _spanning(lower, ceiling_at_full_load(phi, lower))

    working = narrow + cancelled + 2 * spare
    with flint_bits(Arithmetic(working + math.ceil(model.spread)).engine.bits):
        phi = Transform(model, BallNumbers())
        with contextlib.suppress(ArithmeticError, ModelError, np.linalg.LinAlgError):
            if cancelled < _MOST_CANCELLED:
                r, correction = map(Balls.of, _float_solution(model))
                return _around(phi, r, correction, narrow)
            return proved(float_answer(model))
        return proved(multiprecision_answer(model, cancelled + spare))


def _around(phi: Transform, r: Balls, correction: Balls, digits: int) -> Balls:
    r = _improved(phi.residual, r, correction, digits)
    gap = _gap(r, correction, digits)
    lower, upper = (r - gap).midpoints(), (r + gap).midpoints()
    check_completions(phi, lower, upper)
    return _spanning(lower, upper)


def _root(phi: Transform, is_stable: bool, R: Balls, digits: int) -> Balls:
    """Rs, from an equation in which it is a simple root however near the load is to 1.

    One solution lies on the plane where the times in the phases weigh r to 1. For a stable queue
    that one is divided out, and otherwise it is the one that is wanted.
    """

    def shifted(r: Balls) -> Balls:
        residual, slack = phi.residual(r), Balls.ones(1) - phi.times @ r
        return residual + r * (phi.times @ residual / slack if is_stable else slack)

    # An algorithm's digits may be normwise. One step of Phi gives them to small entries too.
    r = (phi((R @ phi.s).magnitudes()) * _OFF_THE_PLANE).midpoints()
    return _improved(shifted, r, _correction(shifted, r), digits)


def _improved(function: Residual, r: Balls, correction: Balls, digits: int) -> Balls:
    """Take Newton steps with one derivative for as long as they gain."""
    earlier, enough = arb(1), arb(10) ** -digits / 1000
    while True:
        residual = function(r).midpoints()
        size = (residual / r).magnitudes().sum().item()
        if not size < earlier / 16:
            return r
        r, earlier = (r + correction @ residual).midpoints(), size
        if size * (correction @ r / r).magnitudes().sum().item() < enough:
            return r


def _correction(function: Residual, r: Balls, damping: Any = 0) -> Balls:
    """About (damping - the derivative)^-1, from differences. It is inverted in units of r."""
    order, step = r.shape[0], arb((1, -ctx.prec // 2))
    image, sizes = function(r), r.entries()
    changes = [
        function(r + r.where(np.arange(order)[:, None] == j) * step) - image for j in range(order)
    ]
    slopes = Balls.of(Balls.block([changes]).entries() / sizes) / step
    inverted = (-slopes).plus_diagonal(damping).midpoints().balls.inv(nonstop=True)
    return Balls.of(Balls(inverted).entries() * sizes / sizes.T).midpoints()


def _gap(r: Balls, correction: Balls, digits: int) -> Balls:
    direction = correction @ r
    return direction / (direction / r).sum() * fmpq(10) ** -digits


def _spanning(lower: Balls, upper: Balls) -> Balls:
    return Balls.of(np.frompyfunc(arb.union, 2, 1)(lower.entries(), upper.entries()))
