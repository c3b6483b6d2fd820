"""U-based iterations whose iterates keep the Perron root and vector of G."""

import itertools
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from mamverify.algorithms.float64.linear import plus_identity, solve
from mamverify.algorithms.float64.perron import perron_pair, required_pair
from mamverify.algorithms.shared.dual import WeightedEquation
from mamverify.algorithms.shared.iterations import DEPTH, RIDGE_DIGITS
from mamverify.algorithms.shared.roots import has_simple_roots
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


def anderson(equation: GEquation[Floats]) -> Iterator[Floats]:
    """The U-based iteration with Anderson's acceleration, on the columns that are not zero.

    Where G has a Perron pair, the rows of every iterate are scaled to have it too. That keeps the
    extrapolation away from the other solutions, and takes out the mode that a heavy load slows.
    """
    model, (down, *others) = equation.model, equation.blocks
    columns = np.flatnonzero(down.any(axis=0))
    if not len(columns):
        yield from itertools.repeat(np.zeros_like(down))
    if len(others) == 1:
        others.append(np.zeros_like(down))
    U_at, minus_down = PowerSum(np.array(others), columns), -down[:, columns]
    X = np.zeros_like(minus_down)
    pair = perron_pair(model) if has_simple_roots(model) else None
    if pair is not None:
        radius, vector = pair
        if isinstance(equation, WeightedEquation):
            vector = vector * equation.weights[:, 0]
        scaled = partial(_with_products, vector[columns], radius * vector)
        X = scaled(model.support[:, columns].astype(float))

    def widened(thin: Floats) -> Floats:
        G = np.zeros_like(down)
        G[:, columns] = thin
        return G

    history = _History(X)
    while True:
        image = solve(U_at(widened(X)), minus_down)
        if pair is not None:
            image = scaled(image)
        yield widened(image)
        X = history.extrapolated(image, image - X)


def _with_products(vector: Floats, products: Floats, X: Floats) -> Floats:
    """X with its rows scaled so that X vector = products."""
    return X * (products / (X @ vector))[:, None]


class _History:
    """The latest steps, in a ring. A new one costs one row of the residuals' Gram matrix."""

    def __init__(self, like: Floats) -> None:
        self._images, self._directions = np.empty((2, DEPTH, like.size), dtype=like.dtype)
        self._gram, self._sizes = np.empty((DEPTH, DEPTH), dtype=like.dtype), np.empty(DEPTH)
        self._count = 0

    def extrapolated(self, image: Floats, residual: Floats) -> Floats:
        """The affine combination of the images whose residuals combine to the least."""
        size = float(np.linalg.norm(residual))
        if size == 0:
            return image
        slot, self._count = self._count % DEPTH, self._count + 1
        held = min(self._count, DEPTH)
        self._images[slot], self._sizes[slot] = image.ravel(), size
        self._directions[slot] = residual.ravel() / size
        row = self._directions[:held] @ self._directions[slot].conj()
        self._gram[slot, :held], self._gram[:held, slot] = row, row.conj()
        scales = size / self._sizes[:held]
        gram = plus_identity(self._gram[:held, :held].copy(), 10.0**-RIDGE_DIGITS)
        weights = scales * solve(gram, scales)
        # Large weights of both signs would magnify the rounding of the images themselves.
        change = (weights / weights.sum()) @ (self._images[:held] - image.ravel())
        return image + change.reshape(image.shape)
