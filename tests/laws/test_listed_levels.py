"""A level-dependent chain as one list of moves, against its rates and its law in rationals."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from flint import fmpq, fmpq_mat, fmpq_poly

import mamverify as mv
from mamverify.laws.ball_numbers import BallNumbers
from mamverify.laws.level_dependent import times
from mamverify.laws.level_dependent.levels import Levels
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.ratios import values_on
from mamverify.numerics.scalars import nearest_float, rational
from tests.support.numbers import entrywise_digits

CLOSED = {"time": "continuous", "rows": "normalize"}


@pytest.mark.parametrize("unit", [1, fmpq(1, 3), fmpq(2**52 + 1), fmpq(1, 10**400), fmpq(10**400)])
def test_a_range_of_values_is_rounded_as_each_one_is(unit):
    levels = range(999_990, 1_000_010)
    ratios = [
        (fmpq_poly([-(10**6), 1]) ** 2 * unit, fmpq_poly([1])),
        (fmpq_poly([3, 1]) * unit, fmpq_poly([fmpq(1, 7), -2])),
        (fmpq_poly([]), fmpq_poly([1])),
    ]
    exact = [[top(n) / bottom(n) for top, bottom in ratios] for n in levels]
    assert values_on(levels, ratios, False).tolist() == exact
    assert values_on(levels, ratios, True).tolist() == [[*map(nearest_float, row)] for row in exact]


@pytest.mark.parametrize("seed", range(6))
def test_refined_times_hold_those_of_an_exact_solve(seed):
    """The rates of a phase lie up to 12 decades apart, and the last phase is never entered."""
    random = Random(seed)

    def block(size):
        rates = [
            [Fraction(size, 10 ** random.randint(0, 12)) for _ in range(2)] + [0] for _ in range(3)
        ]
        return np.array(rates)

    down, local, up = block(1) + np.eye(3, dtype=int), block(1), block(Fraction(1, 3))
    np.fill_diagonal(local, 0)
    chain = mv.LevelDependentQBD(down=lambda n: n * down, local=local, up=up, **CLOSED)
    rows = [[fmpq(0)] * 18 for _ in range(18)]
    for n in range(1, 7):
        for step, rates in zip((-1, 0, 1), chain.rows[n].exact[0], strict=True):
            for (i, j), rate in np.ndenumerate(rates):
                if 1 <= n + step <= 6:
                    rows[3 * n - 3 + i][3 * (n + step) - 3 + j] -= rational(rate)
    truth = fmpq_mat(rows).inv().tolist()[0]
    with flint_bits(150), np.errstate(all="ignore"):
        levels = Levels(chain, numbers := BallNumbers(40), 1, 6)
        exits = levels.placed(1, levels.leaving(-1).T) + levels.placed(6, levels.leaving(1).T)
        found = times._refined(levels, exits.T, numbers.matrix(np.eye(1, 18)), 1, slice(None))
    with flint_bits(600):
        assert all(ball.contains(x) for ball, x in zip(found.entries()[0], truth, strict=True))
    assert found.accurate_bits() > 110


@pytest.mark.parametrize(("servers", "batch", "capacity"), [(1, 1, 9), (7, 2, 30), (9, 3, 11)])
def test_an_impatient_queue_has_the_law_of_its_rule(servers, batch, capacity):
    def moves(inside):
        yield min(inside + batch, capacity), 2
        yield inside - 1, min(inside, servers) + Fraction(1, 3) * max(inside - servers, 0)

    arrivals = mv.MAP([[-2]], *[[[0]]] * (batch - 1), [[2]])
    queue = mv.Queue(
        arrivals=arrivals, service=1, servers=servers, capacity=capacity, patience="1/3"
    )
    found, truth = (mv.stationary(m).distribution(capacity) for m in (queue, mv.Rules(moves, 0)))
    np.testing.assert_allclose(np.ravel(found), np.ravel(truth), rtol=1e-12)


def test_a_phase_that_is_entered_only_far_above_the_first_cuts():
    """The weights are 2^-n, and level 700 alone leads to a phase that is left as fast."""

    def moves(n, is_aside):
        yield (n, not is_aside), n == 700
        if not is_aside:
            yield (n + 1, False), Fraction(1, 2) * (n + 1)
            yield (n - 1, False), n

    aside = mv.stationary(mv.Rules(moves, (0, False))).expect(lambda _, is_aside: is_aside)
    assert entrywise_digits(aside, Fraction(1, 2**701)) > 10


def test_a_far_tail_is_found_from_the_first_cut():
    law = mv.stationary(mv.LevelDependentQBD(down=lambda n: n, local=0, up=1, **CLOSED))
    truth = float(sum(Fraction(1, math.factorial(n)) for n in range(151, 170))) / math.e
    assert entrywise_digits(law.tail(150), truth) > 12
