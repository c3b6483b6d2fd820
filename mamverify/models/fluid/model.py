"""Stochastic fluid models."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, position
from mamverify.models.arguments import call_with
from mamverify.models.closure import Change
from mamverify.models.fluid.base import PsiModel, four_blocks
from mamverify.models.fluid.equation import FluidEquation
from mamverify.models.fluid.generator import exact_generator, float_generator
from mamverify.models.fluid.reading import joined, read_floor, read_rates, read_top
from mamverify.models.given import require_one_order, rounding_in
from mamverify.models.model import Noise
from mamverify.models.phases import PhaseProcess
from mamverify.models.rows import LARGEST_RATE, SMALLEST_FULL_RATE, BlockRow
from mamverify.models.transforms import discount, keeps_signs
from mamverify.numerics.exact import (
    Exact,
    Floats,
    exact_matrix,
    require_square,
    to_floats,
    to_rationals,
    with_diagonal,
)
from mamverify.numerics.scalars import log10_abs, nearest_float

BLOCKS = ("Tpp", "Tpm", "Tmp", "Tmm")


class Fluid(PsiModel):
    """A level that moves at `rates[i]` while a Markov chain with this `generator` is in phase i.

    Psi is the minimal nonnegative solution of Tpm + Tpp Psi + Psi Tmm + Psi Tmp Psi = 0. Entry
    (i, j) is the probability that, from the i-th rising phase, the level first returns to its
    start in the j-th falling phase.

    Parameters
    ----------
    generator
        The generator of the phases. Entries are taken exactly, as a `QBD`'s are.
    rates
        The speed of the level in each phase. They may have any sign, or be zero, in any order.
    boundary
        The generator of the phases while the level is 0, if that differs.
    top
        The size of a finite buffer, which loses what does not fit. Psi and the drift depend neither
        on this nor on the boundary.
    rows
        As for a `QBD`.

    Returns
    -------
    Fluid
        A model, with `drift` and `recurrence`. `rising`, `falling` and `still` list the phases by
        the sign of their rate, in the model's order.

    Examples
    --------
    >>> model = mv.Fluid(generator=[[-1, 1], [2, -2]], rates=[1, -1])
    >>> model.recurrence
    'transient'
    >>> print(mv.solve(model).Psi)
    [[0.5]]
    """

    def __init__(
        self,
        *,
        generator: Any,
        rates: Any,
        boundary: Any = None,
        top: Any = None,
        rows: str | None = None,
    ) -> None:
        require_one_order(generator, rates, boundary)
        self.rounding = rounding_in(generator, rates)
        T = exact_matrix(generator, "generator")
        require_square(T, "generator")
        self.exact_rates = read_rates(rates, len(T))
        self.row = BlockRow({"generator": T}, "generator", "continuous", rows)
        self.is_conservative = not self.row.deficit.any()

        c = self.rates
        self.rising, self.falling, self.still = map(np.flatnonzero, (c > 0, c < 0, c == 0))
        self.moving = np.concatenate([self.rising, self.falling])
        moves = self.generator
        np.fill_diagonal(moves, 0)
        self.phases = PhaseProcess(moves, np.maximum(c, 0), np.maximum(-c, 0), self._exact_phases)
        self._require_motion()

        self.floor = self.row if boundary is None else read_floor(boundary, len(T), rows)
        self._has_own_floor = boundary is not None
        self.top = None if top is None else read_top(top)

        self._original = self
        self._s: Any = fmpq(0)
        self._toll = fmpq(0)  # killing per unit of level, which only a proof asks for

    @classmethod
    def from_blocks(
        cls,
        *,
        Tpp: Any,
        Tpm: Any,
        Tmp: Any,
        Tmm: Any,
        rates: Any = None,
        boundary: Any = None,
        top: Any = None,
        rows: str | None = None,
    ) -> Self:
        """From the generator's four blocks, p for rising and m for falling.

        The `rates`, rising phases first, are +1 and -1 unless given.
        """
        require_one_order(Tpp, Tpm, Tmp, Tmm, rates, boundary)
        T, rising = joined(dict(zip(BLOCKS, (Tpp, Tpm, Tmp, Tmm), strict=True)))
        signs = np.where(np.arange(len(T)) < rising, 1.0, -1.0)
        rates = signs if rates is None else read_rates(rates, len(T))
        if (np.sign(to_floats(rates)) != signs).any():
            raise ModelError(
                f"with these blocks, rates must be {rising} positive numbers "
                f"and then {len(T) - rising} negative ones"
            )
        return cls(generator=T, rates=rates, boundary=boundary, top=top, rows=rows)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """From `generator` and `rates`, or from the four blocks."""
        is_in_blocks = len({*BLOCKS} & {*table}) > len({"generator", "rates"} & {*table})
        return call_with(cls.from_blocks if is_in_blocks else cls, table, "part of a fluid model")

    def _require_motion(self) -> None:
        if not len(self.rising):
            raise ModelError("no rate is positive, so the level never rises and Psi has no rows")
        if not len(self.falling):
            raise ModelError("no rate is negative, so the level never falls and Psi has no columns")
        speeds = abs(self.rates)
        for phases in self.phases.classes:
            if not (speeds[phases].any() or self.row.deficit[phases].any()):
                raise ModelError(
                    f"once the chain is in phase {phases[0] + 1} (counted from 1), the level never "
                    'moves again; drop such phases and pass rows="substochastic"'
                )
        too_slow = (abs(self.row.floats[0].diagonal()) / LARGEST_RATE > speeds) & (speeds > 0)
        if too_slow.any():
            raise ModelError(
                f"rates has a number in {position((int(too_slow.argmax()),))} that is over "
                f"{LARGEST_RATE:g} times smaller than its row of the generator; make it zero"
            )

    def _exact_phases(self) -> tuple[Exact, Exact]:
        (T,), deficit = self._original.row.exact
        return with_diagonal(T, to_rationals(T.diagonal()) + deficit), self.exact_rates

    @property
    def generator(self) -> Floats:
        return self.row.stated(0)

    @property
    def rates(self) -> Floats:
        return to_floats(self.exact_rates).copy()

    @property
    def boundary(self) -> Floats | None:
        """The generator at level 0, if the model was given one."""
        return self.floor.stated(0) if self._has_own_floor else None

    @property
    def fluid(self) -> Fluid:
        return self

    @property
    def cancelled_digits(self) -> float:
        by_time = self.phases.cancelled_digits(self.row.deficit, self.row.floats[0].diagonal())
        by_level = math.log10(max(self.leaving_rates)) - log10_abs(self._toll)
        return max(0.0, min(by_time, by_level))

    def float_equation(self) -> FluidEquation[Floats]:
        return FluidEquation(self, *self._float_coefficients)

    def exact_equation(self) -> FluidEquation[Exact]:
        return FluidEquation(self, *self._exact_coefficients)

    @cached_property
    def _float_coefficients(self) -> tuple[Floats, ...]:
        pauses = abs(self.row.floats[0][self.still])
        divisors = np.concatenate([abs(self.rates[self.moving]), pauses[pauses > 0]])
        if self.is_nonnegative and divisors.min() < SMALLEST_FULL_RATE:  # they lack digits
            return tuple(map(to_floats, self._exact_coefficients))
        Q, deficit = float_generator(
            self.row.floats[0], self.row.deficit, abs(self.rates), self.moving, self.still
        )
        toll = nearest_float(self._toll)
        np.fill_diagonal(Q, Q.diagonal() - toll)
        return self._coefficients(Q, deficit + toll)

    @cached_property
    def _exact_coefficients(self) -> tuple[Exact, ...]:
        (T,), deficit = self.row.exact
        Q, deficit = exact_generator(T, deficit, abs(self.exact_rates), self.moving, self.still)
        if self._toll:
            Q = with_diagonal(Q, to_rationals(Q.diagonal()) - self._toll)
        return self._coefficients(Q, deficit + self._toll)

    def _coefficients(self, Q: Exact, deficit: Exact) -> tuple[Exact, ...]:
        blocks = map(np.ascontiguousarray, four_blocks(Q, len(self.rising)))
        return *blocks, deficit[:, None], np.ones((len(Q), 1))

    def changes(self) -> list[Change]:
        return self.row.changes() + (self.floor.changes() if self._has_own_floor else [])

    def arrays(self) -> dict[str, Floats]:
        return {"generator": self.generator, "rates": self.rates}

    def arguments(self) -> dict[str, Any]:
        (generator,), (floor,) = self.row.as_given(), self.floor.as_given()
        ends = {"boundary": floor if self._has_own_floor else None, "top": self.top}
        return {"generator": generator, "rates": self.exact_rates, "rows": self.row.rows, **ends}

    def summary(self) -> str:
        floor = "have a generator of their own" if self._has_own_floor else "move as they do above"
        return f"{super().summary()}, {len(self.exact_rates)} phases; at level 0 the phases {floor}"

    def transformed(self, variable: str, value: object) -> Self:
        self.require_unbounded(f"a transform in {variable}")
        return self._discounted(discount(variable, value, "continuous")[1], fmpq(0))

    def killed(self, rate: fmpq) -> Self:
        return self._discounted(fmpq(0), rate)

    @property
    def untransformed(self) -> Fluid:
        return self._original

    def _discounted(self, s: Any, toll: fmpq) -> Self:
        if not s and not toll:
            return self
        other = copy.copy(self)
        for cached in ("_float_coefficients", "_exact_coefficients"):
            other.__dict__.pop(cached, None)
        other.row = self.row.discounted(fmpq(1), s) if s else self.row
        other._s, other._toll = self._s + s, self._toll + toll
        other.is_conservative = False
        other.is_nonnegative = self.is_nonnegative and keeps_signs(fmpq(1), s)
        return other

    def perturbed(self, noise: Noise) -> Fluid:
        T = noise(self.phases.generator)
        np.fill_diagonal(T, -(T.sum(axis=1) + noise(self._original.row.deficit)))
        rows = "normalize" if self._original.is_conservative else "substochastic"
        # Only a stationary distribution depends on the boundary, and a chain that leaks has none.
        floor = self.boundary if rows == "normalize" and not self.floor.deficit.any() else None
        floor = None if floor is None else noise(floor)
        other = Fluid(generator=T, rates=noise(self.rates), boundary=floor, top=self.top, rows=rows)
        return other._discounted(self._s, self._toll)

    def with_rates(self, rates: Exact) -> Fluid:
        """The same phases, and the same transform, with other rates and no boundary or top."""
        (T,), _ = self._original.row.exact
        other = Fluid(generator=T, rates=rates, rows="substochastic")
        return other._discounted(self._s, self._toll)

    def require_stationary(self) -> None:
        super().require_stationary()
        if self.floor.deficit.any():
            raise ModelError("level 0 loses probability, so there is no stationary distribution")
        if len(self.phases.classes) > 1 and not self._has_own_floor:  # which could join them
            raise ModelError(
                f"the phases have {len(self.phases.classes)} closed classes, "
                "so the stationary distribution is not unique"
            )
