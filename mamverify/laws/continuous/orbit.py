"""Rows times each power of a matrix.

With float64 bounds, the midpoints m_n come from one plain loop and the radii from a second. If the
matrix is within R of M, and a product rounds by the share g, then the radii obey
r_(n+1) = r_n (|M| + R) + |m_n| (g |M| + R), plus what underflow adds wherever the rows can lead.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from mamverify.laws.numbers import Numbers
from mamverify.numerics.exact import Floats
from mamverify.numerics.float_balls import (
    SMALLEST_NORMAL,
    UPWARDS,
    rounding_of_dot,
    underflow_of_dot,
)
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.graphs import boolean_product, reachable
from mamverify.numerics.progress import tick


def orbit(numbers: Numbers, rows: Any, matrix: Any, count: int) -> Any:
    """Row n has the entries of `rows` `matrix`^n, for each n below `count`."""
    if isinstance(rows, FloatBounds):
        return _in_float_bounds(rows, matrix, count).reshape(count, -1)
    terms = [rows]
    while len(terms) < count:
        tick()
        terms.append(terms[-1] @ matrix)
    return numbers.block([[term] for term in terms]).reshape(count, -1)


def _in_float_bounds(rows: FloatBounds, matrix: FloatBounds, count: int) -> FloatBounds:
    order, moves, sizes = rows.shape[1], matrix.nonzero(), abs(matrix.mid)
    mids, radii = np.empty((count, *rows.shape)), np.empty((count, *rows.shape))
    mids[0], radii[0] = rows.mid, rows.radius
    for term, following in pairwise(mids):
        term.dot(matrix.mid, following)
    doubt = rounding_of_dot(int(moves.sum(axis=0).max())) * sizes + matrix.radius
    # An entry that is subnormal has no room for the relative allowance.
    spare = np.minimum(sizes + matrix.radius, SMALLEST_NORMAL)
    growth: Floats = (sizes + matrix.radius) * UPWARDS + spare
    np.dot(abs(mids[:-1]).reshape(-1, order), doubt * UPWARDS + spare, radii[1:].reshape(-1, order))
    radii[1:] += underflow_of_dot(order) * boolean_product(rows.nonzero(), reachable(moves))
    for radius, following in pairwise(radii):
        following += radius.dot(growth)
    return FloatBounds(mids, radii)
