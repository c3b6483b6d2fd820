"""The fluid generator Q(s): zero-rate phases censored out, and each row divided by its |rate|.

Both functions take a generator less sI, with its deficit, and return Q and Q's deficit.
"""

import numpy as np

from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Exact, Floats, is_complex, rational_matrix, to_rationals
from mamverify.numerics.graphs import Indices
from mamverify.numerics.scalars import ComplexRational, parts


def still_times(T: Floats, deficit: Floats, moving: Indices, still: Indices) -> Floats:
    """(-T00)^-1: the time spent in each zero-rate phase before the level moves again."""
    exits = T[np.ix_(still, moving)].sum(axis=1) + deficit[still]
    return m_matrix.inverse(T[np.ix_(still, still)], exits)


def float_generator(
    T: Floats, deficit: Floats, speeds: Floats, moving: Indices, still: Indices
) -> tuple[Floats, Floats]:
    """The diagonal comes from the row sums, so nothing cancels."""
    Q, lost = T.take(moving, axis=0).take(moving, axis=1), deficit[moving]
    if len(still):
        pauses = T[np.ix_(moving, still)] @ still_times(T, deficit, moving, still)
        Q += pauses @ T[np.ix_(still, moving)]
        lost = lost + pauses @ deficit[still]
    np.fill_diagonal(Q, 0)
    Q /= speeds[moving, None]
    lost = lost / speeds[moving]
    np.fill_diagonal(Q, -(Q.sum(axis=1) + lost))
    return Q, lost


def exact_generator(
    T: Exact, deficit: Exact, speeds: Exact, moving: Indices, still: Indices
) -> tuple[Exact, Exact]:
    Q, lost = T[np.ix_(moving, moving)], deficit[moving]
    if len(still):
        T = to_rationals(T)
        leaving = np.column_stack([T[np.ix_(still, moving)], deficit[still]])
        detours = _through(T[np.ix_(moving, still)], -T[np.ix_(still, still)], leaving)
        Q, lost = to_rationals(Q) + detours[:, :-1], lost + detours[:, -1]
    if all(speeds[moving] == 1):
        return Q, lost
    divisors = to_rationals(speeds[moving])
    return to_rationals(Q) / divisors[:, None], lost / divisors


def _through(left: Exact, middle: Exact, right: Exact) -> Exact:
    """left middle^-1 right, for a real `left`. A complex system is a real one of twice the size."""
    if is_complex(middle):
        (a, b), (c, d) = (np.frompyfunc(parts, 1, 2)(matrix) for matrix in (middle, right))
        both = _through(
            np.block([[left, 0 * left], [0 * left, left]]),
            np.block([[a, -b], [b, a]]),
            np.vstack([c, d]),
        )
        return np.frompyfunc(ComplexRational, 2, 1)(*np.split(both, 2))
    product = rational_matrix(left) * rational_matrix(middle).solve(rational_matrix(right))
    return np.fromiter(product.entries(), dtype=object).reshape(len(left), -1)
