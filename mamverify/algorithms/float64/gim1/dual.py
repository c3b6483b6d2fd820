"""R from the G of a dual chain."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mamverify.algorithms.float64.gim1.polish import polished
from mamverify.algorithms.float64.mg1.perron_iterations import accurate_iteration
from mamverify.algorithms.float64.perron import LARGEST_EXPONENT, OUT_OF_RANGE, other_root
from mamverify.algorithms.shared.dual import DualChain, WeightedEquation, converted, dual_name
from mamverify.algorithms.shared.factors import block_numbers, read_factors
from mamverify.errors import Breakdown, ModelError
from mamverify.models.gim1 import GIM1Equation
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.exact import Floats, to_floats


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
        yield from polished(self._equation.model, for_R) if is_iteration else for_R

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
