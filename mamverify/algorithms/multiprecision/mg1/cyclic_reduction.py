"""Cyclic reduction on power series, cut off where they fall below the working precision."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import zip_longest

from mamverify.algorithms.multiprecision.linear import block, inverse, solve
from mamverify.algorithms.multiprecision.shifts import shifted
from mamverify.algorithms.step import Step
from mamverify.errors import Breakdown
from mamverify.models.levels.g_equation import GEquation
from mamverify.numerics.matrix import Matrix

# A run can be stopped only between steps, so one step must not take hours.
_MAX_TERMS = 2**15
_MAX_PRODUCTS = 10**7


def cyclic_reduction(equation: GEquation[Matrix], *, shift: str) -> Iterator[Step[Matrix]]:
    """Censor out every second level, again and again (Bini and Meini).

    A(z) generates the blocks of the levels that are left, and H(z) those of the lowest of them:

        A <- z A_odd - A_even A_odd^-1 A_even,   H <- H_even - H_odd A_odd^-1 A_even,

    and G_n = (-H(0))^-1 down. The series are worked out term by term, which checks the FFTs of the
    float64 twin.
    """
    A, restore = shifted(equation, shift)
    down, H, zero = A[0], A[1:], A[0].zeros_like()
    while True:
        log_climb = solve(-H[0], sum(map(abs, H[1:]), zero)).log10_norm()
        log_descent = min(0, solve(-A[1], A[0]).log10_norm() + math.log10(2))
        yield Step(partial(restore, solve(-H[0], down)), log_climb + log_descent)
        moves = quotient([-term for term in A[1::2]], A[::2])
        H = plus(H[::2], times(H[1::2] or [zero], moves))
        A = plus([zero, *A[1::2]], times(A[::2], moves))


def plus(a: Sequence[Matrix], b: Sequence[Matrix]) -> list[Matrix]:
    return [x + y for x, y in zip_longest(a, b, fillvalue=a[0].zeros_like())]


def times(a: Sequence[Matrix], b: Sequence[Matrix]) -> list[Matrix]:
    m, row, column = b[0].shape[0], block([a]), block([[term] for term in reversed(b)])
    product = []
    for k in range(len(a) + len(b) - 1):
        low, high = max(0, k + 1 - len(b)), min(k + 1, len(a))
        offset = len(b) - 1 - k
        product.append(
            row[:, m * low : m * high] @ column[m * (low + offset) : m * (high + offset), :]
        )
    sizes = [term.log10_norm() for term in product]
    floor = max(sizes) - row.arithmetic.digits
    return product[: max(k for k, size in enumerate(sizes) if size >= floor) + 1]


def quotient(a: Sequence[Matrix], b: Sequence[Matrix]) -> list[Matrix]:
    """a(z)^-1 b(z), term by term, until as many terms in a row as a has are negligible."""
    leading, zero, digits = inverse(a[0]), b[0].zeros_like(), a[0].arithmetic.digits
    later = block([[*a[1:], zero]])
    terms, sizes, largest = [zero] * len(a), list[float](), -math.inf
    while len(sizes) < len(b) or max(sizes[-len(a) :]) > largest - digits:
        if len(sizes) == _MAX_TERMS or len(a) * max(len(b), len(sizes)) > _MAX_PRODUCTS:
            raise Breakdown(f"the series need more than {max(len(b), len(sizes))} terms")
        given = b[len(sizes)] if len(sizes) < len(b) else zero
        terms.append(leading @ (given - later @ block([[t] for t in terms[: -len(a) - 1 : -1]])))
        sizes.append(terms[-1].log10_norm())
        largest = max(largest, sizes[-1])
        if largest > digits:
            raise Breakdown("a power series does not converge")
    return terms[len(a) :]
