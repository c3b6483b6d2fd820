"""R from the G of a dual chain (Bini, Meini, Perez and Van Houdt, section 3)."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mamverify.algorithms.multiprecision.perron import other_root, root_at_one
from mamverify.algorithms.shared.dual import DualChain, WeightedEquation, converted, dual_name
from mamverify.algorithms.shared.factors import block_numbers, read_factors
from mamverify.models.gim1 import GIM1Equation
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Matrix


class Dual:
    """The dual has the blocks tau^(k-1) D^-1 A_k' D, and then R = tau D^-1 G' D.

    D = diag(w), where w A(tau) = 0. Ramaswami's dual takes tau = 1, and Bright's the other root.
    Where a model has no dual, tau = 1 and D = I still give an equation for R'.
    """

    def __init__(self, equation: GIM1Equation[Matrix], name: str) -> None:
        A, self._model = equation.blocks, equation.model
        self._tau = A[0].arithmetic.scalar(1)
        self._without_D = equation.transposed()
        if (dual := dual_name(self._model, name)) is not None:
            root = other_root(A, self._model) if dual == "bright" else None
            self._tau, w, _ = root or root_at_one(A)
            blocks = tuple(self._scaled(k, term) for k, term in enumerate(A))
            self._with_D = tuple(term * w / w.T for term in blocks)
            chain = DualChain(self._model, dual, np.array([B.to_floats() for B in self._with_D]))
            self._without_D = WeightedEquation(chain, blocks, equation.deficit, w.T)

    def _scaled(self, k: int, A: Matrix) -> Matrix:
        return self._tau**k / self._tau * A.T

    def run(self, algorithm: Callable[..., Iterator[Any]], **options: Any) -> Iterator[Any]:
        """The iterates of R, from an algorithm for G whose errors are small only normwise.

        It finds D G D^-1, since undoing D afterwards would multiply them by the range of w.
        """
        if options.get("start") is not None:
            options["start"] = options["start"].T / self._tau
        for step in algorithm(self._without_D, **options):
            yield converted(step, lambda X: self._tau * X.T)

    def run_stochastic(self, algorithm: Callable[..., Iterator[Any]]) -> Iterator[Any]:
        """The same, from a subtraction-free algorithm, which needs the rows to be closed."""
        equation = self._without_D
        if not isinstance(equation, WeightedEquation):
            raise self._model.lacks_dual(algorithm.__name__.replace("_", "-"))
        w = equation.weights
        for step in algorithm(GEquation(equation.model, self._with_D, equation.deficit)):
            yield converted(step, lambda G: self._tau * G.T * w.T / w)

    def factors(self, kind: str, factors: Any) -> Any:
        """The low-rank factors that `run` needs, from those of the model."""
        Gamma, lefts = read_factors(self._model, kind, factors, mirrored=True)
        numbered = zip(block_numbers(self._model, kind), lefts, strict=True)
        exact = self._tau.arithmetic.matrix
        return Gamma.T, [self._scaled(k, exact(left)).to_rationals() for k, left in numbered]
