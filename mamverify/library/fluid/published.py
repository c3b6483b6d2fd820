"""Fluid models and Riccati equations from the literature. Each case file gives its source."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError
from mamverify.library.building import (
    MAX_EXACT_ORDER,
    Draws,
    between,
    close_rows,
    identity,
    order,
    real,
    zeros,
)
from mamverify.models.fluid.model import Fluid
from mamverify.models.fluid.riccati import Riccati
from mamverify.numerics.exact import Exact, exact_vector

_NODE_DIGITS = 30


def _ones(rows: int, columns: int) -> Exact:
    return zeros(rows, columns) + 1


def _circulant(m: int) -> Exact:
    """3I - Z, for the cyclic shift Z."""
    return 3 * identity(order(m, 2, MAX_EXACT_ORDER)) - np.roll(identity(m), 1, axis=1)


def _circulant_function(context: Any, m: int, function: Any) -> Any:
    """function(Z), by the discrete Fourier transform. Small entries cancel, so it needs digits."""
    with context.extradps(m):
        roots = [context.expjpi(context.mpf(2 * k) / m) for k in range(m)]
        values = [function(root) for root in roots]
        first_row = [
            context.fdot(values, (roots[-j * k % m] for k in range(m))).real / m for j in range(m)
        ]
    return [[first_row[(j - i) % m] for j in range(m)] for i in range(m)]


def bean_oreilly_taylor_3() -> Fluid:
    slow = Fraction(1, 1000)
    return Fluid.from_blocks(
        Tpp=-18 * slow * identity(2),
        Tpm=slow * _ones(2, 18),
        Tmp=slow * _ones(18, 2),
        Tmm=10 * _ones(18, 18) - (180 + 2 * slow) * identity(18),
    )


def bean_oreilly_taylor_3_answer(_context: Any) -> Any:
    return _ones(2, 18) * Fraction(1, 18)


def guo_random(m: int, killing: Fraction, seed: int) -> Fluid:
    """Off-diagonal rates uniform on (0, 1). The first half of the phases fall."""
    half = order(m, 2) // 2
    T = close_rows(Draws(seed).integers(1, 2**20 - 1, m, m) / 2**20)
    rates = np.where(np.arange(m) < half, -1, 1)
    if killing == 0:
        return Fluid(generator=T, rates=rates)
    T = np.frompyfunc(Fraction, 1, 1)(T) - between("killing", killing, 0) * identity(m)
    return Fluid(generator=T, rates=rates, rows="substochastic")


def circulant(m: int, xi: Fraction) -> Riccati:
    A = _circulant(m)
    return Riccati(A=A, B=identity(m), C=between("xi", xi, 0) * identity(m), D=A)


def circulant_answer(context: Any, m: int, xi: Fraction) -> Any:
    def root(z: Any) -> Any:
        return 1 / ((3 - z) * (1 + context.sqrt(1 - real(context, xi) / (3 - z) ** 2)))

    return _circulant_function(context, m, root)


def transport(m: int, c: Fraction, alpha: Fraction) -> Riccati:
    """Four-point Gauss-Legendre on m / 4 equal parts of [0, 1].

    It is rounded to 30 decimals, but for the last weight, which makes their sum exactly one.
    """
    if order(m, 4, MAX_EXACT_ORDER) % 4:
        raise ModelError(f"m must be a multiple of 4, not {m}")
    if not (0 < c <= 1 and 0 <= alpha < 1):
        raise ModelError(f"transport needs 0 < c <= 1 and 0 <= alpha < 1, not {c} and {alpha}")
    from mpmath import MPContext  # slow to load

    context = MPContext()
    context.dps = 2 * _NODE_DIGITS

    def decimal(x: Any) -> Fraction:
        return Fraction(int(x * 10**_NODE_DIGITS), 10**_NODE_DIGITS)

    outer, inner = (
        decimal(context.sqrt((3 + sign * 2 * context.sqrt(context.mpf(6) / 5)) / 7))
        for sign in (1, -1)
    )
    heavy, parts = decimal((18 + context.sqrt(30)) / 36), m // 4
    offsets = (outer, inner, -inner, -outer)
    nodes = np.array([(2 * k + 1 + x) / (2 * parts) for k in range(parts)[::-1] for x in offsets])
    weights = np.array([1 - heavy, heavy, heavy, 1 - heavy] * parts) / (2 * parts)
    q = np.array([decimal(entry) for entry in weights / (2 * nodes)])
    q[-1] += (1 - 2 * q @ nodes) / (2 * nodes[-1])
    q, ahead, behind = (
        exact_vector(part, "a coefficient")
        for part in (q, 1 / (c * nodes * (1 + alpha)), 1 / (c * nodes * (1 - alpha)))
    )
    A, D = np.diag(ahead) - q, np.diag(behind) - q[:, None]
    return Riccati(A=A, B=np.full((m, m), fmpq(1)), C=np.outer(q, q), D=D)


def cascade(kappa: Fraction) -> Fluid:
    T = zeros(8)
    T[:7, 7] = T[7, 3] = 1
    chain = [3, 6, 2, 5, 1, 4, 0]
    T[chain[:-1], chain[1:]] = Fraction(1, 100)
    rates = [between("kappa", kappa, 0), 1, 1, 1, -1, -1, -1, -1]
    return Fluid(generator=close_rows(T), rates=rates)


def wang_wang_li(xi: Fraction) -> Fluid:
    H = 4 * identity(2) - 1
    between("xi", xi, 0)
    return Fluid.from_blocks(Tpp=-xi * H, Tpm=xi * _ones(2, 2), Tmp=_ones(2, 2), Tmm=-H)


def wang_wang_li_answer(_context: Any, xi: Fraction) -> Any:
    return _ones(2, 2) * min(xi, Fraction(1)) / 2


def xue_xu_li(m: int, ratio: Fraction) -> Fluid:
    """The falling phases move `ratio` times as fast as the rising ones."""
    H, ratio = _circulant(m), between("ratio", ratio, 0)
    return Fluid.from_blocks(
        Tpp=-H, Tpm=2 * identity(m), Tmp=2 * ratio * identity(m), Tmm=-ratio * H
    )


def xue_xu_li_answer(context: Any, m: int, ratio: Fraction) -> Any:
    def root(z: Any) -> Any:
        r = real(context, ratio)
        h = (1 + r) * (3 - z)
        return 4 / (h * (1 + context.sqrt(1 - 16 * r / h**2)))

    return _circulant_function(context, m, root)


def anick_mitra_sondhi(sources: int, on_rate: Fraction, capacity: Fraction) -> Fluid:
    """Phase i has i sources on. Each turns on at `on_rate`, and off at rate 1."""
    on = np.arange(order(sources, 1, MAX_EXACT_ORDER, "sources") + 1, dtype=object)
    T = np.diag((sources - on[:-1]) * between("on_rate", on_rate, 0), 1) + np.diag(on[1:], -1)
    return Fluid(generator=close_rows(T), rates=on - between("capacity", capacity, 0, sources))
