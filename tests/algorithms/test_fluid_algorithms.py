"""What the contract tests leave out: parameters, duals, transforms and awkward models."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mamverify as mv
from mamverify.algorithms import catalogue
from mamverify.grading.lookalikes import lookalikes
from tests.support.numbers import correct_digits, floats, fractions
from tests.support.runs import iterates, model_of

FAMILY = catalogue.family("fluid")
NAMES = [row.name for row in FAMILY.algorithms]
DOUBLINGS = ["sda", "sda-ss", "adda"]
OTHER_EMBEDDINGS = [
    f"qbd-reduction[embedding={name}]"
    for name in ("da-silva-soares-latouche", "bean-nguyen-poloni")
]


@st.composite
def tame_models(draw):
    order = draw(st.integers(2, 5))
    T = [[draw(st.integers(1, 9)) for _ in range(order)] for _ in range(order)]
    rates = [2, -3] + [draw(st.integers(-3, 3)) for _ in range(order - 2)]
    return mv.Fluid(generator=T, rates=draw(st.permutations(rates)), rows="normalize")


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=6)
@given(model=tame_models())
def test_the_twins_agree_and_rise_on_random_models(name, model):
    rough, fine = (iterates(model, name, 4, digits) for digits in (None, 20))
    for first, second in zip(rough, fine, strict=True):
        np.testing.assert_allclose(first, floats(second), rtol=0, atol=1e-13)
    if name != "compressed-doubling":  # whose rows already sum to one
        assert np.diff([fractions(X) for X in fine], axis=0).min() > -1e-20


def test_iterations_that_count_more_paths_are_ahead_at_every_step():
    model = model_of("fluid-butools")
    for slower, faster in [
        ("jacobi", "gauss-seidel"),
        ("gauss-seidel", "lowest-trough"),
        ("lowest-trough", "first-exit"),
        ("lowest-trough", "last-entrance"),
        ("asmussen", "asmussen-rowwise"),
        ("asmussen-rowwise", "first-exit"),
        ("first-exit", "newton"),
        ("last-entrance", "newton"),
    ]:
        lead = np.subtract(iterates(model, faster, 6), iterates(model, slower, 6))
        assert lead.min() > -1e-15
        assert lead[-1].min() > 1e-4


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("label", [*NAMES, *OTHER_EMBEDDINGS])
def test_absorbing_phases_of_both_signs(label, digits):
    # The only return is a jump from the first phase to the last: probability 3/4.
    model = mv.Fluid(generator=[[-4, 1, 3], [0, 0, 0], [0, 0, 0]], rates=[1, 2, -1])
    Psi = floats(mv.solve(model, label, digits=digits).Psi)
    np.testing.assert_allclose(Psi, [[0.75], [0]], rtol=0, atol=1e-15)


def test_a_corner_of_g_that_stands_still_is_not_taken_for_converged():
    model = mv.Fluid(generator=[[-1, 1], [1, -1]], rates=[1, "-1/2"])
    for embedding in FAMILY.algorithm("qbd-reduction").options["embedding"]:
        solution = mv.solve(model, "qbd-reduction", embedding=embedding, qbd_algorithm="natural")
        assert solution.Psi.item() == pytest.approx(0.5, abs=1e-13)


def test_a_reduction_has_the_order_and_the_promises_of_its_qbd_algorithm():
    model, row = model_of("fluid-small"), FAMILY.algorithm("qbd-reduction")
    assert row.choose(qbd_algorithm="u-based").algorithm.order == "linear"
    assert row.choose(qbd_algorithm="newton").promises_monotone(model)
    assert not row.choose(qbd_algorithm="invariant-subspace").promises_monotone(model)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("shift", ["none", "one"])
@pytest.mark.parametrize("name", DOUBLINGS)
@pytest.mark.parametrize("case", ["fluid-butools", "riccati-small"])
def test_doubling_gives_the_dual(case, name, shift, digits):
    model = model_of(case)
    truth = mv.reference(lookalikes(model)[0].model, 30).matrix
    dual = mv.solve(model, name, shift=shift, digits=digits).dual
    assert correct_digits(dual, truth) > (digits or 13)


def test_a_shifted_doubling_gives_the_dual_at_null_recurrence():
    model = model_of("fluid-null")
    for digits in (None, 20):
        dual = mv.solve(model, "adda", shift="one", digits=digits).dual
        assert correct_digits(dual, mv.solve(model, digits=25).dual) > (digits or 13)


@pytest.mark.parametrize(
    ("short", "spelled_out"),
    [
        ("adda", "adda[alpha=1/12,beta=1/5]"),
        ("sda", "adda[alpha=1/12,beta=1/12]"),
        ("sda[beta=0.05]", "adda[alpha=0.05,beta=0.05]"),
        ("sda-ss", "adda[alpha=0,beta=0.2]"),
        ("accurate-doubling", "adda[alpha=1/24,beta=1/10]"),
    ],
)
def test_alpha_and_beta_are_the_papers(short, spelled_out):
    first, second = (iterates(model_of("fluid-butools"), x, 3, 30) for x in (short, spelled_out))
    assert correct_digits(first[-1], second[-1]) > 30


def test_an_optimal_step_may_be_given_in_float64():
    model = model_of("fluid-butools")  # its largest beta is 1/5, and 0.2 is a little more
    np.testing.assert_array_equal(
        mv.solve(model, "adda", beta=0.2).Psi, mv.solve(model, "adda").Psi
    )


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("label", "options", "words"),
    [
        ("adda", {"alpha": 0.09}, "alpha must be from 0 to 0.0833333333333333 for this model"),
        ("adda", {"beta": -1}, "beta must be from 0 to 0.2"),
        ("adda", {"alpha": 0, "beta": 0}, "cannot both be zero"),
        ("adda", {"alpha": "big"}, "alpha is 'big', which is not a number"),
        ("sda", {"alpha": 0.01, "beta": 0.02}, "sda has alpha = beta"),
        ("sda", {"beta": 0.2}, "beta must be from 0 to 0.083"),
        ("sda-ss", {"alpha": 0.01}, "sda-ss has alpha = 0"),
        ("adda", {"shift": "one", "s": 1}, "a shift needs an eigenvalue at 0"),
        ("qbd-reduction", {"shift": "one", "s": 1e-30}, "a shift needs an eigenvalue at 0"),
        ("qbd-reduction", {"qbd_algorithm": "lowest-trough", "shift": "one"}, "option 'shift'"),
        ("qbd-reduction", {"embedding": "ramaswamy"}, "did you mean 'ramaswami'"),
        ("auto", {"s": -1}, "real part of zero or more"),
        ("auto", {"z": 0.5}, "pass s instead"),
    ],
)
def test_bad_options(label, options, words, digits):
    with pytest.raises(mv.ModelError, match=words):
        mv.solve(model_of("fluid-butools"), label, digits=digits, **options)


def test_a_shift_needs_one_closed_class():
    with pytest.raises(mv.ModelError, match="2 closed classes"):
        mv.solve(model_of("fluid-reducible"), "sda", shift="one")


def transform_with_a_pause(s):
    """Psi(s) for rise -> pause -> fall -> rise at rates 3, 2 and 1, and level rates 2, 0, -1."""
    Qpp, Qpm, Qmp, Qmm = -(3 + s) / 2, 3 / (2 + s), 1, -(1 + s)
    b = -(Qpp + Qmm)
    return 2 * Qpm / (b * (1 + mpmath.sqrt(1 - 4 * Qpm * Qmp / b**2)))


@pytest.mark.parametrize("s", [0.5, 1 + 2j, 40j])
@pytest.mark.parametrize("label", [*NAMES, *OTHER_EMBEDDINGS])
def test_the_transform_has_its_closed_form(label, s):
    model = mv.Fluid(generator=[[-3, 3, 0], [0, -2, 2], [1, 0, -1]], rates=[2, 0, -1])
    with mpmath.workdps(40):
        truth = transform_with_a_pause(mpmath.mpmathify(s))
        assert abs(mv.solve(model, label, s=s).Psi.item() / truth - 1) < 1e-13
        assert abs(mv.solve(model, label, s=s, digits=20).Psi[0, 0] / truth - 1) < 1e-20


@pytest.mark.parametrize("s", [2, 1 - 3j])
def test_the_transform_of_a_riccati_equation_adds_s_to_a_and_d(s):
    model = model_of("riccati-small")
    A, B, C, D = model.arrays().values()
    solution = mv.solve(model, s=s)
    X = solution.Psi
    assert abs(X @ C @ X - A @ X - X @ D - 2 * s * X + B).max() < 1e-14
    assert solution.decay_rate == pytest.approx(-np.linalg.eigvals(solution.K).real.max())
    assert float(mv.solve(model, s=s, digits=20).decay_rate) == pytest.approx(solution.decay_rate)


def test_a_real_transform_is_certified():
    model = model_of("fluid-zero-rate-null").transformed("s", "1e-20")
    reference = mv.reference(model, 20)
    assert reference.certified
    assert correct_digits(mv.solve(model).Psi, reference.matrix) > 14
