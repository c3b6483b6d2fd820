from collections.abc import Iterator

from mamverify.float64.linear import solve
from mamverify.float64.shifts import shifted
from mamverify.models.exact import Floats
from mamverify.models.qbd import QBDEquation


def u_based(equation: QBDEquation[Floats], *, shift: str) -> Iterator[Floats]:
    """G <- (-local - up G)^-1 down. One product and one solve a step."""
    (down, local, up), restore = shifted(equation, shift)
    minus_down, U = -down, local
    while True:
        G = solve(U, minus_down)
        yield restore(G)
        U = up @ G
        U += local
