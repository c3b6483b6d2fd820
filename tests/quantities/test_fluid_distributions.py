"""The stationary distribution and the law of the return time."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

import mamverify as mv
from mamverify.algorithms.float64.fluid.many_transforms import transforms
from mamverify.algorithms.float64.giph1.reversal import transition_matrix
from mamverify.algorithms.multiprecision.exponential import expm
from mamverify.numerics.matrix import Arithmetic
from tests.support.numbers import correct_digits, entrywise_digits, floats
from tests.support.runs import model_of


@pytest.mark.parametrize("digits", [None, 50])
def test_the_closed_form_of_a_two_phase_model(digits):
    # Off for a mean time of 4 at rate -1, on for 1 at rate 2: the decay rate is 1/2 - 1/4.
    model = mv.Fluid(generator=[["-1/4", "1/4"], [1, -1]], rates=[-1, 2])
    p = mv.stationary(model, digits)
    with mpmath.workdps(70):
        fifth, decay = mpmath.mpf(1) / 5, mpmath.exp(-mpmath.mpf(3) / 4)
        pairs = [
            (p.mass_at_zero, [2 * fifth, 0]),
            (p.density(3), [decay * fifth / 2, decay * fifth / 4]),
            (p.cdf(3), [4 * fifth - 2 * fifth * decay, fifth - fifth * decay]),
            (p.tail(3), 3 * fifth * decay),
            ([p.moment(k) for k in range(4)], [1, 12 * fifth, 96 * fifth, 1152 * fifth]),
            (p.decay_rate, 0.25),
        ]
    for answer, truth in pairs:
        assert correct_digits(answer, truth) > (digits or 14)


@pytest.mark.parametrize("name", ["fluid-zero-rate", "fluid-anick-mitra-sondhi-zero-rate"])
@pytest.mark.filterwarnings("ignore:tail.*underflows")  # the integrals run to infinity
def test_the_distribution_solves_the_models_differential_equation(name):
    model = model_of(name)
    p, T = mv.stationary(model), model.generator
    for x in (0, 0.3, 2.5):
        np.testing.assert_allclose(p.density(x) * model.rates, p.cdf(x) @ T, rtol=0, atol=1e-14)
        assert p.cdf(x).sum() + p.tail(x) == pytest.approx(1, abs=1e-14)
    assert not p.mass_at_zero[model.rising].any()
    assert p.mass_at_zero[model.still].all()
    assert p.moment(1) == pytest.approx(quad(p.tail, 0, np.inf)[0], rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "name", ["fluid-small", "fluid-stiff", "fluid-graded", "fluid-near-null-1e-12"]
)
def test_float64_has_its_ten_digits_in_every_entry_from_near_zero_to_the_far_tail(name):
    rough, fine = (mv.stationary(model_of(name), digits) for digits in (None, 30))
    assert entrywise_digits(rough.mass_at_zero, fine.mass_at_zero) > 13
    assert entrywise_digits(rough.moment(3), fine.moment(3)) > 13
    assert entrywise_digits(rough.decay_rate, fine.decay_rate) > 13
    for x in np.array([1e-9, 1, 30]) / rough.decay_rate:
        assert entrywise_digits(rough.density(x), fine.density(x)) > 12
        assert entrywise_digits(rough.cdf(x), fine.cdf(x)) > 12


@pytest.mark.parametrize("digits", [None, 20])
def test_a_level_that_ends_up_empty(digits):
    p = mv.stationary(mv.Fluid(generator=[[-1, 1], [0, 0]], rates=[1, -2]), digits)
    assert floats(p.cdf(1)).ravel().tolist() == [0, 1]
    assert p.moment(2) == p.tail(0) == 0


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("fluid-null", "null recurrent"),
        ("fluid-transient", "transient"),
        ("fluid-guo-random-killed", "can be killed"),
        ("riccati-small", "build an mv.Fluid"),
    ],
)
def test_no_stationary_distribution(name, words):
    with pytest.raises(mv.ModelError, match=words):
        mv.stationary(model_of(name))


def test_two_closed_classes_have_no_one_distribution():
    T = np.kron(np.eye(2), [[-2, 2], [1, -1]])
    with pytest.raises(mv.ModelError, match="not unique"):
        mv.stationary(mv.Fluid(generator=T, rates=[1, -1, 1, -1]))


@pytest.mark.parametrize("point", [-1, np.inf, "far", None])
def test_a_level_or_a_time_must_be_a_nonnegative_number(point):
    model = model_of("fluid-on-off")
    for function in (mv.stationary(model).cdf, mv.stationary(model, 20).density):
        with pytest.raises(mv.ModelError, match="the point"):
            function(point)
    with pytest.raises(mv.ModelError, match="the time"):
        mv.return_time(model).cdf(point)


def return_density(t, load):
    """Psi(s) of the on-off source is an M/M/1 busy period's transform, at 3s/2."""
    up, down = mpmath.mpf(load) / 3, mpmath.mpf(1) / 3
    bessel = mpmath.besseli(1, 2 * t * mpmath.sqrt(up * down))
    return mpmath.sqrt(down / up) * mpmath.exp(-(up + down) * t) * bessel / t


@pytest.mark.parametrize("load", [0.5, 1, 2])
def test_the_return_time_of_a_two_phase_model(load):
    law = mv.return_time(mv.load_case("fluid-on-off", load=load).model)
    assert law.cdf(0).item() == 0
    for t in (0.01, 3, 50):
        within = quad(lambda u: float(return_density(u, load)), 0, t, epsabs=1e-13)[0]
        assert law.density(t).item() == pytest.approx(float(return_density(t, load)), abs=1e-10)
        assert law.cdf(t).item() == pytest.approx(within, abs=2e-10)


@pytest.mark.slow
def test_the_return_time_to_25_digits():
    law = mv.return_time(model_of("fluid-on-off"), digits=25)
    with mpmath.workdps(35):
        assert abs(law.density(2)[0, 0] - return_density(2, 0.5)) < 1e-25
        assert abs(law.cdf(2)[0, 0] - mpmath.quad(lambda t: return_density(t, 0.5), [0, 2])) < 1e-25


def test_a_sharply_peaked_return_time_gets_more_terms():
    # The level rises through 120 stages, and then falls all but at once.
    stages = 120
    T = np.eye(stages + 1, k=1) - np.diag([1] * stages + [0])
    law = mv.return_time(mv.Fluid(generator=T, rates=[1] * stages + [-(2**20)]))
    t = 125 * (1 + Fraction(1, 2**20))
    assert law.cdf(t)[0, 0] == pytest.approx(mpmath.gammainc(stages, 0, 125, True), abs=2e-10)


def test_the_return_time_ends_at_psi():
    model = model_of("fluid-small")
    np.testing.assert_allclose(mv.return_time(model).cdf(200), mv.solve(model).Psi, atol=2e-10)


def test_a_return_time_needs_a_fluid_model():
    with pytest.raises(mv.ModelError, match="not Riccati"):
        mv.return_time(model_of("riccati-small"))


@pytest.mark.parametrize("engine", ["flint", "mpmath"])
def test_the_exponentials_agree_with_mpmath_on_a_stiff_chain(engine):
    Q = [[-(10**12), 10**12, 0], [10**12, -(10**12) - 1, 1], [0, 2, -2]]
    with mpmath.workdps(80):
        truth = mpmath.expm(mpmath.matrix(Q))
    assert entrywise_digits(expm(Arithmetic(40, engine).matrix(Q)).to_mpmath(), truth) > 39
    assert entrywise_digits(transition_matrix(np.array(Q, dtype=float), 1), truth) > 14


@pytest.mark.parametrize(
    "name",
    ["fluid-stiff", "fluid-rectangular-tall", "fluid-zero-rate-null", "fluid-guo-random-killed"],
)
def test_transforms_taken_together_are_those_solved_one_by_one(name):
    model, points = model_of(name), np.array([1e-9, 8 + 3j, 1e6 + 1e7j])
    for s, together in zip(points, transforms(model, points), strict=True):
        np.testing.assert_allclose(together, mv.solve(model, s=s).Psi, rtol=0, atol=1e-14)


def test_a_return_time_takes_an_array_of_times():
    law = mv.return_time(model_of("fluid-small"))
    assert law.cdf(np.array([0, 2])).tolist() == [law.cdf(0).tolist(), law.cdf(2).tolist()]


def test_a_transform_at_null_recurrence_keeps_its_digits_near_zero():
    model, s = mv.Fluid(generator=[[-1, 1], [1, -1]], rates=[1, -1]), np.array([1e-20 + 1e-19j])
    assert abs(transforms(model, s)[0, 0, 0] - (1 + s - np.sqrt(s * (2 + s)))[0]) < 1e-14
