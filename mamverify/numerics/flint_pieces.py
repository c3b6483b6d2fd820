"""Large products and solves in flint, cut into calls of about a second.

flint holds the interpreter while it works, so neither Ctrl-C nor a time limit can reach into a
call. Use these within `flint_bits`. They take an `arb_mat` or an `acb_mat`.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import ctx

from mamverify.numerics.lapack import lapack
from mamverify.numerics.machine import thread_count
from mamverify.numerics.progress import tick

# Multiplications at 128 bits. They take a fraction of a second, or a few if the matrix is graded.
_WORK_OF_A_CALL = 4e7
_WORTH_THREADS = _WORK_OF_A_CALL / 20


def product(left: Any, right: Any) -> Any:
    tick()
    work = _work(left.nrows(), left.ncols(), right.ncols())
    with _threads(work):
        if work <= _WORK_OF_A_CALL:
            return left * right
        parts, kind = math.ceil(math.sqrt(work / _WORK_OF_A_CALL)), type(left)
        strips = [
            _packed(kind, s) for s in np.array_split(_entries(right), parts, axis=1) if s.size
        ]
        rows = []
        for band in (_packed(kind, b) for b in np.array_split(_entries(left), parts) if b.size):
            rows.append([_ticked(_entries(band * strip)) for strip in strips])
        return _packed(kind, np.block(rows))


def solve(matrix: Any, right: Any, is_rigorous: bool) -> Any:
    """Raises ZeroDivisionError if the matrix is singular, or cannot be proved not to be."""
    tick()
    order = matrix.nrows()
    work = _work(order, order, order / 3 + right.ncols())
    with _threads(work):
        if work > _WORK_OF_A_CALL and order > 1:
            with contextlib.suppress(ZeroDivisionError):
                return _by_halves(matrix, right, is_rigorous)
        return matrix.solve(right, algorithm=None if is_rigorous else "approx")


def _by_halves(matrix: Any, right: Any, is_rigorous: bool) -> Any:
    """Block elimination, with the rows in the order that pivoting gives them in float64."""
    kind, order, half = type(matrix), matrix.nrows(), matrix.nrows() // 2
    system = np.hstack([_entries(matrix), _entries(right)])
    floats = system[:, :order].astype(complex)
    if not np.isfinite(floats).all():
        raise ZeroDivisionError
    for i, j in enumerate(lapack("getrf", floats.dtype)(floats)[1]):
        system[[i, j]] = system[[j, i]]

    def rounded(result: Any) -> Any:
        return result if is_rigorous else result.mid()

    corner, below = _packed(kind, system[:half, :half]), _packed(kind, system[half:, :half])
    width = max(half, int(_WORK_OF_A_CALL / _work(half, half, 2)))
    strips = (
        _packed(kind, system[:half, k : k + width]) for k in range(half, system.shape[1], width)
    )
    top = np.hstack([_entries(solve(corner, strip, is_rigorous)) for strip in strips])
    rest = _packed(kind, system[half:, half:]) - product(below, _packed(kind, top))
    rest, split = _entries(rounded(rest)), order - half
    last = solve(_packed(kind, rest[:, :split]), _packed(kind, rest[:, split:]), is_rigorous)
    first = _packed(kind, top[:, split:]) - product(_packed(kind, top[:, :split]), last)
    return _packed(kind, np.vstack([_entries(rounded(first)), _entries(last)]))


def _work(rows: float, terms: float, columns: float) -> float:
    return float(rows * terms * columns * max(1, ctx.prec / 128) ** 1.3)


@contextlib.contextmanager
def _threads(work: float) -> Iterator[None]:
    """flint gets as many threads as BLAS has, so whatever limits one limits both."""
    if work < _WORTH_THREADS:
        yield
        return
    outer, ctx.threads = ctx.threads, thread_count()
    try:
        yield
    finally:
        ctx.threads = outer


def _ticked(result: Any) -> Any:
    tick()
    return result


def _entries(matrix: Any) -> Any:
    shape = matrix.nrows(), matrix.ncols()
    return np.fromiter(matrix.entries(), dtype=object, count=math.prod(shape)).reshape(shape)


def _packed(kind: Any, entries: Any) -> Any:
    return kind(*entries.shape, entries.ravel().tolist())
