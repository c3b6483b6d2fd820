"""R_0 and G_1 of a level-dependent QBD, with the chain killed when it goes above a level."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mamverify.algorithms.multiprecision.m_matrix import invert_m_matrix
from mamverify.algorithms.step import Step
from mamverify.models.level_dependent.model import LevelDependentEquation
from mamverify.numerics.matrix import Matrix

_SPARE_DIGITS = 4
# A trace asks for the residual of every iterate, and U_1 costs as much as a whole run.
_known_U: WeakKeyDictionary[LevelDependentEquation[Matrix], Matrix] = WeakKeyDictionary()


class Level(NamedTuple):
    """Level n, with the levels above it censored out."""

    down: Matrix
    U: Matrix
    """local(n) + R_n down(n + 1)."""
    leak: Matrix
    """The rate at which the chain leaves for good."""
    stay: Matrix
    """(-U)^-1."""
    R_below: Matrix
    """R_(n-1)."""

    @property
    def escape(self) -> Matrix:
        """The probability of leaving for good before going below this level."""
        return self.stay @ self.leak


def censored(down: Matrix, U: Matrix, leak: Matrix, up_below: Matrix) -> Level:
    stay = invert_m_matrix(U, down.row_sums() + leak)
    return Level(down, U, leak, stay, up_below @ stay)


def run_down(equation: LevelDependentEquation[Matrix], top: int) -> Level:
    """R_(n-1) = up(n - 1) (-local(n) - R_n down(n + 1))^-1 for n = top, ..., 1, with R_top = 0.

    Where the chain drifts upwards, an error in a diagonal entry would grow with every level. So
    each matrix is inverted from its row sums, which the leak gives without a subtraction.
    """
    down, U, up = equation.blocks(top)
    leak = up.row_sums()
    for n in range(top, 0, -1):
        down_below, local_below, up_below = equation.blocks(n - 1)
        level = censored(down, U, leak, up_below)
        R = level.R_below
        down, U, leak = down_below, local_below + R @ down, R @ leak
    return level


def log_largest_share(lack: Matrix, X: Matrix, first: Level) -> float:
    """log10 of the most that a nonzero entry lacks relative to it, or of the chance of escape."""
    log_X = X.log10_abs()
    nonzero = log_X > -np.inf
    shares = lack.log10_abs()[nonzero] - log_X[nonzero]
    return float(shares.max(initial=first.escape.log10_norm()))


def first_levels(
    equation: LevelDependentEquation[Matrix], level_one: Callable[..., Level] = run_down
) -> Iterator[tuple[int, Level, float]]:
    """For each truncation: level 1, and log10 of the largest share that an entry of R_0 lacks.

    Entry (i, j) lacks at most the rate of escape from i times the stay in j that begins in j.
    """
    digits = equation.blocks(0)[1].arithmetic.digits
    for top, has_every_entry in equation.model.truncations(digits):
        first = level_one(equation, top)
        lack = first.R_below @ first.leak @ first.stay.diagonal().T
        yield top, first, log_largest_share(lack, first.R_below, first) if has_every_entry else 0


def steps(
    equation: LevelDependentEquation[Matrix], level_one: Callable[..., Level]
) -> Iterator[Step[Matrix]]:
    """R_0 for each truncation."""
    if doubt := equation.model.doubt:
        doubt.warn("R")
    for top, first, log_share in first_levels(equation, level_one):
        yield Step(partial(getattr, first, "R_below"), log_share, {"truncation_level": top})


def bright_taylor(equation: LevelDependentEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """R_n = up(n) (-local(n + 1) - R_(n+1) down(n + 2))^-1, run down from a level that doubles.

    An iterate counts the paths that go no higher than that level (after Bright and Taylor, 1995).
    """
    return steps(equation, run_down)


def logarithmic_reduction(equation: LevelDependentEquation[Matrix]) -> Iterator[Step[Matrix]]:
    """G_2 = sum over k of rise(0, 2) rise(1, 3) ... rise(k - 1, 1 + 2^(k-1)) fall(k, 1 + 2^k).

    From level n, rise(k, n) is the chance of reaching level n + 2^k before level n - 2^k, and
    fall(k, n) of the reverse. Then R_0 = up(0) (-local(1) - up(1) G_2)^-1, and each iterate has one
    more term (after Ramaswami and Taylor, 1996).
    """
    return steps(equation, _level_one)


def _level_one(equation: LevelDependentEquation[Matrix], top: int) -> Level:
    @cache
    def fall_and_rise(k: int, n: int) -> tuple[Matrix, Matrix]:
        if k == 0:
            down, back, up = equation.blocks(n)
        else:
            half = 2 ** (k - 1)
            fall, rise = fall_and_rise(k - 1, n)
            fall_below, rise_below = fall_and_rise(k - 1, n - half)
            down, back, up = fall @ fall_below, fall @ rise_below, rise.row_sums()
            if n + half <= top:  # otherwise a path that rises is killed
                fall_above, rise_above = fall_and_rise(k - 1, n + half)
                back, up = back + rise @ fall_above, rise @ rise_above
        visits = invert_m_matrix(back, down.row_sums() + up.row_sums())
        return visits @ down, visits @ up

    down, U, climb = equation.blocks(1)
    for k in range((top - 1).bit_length()):
        fall, rise = fall_and_rise(k, 1 + 2**k)
        U, climb = U + climb @ fall, climb @ rise
    return censored(down, U, climb.row_sums(), equation.blocks(0)[2])


def passage_matrix(equation: LevelDependentEquation[Matrix], R: Matrix) -> Matrix:
    """G_1 = (-U_1)^-1 down(1), once no entry is small beside its row's chance of escape."""
    digits = R.arithmetic.digits
    for top, has_every_entry in equation.model.truncations(digits):
        first = run_down(equation, top)
        G = first.stay @ first.down
        lack = first.escape @ R.arithmetic.ones(1, G.shape[1])
        if has_every_entry and log_largest_share(lack, G, first) <= _SPARE_DIGITS - digits:
            break
    return G


def residual(equation: LevelDependentEquation[Matrix], R: Matrix) -> Matrix:
    """up(0) + R U_1. The equation has twice the digits of the run, and U_1 needs just over half."""
    if equation not in _known_U:
        log_target = -R.arithmetic.digits / 2 - _SPARE_DIGITS
        _known_U[equation] = next(
            first.U for _, first, log_share in first_levels(equation) if log_share <= log_target
        )
    return equation.blocks(0)[2] + R @ _known_U[equation]
