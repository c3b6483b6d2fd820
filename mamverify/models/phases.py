"""The phase process of a model, and the drift that it gives the level."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np
from flint import arb_mat, fmpq

from mamverify.errors import ModelError
from mamverify.models.model import Model
from mamverify.models.rows import SMALLEST_FULL_RATE, BlockRow
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Exact, Floats, decades, row_sums, solved, to_rationals
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.graphs import Booleans, Indices, closed_classes, reachable
from mamverify.numerics.lapack import lapack
from mamverify.numerics.polynomials import weighted_sum
from mamverify.numerics.scalars import log10_abs, nearest_float

# Below these ratios of net to gross motion, float64 cannot give the sign, or nine digits.
_SIGN_IS_SAFE = 1e-10
_VALUE_IS_SAFE = 1e-6
_AVERAGING_ROUNDS = 3
_CHEAP_SOLVE = 32  # phases


class PhaseProcess:
    """A finite chain that moves a level up at rate `rise` and down at rate `fall` in each phase.

    `generator` holds the rates between phases, and zeros on its diagonal.
    `exact()` returns the exact generator, with zero row sums, and the exact `rise - fall`. It is
    called only where float64 cannot tell. With several closed classes, the drift is the largest
    of theirs, since one class that escapes upwards makes the model transient.
    """

    def __init__(
        self,
        generator: Floats,
        rise: Floats,
        fall: Floats,
        exact: Callable[[], tuple[Exact, Exact]],
    ) -> None:
        self.generator, self.rise, self.fall, self.exact = generator, rise, fall, exact
        self.classes = closed_classes(generator != 0)
        self.is_irreducible = len(self.classes[0]) == len(generator)

    @classmethod
    def of(cls, row: BlockRow, steps: Sequence[int]) -> Self:
        """For square blocks, of which block k changes the level by `steps[k]`."""
        changes = np.array(steps, dtype=float)
        rise, fall = np.maximum(changes, 0) @ row.sums, np.maximum(-changes, 0) @ row.sums
        generator = weighted_sum(row.stack, np.ones(len(steps)))
        np.fill_diagonal(generator, 0)
        return cls(generator, rise, fall, partial(_exact_process, row, steps))

    def exact_stationary(self) -> Exact:
        """The stationary vector in rationals, where there is one closed class."""
        balance = self.exact()[0].T.copy()
        balance[0] = fmpq(1)
        return solved(balance, np.eye(len(balance), dtype=object)[0])

    @cached_property
    def _weights(self) -> list[Floats]:
        """Each closed class's stationary vector; NaN where float64 lacks the range for it."""
        vectors = []
        for phases in self.classes:
            rates = (
                self.generator if self.is_irreducible else self.generator[np.ix_(phases, phases)]
            )
            try:
                vectors.append(m_matrix.irreducible_distribution(rates))
            except ModelError:
                vectors.append(np.full(len(phases), np.nan))
        return vectors

    @cached_property
    def _motions(self) -> list[tuple[float, float]]:
        """Each closed class's net and gross rate of level change, in float64."""
        motions = []
        for phases, weights in zip(self.classes, self._weights, strict=True):
            rise, fall = float(weights @ self.rise[phases]), float(weights @ self.fall[phases])
            motions.append((rise - fall, rise + fall))
        return motions

    def _drifts(self, safe_ratio: float) -> list[float]:
        if self._floats_tell_drifts(safe_ratio):
            return [net for net, _ in self._motions]
        return [nearest_float(drift) for drift in self.proven_drifts]

    def _floats_tell_drifts(self, safe_ratio: float) -> bool:
        """Not if a class hangs together by rates that are too small for float64 to hold."""
        is_held = self.generator >= SMALLEST_FULL_RATE
        if np.count_nonzero(is_held) < np.count_nonzero(self.generator):
            for phases in self.classes:
                if len(closed_classes(is_held[np.ix_(phases, phases)])[0]) < len(phases):
                    return False
        return all(abs(net) > safe_ratio * gross > 1e-250 for net, gross in self._motions)

    @cached_property
    def proven_drifts(self) -> list[fmpq]:
        """Each closed class's drift to 18 digits or more, with a proof of its sign."""
        generator, velocity = self.exact()
        return [_proven_mean(generator, velocity, phases) for phases in self.classes]

    @property
    def proven_signs(self) -> list[int]:
        """Of each closed class's drift, without exact arithmetic where float64 shows it."""
        if self.evident_sign:
            return [self.evident_sign]
        return [(drift > 0) - (drift < 0) for drift in self.proven_drifts]

    @property
    def drift(self) -> float:
        return max(self._drifts(_VALUE_IS_SAFE))

    @cached_property
    def recurrence(self) -> str:
        drift = self.evident_sign or max(self._drifts(_SIGN_IS_SAFE))
        return "positive" if drift < 0 else "null" if drift == 0 else "transient"

    def is_drift_below(self, share: float) -> bool:
        """Whether in some closed class the net motion is at most this share of the gross."""
        if share < _SIGN_IS_SAFE and self.evident_sign:
            return False
        pairs = zip(self._drifts(_SIGN_IS_SAFE), self._motions, strict=True)
        return any(abs(net) <= share * gross for net, (_, gross) in pairs)

    @cached_property
    def evident_sign(self) -> int:
        """The drift's sign where it shows without the stationary vector, and else 0.

        This is a proof: the drift is a mean of numbers that each have that sign, by a margin far
        beyond their rounding errors.
        """
        if len(self.generator) == 1:
            return _common_sign(self.rise - self.fall, self.rise + self.fall)
        leaving = self.generator.sum(axis=1)
        if not self.is_irreducible or leaving.min() < 1e-100:
            return 0
        is_dense = len(leaving) > _CHEAP_SOLVE and self.generator[0, 1:].all()
        return (is_dense and self._sign_by_averaging(leaving)) or self._sign_by_solving(leaving)

    def _sign_by_averaging(self, leaving: Floats) -> int:
        """Averaging rise and fall over the next change of phase leaves their means alone."""
        jumps = self.generator / leaving[:, None]
        motion = np.array([self.rise - self.fall, self.rise + self.fall]).T / leaving[:, None]
        for _ in range(_AVERAGING_ROUNDS):
            motion = jumps @ (jumps @ motion)
            if sign := _common_sign(*motion.T):
                return sign
        return 0

    def _sign_by_solving(self, leaving: Floats) -> int:
        """Whatever h is, the drift is a mean of v - Th. Poisson's equation makes that constant."""
        velocity, system = self.rise - self.fall, self.generator.copy()
        system.flat[:: len(system) + 1] = -leaving
        system[:, 0] = 1
        factors, pivots, _ = lapack("getrf")(system.T, overwrite_a=True)
        h = lapack("getrs")(factors, pivots, velocity, trans=1)[0]
        h[0] = 0
        sizes = abs(h)
        if not sizes.max() < 1e100:
            return 0
        net = velocity - self.generator @ h + leaving * h
        return _common_sign(net, self.rise + self.fall + self.generator @ sizes + leaving * sizes)

    def cancelled_digits(self, killing: Floats, diagonal: Floats) -> float:
        """How near to null the nearest class is, in digits; infinite at null.

        Drift keeps a class away from null, and so does `killing`, a rate for each phase that is
        set against the generator's `diagonal`.
        """
        if not killing.any():
            return max(self._cancelled_by_drift)
        log_fastest, by_killing = math.log10(abs(diagonal).max()), []
        for phases, weights in zip(self.classes, self._weights, strict=True):
            rates = abs(killing[phases])
            mean = float(weights @ rates)
            rate = mean if mean > 0 else float(rates.max())  # weights can be NaN, or underflow
            by_killing.append(max(0, log_fastest - math.log10(rate)) if rate else math.inf)
        return max(map(min, self._cancelled_by_drift, by_killing))

    @cached_property
    def _cancelled_by_drift(self) -> list[float]:
        """-log10 of net over gross motion, in each closed class."""
        if self._floats_tell_drifts(_SIGN_IS_SAFE):
            return [math.log10(gross / abs(net)) for net, gross in self._motions]
        gross = math.log10(max(float((self.rise + self.fall).max()), 1e-300))
        return [gross - log10_abs(drift) for drift in self.proven_drifts]

    @cached_property
    def spread(self) -> float:
        """log10 of the ratio of the fastest rate to the slowest."""
        return decades(self.generator, self.rise, self.fall)

    @cached_property
    def stationary(self) -> Floats:
        """The stationary vector of the first closed class, with zeros elsewhere."""
        vector = np.zeros(len(self.generator))
        vector[self.classes[0]] = self._weights[0]
        return vector

    @cached_property
    def _reachable(self) -> Booleans:
        return reachable(self.generator != 0)

    def largest_ahead(self, values: Floats) -> Floats:
        """For each phase, the largest value among the phases that it leads to."""
        if self.is_irreducible:
            return np.full(len(values), values.max())
        return np.asarray(np.where(self._reachable, values, -np.inf).max(axis=1))


class ModulatedModel(Model):
    """Its drift is that of `phases`, and so is its recurrence unless it can be killed."""

    phases: PhaseProcess

    @property
    def drift(self) -> float:
        return self.phases.drift

    @property
    def recurrence(self) -> str:
        return self.phases.recurrence if self.is_conservative else "transient"

    def is_drift_below(self, share: float) -> bool:
        return self.phases.is_drift_below(share)


def _exact_process(row: BlockRow, steps: Sequence[int]) -> tuple[Exact, Exact]:
    blocks, deficit = row.exact
    generator = sum(map(to_rationals, blocks), start=np.diag(deficit))
    return generator, np.asarray(sum(k * row_sums(b) for k, b in zip(steps, blocks, strict=True)))


def _common_sign(net: Floats, gross: Floats) -> int:
    shares = net / (gross + 1e-200)  # far above what underflow can take from the net
    return -1 if shares.max() < -_SIGN_IS_SAFE else int(shares.min() > _SIGN_IS_SAFE)


def _proven_mean(generator: Exact, values: Exact, phases: Indices) -> fmpq:
    """The stationary mean of `values` on a closed class, from Poisson's equation Th + ce = v."""
    right = to_rationals(values[phases]).tolist()
    if all(value == right[0] for value in right):
        return right[0]
    system = to_rationals(generator[np.ix_(phases, phases)])
    system[:, 0] = fmpq(1)  # h is fixed up to a constant, so c can take the place of h_0
    order, entries = len(phases), system.ravel().tolist()
    with flint_bits(256):
        mean = arb_mat(order, order, entries).solve(arb_mat(order, 1, right), nonstop=True)[0, 0]
        if mean.is_finite() and not mean.contains(0) and mean.rel_accuracy_bits() > 60:
            mantissa, exponent = mean.mid().man_exp()
            return fmpq(mantissa) * fmpq(2) ** int(exponent)
    return solved(system, np.array(right))[0]
