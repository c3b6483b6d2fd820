"""G and Psi from eigenvectors, in one step."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mamverify.algorithms.multiprecision.linear import block, inverse, solve, solve_right
from mamverify.algorithms.shared.spectral import is_split_clear, judged
from mamverify.algorithms.step import Step, log_ratio
from mamverify.models.fluid.equation import FluidEquation
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.eigen import eigenpairs
from mamverify.numerics.matrix import Arithmetic, Matrix

# Any point will do that is not near a root, and no model of small whole numbers has this one.
_POLE = -0.6180339887
_ROUNDING_DIGITS = 4


def of_qbd(equation: QBDEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """G v = z v, for each of the m smallest roots z with (down + z local + z^2 up) v = 0.

    The pencil M - zN has those roots, with the vectors [v; zv]. N may be singular, so they are
    found from the eigenvalues w = 1 / (z - pole) of (M - pole N)^-1 N.
    """
    m = equation.model.order

    def decompose(arithmetic: Arithmetic) -> tuple[Matrix, Matrix, Matrix]:
        down, local, up = map(arithmetic.convert, equation.blocks)
        zero, identity = down.zeros_like(), down.identity_like()
        M = block([[zero, identity], [-down, -local]])
        N = block([[identity, zero], [zero, up]])
        w, vectors = eigenpairs(solve(M - _POLE * N, N))
        zw = abs(1 + _POLE * w)
        return zw / (zw + abs(w)), vectors[m:, :], vectors[:m, :]  # |z| / (|z| + 1) is finite

    yield from _from_eigenvectors(equation, decompose, abs(equation.blocks[1].diagonal()))


def of_fluid(equation: FluidEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """H [Psi; I] = [Psi; I] U, for H = [-Tpp -Tpm; Tmp Tmm].

    U has the leftmost eigenvalues of H, so Psi takes the falling part of each of their
    eigenvectors to its rising part.
    """
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    H, rising = block([[-Tpp, -Tpm], [Tmp, Tmm]]), Tpp.shape[0]
    up, down = equation.model.leaving_rates

    def decompose(arithmetic: Arithmetic) -> tuple[Matrix, Matrix, Matrix]:
        values, vectors = eigenpairs(arithmetic.convert(H))
        return values.real / max(up, down), vectors[:rising, :], vectors[rising:, :]

    yield from _from_eigenvectors(equation, decompose, abs(Tpp.diagonal()) + down)


def _from_eigenvectors(
    equation: Any, decompose: Callable[[Arithmetic], tuple[Matrix, Matrix, Matrix]], rates: Matrix
) -> Iterator[Step[Matrix]]:
    """The X with X vectors = images, on the columns with the smallest keys.

    `decompose` gives keys, images and vectors at a precision. Nearly parallel vectors cost digits,
    so the precision is raised until the residual, over the column `rates`, is mere rounding.
    """
    wanted = rates.arithmetic
    is_real = not any(block.is_complex for block in equation.coefficients())
    for factor in (1, 2, 4):
        keys, images, vectors = decompose(Arithmetic(factor * wanted.digits, wanted.engine_name))
        count, order = vectors.shape[0], np.argsort(keys.to_rationals()[0])
        V = vectors[:, order[:count]]
        X = wanted.convert(solve_right(images[:, order[:count]], V))
        if not equation.model.support.any():  # noise is never small beside an answer of zero
            X = X.zeros_like()
        log_residual = log_ratio((equation.residual(X) / rates).log10_norm(), X.log10_norm())
        if (log_excess := log_residual + wanted.digits - _ROUNDING_DIGITS) <= 0:
            break
    X = X.real if is_real else X
    log_gaps = (keys[:, order] - keys[0, order[count - 1]]).log10_abs()[0]
    yield from judged(
        X,
        is_split_clear(equation.model, log_gaps, count, -wanted.digits),
        log_excess,
        lambda: V.log10_norm() + inverse(V).log10_norm(),
    )
