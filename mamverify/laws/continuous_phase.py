"""The stationary law of a chain whose phase is a number from 0 to 1."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
from flint import arb, fmpq

from mamverify.laws.law import MatrixOf, Offers
from mamverify.laws.linear import solver
from mamverify.laws.numbers import Numbers
from mamverify.laws.recursion import Recursion
from mamverify.laws.repeating import GeometricLevels
from mamverify.models.equation import from_above
from mamverify.models.kernels import KernelChain
from mamverify.models.rewards import Piece
from mamverify.numerics import legendre
from mamverify.numerics.balls import Balls


class OperatorGeometric(GeometricLevels):
    """Level n has the density with the coefficients pi_0 R^n, of which the first is its mass.

    The coefficients have either sign, so nothing here is proved.
    """

    offers: ClassVar[Offers] = {
        **{name: letters for name, letters in GeometricLevels.offers.items() if name != "expect"},
        "density": "ny",
    }

    def __init__(self, model: KernelChain, numbers: Numbers, matrix_of: MatrixOf) -> None:
        equation, X = numbers.equation(model), matrix_of(model)
        self.doubt, order = model.doubt, X.shape[0]
        if model.unknown == "G":
            down, local, up = equation.down, equation.local, equation.up
            R = solver(numbers, -(local + up @ X)).solve(up)
            at_zero = down + local + up @ X
        else:  # level 0 takes every step that ends on it or below
            R, at_zero = X, from_above([*accumulate(equation.blocks[:0:-1])][::-1], X)
        # Column 0 of the balance equations is empty, and gives way to a mass of 1.
        zeroth = numbers.ones(1)
        if order > 1:
            others = solver(numbers, -at_zero[1:, 1:]).solve(at_zero[:1, 1:])
            zeroth = numbers.block([[zeroth, others]])
        self._R, stays = R, (numbers.zeros(order, order), numbers.ones(order))
        super().__init__(numbers, [order], 1, zeroth, Recursion(numbers, [zeroth @ R], [R], *stays))

    def _gathered(self, reward: Sequence[Piece]) -> Any:
        mass = np.eye(self.sizes[0], 1, dtype=int) * fmpq(1)
        return super()._gathered([p._replace(coefficients=mass * p.coefficients) for p in reward])

    def tail(self, n: int) -> Any:
        """P(level > n)."""
        return self.expect([Piece(n + 1, None, np.array([[fmpq(1)]]))])

    def density(self, n: int, y: fmpq) -> Any:
        """The density of level n and phase y."""
        basis = Balls.of(np.array([legendre.basis(arb(y), self.sizes[0])]).T)
        return self.level(n) @ self.numbers.of_balls(basis)

    @property
    def decay_rate(self) -> Any:
        """The spectral radius of R, from its high powers."""
        numbers, power = self.numbers, self._R
        for _ in range(numbers.bits):
            if not numbers.nonzero(power).any():
                return numbers.zeros(1, 1)
            power = power / numbers.sum(abs(power))
            power = power @ power
        return numbers.sum(abs(power @ self._R)) / numbers.sum(abs(power))
