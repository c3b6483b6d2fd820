"""The coefficients of the kernel G of a QBD with a continuous phase, in float64."""

from collections.abc import Iterator

import numpy as np

from mamverify.algorithms.float64.linear import plus_identity, solve
from mamverify.models.continuous_phase import ContinuousPhaseEquation
from mamverify.numerics.exact import Floats


def logarithmic_reduction(
    equation: ContinuousPhaseEquation[Floats], *, shift: str
) -> Iterator[Floats]:
    """Fall and rise are kept side by side. Terms are few, so it is calls that cost time."""
    down, local, up, G = equation.shifted(shift)
    m = len(G)
    moves, climb = solve(-local, np.hstack([down, up])), np.eye(m)
    while True:
        climbed = climb @ moves
        G, climb = G + climbed[:, :m], climbed[:, m:]
        yield G
        after_fall, after_rise = moves[:, :m] @ moves, moves[:, m:] @ moves
        leave = plus_identity(-after_fall[:, m:] - after_rise[:, :m])
        moves = solve(leave, np.hstack([after_fall[:, :m], after_rise[:, m:]]))
