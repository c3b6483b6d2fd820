from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from mamverify.algorithms.float64.linear import inverse, norm
from mamverify.algorithms.float64.perron import required_pair
from mamverify.algorithms.shared.dual import WeightedEquation
from mamverify.algorithms.shared.quasi_newton import (
    ENDLESS,
    LARGE_STEP,
    LOG_TAIL,
    MOST_DOUBLINGS,
    geometric_ratios,
    most_doublings,
    needs_new_derivative,
)
from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.errors import Breakdown
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.exact import Floats
from mamverify.numerics.power_sum import PowerSum

# After a step this small only rounding is left, unless the steps are shrinking slowly.
_LOG_LAST_STEP = -13.3
_LOG_BRISK = -0.5


def quasi_newton(equation: GEquation[Floats]) -> Iterator[Step[Floats]]:
    """Newton's method, with the derivative that geometric jumps of the same mean would give.

    A step is then a Stein equation, which takes a few dozen products where Newton's takes m LUs.
    Every iterate has G's Perron root and vector. The blocks are scaled to make that root 1.
    """
    model = equation.model
    radius, vector = required_pair(model, "quasi-newton")
    if isinstance(equation, WeightedEquation):
        vector = vector * equation.weights[:, 0]
    is_stochastic = model.recurrence != "transient" and not isinstance(equation, WeightedEquation)
    blocks = np.array(equation.blocks)
    if radius != 1:
        blocks *= (radius ** np.arange(len(blocks)))[:, None, None]
    columns = np.flatnonzero(blocks[0].any(axis=0))
    kept: Any = slice(None) if len(columns) == model.order else columns
    # An orthogonal projection on the Perron vector magnifies no error, however graded that is.
    down, landing = blocks[0][:, kept], vector[kept] / vector[kept].max()
    landing /= landing @ vector[kept]
    ratio = geometric_ratios(blocks[2:] @ vector)[:, None]
    returns = PowerSum(blocks[1:], columns)
    for k in range(len(blocks) - 2, 1, -1):
        blocks[k] += blocks[k + 1]
    rises = PowerSum(blocks[2:], columns) if len(blocks) > 3 else lambda _G: blocks[2]

    G, log_step, log_remainder = np.zeros(model.shape), 0.0, 0.0
    G[:, kept] = perron_part = vector[:, None] * landing
    squares: list[tuple[Floats, Floats]] = []
    for n in count():
        U, old = returns(G), G[:, kept]
        if needs_new_derivative(log_remainder, len(squares)):
            stay, X = inverse(-U), (old - perron_part)[kept]
            P = stay @ ((1 - ratio) * rises(G) - ratio * U)
            squares, is_whole = _squares(P, X, most_doublings(n))
        if is_stochastic:  # closing the rows leaves less rounding for slow mixing to magnify
            np.fill_diagonal(U, 0)
        residual = down + U @ old
        for _ in range(2 * is_stochastic):
            residual -= residual.sum(axis=1, keepdims=True) * old
        H = stay @ (residual - ratio * (residual @ X))
        for left, right in squares:
            H += left @ (H @ right)
        new = np.maximum(old + H, 0)
        if is_stochastic or norm(H) > LARGE_STEP:
            new *= (vector / (new @ vector[kept]))[:, None]
        else:
            new += (vector - new @ vector[kept])[:, None] * landing
        earlier, log_step = log_step, log_ratio(log10(norm(H)), log10(norm(new)))
        G = np.zeros(model.shape)
        G[:, kept] = new
        is_last = log_step < _LOG_LAST_STEP and not _LOG_BRISK < log_step - earlier < 0
        # A series that was cut short says nothing of the distance to the limit.
        log_remainder = log_step if is_whole else max(log_step, 0.0)
        yield Step(partial(np.multiply, radius, G), 2 * log_remainder if is_last else log_remainder)


def _squares(P: Floats, X: Floats, most: int) -> tuple[list[tuple[Floats, Floats]], bool]:
    """Those that sum P^k H X^k by Smith's doubling, and whether the terms left out are small."""
    squares = []
    for _ in range(most):
        squares.append((P, X))
        P, X = P @ P, X @ X
        if log10(float(np.vdot(P, P)) * float(np.vdot(X, X))) < 2 * LOG_TAIL:
            return squares, True
    if most == MOST_DOUBLINGS:
        raise Breakdown(ENDLESS)
    return squares, False
