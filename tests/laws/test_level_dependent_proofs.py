"""Drift functions, and the bounds that they give on a level-dependent chain."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq

import mamverify as mv
from mamverify.laws.ball_numbers import BallNumbers
from mamverify.laws.law import polynomial
from mamverify.laws.level_dependent.cut import Cut
from mamverify.models.level_dependent.drift import _Search
from mamverify.numerics.flint_precision import flint_bits
from tests.support.numbers import entrywise_digits, fractions
from tests.support.runs import model_of

CLOSED = {"local": 0, "time": "continuous", "rows": "normalize"}


def birth_death(down, up, **options):
    return mv.LevelDependentQBD(down=down, up=up, **CLOSED | options)


def proved(model, quantity="mean", digits=20):
    found = mv.reference(model, digits, quantity=quantity)
    assert found.certified, found.reason
    return found.matrix


@pytest.mark.parametrize(
    "name", ["level-retrial", "level-retrial-servers", "level-retrial-impatient"]
)
def test_the_drift_function_falls_on_levels_that_were_never_looked_at(name):
    chain = model_of(name).chain
    drift, search = chain.drift_function, _Search(chain.rows.stretches)
    weights = search.weights(drift.level, drift.theta)
    weights, theta = fractions(weights / weights.max()).ravel(), Fraction(str(drift.theta))
    for n in (drift.level + 1, drift.level + 2, 1000, 10**9):
        down, local, up = (
            np.frompyfunc(lambda x: Fraction(str(x)), 1, 1)(b) for b in chain.rows[n].exact[0]
        )
        slack = -(down / theta + local + up * theta) @ weights
        bound = Fraction(str(drift.scale)) * Fraction(n, drift.level + 1) ** drift.degree
        assert slack.min() * bound >= 1


def test_the_exact_check_fails_on_a_moved_bound():
    """With n servers at work and arrivals at 100, theta^n falls from n > 100 theta on."""
    chain = birth_death(lambda n: n, 100)
    assert chain.drift_function.level >= 100
    search, theta = _Search(chain.rows.stretches), fmpq(201, 200)
    assert search._checked(100, theta, np.ones(1)).level == 100
    assert search._checked(99, theta, np.ones(1)) is None
    assert search._checked(100, fmpq(101, 100), np.ones(1)) is None


def test_the_exact_check_fails_on_moved_weights():
    chain = model_of("level-retrial")
    drift, search = chain.drift_function, _Search(chain.rows.stretches)
    weights = search.weights(drift.level, drift.theta)
    assert search._checked(drift.level, drift.theta, weights) == drift
    for moved in ([1.001, 1], [1, 1.001]):
        assert search._checked(drift.level, drift.theta, weights * moved) is None


@pytest.mark.parametrize("top", [25, 40, 80])
def test_a_low_cut_bounds_what_it_lacks(top):
    """The mean orbit is 27/10, and the cut alone is too low for it."""
    chain = model_of("level-retrial")
    with flint_bits(200):
        cut = Cut(chain, BallNumbers(), chain.last_peak, top)
        orbit, total = cut.gathered([polynomial(0, None, [0, 1])]), cut.total
        (low, lack), (mass, missing) = ((s.value.item(), s.lack.item()) for s in (orbit, total))
        assert cut.is_bounded
        assert low / (mass + missing) < arb(27) / 10 < (low + lack) / mass
        assert low / mass < arb(27) / 10


def test_the_time_on_the_way_down_is_bounded_and_not_by_much_more():
    """M/M/1 at half load takes one unit of time for each level."""
    drift = birth_death(2, 1).drift_function
    bound = drift.gathered(5000, drift.level + 1, 1, 0)
    assert 5000 - drift.level < bound < 3 * 5000


@pytest.mark.parametrize(
    "chain",
    [
        birth_death(lambda n: Fraction(2000, 1000 + n), 1),
        birth_death(2, lambda n: 1 if n < 10**9 else 3),
        birth_death(lambda n: 5 * 0.2 * min(n, 1), 1),
        birth_death(lambda n: n + 1, lambda n: n + 1),
    ],
)
@pytest.mark.parametrize("quantity", ["mean", "R"])
def test_a_chain_that_does_not_come_down_has_no_reference(chain, quantity):
    assert chain.recurrence == "undecided"
    with pytest.raises(mv.ModelError, match="transient"):
        mv.verify(chain, 1.0, quantity=quantity)


def test_transience_is_proved_only_where_it_holds():
    chains = [birth_death(lambda n: n, lambda n, r=rate: r * n + 1) for rate in (0.5, 1, 1.001)]
    assert [chain.is_proved_transient for chain in chains] == [False, False, True]


def test_a_rise_that_cannot_be_read_is_refused():
    with pytest.raises(mv.ModelError, match="seem to rise again"):
        mv.stationary(birth_death(lambda n: 2000 / float(1000 + n), 1))


@pytest.mark.slow
def test_two_peaks_with_a_valley_of_600_digits():
    """The weights halve down to level 2001, double back to 1/2 at level 4001, and halve again."""
    chain = birth_death(2, lambda n: 4 if 2000 < n < 4001 else 1)
    assert entrywise_digits(proved(chain), Fraction(12007, 7)) >= 20


def test_a_peak_that_is_too_far_is_refused():
    chain = birth_death(2, lambda n: 4 if 10**9 < n < 3 * 10**9 else 1)
    assert chain.recurrence == "positive"
    with pytest.raises(mv.ModelError, match="needs more levels"):
        mv.stationary(chain)


def test_a_lone_zero_ends_the_chain_or_cuts_off_its_foot():
    ending = birth_death(lambda n: n, lambda n: 3 * (n != 77_777))
    assert (ending.is_finite, ending.rows.last) == (True, 77_777)
    assert proved(ending, "tail(77777)")[0, 0] == 0
    floor = birth_death(lambda n: 2 * (n != 777), 1)
    assert entrywise_digits(proved(floor), 778) >= 20
    assert proved(floor, "level(776)")[0, 0] == 0


def test_a_row_that_misses_its_sum_far_up_is_refused():
    chain = mv.LevelDependentQBD(down=lambda n: n, local=lambda n: -1 - min(n, 10**6), up=1)
    with pytest.raises(mv.ModelError, match=r"local\(1000001\) \+ up\(1000001\) sums to 1"):
        mv.stationary(chain)


def test_rows_that_are_scaled_by_the_level():
    """The jumps of M/M/infinity: weights (n + 3) 3^n / n!, so the mean is (12 + 9) / 6."""
    chain = mv.LevelDependentQBD(down=lambda n: n, local=0, up=3, time="discrete", rows="normalize")
    assert entrywise_digits(proved(chain), Fraction(7, 2)) >= 20


def test_a_chance_of_staying_that_is_zero_but_for_rounding():
    def up(n):
        return 0.7 / (n + 1)

    def down(n):
        return 1 - up(n) if n else 0

    chain = mv.LevelDependentQBD(down=down, local=lambda n: 1 - down(n) - up(n), up=up)
    assert (
        entrywise_digits(proved(chain, "level(1)") * down(1), proved(chain, "level(0)") * up(0))
        > 14
    )


def test_blocks_that_are_filled_and_closed_in_numpy():
    def down(n):
        block = np.zeros((3, 3), float)
        for busy in range(2):
            block[busy, busy + 1] = n * 0.5
        return block

    def local(n):
        block = np.diag([1.5, 1.5], 1) + np.diag(np.arange(1.0, 3), -1)
        np.fill_diagonal(block, -(block + down(n) + up).sum(axis=1))
        return block

    up = np.diag([0, 0, 1.5])
    chain = mv.LevelDependentQBD(down=down, local=local, up=up)
    busy = proved(chain, lambda p: p.expect(lambda orbit, busy: busy))
    assert entrywise_digits(busy, Fraction(3, 2)) >= 20


def test_a_phase_that_can_only_rise():
    up = [[0, 1], [1, 0]]
    chain = birth_death(lambda n: [[3 * n, n], [0, 0]], up, local=np.zeros((2, 2)))
    finite = chain.replace(
        up=lambda n: up if n < 150 else None, local=lambda n: [[0, 0], [n == 150, 0]]
    )
    assert entrywise_digits(proved(chain), proved(finite)) >= 19


def test_a_phase_that_is_left_for_good_has_no_probability():
    chain = birth_death(lambda n: n * np.eye(2), 2 * np.eye(2), local=[[0, 1], [0, 0]])
    assert proved(chain, "phases")[0, 0] == 0


def test_two_classes_are_refused():
    with pytest.raises(mv.ModelError, match="2 closed classes"):
        mv.stationary(birth_death(lambda n: n * np.eye(2), np.eye(2), local=np.zeros((2, 2))))


def test_r_and_g_are_enclosed():
    case = mv.load_case("level-retrial")
    assert entrywise_digits(proved(case.model, "R", 30), case.closed_form(40)) >= 30
    assert entrywise_digits(proved(case.model, "G"), fractions([[0, 1], [0, 1]])) >= 20


def test_chains_that_differ_only_above_level_one_do_not_share_a_cached_matrix():
    def chain(rate):
        down = lambda n: [[3, rate * (n > 1)], [1, 3]]  # noqa: E731
        return birth_death(down, np.eye(2), local=np.zeros((2, 2)))

    assert entrywise_digits(proved(chain(1), "R") + 1, proved(chain(5), "R") + 1) < 5
