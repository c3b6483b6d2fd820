"""The generators and closed forms that a GI/PH/1 case file may name. Mean service takes time 1."""

from fractions import Fraction
from typing import Any

import numpy as np

from mamverify.library.building import between, identity, order, real
from mamverify.library.parts import poisson_root
from mamverify.models.giph1 import GIPH1
from mamverify.numerics.exact import Exact


def _erlang(stages: int, mean: Fraction) -> Exact:
    return (np.eye(stages, k=1, dtype=object) - identity(stages)) * (stages / mean)


def _gap(load: Fraction) -> Fraction:
    return 1 / between("load", load, 0)


def deterministic_erlang(m: int, load: Fraction) -> GIPH1:
    """D/E_m/1."""
    return GIPH1(service_rates=_erlang(order(m, most=100), Fraction(1)), arrival_times=_gap(load))


def dm1(load: Fraction) -> GIPH1:
    return deterministic_erlang(1, load)


def dm1_answer(context: Any, load: Fraction) -> list[list[Any]]:
    """The smaller root of sigma = exp(-(1 - sigma) / load), by Lambert's function."""
    return [[poisson_root(context, 1 / load)]]


def e2m1(load: Fraction) -> GIPH1:
    return GIPH1(service_rates=-1, arrival_rates=_erlang(2, _gap(load)))


def e2m1_answer(context: Any, load: Fraction) -> list[list[Any]]:
    """The smallest root of sigma (1 - sigma + 2 load)^2 = (2 load)^2."""
    if load >= 1:
        return [[1]]
    rho = real(context, load)
    return [[8 * rho**2 / (1 + 4 * rho + context.sqrt(1 + 8 * rho))]]


def h2_erlang(m: int, load: Fraction) -> GIPH1:
    """H2/E_m/1. One gap in four is five times as long as the others, on average."""
    return GIPH1(
        service_rates=_erlang(order(m, most=100), Fraction(1)),
        arrival_start=[Fraction(3, 4), Fraction(1, 4)],
        arrival_rates=np.diag([Fraction(-2), Fraction(-2, 5)]) / _gap(load),
    )
