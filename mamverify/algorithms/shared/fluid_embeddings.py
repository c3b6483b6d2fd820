"""QBDs whose G has a fluid model's Psi as its upper right block."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mamverify.algorithms.shared.fluid_parameters import uniformisation_rate
from mamverify.algorithms.step import Step
from mamverify.errors import Breakdown, ModelError
from mamverify.models.fluid.base import four_blocks
from mamverify.models.fluid.equation import FluidEquation
from mamverify.models.fluid.model import Fluid
from mamverify.models.qbd import QBD, QBDEquation
from mamverify.numerics.exact import Exact, to_rationals
from mamverify.numerics.scalars import rounded

# Psi's block of G can stand still for this many steps while the rest of G catches up.
_IDLE_STEPS = 2
_IDLE_DIGITS = 6
_MOST_DOUBLINGS = 1200


class Numerics(NamedTuple):
    """What some embeddings need of a twin. Matrices are arrays of floats or of rationals."""

    inverse: Callable[[Exact], Exact]
    psi: Callable[[], Exact]


class _Uniformised:
    """The blocks of P = I + T / lambda and of I, and what the papers build from them."""

    def __init__(self, fluid: Fluid, exact: bool, numerics: Numerics) -> None:
        equation = fluid.exact_equation() if exact else fluid.float_equation()
        T = np.block([[equation.Tpp, equation.Tpm], [equation.Tmp, equation.Tmm]])
        rate, self.identity = uniformisation_rate(equation), np.eye(len(T))
        if exact:
            self.identity = to_rationals(self.identity)
            one = 0 * rate + 1  # complex if the rate is, as a real number cannot be divided by that
            self.P = self.identity + to_rationals(T) * (one / rate)
        else:
            self.P = self.identity + T / rounded(rate)
        self.pp, self.pm, self.mp, self.mm = four_blocks(self.P, fluid.shape[0])
        self.Ip, _, _, self.Im = four_blocks(self.identity, fluid.shape[0])
        self._fluid, self._numerics = fluid, numerics

    def _require_real(self) -> None:
        if not self._fluid.is_nonnegative:
            raise ModelError('this embedding needs a real s; use embedding="bean-nguyen-poloni"')

    def watched(self, moves: Exact, identity: Exact) -> Exact:
        """(2I - moves)^-1, which is the phase after a geometric number of moves."""
        self._require_real()
        return abs(self._numerics.inverse(2 * identity - moves))

    @cached_property
    def V(self) -> Exact:
        """I + U / lambda. It holds Psi, so a QBD that is made of it cannot be the way to Psi."""
        self._require_real()
        return np.asarray(self.mm + self.mp @ self._numerics.psi())

    @property
    def W(self) -> Exact:
        return np.asarray(self.V @ self.watched(self.V, self.Im))


_Parts: TypeAlias = list[dict[str, Any]]


def _ramaswami(P: _Uniformised) -> _Parts:
    return [{"mm": P.Im / 2}, {"pm": P.pm, "mm": P.mm / 2}, {"pp": P.pp, "mp": P.mp / 2}]


def _soares_latouche(P: _Uniformised) -> _Parts:
    return [{"pm": P.pm / 2, "mm": P.mm}, {"pp": P.pp / 2, "mp": P.mp}, {"pp": P.Ip / 2}]


def _first(P: _Uniformised) -> _Parts:
    wait = P.watched(P.pp, P.Ip)
    return [{"pm": wait @ P.pm, "mm": P.W}, {"pm": wait @ P.pm}, {"pp": wait @ P.pp}]


def _with_falling_rows(P: _Uniformised, *falling: dict[str, Any]) -> _Parts:
    """QBDs 4 to 7 have the same rising rows."""
    pp, pm = P.pp / 2, P.pm / 2
    rising = [{"pm": pm}, {"pp": pp, "pm": pm}, {"pp": pp}]
    return [upper | lower for upper, lower in zip(rising, falling, strict=True)]


def _fourth(P: _Uniformised) -> _Parts:
    return _with_falling_rows(P, {"mm": P.W}, {}, {})


def _fifth(P: _Uniformised) -> _Parts:
    return _with_falling_rows(P, {"mm": P.V / 2}, {"mm": P.V / 2}, {})


def _sixth(P: _Uniformised) -> _Parts:
    return _with_falling_rows(P, {"mm": P.mm / 2}, {"mp": P.mp / 2, "mm": P.V / 2}, {})


def _seventh(P: _Uniformised) -> _Parts:
    mp, mm = P.mp / 2, P.mm / 2
    return _with_falling_rows(P, {"mm": mm}, {"mp": mp, "mm": mm}, {"mp": mp})


def _eighth(P: _Uniformised) -> _Parts:
    """QBD 7, watched when its level changes."""
    E, G, H, F = four_blocks(P.watched(P.P, P.identity) @ P.P, len(P.Ip))
    return [{"pm": G, "mm": F}, {}, {"pp": E, "mp": H}]


EMBEDDINGS: dict[str, Callable[[_Uniformised], _Parts]] = {
    "ramaswami": _ramaswami,
    "da-silva-soares-latouche": _soares_latouche,
    "bean-nguyen-poloni": _seventh,
    "bean-nguyen-poloni-1": _first,
    "bean-nguyen-poloni-4": _fourth,
    "bean-nguyen-poloni-5": _fifth,
    "bean-nguyen-poloni-6": _sixth,
    "bean-nguyen-poloni-7": _seventh,
    "bean-nguyen-poloni-8": _eighth,
}
"""The nonzero parts of down, local and up. The numbers are those of the talk, with lambda = mu."""


def settled(steps: Iterator[Step[Any]], log_epsilon: float) -> Any:
    """The first iterate of a doubling whose own bound is below rounding."""
    for step in islice(steps, int(_MOST_DOUBLINGS - 4 * log_epsilon)):
        if step.log_remainder is not None and step.log_remainder <= log_epsilon:
            return step.form()
    raise Breakdown("the doubling that this embedding needs does not converge")


def embedded_equation(
    fluid: Fluid, embedding: str, exact: bool, numerics: Numerics
) -> QBDEquation[Exact]:
    """The equation of the embedded QBD, exact or in float64."""
    down, local, up = _blocks(_Uniformised(fluid, exact, numerics), embedding)
    if fluid.is_nonnegative:
        holds_psi = EMBEDDINGS[embedding] in (_first, _fourth, _fifth, _sixth)
        leaks = not fluid.is_conservative or (holds_psi and fluid.recurrence == "transient")
        rows = "substochastic" if leaks else "normalize" if holds_psi else None
        qbd = QBD(down=down, local=local, up=up, time="discrete", rows=rows)
        return qbd.exact_equation() if exact else qbd.float_equation()
    # No QBD has these complex blocks. A real one at a complex z has their structure.
    alike = embedded_equation(fluid.untransformed, embedding, exact, numerics).model
    np.fill_diagonal(local, local.diagonal() - 1)
    deficit = -(down + local + up).sum(axis=1, keepdims=True)
    return QBDEquation(alike.transformed("z", 0.5j), (down, local, up), deficit)


def _blocks(P: _Uniformised, embedding: str) -> list[Exact]:
    blocks = []
    for parts in EMBEDDINGS[embedding](P):
        blocks.append(0 * P.P)
        views = dict(zip(("pp", "pm", "mp", "mm"), four_blocks(blocks[-1], len(P.Ip)), strict=True))
        for name, part in parts.items():
            views[name][...] = part
    return blocks


def psi_iterates(
    equation: FluidEquation[Any], iterates: Iterator[Any], log_norm: Callable[[Any], float]
) -> Iterator[Any]:
    """The upper right block of each iterate of G, but for those that only move G's other block.

    The driver would take a corner that stands still for one that has converged.
    """

    def corner(G: Any) -> Any:
        return equation.weighted(four_blocks(G, equation.model.shape[0])[1], "pm")

    last, idle = None, 0
    for G in iterates:
        if isinstance(G, Step):
            yield G.then(corner)
            continue
        change = G if last is None else G - last
        log_moved = log_norm(corner(change)) - log_norm(corner(G))
        has_moved = log_moved >= log_norm(change) - log_norm(G) - _IDLE_DIGITS
        last, idle = G, 0 if has_moved or idle == _IDLE_STEPS else idle + 1
        if not idle:
            yield corner(G)
    if idle:
        yield corner(last)
