"""Rates so far apart, or so far from 1, that products of them leave float64's range."""

from fractions import Fraction

import numpy as np
import pytest

import mamverify as mv
from tests.support.numbers import correct_digits, entrywise_digits

pytestmark = pytest.mark.filterwarnings("error::mamverify.errors.AccuracyWarning")
CONTINUOUS = {"rows": "normalize", "time": "continuous"}
TINY = Fraction(1, 10**330)


@pytest.mark.parametrize("order", [2, 60])
def test_an_entry_of_g_that_is_lost_on_the_way(order):
    """G[0, 1] is about 1e-230, but the time that it comes from is 1e-360."""
    local = np.zeros((order, order))
    local[0, 1], local[1:, 0] = 1e-100, 1
    same = np.eye(order)
    model = mv.QBD(down=3e130 * same, local=local, up=1e130 * same, **CONTINUOUS)
    solution = mv.solve(model)
    # The phase moves at its slow rate during a busy period, whose mean is 1 / (down - up).
    assert correct_digits(solution.G[0, 1], Fraction(1e-100) / Fraction(2e130)) > 14
    assert "multiprecision" in solution.detail


def test_a_g_that_survives_has_no_warning():
    model = mv.QBD(down=1e100, local=0, up=4e100, **CONTINUOUS)
    assert correct_digits(mv.solve(model).G[0, 0], Fraction(1, 4)) > 15


@pytest.mark.parametrize("capacity", [None, 10**4])
def test_a_queue_whose_rates_are_all_below_float64(capacity):
    service = mv.PH([1, 0], [[-4 * TINY, 4 * TINY], [0, -4 * TINY]])
    law = mv.stationary(mv.Queue(arrivals=TINY, service=service, capacity=capacity))
    assert isinstance(law.mean, float)
    assert correct_digits(law.mean, Fraction(7, 8)) > 15
    assert entrywise_digits(law.level(1), np.array([5 / 32, 1 / 8])) > 15
    with pytest.warns(mv.AccuracyWarning, match="overflows"):
        assert law.wait.mean == np.inf
    with pytest.warns(mv.AccuracyWarning, match="underflows"):
        assert law.throughput == 0


def test_a_ratio_of_two_numbers_that_underflow():
    """By Little's law, though neither the mean number nor the throughput fits in float64."""
    law = mv.stationary(mv.Queue(arrivals=TINY, service=4, capacity=1))
    assert correct_digits(law.sojourn.mean, Fraction(1, 4)) > 15


def test_a_rare_phase_with_a_top():
    """The phase ignores the level, so its share is that of a two-state chain."""
    rare, same = Fraction(1, 10**160), np.eye(2)
    model = mv.Banded(
        {-2: 1e140 * same, 0: [[0, rare], [10**100, 0]], 1: 1e140 * same}, top=5, **CONTINUOUS
    )
    share = mv.stationary(model).distribution(5)[1::2].sum()
    assert correct_digits(share, rare / (rare + 10**100)) > 14


def test_a_boundary_row_below_float64_is_judged_exactly():
    def entered_by(down):
        boundary = mv.Boundary(local=[[-TINY, 0], [0, -TINY]], up=[[TINY], [TINY]], down=[down])
        return mv.QBD(down=2 * TINY, local=-3 * TINY, up=TINY, boundary=boundary)

    assert entered_by([TINY, TINY]).closure is None
    with pytest.raises(mv.ModelError, match="sums to 5e-330, but level 1 needs 2e-330"):
        entered_by([5 * TINY, 0])


def test_a_proof_whose_slowest_rate_is_far_below_the_fastest():
    down = [[0, 5e-100, 0], [3e-160, 2e-160, 3e-100], [7, 0, 0]]
    local = [[0, 4, 0], [8e-100, 0, 2e-160], [6e-100, 0, 0]]
    up = [[5e-160, 9e140, 0], [3e-100, 7, 3e-100], [2e100, 0, 8e-160]]
    proof = mv.reference(mv.QBD(down=down, local=local, up=up, **CONTINUOUS), 16)
    assert proof.certified
    # The second phase falls into the third at once, or else all but surely escapes.
    assert correct_digits(proof.matrix[1, 2], Fraction(3e-100) / 7) > 16


@pytest.mark.parametrize("law", [lambda rate: rate, lambda rate: mv.MAP(-rate, rate)])
def test_the_load_of_rates_below_float64(law):
    assert mv.Queue(arrivals=law(TINY), service=law(4 * TINY)).load == 0.25


def test_a_pause_that_is_too_long_for_float64():
    """Psi does not depend on how long the level stands still."""
    generator = [[-1, 1, 0], [0, -4 * TINY, 4 * TINY], [2, 0, -2]]
    model = mv.Fluid(generator=generator, rates=[1, 0, -1])
    assert correct_digits(mv.solve(model).Psi[0, 0], Fraction(1, 2)) > 15


def test_a_buffer_that_takes_hundreds_of_doublings():
    """With no drift, the level is symmetric about the middle."""
    model = mv.Fluid(generator=[[-1e120, 1e120], [1e120, -1e120]], rates=[1, -1], top=6)
    assert correct_digits(mv.stationary(model).mean, 3) > 14


@pytest.mark.slow
def test_a_large_model_that_is_too_slow_for_float64():
    same = np.eye(40, dtype=int).astype(object) * TINY
    model = mv.QBD(down=3 * same, local=np.roll(same, 1, 1), up=same, **CONTINUOUS)
    assert correct_digits(mv.stationary(model).mean, Fraction(1, 2)) > 15


def test_a_tree_whose_rates_are_all_below_float64():
    tree = mv.BinaryTree(death=[TINY], local=[[-4 * TINY]], birth=[[3 * TINY]])
    assert correct_digits(mv.solve(tree).x[0, 0], Fraction(1, 3)) > 15


@pytest.mark.slow
def test_a_gi_ph_1_queue_so_stiff_that_newton_finds_the_other_solution():
    """The first two phases of a service take no time to speak of, so it is nearly GI/M/1."""
    rates = [[-7e7, 7e7, 0], [0, -5e10, 5e10], [0, 0, -3e-9]]
    times = [1 / 70, 1e10 / 9]
    model = mv.GIPH1(service_start=[0.25, 0.75, 0], service_rates=rates, arrival_times=times)
    with pytest.warns(mv.ConvergenceWarning, match="theory rules out"):
        assert not mv.solve(model).converged
    root = 0.0
    for _ in range(200):
        root = np.exp(-3e-9 * (1 - root) * np.array(times)).mean()
    assert correct_digits(mv.stationary(model).mass_at_zero, 1 - root) > 12
