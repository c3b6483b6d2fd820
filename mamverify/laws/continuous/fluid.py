"""The stationary law of a fluid model with no top (Ramaswami, 1999)."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from mamverify.laws.continuous.exponential_law import ExponentialLaw
from mamverify.laws.continuous.law import ContinuousLaw
from mamverify.laws.law import Infinite, MatrixOf, Offers
from mamverify.laws.linear import solver
from mamverify.laws.numbers import Numbers, total
from mamverify.laws.perron import perron_root, reached
from mamverify.models.fluid.model import Fluid
from mamverify.models.rewards import Piece
from mamverify.numerics.graphs import Indices


class FluidRates:
    """A fluid model per unit of level. Its states are the rising phases, and then the falling."""

    def __init__(self, model: Fluid, numbers: Numbers) -> None:
        self.numbers, self.rising = numbers, len(model.rising)
        (self.T,) = numbers.blocks(model.row)
        self.floor = self.T if model.floor is model.row else numbers.blocks(model.floor)[0]
        moving, still = model.moving, model.still
        speeds = numbers.matrix(abs(model.exact_rates)[moving, None])
        moves, times = part(self.T, moving, moving), numbers.identity(len(moving))
        if len(still):
            back = part(self.T, still, moving)
            stay = numbers.inverse(part(self.T, still, still), numbers.row_sums(back))
            pauses = part(self.T, moving, still) @ stay
            moves, times = moves + pauses @ back, numbers.block([[times, pauses]])
        moves = numbers.off_diagonal(moves) / speeds
        self.generator = moves - numbers.identity(len(moving)) * numbers.row_sums(moves)
        self.times = in_order(times / speeds, moving, still)
        """The time in each of the model's phases that a unit of level brings."""

    def crossings(self, Psi: Any) -> tuple[Any, Any]:
        """K, and the times that a crossing upwards brings at its level, on the way up and down."""
        Q, times, r = self.generator, self.times, self.rising
        return Q[:r, :r] + Psi @ Q[r:, :r], times[:r, :] + Psi @ times[r:, :]


def part(matrix: Any, rows: Indices, columns: Indices) -> Any:
    return matrix[rows.tolist(), :][:, columns.tolist()]


def in_order(matrix: Any, *phases: Indices) -> Any:
    """A matrix whose columns are these phases, with its columns in the model's order."""
    return matrix[:, np.argsort(np.concatenate(phases)).tolist()]


class ByPhase(ContinuousLaw):
    """A fluid's level. Masses, `density` and `cdf` are rows, by phase in the model's order."""

    offers: ClassVar[Offers] = {**ContinuousLaw.offers, "phases": "", "expect": "f"}
    gives_rows = frozenset({"mass_at_zero", "mass_at_top", "density", "cdf", "phases"})

    @property
    def phases(self) -> Any:
        """The distribution of the phase, as a row."""
        return self.moment_row(0)

    def expect(self, reward: Sequence[Piece]) -> Any:
        """The mean of a polynomial in the level, which may differ by phase."""
        numbers, (piece,) = self.numbers, reward
        rows = numbers.matrix(piece.coefficients).T
        terms = (self.moment_row(k) * rows[k : k + 1, :] for k in range(rows.shape[0]))
        return total(map(numbers.row_sums, terms))


class FluidLaw(ByPhase, ExponentialLaw):
    offers: ClassVar[Offers] = {**ByPhase.offers, "decay_rate": ""}

    def __init__(self, model: Fluid, numbers: Numbers, matrix_of: MatrixOf) -> None:
        rates, Psi = FluidRates(model, numbers), matrix_of(model)
        # At level 0 the phases wait until one rises, and Psi brings that back as a falling one.
        waiting = np.concatenate([model.falling, model.still])
        leaving = part(rates.floor, waiting, model.rising)
        returns = numbers.padded(leaving @ Psi, len(waiting))
        mass = numbers.stationary(part(rates.floor, waiting, waiting) + returns)
        masses = in_order(numbers.padded(mass, len(model.rates)), waiting, model.rising)
        super().__init__(numbers, masses, mass @ leaving, *rates.crossings(Psi))

    @property
    def decay_rate(self) -> Any:
        """P(level > x) falls like e^(-decay_rate x)."""
        numbers = self.numbers
        if not len(seen := reached(numbers, self._start, self._K)):
            raise Infinite("in the long run the level stays at 0, so its decay rate is infinite")
        # The Perron root of (-K)^-1 is 1 over the rate, with no shift to take away again.
        times = solver(numbers, -part(self._K, seen, seen)).solve(numbers.identity(len(seen)))
        return numbers.ones(1) / perron_root(numbers, times)


def phase_times(model: Fluid, Psi: Any, numbers: Numbers) -> Any:
    """From each rising phase, the mean time in each phase before the level is back."""
    K, spread = FluidRates(model, numbers).crossings(Psi)
    return solver(numbers, -K).solve_columns(spread)
