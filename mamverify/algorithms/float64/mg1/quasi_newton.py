"""Newton's method with a cheaper derivative, and the same refined in twice the precision."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from mamverify.algorithms.float64.linear import inverse, norm
from mamverify.algorithms.float64.mg1.power_sylvester import solve_power_sylvester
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
from mamverify.numerics.double_double import DoubleDouble
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.graphs import Indices
from mamverify.numerics.power_sum import PowerSum

# After a step this small only rounding is left, unless the steps are shrinking slowly.
_LOG_LAST_STEP = -13.3
_LOG_BRISK = -0.5
_LOG_NEAR = -13.0
_WIDE_ROUNDING = 1e-28  # of a residual in double-double, beside its row's rates
_ALLOWED = 1e-14  # for the bound on each entry's relative error, which is far from sharp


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


def refined_quasi_newton(equation: GEquation[Floats]) -> Iterator[Step[Floats]]:
    """`quasi-newton`, and then one step of Newton's method on a residual of twice the precision.

    That about squares the error. The answer stands if what is left is small beside every entry.
    """
    for step in quasi_newton(equation):
        log_step = step.log_remainder or 0.0
        yield Step(step.form, max(log_step, _LOG_NEAR))
        if log_step < _LOG_NEAR:
            break
    yield Step(_refined(equation, step.form()).copy, -np.inf)


def _refined(equation: GEquation[Floats], G: Floats) -> Floats:
    blocks, support = equation.model.row.stack, equation.model.support
    if not G[support].min(initial=1) * _ALLOWED > _WIDE_ROUNDING:
        raise Breakdown("some entries are too small to refine")
    columns = np.flatnonzero(blocks[0].any(axis=0))
    support, X = support[:, columns], (G * support)[:, columns]
    sums = blocks[1:].copy()
    for k in range(len(sums) - 2, -1, -1):
        sums[k][:, columns] += sums[k + 1] @ X

    def solved(right: Floats) -> Floats:
        return solve_power_sylvester(sums, X[columns], -right, "real-schur")

    H = solved(_wide_residual(blocks, X, columns))
    # At the minimal solution, and there alone, the derivative's inverse keeps one sign. So it takes
    # a bound on the terms that were rounded or left out to a bound on each entry's error.
    rates = (1.0 + np.arange(len(blocks)) ** 2) @ abs(blocks).sum(axis=2)
    reach = solved(rates[:, None] * np.ones(len(columns)))
    errors = reach * (_WIDE_ROUNDING + norm(H) * (EPSILON + norm(H)))
    X = (X + H) * support
    if not (reach.min() > 0 and (errors <= _ALLOWED * X)[support].all()):
        raise Breakdown("some entries are too small or too ill-conditioned to refine")
    G = np.zeros_like(G)
    G[:, columns] = X
    return G


def _wide_residual(blocks: Floats, X: Floats, columns: Indices) -> Floats:
    """These columns of F(G), for the G that has X in them, by Paterson and Stockmeyer's scheme.

    A column of ones goes along with X and gathers the rates of leaving, to close the rows exactly.
    """
    count, order, _ = blocks[1:].shape
    width, wide = math.isqrt(count - 1) + 1, DoubleDouble.of
    table = np.zeros((-(-count // width), order, width, order))
    for k, block in enumerate(blocks[1:]):
        table[k // width, :, k % width] = block
    np.fill_diagonal(table[0, :, 0], 0)

    ones, square = np.ones((order, 1)), np.eye(len(columns) + 1)
    square[:-1, :-1] = X[columns]
    powers = [wide(np.hstack([X, ones]))]
    while len(powers) < width:
        powers.append(powers[-1] @ wide(square))
    last, stride = powers[-1], wide(square.copy())
    stride.high[:-1, :-1], stride.low[:-1, :-1] = last.high[columns, :-1], last.low[columns, :-1]
    stacked = DoubleDouble(np.vstack([p.high for p in powers]), np.vstack([p.low for p in powers]))
    groups = wide(table.reshape(-1, width * order)) @ stacked
    *lower, total = map(
        DoubleDouble, *(np.vsplit(a, len(table)) for a in (groups.high, groups.low))
    )
    for group in reversed(lower):
        total = total @ stride + group
    total += wide(blocks[0]) @ wide(np.hstack([np.eye(order)[:, columns], ones]))
    leaving = DoubleDouble(np.diag(total.high[:, -1]), np.diag(total.low[:, -1]))
    return (DoubleDouble(total.high[:, :-1], total.low[:, :-1]) + leaving @ wide(-X)).high
