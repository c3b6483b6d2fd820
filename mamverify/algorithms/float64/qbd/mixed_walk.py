"""A QBD whose phase after a step depends only on the step's direction.

Censoring makes any aperiodic QBD look so in the end, and a dense one within a few steps. Its down
and up blocks then have rank one, and two states describe it: just fallen, and just risen.
"""

from collections.abc import Iterator

import numpy as np

from mamverify.numerics.exact import Floats

# What a long sum of positive terms can pick up from rounding alone.
_SAME_TO_ROUNDING = 24 * np.finfo(np.float64).eps


def landing_distribution(block: Floats, sums: Floats) -> Floats | None:
    """The row that every row of `block` is a multiple of, to rounding in each entry, or None."""
    # One column of two rows refuses most blocks, at no cost.
    row = sums.argmax()
    column, other = block[row].argmax(), row - len(sums) // 2
    near, far = block[row, column] * sums[other], block[other, column] * sums[row]
    if abs(near - far) > 4 * _SAME_TO_ROUNDING * near or not sums[row]:
        return None
    landing = sums.dot(block)
    landing /= landing.sum()
    rank_one = sums[:, None] * landing
    return landing if (abs(block - rank_one) <= _SAME_TO_ROUNDING * rank_one).all() else None


def mixed_walk(moves: Floats) -> Iterator[tuple[float, float, float]]:
    """Logarithmic reduction on the two states, without a subtraction.

    The rows of `moves` are the chances to fall, to rise and to die, after a fall and after a rise.
    For a walk that has just risen, each step gives the chance of coming back down as far as it is
    counted, the rest of the probability, and a bound on the part of that rest that comes back.
    """
    (fall_again, turn_up, die_low), (fall, rise, die) = moves.tolist()
    returned, died, climb = 0.0, 0.0, 1.0
    while True:
        returned, died, climb = returned + climb * fall, died + climb * die, climb * rise
        descent = min(1, 2 * max(fall, fall_again)) if fall else 0
        yield returned, died + climb, climb * descent**2

        # Two steps end two levels down, two levels up, in death, or back where they began.
        low = (
            fall_again * fall_again,
            turn_up * rise,
            die_low + fall_again * die_low + turn_up * die,
        )
        high = fall * fall_again, rise * rise, die + fall * die_low + rise * die
        to_risen, to_fallen, end_fallen, end_risen = (
            fall_again * turn_up,
            rise * fall,
            sum(low),
            sum(high),
        )
        scale = end_fallen * end_risen + end_fallen * to_fallen + end_risen * to_risen
        (fall_again, turn_up, die_low), (fall, rise, die) = (
            [(to_low * a + to_high * b) / scale for a, b in zip(low, high, strict=True)]
            for to_low, to_high in (
                (end_risen + to_fallen, to_risen),
                (to_fallen, end_fallen + to_risen),
            )
        )
