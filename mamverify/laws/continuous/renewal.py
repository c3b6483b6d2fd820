"""The waiting time of a GI/PH/1 queue (Sengupta, 1989)."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mamverify.laws.continuous.exponential import Exponential, Mixture
from mamverify.laws.continuous.exponential_law import ExponentialLaw
from mamverify.laws.continuous.law import ContinuousLaw
from mamverify.laws.law import MatrixOf, Offers
from mamverify.laws.linear import System, solver
from mamverify.laws.numbers import Numbers
from mamverify.models.giph1 import GIPH1
from mamverify.numerics.exact import to_rationals
from mamverify.numerics.sparse import Sparse


class RenewalWait(ExponentialLaw):
    """For each customer who does not wait, alpha e^(Tx) R s dx wait for a time x."""

    offers: ClassVar[Offers] = {**ContinuousLaw.offers, "wait": ContinuousLaw}

    def __init__(self, model: GIPH1, numbers: Numbers, matrix_of: MatrixOf) -> None:
        equation = model.exact_equation()
        alpha, S, s = map(numbers.matrix, (equation.alpha, equation.S, equation.s))
        ends = matrix_of(model) @ s
        super().__init__(numbers, numbers.ones(1), alpha, S + ends @ alpha, ends)

    @property
    def wait(self) -> ContinuousLaw:
        """This law itself, under the name that it has for other queues."""
        return self


class Transform:
    """The integral of e^(Tx) dH(x), at T = S + r alpha. With bounds, it is proved finite."""

    def __init__(self, model: GIPH1, numbers: Numbers) -> None:
        equation, self.numbers = model.exact_equation(), numbers
        self.alpha, self.S, self.s = map(numbers.matrix, (equation.alpha, equation.S, equation.s))
        self._times, self._phases = None, None
        if equation.atoms:
            times, chances = equation.atoms
            self._times = Mixture(numbers, to_rationals(times[0]).tolist(), numbers.matrix(chances))
        if equation.phases:
            parts = (Sparse.from_dense(part.T) for part in equation.phases)
            self._phases = [numbers.matrix(part.stretched(len(equation.S))) for part in parts]

    def __call__(self, r: Any) -> Any:
        """The integral times s."""
        return self._transposed(r, self.s.T).T

    def residual(self, r: Any) -> Any:
        return self(r) - r

    @cached_property
    def times(self) -> Any:
        """The mean time that a service spends in each phase."""
        return System(self.numbers, self.S, self.s).solve(self.alpha)

    def matrix(self, r: Any) -> Any:
        return self._transposed(r, self.numbers.identity(r.shape[0])).T

    def _transposed(self, r: Any, rows: Any) -> Any:
        """For a sum of independent times, the transform is the product of theirs."""
        numbers, T, order = self.numbers, (self.S + r @ self.alpha).T, r.shape[0]
        if self._times is not None:
            rows = Exponential(numbers, T).mixed(rows, self._times)
        if self._phases is not None:
            beta, A, a = self._phases
            copies = np.arange(A.shape[0])
            within = (copies % order).tolist()
            is_own = copies[:, None] // order == copies // order
            kronecker_sum = A + numbers.where(T[within, :][:, within], is_own)
            rows = solver(numbers, -kronecker_sum).solve(rows @ a) @ beta
        return rows
