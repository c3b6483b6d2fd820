"""R from the G of a dual chain."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mamverify.models.dual import converted, dual_of, root_powers
from mamverify.models.exact import Floats, to_floats
from mamverify.models.factors import block_numbers, read_factors
from mamverify.models.gim1 import GIM1Equation


class Dual:
    """The M/G/1-type equation of a dual. Where a model has none, plain transposes stand in."""

    def __init__(self, equation: GIM1Equation[Floats], name: str) -> None:
        self._model = model = equation.model
        dual = dual_of(model, name)
        if dual is None:
            self._root, self._weights = 1.0, np.ones(model.order)
            self._equation = equation.transposed()
        else:
            self._root, self._weights = dual.root.value, dual.root.left
            self._equation = dual.chain.float_equation()

    def run(self, algorithm: Callable[..., Iterator[Any]], **options: Any) -> Iterator[Any]:
        """The iterates of an M/G/1-type algorithm, turned into those of R."""
        scaling = self._root * self._weights / self._weights[:, None]
        for step in algorithm(self._equation, **options):
            yield converted(step, lambda G: G.T * scaling)

    def factors(self, kind: str, factors: Any) -> Any:
        """The dual's low-rank factors, if the model's are given."""
        if factors is None:
            return None
        shared, own = read_factors(self._model, kind, factors, mirrored=True)
        scales = root_powers(self._root, len(self._model.steps))[block_numbers(self._model, kind)]
        rights = [
            s * to_floats(left).T * self._weights for s, left in zip(scales, own, strict=True)
        ]
        return (to_floats(shared) / self._weights).T, rights
