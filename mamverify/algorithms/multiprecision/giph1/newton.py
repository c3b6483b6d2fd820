from collections.abc import Iterator

from mamverify.algorithms.multiprecision.giph1.transform import derivative, transform
from mamverify.algorithms.multiprecision.linear import block, solve
from mamverify.algorithms.shared.origin import origin
from mamverify.algorithms.step import log_ratio
from mamverify.models.giph1 import GIPH1Equation
from mamverify.numerics.matrix import Matrix


def newton(
    equation: GIPH1Equation[Matrix], *, shift: str, start: Matrix | None = None
) -> Iterator[Matrix]:
    """Newton's method on R s - u = 0, where R is the transform of T = S + u alpha.

    The transform of [T s; 0 0] is [R w; 0 1], and R s - u = T (w - e). So w = e is the equation
    without the root at which T is singular, which is what costs digits near a load of 1. Above
    a load of 1 that root is the one wanted. It has theta u = 1, with theta = alpha (-S)^-1, and
    adding u (1 - theta u) to the equation makes it simple. Either shift is safe only near its
    solution, so it waits until half the digits are there.
    """
    S, s, alpha = equation.S, equation.s, equation.alpha
    m, identity, arithmetic = S.shape[0], S.identity_like(), S.arithmetic

    def bordered(matrix: Matrix, column: Matrix) -> Matrix:
        return block([[matrix, column], [arithmetic.zeros(1, m + 1)]])

    directions = [bordered(identity[:, i] @ alpha, s.zeros_like()) for i in range(m)]
    u, is_shifted = origin(start, S.zeros_like()) @ s, False
    while True:
        T = bordered(S + u @ alpha, s)
        image = transform(equation, T)
        slopes = [derivative(equation, T, direction) for direction in directions]
        jacobian = block([[slope[:m, :m] @ s for slope in slopes]])
        if is_shifted and equation.model.recurrence == "transient":
            projection = u @ solve(-S.T, alpha.T).T
            step = solve(identity - jacobian + projection, image[:m, :m] @ s - projection @ u)
        elif is_shifted:
            step = solve(block([[slope[:m, m] for slope in slopes]]), 1 - image[:m, m])
        else:
            step = solve(identity - jacobian, image[:m, :m] @ s - u)
        u = u + step
        yield sum((step[i, 0] * slope for i, slope in enumerate(slopes)), start=image)[:m, :m]
        log_step = log_ratio(step.log10_norm(), u.log10_norm())
        is_shifted |= shift == "one" and log_step <= 1 - arithmetic.digits / 2
