from fractions import Fraction

import numpy as np
import pytest

import mamverify as mv
from tests.support.numbers import correct_digits, entrywise_digits, floats, fractions
from tests.support.runs import model_of

both_twins = pytest.mark.parametrize(("digits", "expected"), [(None, 13), (40, 40)])


@both_twins
def test_mm1_in_closed_form(digits, expected):
    p, rho = mv.stationary(mv.QBD(down=4, local=-7, up=3), digits), Fraction(3, 4)
    for n in (0, 1, 5, 200):
        assert correct_digits(p.level(n), (1 - rho) * rho**n) >= expected
        assert correct_digits(p.tail(n), rho ** (n + 1)) >= expected
    for k, moment in enumerate([1, 3, 21, 219, 3045]):
        assert correct_digits(p.moment(k), moment) >= expected
    assert correct_digits(p.decay_rate, rho) >= expected


@both_twins
def test_a_boundary_of_another_size_gives_pollaczek_and_khinchines_mean(digits, expected):
    # M/E2/1 with arrival rate 1 and two stages of rate 4.
    boundary = mv.Boundary(local=-1, up=[[1, 0]], down=[[0], [4]])
    model = mv.QBD(down=[[0, 0], [4, 0]], local=[[-5, 4], [0, -5]], up=np.eye(2), boundary=boundary)
    p = mv.stationary(model, digits)
    assert correct_digits(p.level(0), Fraction(1, 2)) >= expected
    assert correct_digits(p.moment(1), Fraction(7, 8)) >= expected


@pytest.mark.parametrize("digits", [None, 20])
def test_the_levels_balance_in_discrete_time(digits):
    model = model_of("samuelson")
    p = mv.stationary(model, digits)
    zeroth, first, second = (floats(p.level(n)).ravel() for n in range(3))
    within = zeroth @ model.boundary.local + first @ model.down
    np.testing.assert_allclose(within, zeroth, rtol=1e-14)
    np.testing.assert_allclose(zeroth @ model.up + first @ model.local + second @ model.down, first)
    assert zeroth.sum() + first.sum() + float(p.tail(1)) == pytest.approx(1, rel=1e-14, abs=0)


def test_jacksons_product_form():
    p = mv.stationary(model_of("jackson-8"))
    np.testing.assert_allclose(p.level(3)[:5], 0.64 * 0.2 ** (3 + np.arange(5)), rtol=1e-13)


@pytest.mark.parametrize("case", ["jackson-4", "jackson-8"])
def test_the_decay_rate_where_the_eigenvalues_of_r_are_ill_conditioned(case):
    """sp(R) is the x below 1 at which -(up + x local + x^2 down) becomes an M-matrix."""
    model = model_of(case)
    down, local, up = map(fractions, (model.down, model.local, model.up))

    def is_m_matrix(x):
        A, pivot = -(up + x * local + x * x * down), 1
        for i in range(len(A)):
            pivot = A[i, i] - (A[i, i - 1] * A[i - 1, i] / pivot if i else 0)
            if pivot <= 0:
                return False
        return True

    rate = Fraction(mv.decay_rate(model))
    assert is_m_matrix(rate + Fraction(1, 10**13))
    assert not is_m_matrix(rate - Fraction(1, 10**13))


@pytest.mark.parametrize(
    ("case", "words"),
    [("transient", "transient, with drift 0.1"), ("mm1-null", "null"), ("bilby-killed", "killed")],
)
def test_no_stationary_distribution(case, words):
    with pytest.raises(mv.ModelError, match=words):
        mv.stationary(model_of(case))


def test_a_drift_below_rounding_keeps_its_digits():
    model = mv.QBD(down=1, local=0, up=1 - Fraction(1, 10**20), time="continuous", rows="normalize")
    assert correct_digits(mv.stationary(model).moment(1), 10**20 - 1) >= 14
    assert correct_digits(mv.stationary(model, 30).moment(1), 10**20 - 1) >= 30


@pytest.mark.parametrize("bad", [-1, 1.5, "two", None, True])
def test_a_level_is_a_whole_number(bad):
    with pytest.raises(mv.ModelError, match="the level"):
        mv.stationary(model_of("mm1")).level(bad)


@both_twins
def test_censoring_a_walk_gives_the_gamblers_ruin(digits, expected):
    walk = (np.eye(5, k=1, dtype=object) + 2 * np.eye(5, k=-1, dtype=object)) * Fraction(1, 3)
    walk[0, 0], walk[4, 4] = Fraction(2, 3), Fraction(1, 3)
    watched = mv.censor(walk, [4, 0], digits)
    assert entrywise_digits(watched, [["29/45", "16/45"], ["1/45", "44/45"]]) >= expected


@both_twins
def test_censoring_a_generator_that_can_be_lost(digits, expected):
    generator = [[-3, 3, 0], [1, -3, 2], [0, 0, 0]]
    assert correct_digits(mv.censor(generator, [0], digits), -2) >= expected


@pytest.mark.parametrize("keep", [[], [0, 0], [2], [-1], 0])
def test_the_states_to_keep_are_checked(keep):
    with pytest.raises(mv.ModelError, match="keep"):
        mv.censor([[0, 1], [1, 0]], keep)


def test_the_decay_rate_of_two_chains_that_never_meet_is_the_larger():
    model = mv.QBD(down=np.diag([4, 2]), local=np.diag([-5, -3]), up=np.eye(2))
    assert mv.decay_rate(model) == pytest.approx(0.5, rel=1e-12, abs=0)
