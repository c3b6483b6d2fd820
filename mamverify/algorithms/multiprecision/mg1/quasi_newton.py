"""Newton's method with a cheaper derivative, and the same refined in twice the precision."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import cast

from mamverify.algorithms.multiprecision.linear import horner_sums, inverse
from mamverify.algorithms.multiprecision.perron import perron_pair
from mamverify.algorithms.shared.dual import WeightedEquation
from mamverify.algorithms.shared.quasi_newton import (
    ENDLESS,
    LARGE_STEP,
    LOG_TAIL,
    MOST_DOUBLINGS,
    most_doublings,
    needs_new_derivative,
)
from mamverify.algorithms.shared.roots import require_perron_root
from mamverify.algorithms.step import Step, log_ratio
from mamverify.errors import Breakdown
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Arithmetic, Matrix


def quasi_newton(equation: GEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """Newton's step solves sum B_k H G^k = -F, with B_k the sum over j > k of A_j G^(j-k-1).

    Here B_k becomes (I - K) K^(k-1) (B_1 + B_2 + ...) for k >= 1, with K diagonal. That leaves a
    Stein equation. Every iterate has G v = tau v, so H v = 0, and G's Perron part can be left out.
    """
    model, blocks = equation.model, equation.blocks
    require_perron_root(model, "quasi-newton")
    tau, v = cast(tuple[Matrix, Matrix], perron_pair(equation))
    is_stochastic = model.recurrence != "transient" and not isinstance(equation, WeightedEquation)
    A = [block * tau**k for k, block in enumerate(blocks)]
    landing = v.T.where(A[0].T.row_sums().T.signs() > 0)
    landing = landing / (landing @ v)
    beyond, total = (
        sum((k * (k + sign) * block @ v for k, block in enumerate(A[2:], 1)), 0 * v)
        for sign in (-1, 1)
    )
    K = beyond / (total + (0 * v + 1).where(total.signs() == 0))
    G = perron_part = v @ landing
    squares: list[tuple[Matrix, Matrix]] = []
    log_step = 0.0
    for n in count():
        F, U, *B = horner_sums(A, G)
        if needs_new_derivative(log_step, len(squares)):
            stay, X = inverse(-U), G - perron_part
            P = stay @ ((1 - K) * sum(B, 0 * U) - K * U)
            squares, is_whole = _squares(P, X, most_doublings(n))
        H = stay @ (F - K * (F @ X))
        for left, right in squares:
            H = H + left @ H @ right
        G = (G + H).where((G + H).signs() > 0)
        is_rescaled = is_stochastic or float(H.norm()) > LARGE_STEP
        G = G * v / (G @ v) if is_rescaled else G + (v - G @ v) @ landing
        # A series that was cut short says nothing of the distance to the limit.
        log_step = log_ratio(H.log10_norm(), G.log10_norm()) if is_whole else 0.0
        yield Step.of(tau * G, log_step)


def _squares(P: Matrix, X: Matrix, most: int) -> tuple[list[tuple[Matrix, Matrix]], bool]:
    """Those that sum P^k H X^k by Smith's doubling, and whether the terms left out are small."""
    squares = []
    for _ in range(most):
        squares.append((P, X))
        P, X = P @ P, X @ X
        if ((P * P).sum() * (X * X).sum()).log10_norm() < 2 * LOG_TAIL:
            return squares, True
    if most == MOST_DOUBLINGS:
        raise Breakdown(ENDLESS)
    return squares, False


def refined_quasi_newton(equation: GEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """The steps of `quasi-newton` in twice the precision, judged beside the smallest entry."""
    arithmetic, support = equation.blocks[0].arithmetic, equation.model.support
    wide = Arithmetic(2 * arithmetic.digits, arithmetic.engine_name)
    down, local, *others = (wide.convert(block) for block in equation.blocks)
    local = local.off_diagonal()  # its diagonal was rounded, and the rows must close
    local = local - sum(others, down + local).row_sums().as_diagonal()
    widened = GEquation(equation.model, (down, local, *others), wide.convert(equation.deficit))
    # The working precision has digits to spare for the model's condition. These are as many.
    log_noise = -1.5 * arithmetic.digits
    for step in quasi_newton(widened):
        G, log_step = step.form().where(support), step.log_remainder or 0.0
        is_positive = (G.signs()[support] > 0).all()
        log_least = G.log10_abs()[support].min(initial=0) if is_positive else log_noise
        yield Step(partial(arithmetic.convert, G), min(0.0, max(log_step, log_noise) - log_least))
        if log_step < log_noise:
            raise Breakdown("some entries are too small to refine")
