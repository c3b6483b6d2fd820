"""G and Psi from eigenvectors, in one step."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import eig

from mamverify.algorithms.float64.linear import LU
from mamverify.algorithms.shared.spectral import is_split_clear, judged
from mamverify.algorithms.step import Step, log10
from mamverify.models.fluid.equation import FluidEquation
from mamverify.models.qbd import QBDEquation
from mamverify.numerics.exact import EPSILON, Floats

_LOG_RESIDUAL_ALLOWED = -10


def of_qbd(equation: QBDEquation[Floats]) -> Iterator[Step[Floats]]:
    """G = V diag(z) V^-1, from the m smallest eigenvalues of the companion pencil, by QZ.

    Each row is first divided by its own rate, which changes no root and no vector.
    """
    rates = abs(equation.blocks[1].diagonal())[:, None]
    down, local, up = (block / rates for block in equation.blocks)
    m = len(down)
    zero, identity = np.zeros((m, m)), np.eye(m)
    roots, vectors = eig(
        np.block([[zero, identity], [-down, -local]]), np.block([[identity, zero], [zero, up]])
    )
    yield from _from_eigenvectors(equation, abs(roots), vectors[m:], vectors[:m], rates)


def of_fluid(equation: FluidEquation[Floats]) -> Iterator[Step[Floats]]:
    """Psi = V+ V-^-1, from the leftmost eigenvalues of [-Tpp -Tpm; Tmp Tmm], which are U's."""
    Tpp, Tpm, Tmp, Tmm = equation.without_dead_ends()
    values, vectors = np.linalg.eig(np.block([[-Tpp, -Tpm], [Tmp, Tmm]]))
    rising, falling = np.vsplit(vectors, [len(Tpp)])
    up, down = equation.model.leaving_rates
    rates = abs(Tpp.diagonal())[:, None] + down
    yield from _from_eigenvectors(equation, values.real / max(up, down), rising, falling, rates)


def _from_eigenvectors(
    equation: Any, keys: Floats, images: Floats, vectors: Floats, rates: Floats
) -> Iterator[Step[Floats]]:
    """The X with X vectors = images, on the columns with the smallest keys.

    `rates` is a column with the size of the terms in each row of the equation.
    """
    count, order = len(vectors), np.argsort(keys)
    kept = order[:count]
    X = LU(vectors[:, kept]).solve_right(images[:, kept])
    if not equation.model.support.any():  # noise is never small beside an answer of zero
        X = np.zeros_like(X)
    residual = (abs(equation.residual(X)) / rates).max()
    if not any(map(np.iscomplexobj, equation.coefficients())):
        X = X.real.copy()
    log_gaps = np.array([log10(abs(key - keys[kept[-1]])) for key in keys[order].tolist()])
    yield from judged(
        X,
        is_split_clear(equation.model, log_gaps, count, log10(EPSILON)),
        log10(residual / (abs(X).max() or 1)) - _LOG_RESIDUAL_ALLOWED,
        lambda: log10(np.linalg.cond(vectors[:, kept])),
    )
