"""Expansions against closed forms, and against a QBD on quadrature nodes."""

import itertools

import mpmath
import numpy as np
import pytest

import mamverify as mv
from tests.support.numbers import correct_digits
from tests.support.runs import model_of

mp = mpmath.MPContext()
mp.dps = 60


@pytest.mark.parametrize("digits", [None, 50])
@pytest.mark.parametrize("name", mv.case_names("continuous-phase", "closed-form"))
def test_auto_reaches_the_separable_closed_form(name, digits):
    truth = mv.load_case(name).closed_form(70)
    assert correct_digits(mv.solve(model_of(name), digits=digits).G, truth) > (digits or 15)


def test_an_entry_that_cancels_to_zero_is_zero_in_the_reference():
    assert mv.reference(model_of("kernel-separable"), 30).matrix[1, 1] == 0


def exponential_kernel_digits(terms, digits):
    """A transient chain whose separable kernels are no polynomials, against its closed form."""

    def rising(x):
        return 9 * mp.exp(-x / 2) / 10

    def landing(slope, y):
        return slope * mp.exp(slope * y) / mp.expm1(slope)

    model = mv.ContinuousPhaseQBD(
        down=lambda x, y: (1 - rising(x)) * landing(-1, y),
        up=lambda x, y: rising(x) * landing(1, y),
        terms=terms,
        digits=digits,
    )
    again, turn = (mp.quad(lambda y, k=k: landing(k, y) * rising(y), [0, 1]) for k in (1, -1))
    z = (1 - again) * (1 - turn) / (again * turn)
    x, y = mp.mpf(1) / 4, mp.mpf(7) / 8
    truth = (1 - rising(x) + z * rising(x)) * landing(-1, y)
    G = mv.reference(model, 30).matrix if digits else mv.solve(model).G
    return correct_digits(model.kernel(G, x, y), truth), model


def test_the_kernel_converges_as_terms_are_added():
    digits = [exponential_kernel_digits(terms, None)[0] for terms in (2, 4, 6, 8, 10, 12)]
    assert all(more > fewer + 1.5 for fewer, more in itertools.pairwise(digits))
    assert digits[-1] > 14


def test_it_goes_on_past_float64_and_the_reference_says_where_it_stops():
    digits, model = exponential_kernel_digits(18, 30)
    left_out = float(mv.reference(model, 30).reason.split("left out, about ")[1].split(",")[0])
    assert digits > 25
    assert digits == pytest.approx(-np.log10(left_out), abs=1)


@pytest.mark.parametrize("digits", [None, 20])
def test_kernels_of_infinite_rank_agree_with_a_qbd_on_gauss_nodes(digits):
    nodes, weights = np.polynomial.legendre.leggauss(16)
    y, weights = (nodes + 1) / 2, weights / 2
    x = y[:, None]
    rising = 0.15 * (1 + x)
    qbd = mv.QBD(
        down=(0.75 - rising) * -x / np.expm1(-x) * np.exp(-x * y) * weights,
        local=0.25 * np.tile(weights, (16, 1)),
        up=rising * x / np.expm1(x) * np.exp(x * y) * weights,
    )
    model = mv.load_case("kernel-smooth", m=12).model
    ours, theirs = mv.solve(model, digits=digits), mv.solve(qbd)
    p, q = mv.stationary(model, digits), mv.stationary(qbd)
    pairs = [
        (model.kernel(ours.G, y[2], y[11]), theirs.G[2, 11] / weights[11]),
        (model.kernel(ours.R, y[13], y[0]), theirs.R[13, 0] / weights[0]),
        (model.drift, qbd.drift),
        (ours.decay_rate, theirs.decay_rate),
        (p.density(0, y[4]), q.level(0)[4] / weights[4]),
        (p.density(3, y[9]), q.level(3)[9] / weights[9]),
        (p.level(2)[0], q.level(2).sum()),
        (p.tail(5), q.tail(5)),
        (p.moment(2), q.moment(2)),
    ]
    np.testing.assert_allclose(*np.array(pairs, dtype=float).T, rtol=1e-12)


def test_the_rate_kernel_of_a_gim1_chain_solves_its_equation():
    up, two_down = lambda x, y: 4 / 7 * 2 * y, lambda x, y: 3 / 7
    model = mv.ContinuousPhaseGIM1([up, None, None, two_down], terms=2)
    assert abs(model.float_equation().residual(mv.solve(model).R)).max() < 1e-14
