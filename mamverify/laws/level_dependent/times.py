"""The mean time in each state of a QBD with a top, until it is killed."""

import contextlib
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb, arb_mat

from mamverify.laws.ball_numbers import BallNumbers, forest_inverse
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.level_dependent.levels import Levels
from mamverify.laws.linear import System
from mamverify.laws.move_list import MoveList
from mamverify.numerics.balls import Balls
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.progress import tick
from mamverify.numerics.unproved import TooWide

_FEW_PHASES = 12
_SPARE_BITS, _SPARE_DIGITS = 40, 6
_LEAST_GAIN = 4


def times_in_states(
    levels: Levels, exits: Any, starts: Any, precise: int, states: Any = slice(None)
) -> Any:
    """In these states, for each nonnegative row of `starts`. The first `precise` need digits."""
    numbers = levels.numbers
    if numbers.is_float:
        return System(numbers, levels.moves, exits).solve(starts)[:, states]
    if not numbers.is_rigorous:  # the bounds come at no cost, as this is the quickest way
        in_balls = levels.in_numbers(BallNumbers(numbers.digits + _SPARE_DIGITS))
        exits, starts = numbers.balls(exits), numbers.balls(starts)
        return numbers.of_balls(times_in_states(in_balls, exits, starts, precise, states))
    with contextlib.suppress(ArithmeticError):
        return _refined(levels, exits, starts, precise, states)
    with flint_bits(numbers.bits + _SPARE_BITS):
        parts = [slice(*ends) for ends in pairwise(levels.moves.starts.tolist())]
        feeds, killing = starts.entries(), exits.entries()
        rows = [arb_mat(feeds[:, part].tolist()) for part in parts]
        columns = [arb_mat(killing[part].tolist()) for part in parts]
        factor = _censor(_blocks(levels.moves), columns, rows, numbers.bits)
        return numbers.block([[*map(Balls, rows)]])[:, states] * factor.union(1 / factor)


def _refined(levels: Levels, exits: Balls, starts: Balls, precise: int, states: Any) -> Balls:
    """The error of x solves the same system with x's residual, and float64 bounds enclose that.

    It is far quicker than censoring, but fails on a wide range or a deep valley between two peaks.
    """
    floats, (origins, targets, rates, _) = BoundNumbers(), levels.moves
    diagonal, feeds = exits.entries()[:, 0], starts.entries()
    system = System(floats, levels.in_numbers(floats).moves, floats.of_balls(exits))
    rough = system.solve(floats.of_balls(starts))
    if not rough.has_digits(_LEAST_GAIN):
        raise TooWide("float64 cannot hold the times")
    np.add.at(diagonal, origins, rates := rates.entries()[0])
    rows, goal = [], 10.0 ** (_SPARE_DIGITS - levels.numbers.digits)
    for k, (feed, sizes) in enumerate(zip(feeds, rough.mid, strict=True)):
        x, step, before = np.full(len(feed), arb(0)), rough[k : k + 1, :], 1.0
        while k < precise and (gap := (step.radius / sizes).max(where=sizes > 0, initial=0)) > goal:
            if not gap * 10**_LEAST_GAIN < before:
                raise TooWide("the refinement does not contract")
            tick()
            x, before = x + step.mid[0], gap
            residual = feed - x * diagonal
            np.add.at(residual, targets, x[origins] * rates)
            step = system.solve(floats.of_balls(Balls(residual[None, :])))
        rows.append(
            x[states] + np.frompyfunc(arb, 2, 1)(step.mid[0, states], step.radius[0, states])
        )
    return Balls(np.array(rows))


def _blocks(moves: MoveList) -> dict[tuple[int, int], arb_mat]:
    sizes = np.diff(moves.starts).tolist()
    keys = ((n, k) for n in range(len(sizes)) for k in range(max(n - 1, 0), min(n + 2, len(sizes))))
    blocks = {(n, k): arb_mat(sizes[n], sizes[k]) for n, k in keys}
    level = np.arange(len(sizes)).repeat(sizes)
    phase = np.arange(len(level)) - moves.starts[level]
    places = (part[states].tolist() for part in (level, phase) for states in moves[:2])
    for n, k, i, j, rate in zip(*places, moves.rates.balls.entries(), strict=True):
        blocks[n, k][i, j] = rate
    return blocks


def _censor(moves: Any, exits: list[arb_mat], rows: list[arb_mat], bits: int) -> arb:
    """Turn `rows` into the times, and give a factor within which those hold.

    The levels are censored out from the top. Balls would widen at each, so each level's rates are
    replaced by their midpoints. By the matrix-forest theorem, changing the rates out of one state
    by a share e changes no time by more than the factor (1 + e) / (1 - e).
    """
    top, factor, visits = len(rows) - 1, arb(1), {}
    within, killing = moves[top, top], exits[top]
    for n in range(top, -1, -1):
        tick()
        order = within.nrows()
        accuracy = min(entry.rel_accuracy_bits() for entry in within.entries() + killing.entries())
        if accuracy < 8:
            raise TooWide("a rate cannot be told from zero")
        share = arb((1, 1 - min(accuracy, 2 * bits)))
        factor *= ((1 + share) / (1 - share)) ** order
        leaving = killing = killing.mid()
        if n:
            leaving = killing + moves[n, n - 1] * _ones(moves[n, n - 1].ncols())
        stay = _inverse(within.mid(), leaving, bits)
        rows[n] = rows[n] * stay
        if n:
            fall, visits[n] = moves[n, n - 1], moves[n - 1, n] * stay
            rows[n - 1] = rows[n - 1] + rows[n] * fall
            within = moves[n - 1, n - 1] + visits[n] * fall
            killing = exits[n - 1] + visits[n] * killing
    for n in range(1, top + 1):
        rows[n] = rows[n] + rows[n - 1] * visits[n]
    return factor


def _inverse(rates: arb_mat, exits: arb_mat, bits: int) -> arb_mat:
    """Arb's own elimination is far quicker, where its subtractions cost no more than spare bits."""
    order = rates.nrows()
    matrix, sums = -rates, rates * _ones(order) + exits
    for i in range(order):
        matrix[i, i] = sums[i, 0] - rates[i, i]
    if order <= _FEW_PHASES:
        with contextlib.suppress(ZeroDivisionError):
            inverse = matrix.inv()
            if min(entry.rel_accuracy_bits() for entry in inverse.entries()) > bits - 12:
                return inverse
    return forest_inverse(Balls(rates), Balls(exits)).balls


def _ones(order: int) -> arb_mat:
    return arb_mat(order, 1, [1] * order)
