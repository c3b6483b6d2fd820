"""The float64 proof, against the independent checker and against Arb."""

import numpy as np
import pytest

import mamverify as mv
from mamverify.grading.attainable import attainable_digits
from mamverify.models.model import Model
from mamverify.models.wide import wide_equation
from mamverify.numerics.exact import to_rationals
from mamverify.numerics.rounding import MAGNIFIED
from mamverify.proof import checker, float_proof
from mamverify.proof.certificate import certificate
from mamverify.proof.float_proof import float_enclosure
from mamverify.proof.inequalities import NotProved
from mamverify.proof.linearisation import Linearisation
from mamverify.proof.reference import Reference
from tests.support.runs import model_of

CASES = ["daigle-lucantoni", "bilby-killed", "reducible", "mg1-butools", "gim1-butools"]
CASES += ["fluid-zero-rate", "riccati-small", "tree-three-phases"]
APPLIED = {
    "tandem": {"buffer": 9},
    "priority": {"buffer": 5},
    "fluid-on-off-sources": {"sources": 12},
    "mg1-mmpp-d-1": {"phases": 3},
    "gim1-multiserver-jobs": {"servers": 8, "big": 4},
}


def any_model(name):
    return mv.load_case(name, **APPLIED[name]).model if name in APPLIED else model_of(name)


def near(model):
    return Linearisation(model, mv.solve(model).matrix)


def steep(order, rate):
    """Each step to a higher phase has this small rate, so G falls away above its diagonal."""
    local = np.diag(np.full(order - 1, rate), 1) + np.diag(np.ones(order - 1), -1)
    down, up = np.eye(order), np.eye(order) / 3
    return mv.QBD(down=down, local=local, up=up, time="continuous", rows="normalize")


def is_accepted(model, bounds):
    known = Reference(model.unknown, 20, bounds.exactly(), model.closure)
    return checker.check(certificate(model, known))["proved"]


@pytest.fixture
def every_order(monkeypatch):
    monkeypatch.setattr(float_proof, "SMALLEST_ORDER", 1)


@pytest.mark.parametrize("name", [*CASES, *APPLIED])
def test_the_independent_checker_accepts_the_bounds(name):
    model = any_model(name)
    bounds = float_enclosure(near(model), 20)
    assert bounds.exactly().proven_digits() >= bounds.digits - 1e-6 >= 19
    assert is_accepted(model, bounds)


@pytest.mark.parametrize("scale", [1, MAGNIFIED])
@pytest.mark.parametrize("name", [*CASES[:5], *APPLIED])
def test_the_wide_equation_holds_the_exact_one(name, scale):
    given = any_model(name).chain
    for model in (given, type(given).from_table(given.arrays() | {"rows": "substochastic"})):
        for balls, exact in zip(
            wide_equation(model, scale).blocks, model.exact_equation().blocks, strict=True
        ):
            parts = (balls.high, balls.tail.mid, balls.tail.radius)
            high, low, radius = (to_rationals(np.array(part)) for part in parts)
            assert (abs(to_rationals(exact) * int(scale) - high - low) <= radius).all()


@pytest.mark.parametrize("name", ["reducible", "gim1-butools", "priority", "gim1-multiserver-jobs"])
def test_a_chain_has_the_support_of_the_plain_iteration(name):
    model = any_model(name)
    assert (model.support == Model.support.func(model)).all()


@pytest.mark.parametrize("rows", [None, "normalize", "substochastic"])
@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("decades", [1, 20, 330])
def test_closed_rows_are_held_to_28_digits_however_stiff(decades, time, rows):
    random = np.random.default_rng(decades)
    blocks = 10.0 ** random.uniform(-decades, 0, (3, 6, 6)) / 20
    blocks[1][np.diag_indices(6)] = 0
    lost = 0 if rows is None else random.choice([0, 1e-3], 6) * blocks.sum(axis=(0, 2))
    blocks[1][np.diag_indices(6)] = (time == "discrete") - blocks.sum(axis=(0, 2)) - lost
    row = mv.QBD(down=blocks[0], local=blocks[1], up=blocks[2], time=time, rows=rows).row
    for bounds, exact in zip(row.wide, map(to_rationals, row.exact[0]), strict=True):
        high, low, radius = map(to_rationals, (bounds.high, bounds.tail.mid, bounds.tail.radius))
        assert (abs(exact - high - low) <= radius).all()
        assert (bounds.tail.radius <= 1e-28 * abs(bounds.high) + 1e-300).all()


def test_a_solution_that_is_not_minimal_is_not_proved():
    transient = mv.QBD(down=2, local=-5, up=3)
    wrong = Linearisation(transient, np.ones((1, 1)))
    wrong.solve = lambda constant: constant / -1.0  # F'(1) is 1
    for slack in (-MAGNIFIED, MAGNIFIED):
        wrong.slack = np.full((1, 1), slack)
        with pytest.raises(NotProved):
            float_enclosure(wrong, 20)


@pytest.mark.parametrize("error", [1e-13, 1e-7, 1e-3])
@pytest.mark.parametrize("gain", [1, 0.999, 0])
def test_a_poor_start_or_correction_costs_only_digits(error, gain):
    model = any_model("tandem")
    poor = Linearisation(model, mv.solve(model).matrix * (1 - error))
    solve, _ = poor.solve, poor.slack
    poor.solve = lambda constant: gain * solve(constant)
    try:
        bounds = float_enclosure(poor, 20)
    except NotProved:
        assert gain < 1 or error > 1e-7
    else:
        assert is_accepted(model, bounds)


@pytest.mark.parametrize("kind", [mv.QBD, mv.MG1])
def test_an_answer_that_solves_the_equation_is_not_taken_on_trust(kind, every_order):
    model = mv.QBD(down=2, local=-5, up=3)
    verdict = mv.verify(model if kind is mv.QBD else mv.MG1(model), 1.0)
    assert (verdict.passed, verdict.reference_digits, verdict.codes[0]) == (
        False,
        20,
        "not-minimal",
    )


def test_a_good_answer_spares_the_solve(every_order, monkeypatch):
    model = any_model("tandem")
    answer = mv.solve(model).matrix
    monkeypatch.setattr("mamverify.proof.starting_values.run_algorithm", None)
    assert mv.verify(model, answer * (1 + 1e-12)).digits == pytest.approx(12, abs=0.01)


def test_null_recurrence_is_left_to_multiprecision(every_order):
    model = model_of("mm1-null")
    verdict = mv.verify(model, 1 - 1e-12)
    assert (verdict.certified, verdict.reference_digits) == (True, 30)


@pytest.mark.parametrize("rate", [1e-60, 1e-62, 1e-64, 1e-90])
def test_a_verdict_is_that_of_arb_down_to_underflow_and_beyond(rate, monkeypatch):
    model = steep(6, rate)
    G = mv.solve(model).matrix
    answers = [G, G.astype(str), np.where(G > 1e-99, G, 0), G + 1e-17, G * 1e300, G.T]
    slow = [mv.verify(model, answer, 10, 10) for answer in answers]
    monkeypatch.setattr(float_proof, "SMALLEST_ORDER", 1)
    assert is_accepted(model, float_enclosure(near(model), 20))
    for answer, expected in zip(answers, slow, strict=True):
        verdict = mv.verify(model, answer, 10, 10)
        assert (verdict.certified, verdict.reference_digits) == (True, 20)
        assert (verdict.passed, verdict.codes) == (expected.passed, expected.codes)
        assert verdict.digits == pytest.approx(expected.digits, abs=1e-3)
        assert verdict.entrywise_digits == pytest.approx(expected.entrywise_digits, abs=1e-2)


def test_a_higher_threshold_or_a_longer_answer_gets_more_digits(every_order):
    model = any_model("tandem")
    assert mv.verify(model, mv.solve(model), min_digits=17).reference_digits == 22
    assert mv.verify(model, mv.solve(model, digits=40)).digits > 40


def test_a_reference_of_few_digits_takes_the_float_proof(every_order, monkeypatch):
    monkeypatch.setattr("mamverify.proof.unknown.refined_bounds", None)
    known = mv.reference(mv.QBD(down=2, local=-5, up=3), 20, cache=False)
    lower, upper = (b.to_rationals()[0, 0] for b in (known.bounds.lower, known.bounds.upper))
    assert 3 * lower < 2 < 3 * upper < 3 * lower * (10**20 + 1) / 10**20


@pytest.mark.parametrize("name", ["daigle-lucantoni", *APPLIED])
def test_attainable_digits_to_first_order_are_those_of_solving_again(name):
    model = any_model(name)
    assert attainable_digits(model, near(model)) == pytest.approx(
        attainable_digits(model), abs=0.05
    )


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("gim1-batch-service", {"arrival_phases": 11, "service_phases": 6, "batch": 3}),
        ("on-off-sources", {"sources": 99}),
    ],
)
def test_a_large_model_is_certified_without_arb(name, size, monkeypatch):
    monkeypatch.setattr("mamverify.grading.question.reference", None)
    model = mv.load_case(name, **size).model
    verdict = mv.verify(model, mv.solve(model).matrix * (1 + 1e-8))
    assert (verdict.certified, verdict.passed, verdict.codes) == (True, False, ["digits-lost"])
    assert verdict.entrywise_digits == pytest.approx(8, abs=1e-4)


@pytest.mark.parametrize("kind", [mv.MG1, mv.GIM1])
@pytest.mark.parametrize("missing", [0, 2])
def test_a_large_chain_that_moves_one_way_only(kind, missing):
    blocks = np.random.default_rng(0).random((3, 41, 41))
    blocks[missing] = 0
    model = kind(blocks, time="continuous", rows="normalize")
    assert float_enclosure(near(model), 20).digits > 20
