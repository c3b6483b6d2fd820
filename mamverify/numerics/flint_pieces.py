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
from numpy.typing import NDArray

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
            packed(kind, s) for s in np.array_split(entries_of(right), parts, axis=1) if s.size
        ]
        rows = []
        for band in (packed(kind, b) for b in np.array_split(entries_of(left), parts) if b.size):
            rows.append([_ticked(entries_of(band * strip)) for strip in strips])
        return packed(kind, np.block(rows))


def solve(matrix: Any, right: Any) -> Any:
    """On midpoints, with no bounds. Raises ZeroDivisionError at a pivot that is zero."""
    tick()
    order = matrix.nrows()
    work = _work(order, order, order / 3 + right.ncols())
    with _threads(work):
        if work > _WORK_OF_A_CALL and order > 1:
            with contextlib.suppress(ZeroDivisionError):
                return _by_halves(matrix, right)
        return matrix.solve(right, algorithm="approx")


def _by_halves(matrix: Any, right: Any) -> Any:
    """Block elimination, with the rows in the order that pivoting gives them in float64."""
    kind, order, half = type(matrix), matrix.nrows(), matrix.nrows() // 2
    system = np.hstack([entries_of(matrix), entries_of(right)])
    floats = system[:, :order].astype(complex)
    if not np.isfinite(floats).all():
        raise ZeroDivisionError
    for i, j in enumerate(lapack("getrf", floats.dtype)(floats)[1]):
        system[[i, j]] = system[[j, i]]

    corner, below = packed(kind, system[:half, :half]), packed(kind, system[half:, :half])
    width = max(half, int(_WORK_OF_A_CALL / _work(half, half, 2)))
    strips = (
        packed(kind, system[:half, k : k + width]) for k in range(half, system.shape[1], width)
    )
    top = np.hstack([entries_of(solve(corner, strip)) for strip in strips])
    rest = packed(kind, system[half:, half:]) - product(below, packed(kind, top))
    rest, split = entries_of(rest.mid()), order - half
    last = solve(packed(kind, rest[:, :split]), packed(kind, rest[:, split:]))
    first = packed(kind, top[:, split:]) - product(packed(kind, top[:, :split]), last)
    return packed(kind, np.vstack([entries_of(first.mid()), entries_of(last)]))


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


def entries_of(matrix: Any) -> NDArray[np.object_]:
    shape = matrix.nrows(), matrix.ncols()
    return np.fromiter(matrix.entries(), dtype=object, count=math.prod(shape)).reshape(shape)


def packed(kind: Any, entries: Any) -> Any:
    return kind(*entries.shape, entries.ravel().tolist())
