from collections.abc import Iterator
from functools import cache

import numpy as np

from mamverify.algorithms.float64.perron import required_pair
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Floats
from mamverify.numerics.polynomials import paired, weighted_sum
from mamverify.numerics.power_sum import PowerSum

# If squaring moves no entry by more than this, the square is within rounding of the limit.
_SETTLED = 1e-9


def accurate_iteration(equation: GEquation[Floats]) -> Iterator[Floats]:
    """The U-based iteration from a G that already has the right Perron root and vector.

    The vector gives each M-matrix its row sums, so nothing is subtracted. Once the powers of G have
    settled, the blocks beyond count as one, and zero columns and sparse blocks cost little.
    """
    model = equation.model
    radius, vector = required_pair(model, "accurate-iteration")
    down, others = model.row.stack[0], model.row.stack[1:]
    scaling, exits = vector / vector[:, None], down @ vector / (radius * vector)

    @cache
    def beyond(count: int) -> Floats:
        return weighted_sum(others[count:], radius ** np.arange(len(others) - count))

    whole_sum = cache(lambda: PowerSum(others, np.flatnonzero(down.any(axis=0))))
    may_settle = True
    G = model.support * (radius * vector / (model.support @ vector))[:, None]
    while True:
        squares, settled = _squares(G, radius, len(others)) if may_settle else ([], None)
        if settled is None:
            may_settle, U = False, whole_sum()(G)
        else:
            terms = others[: 2 ** len(squares)]
            for square in squares:
                terms = paired(terms, square)
            U = terms[0] + beyond(2 ** len(squares)) @ settled
        G = (m_matrix.inverse(U * scaling, exits) / scaling) @ down
        yield G


def _squares(G: Floats, radius: float, count: int) -> tuple[list[Floats], Floats | None]:
    """G, G^2, G^4, ... as `count` terms need them, or until the next, also returned, settles."""
    squares = [G]
    while 2 ** len(squares) < count:
        square = squares[-1] @ squares[-1]
        expected = radius ** (2 ** (len(squares) - 1)) * squares[-1]
        if (abs(square - expected) <= _SETTLED * square).all():
            return squares, square
        squares.append(square)
    return squares, None
