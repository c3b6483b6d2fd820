"""A fixed piece of work, whose time is the unit of relative time."""

import copy
import inspect
import pprint
import statistics
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import linalg

_ORDERS = (8, 200)


def order_for(m: int) -> int:
    return min(max(m, _ORDERS[0]), _ORDERS[1])


def kernel_of(m: int) -> Callable[[], None]:
    """It must never change, or every stored time would.

    Load slows the BLAS, short library calls and the interpreter by different factors. So the
    kernel has some of each, as a solver does, and its matrices have the case's order.
    """
    rates = 1 / (1 + np.add.outer(np.arange(m), np.arange(m)) % 7)
    block = rates / rates.sum(axis=1, keepdims=True) / 3

    def kernel() -> None:
        for _ in range(max(1, 32 // m)):
            _cyclic_reduction(block, block - np.eye(m), block.T)
        _assorted_calls(block, block - np.eye(m), block.T)
        _plain_python()

    return kernel


def _cyclic_reduction(down: np.ndarray, local: np.ndarray, up: np.ndarray) -> None:
    for _ in range(3):
        inverse = np.linalg.inv(-local)
        falls, rises = down @ inverse, up @ inverse
        down, local, up = falls @ down, local + falls @ up + rises @ down, rises @ up
        abs(down).sum(axis=1).max()


def _assorted_calls(down: np.ndarray, local: np.ndarray, up: np.ndarray) -> None:
    """Each is made once, so they miss the instruction cache as a whole solver does."""
    moves = linalg.lu_solve(linalg.lu_factor(-local), np.hstack([down, up]))
    linalg.solve_triangular(np.triu(local), down)
    linalg.schur(down[:8, :8])
    np.linalg.norm(np.linalg.solve(local, down) @ up, np.inf)
    np.isfinite(np.where(moves > 0, moves, 0)).all()
    np.kron(down[:2, :2], up[:2, :2])
    np.allclose(down, up)
    np.block([[down, np.diag(np.diag(local))], [up, down]])
    np.flatnonzero(down.any(axis=0))
    np.argsort(np.cumsum(down, axis=0)[0])


def _plain_python() -> None:
    sums = [Fraction(1, 3)]
    for n in range(1, 60):
        sums.append(sums[-1] * Fraction(n, n + 2) + Fraction(1, n * n + 1))
    records = copy.deepcopy([{"n": n, "terms": [n, (0.5, "x")]} for n in range(30)])
    pprint.pformat(records[:6], width=30)
    statistics.variance(sums[:12])
    inspect.signature(_assorted_calls).bind(sums, records, 8).apply_defaults()
