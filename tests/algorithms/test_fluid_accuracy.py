"""`auto`, `fastest` and the reference, against closed forms and proofs."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mamverify as mv
from mamverify.proof.linearisation import Linearisation
from mamverify.proof.refinement import refined_bounds
from tests.support.numbers import correct_digits, entrywise_digits, floats
from tests.support.runs import by_size, model_of

HARD = sorted(
    {
        name
        for tag in ("stiff", "graded", "null-recurrent", "near-null", "weakly-coupled", "zero-rate")
        for name in mv.case_names("fluid", tag)
        if mv.load_case(name).parameters.get("m", 0) < 1000
    }
)


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_the_bean_oreilly_taylor_examples(number):
    case = mv.load_case(f"fluid-bean-oreilly-taylor-{number}")
    truth = case.closed_form(80)
    assert entrywise_digits(mv.solve(case.model).Psi, truth) > 13
    assert entrywise_digits(mv.solve(case.model, digits=50).Psi, truth) > 50


@pytest.mark.parametrize("name", by_size(HARD))
def test_auto_has_13_digits_in_every_entry_and_fastest_has_them_normwise(name):
    model = model_of(name)
    reference = mv.reference(model, 16)
    assert reference.certified
    assert entrywise_digits(mv.solve(model).Psi, reference.matrix) > 13
    assert correct_digits(mv.solve(model, "fastest").Psi, reference.matrix) > 13


def test_plain_doubling_loses_half_its_digits_at_null_recurrence_and_a_shift_restores_them():
    case = mv.load_case("fluid-bean-oreilly-taylor-1")
    plain, shifted = (mv.solve(case.model, "adda", tol=1e-8, shift=s) for s in ("none", "one"))
    assert correct_digits(plain.Psi, case.closed_form()) < 10
    assert correct_digits(shifted.Psi, case.closed_form()) > 14
    assert shifted.iterations < 8 < 20 < plain.iterations


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("fluid-near-null-1e-12", "compressed-doubling"),
        ("fluid-dense", "compressed-doubling"),
        ("fluid-stiff", "accurate-doubling"),
        ("fluid-reducible", "accurate-doubling"),
        ("fluid-guo-random-killed", "accurate-doubling"),
    ],
)
def test_fastest_subtracts_only_where_that_keeps_the_digits(name, label):
    assert mv.solve(model_of(name), "fastest").label == label


@pytest.mark.parametrize("seed", range(30))
def test_fastest_has_13_digits_on_models_between_easy_and_hard(seed):
    random = np.random.default_rng(seed)
    m = random.choice([4, 12, 60])
    T = random.random((m, m)) * (random.random((m, m)) < random.choice([0.2, 1]))
    T += 0.1 * np.roll(np.eye(m), 1, axis=1)
    T[: m // 2, m // 2 :] *= 10 ** -random.choice([0.0, 0, 1, 3, 8])
    signs = np.where(np.arange(m) < random.integers(1, m), 1, -1)
    rates = signs * random.choice([1, 3, 30]) ** random.random(m)
    np.fill_diagonal(T, 0)
    model = mv.Fluid(generator=T, rates=rates, rows="normalize")
    accurate = mv.solve(model).Psi
    assert abs(mv.solve(model, "fastest").Psi - accurate).max() < 1e-13 * accurate.max()


@st.composite
def wild_models(draw):
    """Sparse, perhaps reducible, with rates of all signs over sixteen orders of magnitude."""
    order = draw(st.integers(2, 6))
    size = st.integers(-8, 8).map(lambda power: 3.7**power * 2.0**power)
    T = np.array([[draw(st.just(0.0) | size) for _ in range(order)] for _ in range(order)])
    T[2:, 0] += 1e-6  # no phase of rate zero may be a trap
    np.fill_diagonal(T, 0)
    signs = [1, -1] + [draw(st.sampled_from([-1, 0, 1])) for _ in range(order - 2)]
    return mv.Fluid(generator=T, rates=[s * draw(size) for s in signs], rows="normalize")


@given(wild_models())
def test_auto_keeps_every_entry_of_psi_and_of_its_dual_on_random_models(model):
    solution = mv.solve(model)
    mirrored = model.with_rates(-model.rates)
    for answer, each in ((solution.Psi, model), (solution.dual, mirrored)):
        truth = floats(mv.reference(each, 16, cache=False).matrix)
        np.testing.assert_allclose(answer, truth, rtol=1e-13, atol=0)


@pytest.mark.parametrize("name", ["fluid-graded", "fluid-stiff", "riccati-transport-singular"])
def test_the_float64_correction_is_good_enough_for_the_fast_reference(name):
    model = model_of(name)
    assert refined_bounds(Linearisation(model, mv.solve(model).Psi), 40).proven_digits() >= 40


def test_the_critical_transport_equation():
    model = mv.load_case("riccati-transport", c=1, alpha=0).model
    assert model.recurrence == "null"
    assert mv.solve(model).Psi[0, 0] == pytest.approx(4.14683, abs=5e-6)


def anick_mitra_sondhi_roots(N, on_rate, C):
    """The negative roots of their quadratics, for an even number of sources."""
    half = mpmath.mpf(N) / 2
    roots = [-(1 + on_rate) * N / (N - 2 * C)]
    for k in range(N // 2):
        u = (half - k) ** 2
        a = u - (half - C) ** 2
        b = 2 * (1 - on_rate) * u - N * (1 + on_rate) * (half - C)
        c = -((1 + on_rate) ** 2) * (half**2 - u)
        roots += [(-b + sign * mpmath.sqrt(b * b - 4 * a * c)) / (2 * a) for sign in (1, -1)]
    return sorted(root for root in roots if root < -1e-30)


@pytest.mark.parametrize("sources", [30, pytest.param(50, marks=pytest.mark.slow)])
def test_the_eigenvalues_of_k_are_those_of_anick_mitra_and_sondhi(sources):
    model = mv.load_case("fluid-anick-mitra-sondhi", sources=sources).model
    with mpmath.workdps(70):
        roots = anick_mitra_sondhi_roots(sources, mpmath.mpf("0.4"), mpmath.mpf("16.666"))
        solution = mv.solve(model, digits=65)
        found = sorted(z.real for z in mpmath.eig(solution.K, right=False))
        assert entrywise_digits(found, roots) > 50
        assert entrywise_digits(solution.decay_rate, -roots[-1]) > 50
    assert mv.decay_rate(model) == pytest.approx(-float(roots[-1]), rel=1e-13, abs=0)


@pytest.mark.parametrize("name", ["fluid-stiff", "fluid-stiff-null", "riccati-small"])
def test_k_and_u_keep_every_entry_though_their_diagonals_cancel(name):
    rough, fine = (mv.solve(model_of(name), digits=digits) for digits in (None, 30))
    assert entrywise_digits(rough.K, fine.K) > 13
    assert entrywise_digits(rough.U, fine.U) > 13


@pytest.mark.parametrize(
    ("name", "K", "U"),
    [("fluid-on-off", -0.25, 0), ("fluid-on-off-null", 0, 0), ("fluid-on-off-transient", 0, -0.5)],
)
def test_k_and_u_are_certified_even_where_they_are_zero(name, K, U):
    for matrix, truth in (("K", K), ("U", U)):
        reference = mv.reference(model_of(name), 15, quantity=matrix)
        assert reference.certified
        assert reference.lower[0, 0] <= truth <= reference.upper[0, 0]


@pytest.mark.parametrize("leaving", ["2", "2.000000001"])
def test_the_compressed_doubling_has_its_digits_at_and_near_null_recurrence(leaving):
    model = mv.Fluid(generator=[[f"-{leaving}", leaving], [4, -4]], rates=[1, -2])
    solution = mv.solve(model, "compressed-doubling", digits=16)
    assert solution.converged
    assert correct_digits(solution.Psi, mpmath.matrix([[1]])) > 16


def test_compressed_doubling_goes_on_to_the_end_at_null_recurrence():
    model = mv.Fluid(generator=[[-2, 2], [4, -4]], rates=[1, -2])
    solution = mv.solve(model, "compressed-doubling")
    assert solution.converged
    assert abs(solution.Psi[0, 0] - 1) < 1e-14
