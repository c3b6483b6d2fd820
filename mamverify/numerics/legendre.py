"""Kernels on the unit square, in the orthonormal basis phi_k(x) = sqrt(2k + 1) P_k(2x - 1)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq

from mamverify.errors import ModelError, brief
from mamverify.numerics.exact import Exact, exact_matrix, to_floats
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.scalars import log10_abs, rational, read_rational
from mamverify.numerics.user_functions import raised

_FLOAT_BITS = 53
_GUARD_BITS = 32
_NOISE_BITS = 4
_TERMS_BEYOND = 2  # two, since a symmetric kernel lacks every second term
_ENOUGH_NODES = 150


@dataclass(frozen=True)
class Expansion:
    """kernel(x, y) is about the sum of coefficients[i, j] phi_i(x) phi_j(y)."""

    coefficients: Exact
    left_out: float
    """The largest coefficient of the first terms that are left out."""
    log_error: float
    """log10 of the error in a coefficient, as estimated from two quadrature rules."""


def expand(kernel: Callable[..., Any], name: str, terms: int, digits: int | None) -> Expansion:
    """By Gauss' rule, with the nodes doubled until the coefficients settle or there are many."""
    bits = _FLOAT_BITS if digits is None else math.ceil(digits * math.log2(10)) + _NOISE_BITS
    size = terms + _TERMS_BEYOND
    nodes = size + 6
    fine = _projected(kernel, name, size, nodes, bits, digits is None)
    while True:
        nodes *= 2
        coarse, fine = fine, _projected(kernel, name, size, nodes, bits, digits is None)
        noise = abs(fine).max() / 2 ** (bits - _NOISE_BITS)
        error = max(abs(fine - coarse).max(), noise)
        if error == noise or nodes >= _ENOUGH_NODES:
            break
    fine = np.where(abs(fine) > noise / 2**_NOISE_BITS, fine, fmpq(0))
    kept = fine[:terms, :terms]
    left_out = max(abs(fine[terms:]).max(), abs(fine[:, terms:]).max())
    return Expansion(to_floats(kept) if digits is None else kept, float(left_out), log10_abs(error))


def _projected(
    kernel: Callable[..., Any], name: str, terms: int, nodes: int, bits: int, in_floats: bool
) -> Exact:
    with flint_bits(bits + _GUARD_BITS):
        rule = [arb.legendre_p_root(nodes, k, weight=True) for k in range(nodes)]
        points = [(root + 1) / 2 for root, _ in rule]
        weighted = arb_mat(
            [
                [w / 2 * phi for phi in basis(x, terms)]
                for x, (_, w) in zip(points, rule, strict=True)
            ]
        )
        arguments = list(map(float if in_floats else _to_mpf, points))
    import mpmath

    with mpmath.workprec(bits + _GUARD_BITS):
        values = [[_density(kernel, name, x, y) for y in arguments] for x in arguments]
    with flint_bits(bits + _GUARD_BITS):
        integrals = weighted.transpose() * arb_mat(values) * weighted
        return np.array([[rational(_to_mpf(c)) for c in row] for row in integrals.tolist()])


def _density(kernel: Callable[..., Any], name: str, x: Any, y: Any) -> fmpq:
    try:
        value = kernel(x, y)
    except Exception as error:
        raise raised(f"{name}({float(x):.3g}, {float(y):.3g})", error) from error
    try:
        density = read_rational(value)
        if density < 0:
            raise ValueError("but a density cannot be negative")
    except ValueError as error:
        raise ModelError(
            f"{name}({float(x):.3g}, {float(y):.3g}) is {brief(value)}, {error}"
        ) from None
    return density


def evaluate(coefficients: Any, **points: Any) -> Any:
    """The function of one phase that a row expands, or the kernel of two that a matrix does.

    The value is a float for float64 coefficients, and else an mpf as precise as they are.
    """
    exact = exact_matrix(coefficients, "the coefficients")
    bits = _FLOAT_BITS
    if exact.dtype == object:
        bits = max(bits, *(entry.height_bits() for entry in exact.flat))
    phases = [_phase(name, point) for name, point in points.items()]
    with flint_bits(bits + _GUARD_BITS):
        value = (
            arb_mat(exact.tolist()) * arb_mat([basis(arb(phases[-1]), exact.shape[1])]).transpose()
        )
        if len(phases) == 2:
            value = arb_mat([basis(arb(phases[0]), len(exact))]) * value
        return _to_mpf(value[0, 0]) if exact.dtype == object else float(value[0, 0])


def _phase(name: str, point: Any) -> fmpq:
    phase = rational(point, name)
    if not 0 <= phase <= 1:
        raise ModelError(f"{name} is a phase, so it must be from 0 to 1, not {brief(point)}")
    return phase


def basis(x: arb, terms: int) -> list[arb]:
    t, P = 2 * x - 1, [arb(0), arb(1)]
    for k in range(terms - 1):
        P.append((((2 * k + 1) * t * P[-1] - k * P[-2]) / (k + 1)).mid())
    return [arb(2 * k + 1).sqrt() * value for k, value in enumerate(P[1:])]


def _to_mpf(ball: arb) -> Any:
    import mpmath

    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(*map(int, ball.mid().man_exp())))
