"""R from the G of a dual chain (Bini, Meini, Perez and Van Houdt, section 3)."""

from collections.abc import Callable, Iterator
from typing import Any

from mamverify.models.dual import converted, dual_of
from mamverify.models.factors import block_numbers, read_factors
from mamverify.models.g_equation import GEquation
from mamverify.models.gim1 import GIM1Equation
from mamverify.multiprecision.matrix import Matrix
from mamverify.multiprecision.shifts import other_root, root_at_one


class Dual:
    """The dual has the blocks tau^(k-1) D^-1 A_k' D, and then R = tau D^-1 G' D.

    D = diag(w), where w A(tau) = 0. Ramaswami's dual takes tau = 1, and Bright's the other root.
    Where a model has no dual, tau = 1 and D = I still give an equation for R'.
    """

    def __init__(self, equation: GIM1Equation[Matrix], name: str) -> None:
        self._model, A = equation.model, equation.blocks
        self._arithmetic = A[0].arithmetic
        dual = dual_of(self._model, name)
        if dual is None:
            self._tau, self._w = self._arithmetic.scalar(1), equation.deficit.T.zeros_like() + 1
            self._equation = equation.transposed()
            return
        root = other_root(A, self._model) if dual.name == "bright" else None
        self._tau, self._w, _ = root or root_at_one(A)
        blocks = tuple(self._scale(k) * self._reversed(term) for k, term in enumerate(A))
        self._equation = GEquation(dual.chain, blocks, equation.deficit)

    def _scale(self, k: int) -> Matrix:
        return self._tau**k / self._tau

    def _reversed(self, X: Matrix) -> Matrix:
        return X.T * self._w / self._w.T

    def run(self, algorithm: Callable[..., Iterator[Any]], **options: Any) -> Iterator[Any]:
        """The iterates of an M/G/1-type algorithm, turned into those of R."""
        for step in algorithm(self._equation, **options):
            yield converted(step, lambda G: self._tau * self._reversed(G))

    def factors(self, kind: str, factors: Any) -> Any:
        """The dual's low-rank factors, if the model's are given."""
        if factors is None:
            return None
        Gamma, lefts = read_factors(self._model, kind, factors, mirrored=True)
        rights = [
            (self._scale(k) * self._arithmetic.matrix(left).T * self._w).to_rationals()
            for k, left in zip(block_numbers(self._model, kind), lefts, strict=True)
        ]
        return (self._arithmetic.matrix(Gamma) / self._w).T.to_rationals(), rights
