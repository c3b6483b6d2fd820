"""R and T of a GI/PH/1 queue, in multiprecision."""

from collections.abc import Iterator

from mamverify.algorithms.multiprecision.exponential import expm
from mamverify.algorithms.multiprecision.linear import block, kron, solve
from mamverify.algorithms.shared.iterations import origin
from mamverify.algorithms.step import log_ratio
from mamverify.models.giph1 import GIPH1Equation
from mamverify.numerics.matrix import Matrix


def sengupta(equation: GIPH1Equation[Matrix], *, start: Matrix | None = None) -> Iterator[Matrix]:
    """T_(n+1) = S + (integral of e^(T_n x) dH(x)) s alpha, from T_0 = S (Sengupta, 1989).

    The integral is R_(n+1).
    """
    R = origin(start, equation.S.zeros_like())
    while True:
        R = transform(equation, generator(equation, R))
        yield R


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


def generator(equation: GIPH1Equation[Matrix], R: Matrix) -> Matrix:
    """Sengupta's T = S + R s alpha."""
    return equation.S + R @ equation.s @ equation.alpha


def residual(equation: GIPH1Equation[Matrix], R: Matrix) -> Matrix:
    return transform(equation, generator(equation, R)) - R


def transform(equation: GIPH1Equation[Matrix], T: Matrix) -> Matrix:
    """The integral of e^(Tx) dH(x). For a sum of independent times it is the product of theirs.

    A phase-type law (beta, A) with exits a gives (beta x I) (-A x I - I x T)^-1 (a x I).
    """
    integral = identity = T.identity_like()
    if equation.atoms:
        times, weights = equation.atoms
        terms = (weights[0, i] * expm(times[0, i] * T) for i in range(times.shape[1]))
        integral = sum(terms, start=T.zeros_like())
    if equation.phases:
        beta, A, a = equation.phases
        kronecker_sum = kron(A, identity) + kron(A.identity_like(), T)
        integral = kron(beta, identity) @ solve(-kronecker_sum, kron(a, integral))
    return integral


def derivative(equation: GIPH1Equation[Matrix], T: Matrix, direction: Matrix) -> Matrix:
    """A function of [T E; 0 T] has its derivative at T, in the direction E, as its corner."""
    m = T.shape[0]
    return transform(equation, block([[T, direction], [T.zeros_like(), T]]))[:m, m:]
