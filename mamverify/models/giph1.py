"""The GI/PH/1 queue, in Sengupta's matrix-exponential form."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.models.closure import Change
from mamverify.models.equation import M, NonPolynomialEquation
from mamverify.models.given import rounding_in
from mamverify.models.laws import PH, Atoms
from mamverify.models.model import Model, Noise
from mamverify.models.rows import SMALLEST_FULL_RATE
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import Exact, Floats, decades, to_floats
from mamverify.numerics.graphs import Booleans, reachable
from mamverify.numerics.scalars import log10_abs, nearest_float

_WIDEST_SPREAD = 100  # beyond it, float64 may not hold the terms of an identity


@dataclass(frozen=True, eq=False)
class GIPH1Equation(NonPolynomialEquation[M]):
    """R = the integral of e^(Tx) dH(x), with T = S + R s alpha.

    Service is phase-type (alpha, S), with s = -Se. H is the law of a sum of two independent times.
    `atoms` has the values and weights of one, and `phases` has the start, rates and exits of the
    other. Either may be empty.
    """

    model: GIPH1
    alpha: M
    S: M
    s: M
    atoms: tuple[M, ...]
    phases: tuple[M, ...]

    def lost_mass(self, X: Floats) -> float:
        """The chance of not waiting is minus the drift over the mean idle period.

        That period is at most the longest mean time to an arrival. The other solution has no such
        chance at all.
        """
        model, equation = self.model, self.model.float_equation()
        if model.spread > _WIDEST_SPREAD or equation.s.max() < SMALLEST_FULL_RATE:
            return 0.0
        times = equation.alpha @ m_matrix.inverse(equation.S, equation.s[:, 0])
        no_wait = 1 - (times @ X @ equation.s).item()
        if model.recurrence != "positive":
            return float(abs(no_wait))
        longest = equation.atoms[0].max() if equation.atoms else 0.0
        if equation.phases:
            _, rates, exits = equation.phases
            longest += m_matrix.inverse(rates, exits[:, 0]).sum(axis=1).max()
        return float(-model.drift / longest - no_wait)


def _law(prefix: str, start: Any, rates: Any) -> PH:
    return PH.named((f"{prefix}_start", f"{prefix}_rates"), start, rates, offer=False)


class GIPH1(Model):
    """One server, first come first served, with renewal arrivals and phase-type service.

    R is Neuts' rate matrix of the queue seen at arrivals, which for GI/M/1 is the classical root.
    A solution also has Sengupta's T, and `mv.stationary` gives the law of the waiting time.

    Parameters
    ----------
    service_rates, service_start
        The law of a service, as the `rates` and `start` of a `PH`. By default it starts in the
        first phase.
    arrival_rates, arrival_start
        The same for a phase-type time between arrivals.
    arrival_times, arrival_weights
        The values that the time between arrivals can take, and their probabilities, which are equal
        by default. If a phase-type time is given too, the two times are added.

    Returns
    -------
    GIPH1
        A model, with its `load`.

    Examples
    --------
    The chance of not waiting in D/M/1, with an arrival every 2 units of time:

    >>> round(mv.stationary(mv.GIPH1(service_rates=-1, arrival_times=2)).mass_at_zero, 6)
    0.796812
    """

    family = "giph1"
    unknown = "R"
    float_spread = 14  # Newton's derivatives come from an exponential that is only normwise right

    def __init__(
        self,
        *,
        service_rates: Any,
        service_start: Any = None,
        arrival_rates: Any = None,
        arrival_start: Any = None,
        arrival_times: Any = None,
        arrival_weights: Any = None,
    ) -> None:
        self._service = _law("service", service_start, service_rates)
        self.rounding = self._service.rounding or rounding_in(
            arrival_rates, arrival_start, arrival_times, arrival_weights
        )
        self._phases = self._atoms = None
        if arrival_rates is not None or arrival_start is not None:
            self._phases = _law("arrival", arrival_start, arrival_rates)
        if arrival_times is not None or arrival_weights is not None:
            self._atoms = Atoms.read(arrival_times, arrival_weights, "arrival")
        self._mean_gap = sum((law.mean for law in (self._phases, self._atoms) if law), fmpq(0))
        if self._mean_gap == 0:
            raise ModelError("no time passes between arrivals; give arrival_times or arrival_rates")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._service.rates), len(self._service.rates)

    @property
    def mean_service(self) -> fmpq:
        return self._service.mean

    @property
    def load(self) -> float:
        return nearest_float(self._service.mean / self._mean_gap)

    @property
    def drift(self) -> float:
        """The mean change in waiting time from one customer to the next, in a busy period."""
        return nearest_float(self._service.mean - self._mean_gap)

    @property
    def cancelled_digits(self) -> float:
        service, gap = self._service.mean, self._mean_gap
        return log10_abs(service + gap) - log10_abs(service - gap)

    @cached_property
    def spread(self) -> float:
        equation, arrivals = self.float_equation(), to_floats(np.array([1 / self._mean_gap]))
        return decades(equation.S, equation.s, *equation.phases[1:], arrivals)

    @cached_property
    def support(self) -> Booleans:
        equation = self.float_equation()
        return reachable((equation.S > 0) | (equation.alpha > 0))

    def float_equation(self) -> GIPH1Equation[Floats]:
        return self._float_equation

    @cached_property
    def _float_equation(self) -> GIPH1Equation[Floats]:
        return self.exact_equation().map(to_floats)

    def exact_equation(self) -> GIPH1Equation[Exact]:
        service, atoms, phases = self._service, self._atoms, self._phases
        return GIPH1Equation(
            self,
            service.start,
            service.rates,
            service.exits,
            (atoms.times, atoms.weights) if atoms else (),
            (phases.start, phases.rates, phases.exits) if phases else (),
        )

    def changes(self) -> list[Change]:
        laws = (self._service, self._phases, self._atoms)
        return [change for law in laws if law for change in law.changes]

    def arrays(self) -> dict[str, Floats]:
        return self._in_floats(np.copy)

    def arguments(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {}
        for prefix, law in {"service": self._service, "arrival": self._phases}.items():
            if law:
                arguments |= {f"{prefix}_start": law.start, f"{prefix}_rates": law.rates}
        if self._atoms:
            arguments["arrival_times"] = self._atoms.times
            arguments["arrival_weights"] = self._atoms.weights
        return arguments

    def summary(self) -> str:
        return "GI/PH/1 queue, 1 server, no limit on the wait"

    def perturbed(self, noise: Noise) -> GIPH1:
        return GIPH1(**self._in_floats(noise))

    def _in_floats(self, noise: Noise) -> dict[str, Floats]:
        """The laws in float64, with `noise` on their rates, times and probabilities."""
        arguments: dict[str, Floats] = {}
        for prefix, law in {"service": self._service, "arrival": self._phases}.items():
            if law:
                arguments[f"{prefix}_start"], arguments[f"{prefix}_rates"] = law.floats(noise)
        if self._atoms:
            arguments["arrival_times"] = noise(to_floats(self._atoms.times[0]))
            weights = noise(to_floats(self._atoms.weights[0]))
            arguments["arrival_weights"] = weights / weights.sum()
        return arguments

    def describe(self) -> str:
        return f"Load {self.load:.6g}; the level is the waiting time. {super().describe()}"
