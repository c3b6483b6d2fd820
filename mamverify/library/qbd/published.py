"""Parametrised QBDs from the literature. Each case file names its source."""

from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from mamverify.library.building import (
    MAX_EXACT_ORDER,
    between,
    close_rows,
    identity,
    order,
    real,
    zeros,
)
from mamverify.models.qbd import QBD


def teletraffic(beta: int, rho: Fraction, r: Fraction, a: Fraction) -> QBD:
    """Packets share 24 channels with calls; the phase counts the calls, from `beta` sources."""
    order(beta, 24, 10**12, "beta")
    down, local = zeros(24), zeros(24)
    for calls in range(24):
        down[calls, calls] = 8 * (24 - calls)
        if calls > 0:
            local[calls, calls - 1] = calls * r
            local[calls - 1, calls] = a * r * (beta - calls + 1) / beta
    up = 192 * between("rho", rho, 0) * identity(24)
    return QBD(down=down, local=close_rows(local, down, up), up=up)


def bilby(survival: Fraction) -> QBD:
    """The phase counts bad seasons in a row. A season is good with probability 1/5."""
    births = np.array([Fraction(x) for x in ("1", "0.4", "0.25", "0.1", "0")])
    deaths = np.array([Fraction(x) for x in ("0", "0.5", "0.55", "0.8", "1")])
    seasons = zeros(5)
    seasons[:, 0] = Fraction(1, 5)
    seasons[range(5), [1, 2, 3, 4, 4]] = Fraction(4, 5)
    down, local, up = (
        survival * chances[:, None] * seasons for chances in (deaths, 1 - births - deaths, births)
    )
    return QBD(down=down, local=local, up=up, time="discrete", rows="substochastic")


def jackson(
    m: int,
    lambda1: Fraction,
    lambda2: Fraction,
    mu1: Fraction,
    mu2: Fraction,
    p: Fraction,
    q: Fraction,
) -> QBD:
    """The level is queue 1 and the phase is queue 2. A customer who finds m - 1 there is lost."""
    order(m, 2, MAX_EXACT_ORDER)
    joins, leaves = np.eye(m, k=1, dtype=object), np.eye(m, k=-1, dtype=object)
    joins[-1, -1] = 1
    down = mu1 * ((1 - p) * identity(m) + p * joins)
    up = lambda1 * identity(m) + q * mu2 * leaves
    local = lambda2 * joins + (1 - q) * mu2 * leaves
    level_zero = {"local": close_rows(local.copy(), up)}
    return QBD.from_table(
        {"down": down, "local": close_rows(local, down, up), "up": up, "boundary": level_zero}
    )


_BELLCORE_RATE = "1081.448703958653"
_BELLCORE_FACTORS = (
    ("0.2586673621035405", "0.01689000000000002", "0.01689000000000001"),
    ("0.6381261136590723", "2.499999999999725e-5", "2.499999999999724e-5"),
    ("0.02081246098057040", "6.248049060011367e-5", "0.7495275195093579"),
    ("0.2097650717112384", "8.189399507269159e-3", "0.3585806004925691"),
)


def bellcore(load: Fraction) -> QBD:
    """A MAP/M/1 queue whose arrivals are a Kronecker product of four two-phase processes."""
    factors = [tuple(map(Fraction, row)) for row in _BELLCORE_FACTORS]
    rates = Fraction(_BELLCORE_RATE) * reduce(
        np.kron, [np.array([Fraction(1), r]) for r, _, _ in factors]
    )
    switches = reduce(np.kron, [np.array([[1 - a, a], [b, 1 - b]]) for _, a, b in factors])
    mean_gap = reduce(np.kron, [np.array([b, a]) / (a + b) for _, a, b in factors]) @ (1 / rates)
    down = identity(16) / (mean_gap * between("load", load, 0))
    up = rates[:, None] * switches
    return QBD(down=down, local=close_rows(zeros(16), down, up), up=up)


def he_meini_rhee(m: int, delta: Fraction) -> QBD:
    order(m, 2, MAX_EXACT_ORDER)
    between("delta", delta, 0, 1)
    mixing = (1 - identity(m)) * ((1 - delta) / (3 * (m - 1)))
    return QBD(down=mixing + delta * identity(m), local=mixing, up=mixing)


def he_meini_rhee_answer(context: Any, m: int, delta: Fraction) -> Any:
    """On vectors that sum to zero every block is a multiple of I, and so G is the scalar g."""
    drift = real(context, delta)
    w = (1 - drift) / (3 * (m - 1))
    g = 2 * (drift - w) / (1 + w + context.sqrt((1 + w) ** 2 + 4 * w * (drift - w)))
    return [[(1 - g) / m + g * (i == j) for j in range(m)] for i in range(m)]


def latouche_ramaswami(p: Fraction) -> QBD:
    between("p", p, 0, Fraction(1, 2))
    return QBD(down=[[1 - p, 0], [0, 0]], local=[[0, p], [2 * p, 0]], up=[[0, 0], [0, 1 - 2 * p]])
