"""Waits with a capacity, batches or patience, against closed forms and a tagged customer."""

from fractions import Fraction
from math import factorial

import numpy as np
import pytest

import mamverify as mv
from mamverify.laws.continuous import sparse_law
from mamverify.quantities.quantity import Quantity
from tests.quantities.test_queues import COXIAN, assert_all_three, mp
from tests.support.enclosures import agrees, encloses
from tests.support.tagged import NamedServers

SINGLES = mv.MAP([[-3, 1], [1, -2]], [[1, 1], [0, 1]])
BATCHES = mv.MAP([[-3, 1], [1, -2]], [[1, 0], [0, 0]], np.zeros((2, 2)), [[0, 1], [1, 0]])
RARE_BATCHES = mv.MAP(np.array([[-34, 32], [32, -33]]) / 32, *np.array(BATCHES.blocks[1:]) / 32)
QUESTIONS = [("tail", 0), ("tail", 2), ("cdf", 0.25), ("cdf", 7), ("density", 0), ("density", 1.5)]


@pytest.mark.parametrize(
    ("arrivals", "servers", "capacity", "patience"),
    [
        (BATCHES, 2, 6, 0),
        (BATCHES, 3, 4, 0),
        (BATCHES, 1, 4, 0.5),
        (SINGLES, 2, 5, 1),
        (RARE_BATCHES, 2, None, 0),
        (RARE_BATCHES, 1, 300, 0),
        pytest.param(SINGLES, 2, None, 2, marks=pytest.mark.slow),
        pytest.param(BATCHES, 1, None, 3, marks=pytest.mark.slow),
    ],
)
def test_a_tagged_customer_in_the_chain_that_names_the_servers(
    arrivals, servers, capacity, patience
):
    room = capacity if capacity and capacity < 10 else 40
    named = NamedServers(arrivals.blocks, *COXIAN.floats(np.copy), servers, room, patience)
    queue = mv.Queue(
        arrivals=arrivals, service=COXIAN, servers=servers, capacity=capacity, patience=patience
    )
    p, share = mv.stationary(queue), named.served / named.coming
    pairs = [
        (p.throughput, named.served),
        (1 - p.loss - p.abandoned, share),
        (p.service_level(0.5), named.wait.cdf(0.5) * share),
        (p.wait.mass_at_zero, named.at_once / named.served),
        *([(p.loss, named.lost / named.coming)] if room == capacity else []),
    ]
    for ours, theirs in (p.wait, named.wait), (p.sojourn, named.sojourn):
        for name, x in [*QUESTIONS, ("moment", 1), ("moment", 3)]:
            pairs.append((getattr(ours, name)(x), getattr(theirs, name)(x)))
    np.testing.assert_allclose(*np.transpose(pairs), rtol=1e-10)
    assert p.certified


def test_m_m_c_k_waits_for_an_erlang_time():
    weights = [Fraction(5, 2) ** n / (factorial(min(n, 3)) * 3 ** max(n - 3, 0)) for n in range(9)]
    late = sum(
        mp.mpf(weights[n].numerator) / weights[n].denominator * mp.gammainc(n - 2, 3, mp.inf, True)
        for n in range(3, 9)
    )
    admitted = sum(weights)
    truth = late * admitted.denominator / admitted.numerator
    assert abs(truth - mp.mpf("0.25181257415295658618")) < 1e-20
    assert_all_three(
        mv.Queue(arrivals=5, service=2, servers=3, capacity=9),
        {"wait.tail(1/2)": truth, "wait.tail(0)": sum(weights[3:]) / admitted, "abandoned": 0},
    )


def test_percentiles_of_m_m_2_and_m_m_1():
    truths = {"wait.quantile(0.95)": mp.log(mp.mpf(90) / 7), "wait.quantile(0.3)": 0}
    assert_all_three(mv.Queue(arrivals=3, service=2, servers=2), truths)
    truths = {"sojourn.quantile(1/2)": mp.log(2), "quantile(0.9)": 3, "in_queue.quantile(0.9)": 2}
    assert_all_three(mv.Queue(arrivals=1, service=2), truths)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("mean", "8.4175327141974187293"),
        ("abandoned", "0.20250467345677410419"),
        ("service_level(1/4)", "0.37324405059554204647"),
    ],
)
def test_erlang_a(text, truth):
    queue = mv.Queue(arrivals=7, service=1, servers=6, patience="1/2")
    assert agrees(Quantity.parse(text, queue).of(mv.stationary(queue)), Fraction(truth), 12)
    proved = mv.reference(queue, 22, quantity=text, cache=False)
    assert proved.certified
    assert encloses(proved, Fraction(truth), Fraction(1, 10**19))


def test_patience_at_the_rate_of_service_makes_the_number_inside_poisson():
    queue = mv.Queue(arrivals=3, service=1, servers=2, patience=1)
    assert_all_three(queue, {"variance": 3, "tail(1)": 1 - 4 * mp.exp(-3)})


@pytest.mark.slow
def test_erlang_c_with_many_servers():
    queue = mv.Queue(arrivals=820, service=1, servers=850)
    assert agrees(mv.stationary(queue).wait.tail(0), Fraction("0.2099045616242135713100331"), 11)


def test_pairs_at_one_exponential_server():
    """A pair is one customer whose service has two stages."""
    pairs = mv.stationary(mv.Queue(arrivals=mv.MAP(-1, 0, 1), service=4), 30)
    first = mv.stationary(mv.Queue(arrivals=1, service=mv.PH(None, [[-4, 4], [0, -4]])), 30)
    # The second of a pair leaves when the pair does, and begins when the first leaves.
    with mp.workdps(40):
        both = mp.mpf(pairs.sojourn.tail(2)) - mp.mpf(pairs.wait.tail(2))
        assert abs(2 * both / (mp.mpf(first.sojourn.tail(2)) - first.wait.tail(2)) - 1) < 1e-27


def test_a_service_map_that_renews_is_a_phase_type_service():
    ending = np.outer(COXIAN.exits, COXIAN.start)
    for others in {"capacity": 4}, {"patience": 1}, {}:
        one, other = (
            mv.stationary(mv.Queue(arrivals=RARE_BATCHES, service=service, **others))
            for service in (COXIAN, mv.MAP(COXIAN.rates, ending))
        )
        assert one.sojourn.tail(2) == pytest.approx(other.sojourn.tail(2), rel=1e-10, abs=0)
        assert one.throughput == pytest.approx(other.throughput, rel=1e-10, abs=0)


def test_with_no_room_to_wait_nobody_does():
    queue = mv.Queue(arrivals=2, service=3, servers=2, capacity=2, patience=1)
    zeros = ["wait.tail(1)", "wait.variance", "wait.quantile(0.99)", "abandoned"]
    assert_all_three(queue, {"sojourn.tail(1)": mp.exp(-3), **dict.fromkeys(zeros, 0)})


@pytest.mark.parametrize("squares", [False, True])
def test_walking_and_squaring_both_enclose_a_small_tail(monkeypatch, squares):
    monkeypatch.setattr(sparse_law.SparseLaw, "_prefers_squaring", lambda *_: squares)
    tail = sum(mp.gammainc(n, 300, mp.inf, True) for n in range(1, 5)) / 5
    cdf = sum(mp.gammainc(n, 0, mp.mpf(10) ** -30, True) for n in range(1, 6)) / 5
    assert_all_three(
        mv.Queue(arrivals=1, service=1, capacity=5),
        {"wait.tail(300)": tail, "sojourn.cdf(1e-30)": cdf},
        digits=10,
    )


def test_arrays_of_points_give_what_each_point_does():
    p, points = mv.stationary(mv.Queue(arrivals=BATCHES, service=COXIAN, capacity=6)), [9, 0, 0.5]
    for function in p.wait.cdf, p.sojourn.density, p.sojourn.tail, p.service_level:
        np.testing.assert_allclose(function(points), [*map(function, points)], rtol=1e-12)


def test_a_line_too_long_to_follow_is_refused_but_has_its_mean():
    p = mv.stationary(mv.Queue(arrivals=2, service=1, capacity=10**9))
    assert p.wait.mean == pytest.approx(10**9 - 2, rel=1e-12, abs=0)
    with pytest.raises(mv.ModelError, match="the line is so long"):
        p.wait.tail(1)
    with pytest.raises(mv.ModelError, match="nothing below 1e-5000"):
        mv.stationary(mv.Queue(arrivals=1, service=1, patience=1)).wait.tail(1e9)


@pytest.mark.slow
def test_a_cut_line_keeps_high_moments_and_tails_beyond_float64():
    """A capacity of 10^6 is as good as none, and half of M/M/1's customers wait for an Exp(1)."""
    queue = mv.Queue(arrivals=1, service=2, capacity=10**6)
    assert agrees(mv.stationary(queue).wait.moment(30), Fraction(factorial(30), 2), 10)
    assert agrees(mv.stationary(queue).wait.cdf(1e9), 1, 14)
    assert agrees(mv.stationary(queue, 12).wait.tail(750), mp.exp(-750) / 2, 12)
