"""R from the G of a dual chain."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mamverify.algorithms.float64.mg1.perron_iterations import accurate_iteration
from mamverify.algorithms.float64.perron import (
    LARGEST_EXPONENT,
    OUT_OF_RANGE,
    other_root,
    perron_pair,
)
from mamverify.algorithms.shared.dual import DualChain, WeightedEquation, converted, dual_name
from mamverify.algorithms.shared.factors import block_numbers, read_factors
from mamverify.algorithms.step import Step
from mamverify.errors import Breakdown, ModelError
from mamverify.models.gim1 import GIM1, GIM1Equation
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import EPSILON, Floats, to_floats
from mamverify.numerics.power_sum import PowerSum

_LONG_PATHS = 32  # phases
_NEAR_ROUNDING = 1e-13


class Dual:
    """A dual has the blocks root^(k-1) D^-1 A_k' D. A model without one has root = 1 and D = I."""

    def __init__(self, equation: GIM1Equation[Floats], name: str) -> None:
        model, dual = equation.model, dual_name(equation.model, name)
        root = other_root(model) if dual == "bright" else None
        if root is None and name == "bright":
            raise ModelError(f"{OUT_OF_RANGE}; Bright's dual needs it, so pass digits=")
        self._equation, self._chain = equation, None
        self._root = 1.0 if root is None else root.value
        self._scales = _root_powers(self._root, len(equation.blocks))
        if dual is not None:
            self._weights = w = model.phases.stationary if root is None else root.left
            if not w.min() > 1e-300:
                raise Breakdown("the weights of the dual are beyond the range of float64")
            blocks = model.row.stack.transpose(0, 2, 1) * (w / w[:, None])
            blocks *= self._scales[:, None, None]
            self._chain = DualChain(model, "ramaswami" if root is None else dual, blocks)

    def run(self, algorithm: Callable[..., Iterator[Any]], **options: Any) -> Iterator[Any]:
        """The iterates of R, from an algorithm for G whose errors are small only normwise.

        It runs without the similarity D, which would multiply them by the range of the weights.
        """
        equation: GEquation[Floats] = self._equation.transposed()
        if self._chain is not None:
            blocks = tuple(np.array(equation.blocks) * self._scales[:, None, None])
            weights = self._weights[:, None]
            equation = WeightedEquation(self._chain, blocks, equation.deficit, weights)
        if options.get("start") is not None:
            options["start"] = options["start"].T / self._root
        for step in algorithm(equation, **options):
            yield converted(step, lambda G: self._root * G.T)

    def run_stochastic(self, algorithm: Callable[..., Iterator[Any]]) -> Iterator[Any]:
        """The same, from a subtraction-free algorithm, which needs the rows to be closed."""
        if self._chain is None:
            raise self._equation.model.lacks_dual(algorithm.__name__.replace("_", "-"))
        scaling = self._root * self._weights / self._weights[:, None]
        for_G = algorithm(self._chain.float_equation())
        for_R = (converted(step, lambda G: G.T * scaling) for step in for_G)
        is_iteration = algorithm is accurate_iteration
        yield from _polished(self._equation.model, for_R) if is_iteration else for_R

    def factors(self, kind: str, factors: Any) -> Any:
        """The low-rank factors that `run` needs, from those of the model."""
        model = self._equation.model
        shared, own = read_factors(model, kind, factors, mirrored=True)
        scales = self._scales[block_numbers(model, kind)]
        return shared.T, [scale * to_floats(A).T for scale, A in zip(scales, own, strict=True)]


def _root_powers(root: float, count: int) -> Floats:
    """root^(k-1) for each block k. One that would overflow multiplies a block of zeros."""
    exponents = np.arange(-1.0, count - 1)
    return root ** np.minimum(exponents, LARGEST_EXPONENT / np.log(root) if root > 1 else count)


def _polished(model: GIM1, iterates: Iterator[Floats]) -> Iterator[Floats | Step[Floats]]:
    """The iterates until only rounding moves them, and then the last one improved.

    A dual's rates are rounded, and many in the same way. Over the long paths that make R's small
    entries, that costs two or three digits. A few steps without the dual restore most of them.
    """
    if model.order < _LONG_PATHS or model.recurrence != "positive":
        yield from iterates
        return
    R, changes = np.zeros(model.shape), [1.0, 1.0]
    for following in iterates:
        R, change = following, _distance(R, following)
        earlier = changes[-max(2, len(changes) // 20)]
        if change < 8 * EPSILON or earlier <= change < _NEAR_ROUNDING:
            break
        changes.append(change)
        yield R
    yield Step(_improved(model, R).copy, -np.inf)


def _improved(model: GIM1, R: Floats) -> Floats:
    """R <- up (-U)^-1 with the Perron pair held, for as long as the steps shrink briskly."""
    up, others = model.row.stack[0], model.row.stack[1:]
    returns = PowerSum(others.transpose(0, 2, 1), np.flatnonzero(up.any(axis=1)))
    # From k levels up, these rates jump below the level. They are all that U's rows lack.
    passing = np.cumsum(model.row.sums[:1:-1], axis=0)
    if (pair := perron_pair(model)) is None:
        return R
    radius, weights = pair

    def step(R: Floats) -> Floats:
        exits = passing[0]
        for rates in passing[1:]:
            exits = rates + R @ exits
        R = up @ m_matrix.inverse(returns(R.T).T, exits)
        return R * (radius * weights / (weights @ R))

    proposed = step(R)
    while _distance(proposed, following := step(proposed)) < 0.8 * _distance(R, proposed):
        R, proposed = proposed, following
    return R


def _distance(X: Floats, Y: Floats) -> float:
    return float((abs(X - Y) / np.maximum(Y, 1e-300)).max())
