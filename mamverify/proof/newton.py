"""Refinement for a small model whose Newton correction is beyond float64."""

import contextlib
import math

import numpy as np

from mamverify.models.equation import Equation
from mamverify.numerics import flint_pieces
from mamverify.numerics.balls import Balls
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.matrix import Arithmetic
from mamverify.numerics.progress import stage
from mamverify.numerics.unproved import NotProved
from mamverify.proof.enclosure import Enclosure
from mamverify.proof.inequalities import check_enclosure
from mamverify.proof.linearisation import Linearisation

_MOST_UNKNOWNS = 100  # beyond which the derivative costs more than solving with killing
_STEPS = 12


def bounds_by_newton(near: Linearisation, digits: int) -> Enclosure:
    """As `refined_bounds`, with the derivative as one matrix in multiprecision."""
    model, support = near.model, near.model.support
    if not 0 < support.sum() <= _MOST_UNKNOWNS:
        raise NotProved("the derivative is too large to be formed")
    # The condition is at most about this, and the gap must be far below its inverse square.
    lost = math.ceil(model.cancelled_digits + min(model.spread, 300)) + 3
    arithmetic = Arithmetic(2 * (digits + 2 * lost))
    with flint_bits(arithmetic.engine.bits), stage("refining in multiprecision"):
        equation = model.exact_equation().map(Balls.of)
        X, narrow = Balls.of(near.scale), math.ceil(max(digits + 1, lost) * math.log2(10))
        for _ in range(_STEPS):
            step, slack = _newton_step(equation, X, arithmetic.engine.bits)
            X = (X + X * step).midpoints()
            slack = slack / slack.magnitudes().sum()
            gap = (X * slack).times_power_of_two(-narrow - 1)
            lower, upper = (X - gap).midpoints(), (X + gap).midpoints()
            with contextlib.suppress(NotProved):
                check_enclosure(equation, lower, upper)
                value, below, above = (bound.to_matrix(arithmetic) for bound in (X, lower, upper))
                if (found := Enclosure(value, below, above)).proven_digits() >= digits:
                    return found
    raise NotProved("Newton's method did not settle")


def _newton_step(equation: Equation[Balls], X: Balls, bits: int) -> list[Balls]:
    """Relative to X: the step, and a direction in which each entry of F falls in proportion."""
    support, at_X = equation.model.support, equation.residual(X)
    sizes = equation.map(Balls.magnitudes).residual(X).entries()[support]
    columns = []
    for place in np.flatnonzero(support):
        nudge = X.where(np.arange(support.size).reshape(support.shape) == place)
        moved = equation.residual(X + nudge.times_power_of_two(-bits // 2))
        columns.append((at_X - moved).times_power_of_two(-(-bits // 2)).entries()[support] / sizes)
    right = np.column_stack([at_X.entries()[support] / sizes, np.ones(len(sizes))])
    falls, right = (Balls.of(part).midpoints().balls for part in (np.array(columns).T, right))
    solved = Balls(flint_pieces.solve(falls, right)).midpoints().entries()
    whole = np.zeros((2, *support.shape), dtype=object)
    whole[:, support] = solved.T
    return [*map(Balls.of, whole)]
