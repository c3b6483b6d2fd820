"""Newton's method: on G, and on the thin unknowns that blocks of low rank leave."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy.linalg import qr

from mamverify.algorithms.float64.linear import LU, norm, plus_identity, solve
from mamverify.algorithms.float64.mg1.power_sylvester import solve_power_sylvester
from mamverify.algorithms.float64.shifts import Restore, shifted
from mamverify.algorithms.float64.thin import thin_factors
from mamverify.algorithms.shared.dual import WeightedEquation
from mamverify.algorithms.shared.factors import block_numbers, mismatch, read_factors
from mamverify.algorithms.shared.iterations import origin
from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.models.levels.g_equation import GEquation
from mamverify.models.rows import rounding_of_sum
from mamverify.numerics.exact import EPSILON, Floats, to_floats
from mamverify.numerics.polynomials import horner_sums
from mamverify.numerics.power_sum import PowerSum

# A shifted run converges quadratically, so after a step this small only rounding is left.
_LOG_LAST_STEP = -13.3


def newton(
    equation: GEquation[Floats], *, shift: str, linear_solver: str, start: Floats | None = None
) -> Iterator[Floats | Step[Floats]]:
    """Newton's method on F(G) = 0. The Horner sums of F are the coefficients of its derivative.

    Columns that are zero in the down block stay so, and are left out of each linear system.
    """
    blocks, restore = shifted(equation, shift)
    iterates: Iterator[Floats]
    is_stochastic = shift == "one" and equation.model.recurrence != "transient"
    if start is not None:
        first = origin(start, 0 * start, restore)
        iterates = map(restore, islice(_plain(np.array(blocks), linear_solver, first), 1, None))
    elif is_stochastic and not isinstance(equation, WeightedEquation):
        iterates = _with_closed_rows(equation, np.array(blocks), restore, linear_solver)
    else:
        iterates = map(restore, _plain(np.array(blocks), linear_solver))
    yield from iterates if shift == "none" else _with_remainders(iterates)


def _plain(blocks: Floats, solver: str, first: Floats | None = None) -> Iterator[Floats]:
    """The iterates from `first` on, which by default is the step from zero."""
    G = solve(-blocks[1], blocks[0]) if first is None else first
    kept = _nonzero_columns(abs(blocks[0]) + abs(G))
    while True:
        yield G
        sums = horner_sums(blocks, G)
        step = solve_power_sylvester(sums[1:], G[kept][:, kept], sums[0][:, kept], solver)
        G = G.copy()
        G[:, kept] -= step


def _with_closed_rows(
    equation: GEquation[Floats], shifted_blocks: Floats, restore: Restore, solver: str
) -> Iterator[Floats]:
    """The same steps, for a stochastic G. F(G) is then also the shifted residual.

    Evaluated on the model's own blocks, with its rows closed, it has far less rounding in the
    directions that slowly mixing phases magnify.
    """
    down, X = equation.blocks[0], solve(-shifted_blocks[1], shifted_blocks[0])
    kept, G, shift = _nonzero_columns(down), restore(X), restore(0 * X)
    returns = PowerSum(np.array(equation.blocks[1:]), np.arange(len(G))[kept])
    while True:
        yield G
        U = returns(G)
        np.fill_diagonal(U, 0)
        residual = down[:, kept] + U @ G[:, kept]
        for _ in range(2):  # one pass supplies U's diagonal, and the second mends its rounding
            residual -= residual.sum(axis=1, keepdims=True) * G[:, kept]
        X, sums = (G - shift)[:, kept], shifted_blocks[1:].copy()
        for k in range(len(sums) - 2, -1, -1):
            sums[k][:, kept] += sums[k + 1] @ X
        G = G.copy()
        G[:, kept] -= solve_power_sylvester(sums, X[kept], residual, solver)
        G /= G.sum(axis=1, keepdims=True)


def _nonzero_columns(down: Floats) -> Any:
    is_used = down.any(axis=0)
    return slice(None) if is_used.all() or not is_used.any() else np.flatnonzero(is_used)


def _with_remainders(iterates: Iterator[Floats]) -> Iterator[Step[Floats]]:
    last: Any = 0
    for G in iterates:
        log_step = log_ratio(log10(norm(G - last)), log10(norm(G)))
        yield Step(G.copy, 2 * log_step if log_step < _LOG_LAST_STEP else log_step)
        last = G


def newton_low_rank_down(
    equation: GEquation[Floats], *, linear_solver: str, factors: Any
) -> Iterator[Floats]:
    """Newton's method on the m x r matrix X in G = X right, where down = left right.

    Only right X, of order r, needs a Schur form, so a step costs O(N m^2 r + m^3 r).
    """
    left, (right,) = factored(equation, "down", factors)
    others = np.array(equation.blocks[1:])
    X = solve(-others[0], left)
    while True:
        yield X @ right
        small = right @ X
        sums = horner_sums(others @ X, small)
        derivative = others.copy()
        derivative[:-1] += sums[1:] @ right
        X = X - solve_power_sylvester(derivative, small, left + sums[0], linear_solver)


def newton_low_rank_up(
    equation: GEquation[Floats], *, linear_solver: str, factors: Any
) -> Iterator[Floats]:
    """Newton's method on the r x m matrix Y in G = (-local - left Y)^-1 down.

    Each up block is left times a right factor, and Y sums those factors times powers of G. The
    linear systems have order r, so a step costs O(N m^3), for the Schur form of G and its powers.
    """
    left, rights = factored(equation, "up", factors)
    stay = LU(-equation.blocks[1])
    fall, rise = stay.solve(equation.blocks[0]), stay.solve(left)
    Y, G, gain = np.zeros_like(rights[0]), fall, rise
    while True:
        sums = horner_sums(rights, G)
        derivative = np.concatenate([np.eye(len(Y))[None], -(sums @ gain)])
        Y = Y + solve_power_sylvester(derivative, G, sums[0] @ G - Y, linear_solver)
        gain = LU(plus_identity(-(Y @ rise))).solve_right(rise)
        G = fall + gain @ (Y @ fall)
        yield G


def factored(equation: GEquation[Floats], kind: str, factors: Any) -> tuple[Floats, Floats]:
    """One left factor, and a stack of right ones. They are checked if given, and else found."""
    model = equation.model
    blocks = np.hstack([equation.blocks[k] for k in block_numbers(model, kind)])
    if factors is None:
        sketched = thin_factors(blocks) if blocks.shape == model.shape else None
        left, right = sketched or _by_pivoted_qr(blocks)
    else:
        shared, own = read_factors(model, kind, factors)
        left, right = to_floats(shared), np.hstack([to_floats(block) for block in own])
        sizes = np.maximum(abs(left) @ abs(right).max(axis=1), abs(blocks).max(axis=1))
        error = (abs(left @ right - blocks).max(axis=1) / np.maximum(sizes, 1e-300)).max()
        if not error <= 4 * rounding_of_sum(len(model.steps) * model.order):
            raise mismatch(float(np.log10(error)))
    return left, right.reshape(len(right), -1, model.order).transpose(1, 0, 2)


def _by_pivoted_qr(matrix: Floats) -> tuple[Floats, Floats]:
    """The rank is judged row by row, so a slow phase counts. A zero matrix has rank one here."""
    scale = abs(matrix).max(axis=1, keepdims=True)
    scaled = matrix / np.where(scale > 0, scale, 1)
    basis, triangle, _ = qr(scaled, mode="economic", pivoting=True, check_finite=False)
    sizes = abs(triangle.diagonal())
    basis = basis[:, : max(1, np.count_nonzero(sizes > 16 * EPSILON * sizes[0]))]
    return scale * basis, basis.conj().T @ scaled
