"""Waiting times against the classical roots, Pollaczek and Khinchine, and the queue's QBD."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg

import mamverify as mv
from tests.support.numbers import correct_digits, entrywise_digits, floats, fraction
from tests.support.runs import model_of

mp = mpmath.MPContext()
mp.dps = 80
PRECISIONS = pytest.mark.parametrize("digits", [None, 40])


def check_exponential_wait(model, sigma, digits, float_digits=14):
    """With service at rate 1, T = sigma - 1 and P(wait > x) = sigma e^(Tx)."""
    wait, rate, x = mv.stationary(model, digits), 1 - sigma, mp.mpf(3) / 2
    pairs = [
        (mv.solve(model, digits=digits).T, -rate),
        (wait.mass_at_zero, rate),
        (wait.tail(x), sigma * mp.exp(-rate * x)),
        (wait.cdf(x), 1 - sigma * mp.exp(-rate * x)),
        (wait.density("3/2"), sigma * rate * mp.exp(-rate * x)),
        (wait.moment(0), 1),
        (wait.moment(3), 6 * sigma / rate**3),
    ]
    assert min(correct_digits(*pair) for pair in pairs) > (digits or float_digits)


@PRECISIONS
@pytest.mark.parametrize("name", ["giph1-dm1", "giph1-e2m1"])
def test_a_classical_root_gives_the_wait(name, digits):
    sigma = mp.mpf(mv.load_case(name).closed_form(70)[0, 0])
    check_exponential_wait(model_of(name), sigma, digits)


@PRECISIONS
def test_any_law_of_arrivals_has_the_root_of_its_transform(digits):
    model = mv.GIPH1(
        service_rates=-1, arrival_times=[0, 3], arrival_weights=["1/3", "2/3"], arrival_rates=-4
    )
    sigma = mp.findroot(lambda z: (1 + 2 * mp.exp(3 * (z - 1))) / 3 * 4 / (5 - z) - z, 0.3)
    check_exponential_wait(model, sigma, digits)


@pytest.mark.parametrize("name", mv.case_names("giph1", "closed-form"))
def test_auto_keeps_its_digits_up_to_a_load_of_one(name):
    assert correct_digits(mv.solve(model_of(name)).R, mv.load_case(name).closed_form()) > 14


def test_auto_keeps_the_small_entries_in_light_traffic():
    model = mv.load_case("giph1-d-erlang", m=6, load="1/5").model
    truth = mv.solve(model, "sengupta", digits=40).R
    assert entrywise_digits(mv.solve(model).R, truth) > 12


def test_a_load_that_float64_cannot_tell_from_one_keeps_its_digits():
    slack = Fraction(1, 10**25)
    model = mv.GIPH1(service_rates=-1, arrival_rates=slack - 1)
    assert correct_digits(mv.stationary(model).moment(1), 1 / slack - 1) > 14
    assert correct_digits(mv.stationary(model, 16).moment(1), 1 / slack - 1) > 16


@PRECISIONS
def test_poisson_arrivals_wait_as_pollaczek_and_khinchine_say(digits):
    """E[service] = 3/4 and E[service^2] = 5/4, at an arrival rate of 1."""
    model = mv.GIPH1(service_start=[0.5, 0.5], service_rates=[[-1, 0], [0, -2]], arrival_rates=-1)
    wait = mv.stationary(model, digits)
    assert correct_digits(wait.mass_at_zero, "1/4") > (digits or 14)
    assert correct_digits(wait.moment(1), "5/2") > (digits or 14)


@PRECISIONS
def test_ph_ph_1_agrees_with_its_qbd(digits):
    alpha, S = np.array([[0.75, 0.25]]), np.array([[-3.0, 1], [2, -4]])
    beta, A = np.array([[1.0, 0, 0]]), np.array([[-8.0, 8, 0], [0, -8, 8], [4, 0, -8]])
    s, a = -S.sum(axis=1, keepdims=True), -A.sum(axis=1, keepdims=True)
    qbd = mv.QBD(
        down=np.kron(np.eye(3), s @ alpha),
        local=np.kron(A, np.eye(2)) + np.kron(np.eye(3), S),
        up=np.kron(a @ beta, np.eye(2)),
        boundary=mv.Boundary(local=A, up=np.kron(a @ beta, alpha), down=np.kron(np.eye(3), s)),
    )
    model = mv.GIPH1(service_start=alpha, service_rates=S, arrival_start=beta, arrival_rates=A)
    wait, queue = mv.stationary(model, digits), mv.stationary(qbd, 50)
    arrival_rate, wanted = Fraction(4, 3), digits or 13

    waiting = fraction(queue.moment(1)) - fraction(queue.tail(0))
    assert correct_digits(wait.moment(1), waiting / arrival_rate) > wanted
    finds_empty = fraction(queue.level(0)[2]) * 4 / arrival_rate
    assert correct_digits(wait.mass_at_zero, finds_empty) > wanted

    # An arrival that finds k + 1 customers, by phase of service, waits for k whole services more.
    found = [
        floats(queue.level(n)).reshape(3, 2)[2] * 4 / float(arrival_rate) for n in range(1, 41)
    ]
    work = np.kron(np.eye(40), S) + np.kron(np.eye(40, k=-1), s @ alpha)
    done = np.concatenate(found) @ scipy.linalg.expm(work * 0.75) @ np.ones(80)
    cdf = float(finds_empty) + np.sum(found) - done
    assert float(wait.cdf(0.75)) == pytest.approx(cdf, rel=1e-13, abs=0)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_time_does_not_matter(unit):
    model = model_of("giph1-mixed")
    arrays = model.arrays()
    for name in ("service_rates", "arrival_rates"):
        arrays[name] /= unit
    arrays["arrival_times"] *= unit
    np.testing.assert_allclose(mv.solve(mv.GIPH1(**arrays)).R, mv.solve(model).R, rtol=1e-13)


@PRECISIONS
def test_nobody_waits_for_ever(digits):
    wait = mv.stationary(model_of("giph1-mixed"), digits)
    assert correct_digits(wait.cdf(1e100), 1) > (digits or 15)


@pytest.mark.parametrize(("excess", "digits"), [("1e-9", None), ("1e-20", None), ("1e-3", 16)])
def test_just_above_a_load_of_one_the_shift_finds_every_digit(excess, digits):
    times = [0, 2 - Fraction(excess)]
    model = mv.GIPH1(service_rates=[[-4, 4], [0, Fraction(-4, 3)]], arrival_times=times)
    solution = mv.solve(model, "newton", digits, shift="one")
    assert solution.converged
    assert entrywise_digits(solution.R, mv.reference(model, 30).matrix) > (digits or 14) - 1
