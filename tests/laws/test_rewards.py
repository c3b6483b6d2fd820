"""Rewards, phases, quantiles and curves, against chains built state by state in rationals."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest

import mamverify as mv
from tests.support.chains import STEPS, exact_levels, random_chain, servers
from tests.support.enclosures import agrees, encloses

REWARDS = [
    lambda n, i: max(n - 2, 0) ** 2 * (i + 1),
    lambda n, i: (3 <= n <= 21) * (i == 0) + Fraction(1, 7) * (n == 1),
    lambda n, _: min(n, 25) - 40,
]
MM1 = mv.QBD(down=3, local=-5, up=2)


@pytest.mark.parametrize("top", [6, 37, None])
@pytest.mark.parametrize("kind", STEPS)
def test_rewards_and_quantiles_of_a_random_chain(kind, top):
    model, moves = random_chain(kind, 3, top)
    levels, slack = exact_levels(moves, top or 60), 0 if top else Fraction(1, 10**13)
    p = mv.stationary(model)
    for f in REWARDS:
        truth = sum(
            f(n, i) * chance for n, row in enumerate(levels) for i, chance in enumerate(row)
        )
        assert agrees(p.expect(f), truth, 10)
        reference = mv.reference(model, 16, quantity=lambda p, f=f: p.expect(f), cache=False)
        assert encloses(reference, truth, slack if truth > 0 else -slack)
    below = [*accumulate(row.sum() for row in levels)]
    for q in (Fraction(1, 1000), Fraction(19, 20), 1 - Fraction(1, 10**9)):
        assert p.quantile(q) == next(n for n, chance in enumerate(below) if chance >= q)
    assert p.certified


@pytest.mark.parametrize("top", [3, 500, None])
def test_the_phases_of_a_modulated_queue_are_those_of_its_environment(top):
    switching = np.array([[-3, 3], [1, -1]])
    down, up = np.diag([5, 2]), np.diag([1, 2])
    model = mv.QBD(down=down, local=switching - down - up, up=up, top=top)
    assert agrees(mv.stationary(model).phases, [Fraction(1, 4), Fraction(3, 4)], 12)
    assert encloses(mv.reference(model, 30, quantity="phases"), [Fraction(1, 4), Fraction(3, 4)])


def test_phases_that_differ_between_levels_have_no_distribution():
    boundary = mv.Boundary(local=-1, up=[[1, 0]], down=[[0], [4]])
    model = mv.QBD(down=[[0, 0], [4, 0]], local=[[-5, 4], [0, -5]], up=np.eye(2), boundary=boundary)
    with pytest.raises(mv.ModelError, match="same phases on every level"):
        _ = mv.stationary(model).phases
    with pytest.raises(mv.ModelError, match="differ in their numbers of phases"):
        mv.stationary(model).level([0, 1])


def test_a_reward_on_a_long_range_of_levels():
    load = Fraction(999, 1000)
    p = mv.stationary(mv.QBD(down=1, local=-1 - load, up=load))
    assert agrees(p.expect(lambda n, _: 10 <= n < 5000), load**10 - load**5000, 10)


def test_a_rare_end_of_a_very_long_chain_is_no_difference_of_large_sums():
    p = mv.stationary(servers(1, 2, top=10**6), 15)
    assert agrees(p.expect(lambda n, _: n <= 2), Fraction(7, 2 ** (10**6 + 1) - 1), 15)
    assert agrees(p.variance, 2, 15)


@pytest.mark.parametrize("digits", [None, 20])
def test_a_quantile_on_a_tie_is_the_lower_level_and_is_not_certified(digits):
    p = mv.stationary(MM1, digits)
    assert (p.quantile("0.55"), p.quantile("0.56"), p.certified) == (1, 2, True)
    assert (p.quantile("5/9"), p.certified) == (1, False)


def test_an_array_of_points_gives_an_answer_for_each():
    p, points = mv.stationary(MM1), np.array([[7, 0], [300, 7]])
    assert np.allclose(p.tail(points), (2 / 3) ** (points + 1), rtol=1e-12, atol=0)
    assert p.level(range(3)).shape == (3, 1)
    assert p.quantile([0.5, 0.99]).tolist() == [1, 11]
    assert p.tail([]).shape == (0,)
    assert p.tail(1e2) == p.tail(100)
    assert agrees(mv.stationary(MM1, 30).tail([1, 0]), [Fraction(4, 9), Fraction(2, 3)], 30)


@pytest.mark.parametrize("q", [0, 1, 95, "nan"])
def test_a_quantile_needs_a_probability(q):
    with pytest.raises(mv.ModelError, match="the probability in quantile"):
        mv.stationary(MM1).quantile(q)


def test_a_boundary_may_rise_farther_than_the_repeating_levels():
    jumps, boundary = {-2: 2, 0: -3, 1: 1}, [mv.Boundary(local=-3, up=[1, 1, 1], down=[2, 2])]
    cut = mv.stationary(mv.Banded(jumps, boundary, top=200)).mean
    assert agrees(mv.stationary(mv.Banded(jumps, boundary)).mean, cut, 12)
    assert agrees(cut, 1.665610533026909, 12)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda p: p.tail([[1, 2], [3]]), "not a number"),
        (lambda p: p.tail(), "takes the level"),
        (lambda p: p.distribution(10**7), "from 0 to 100000"),
        (lambda p: p.expect(lambda n, _: 2**n), "cannot be read at all levels"),
    ],
)
def test_a_bad_question_gets_one_line(ask, words):
    with pytest.raises(mv.ModelError, match=words):
        ask(mv.stationary(MM1))


def test_a_long_chain_of_many_phases_in_two_floats():
    """The phases do not affect the level, which is that of M/M/1/K."""
    order, top = 22, 3100
    cycle = np.roll(np.eye(order), 1, axis=1)
    model = mv.QBD(down=3 * cycle, local=-5 * np.eye(order), up=2 * cycle @ cycle, top=top)
    weights = [Fraction(2, 3) ** n for n in range(top + 1)]
    reference = mv.reference(model, 13, quantity="tail(150)")
    assert reference.bounds.value.arithmetic.digits == 20  # it did not come from Arb
    assert encloses(reference, sum(weights[151:]) / sum(weights))
