import math
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse

import mamverify as mv
from mamverify.algorithms import catalogue
from mamverify.grading import question as standard
from mamverify.proof.inequalities import NotProved
from tests.support.files import BLOCKS, EXACT_G, G
from tests.support.numbers import correct_digits, entrywise_digits
from tests.support.runs import model_of

MODEL = mv.QBD(**BLOCKS)


def test_digits_and_residual_agree_with_exact_arithmetic():
    answer = G + np.diag([2e-9, -2.2e-9])
    result = mv.verify(MODEL, answer)
    assert result.digits == pytest.approx(correct_digits(answer, EXACT_G), abs=1e-9)
    assert result.entrywise_digits == pytest.approx(entrywise_digits(answer, EXACT_G), abs=1e-9)
    assert result.worst_entry == (0, 0)
    down, local, up, X = (np.vectorize(Fraction)(m) for m in (*BLOCKS.values(), answer))
    exact = abs(down + local @ X + up @ X @ X).sum(axis=1).max()
    assert result.residual == pytest.approx(float(exact), rel=1e-9, abs=0)
    assert (result.passed, bool(result), result.codes) == (False, False, ["digits-lost"])
    assert mv.verify(MODEL, answer, min_digits=8.4)
    assert not mv.verify(MODEL, answer, min_digits=8.4, min_entrywise_digits=8.4)


@pytest.mark.parametrize(
    "answer",
    [
        G,
        G.tolist(),
        G + 0j,
        G.astype(np.longdouble),
        pd.DataFrame(G),
        scipy.sparse.csr_array(G),
        mpmath.matrix(G),
        EXACT_G,
        [["3/7", "0.571428571428571428571"], [Decimal(3) / 7, 4 / 7]],
        mv.solve(MODEL),
    ],
    ids=lambda answer: type(answer).__name__,
)
def test_a_right_answer_in_any_form_has_no_findings(answer):
    result = mv.verify(MODEL, answer, min_digits=15, min_entrywise_digits=15)
    assert (result.passed, result.certified, result.findings) == (True, True, [])


@pytest.mark.parametrize("as_text", [False, True])
def test_the_reference_grows_with_the_answer(as_text):
    with mpmath.workdps(200):
        answer = mpmath.matrix([[3, 4], [3, 4]]) / 7
        answer[1, 1] *= 1 + mpmath.mpf(10) ** -120
        answer = [[str(x) for x in row] for row in answer.tolist()] if as_text else answer
    result = mv.verify(MODEL, answer)
    assert result.digits == pytest.approx(120, abs=1e-6)
    assert 1e-121 < result.residual < 1e-118


def test_the_reference_grows_with_the_threshold():
    assert mv.verify(model_of("mm1"), 1.0, min_digits=300).digits >= 300
    result = mv.verify(MODEL, G, min_digits=40)
    assert (result.passed, result.codes) == (False, ["limit-of-float64"])
    assert mv.verify(MODEL, mv.solve(MODEL, digits=20), min_digits=60).codes == ["digits-lost"]


def test_a_string_is_a_number_or_else_a_file(tmp_path):
    (tmp_path / "G.txt").write_text("1")
    assert mv.verify(model_of("mm1"), "1.0")
    assert mv.verify(model_of("mm1"), str(tmp_path / "G.txt"))


def transient(drift):
    """A QBD with this positive drift, and the solution whose eigenvalue 1 replaces the minimal."""
    down = np.array([[0.125, 0.125], [0.0625, 0.1875]])
    up = np.eye(2) * (0.25 + drift)
    local = np.array([[0, 0.5], [0.25, 0]])
    local -= np.diag((down + local + up).sum(axis=1))
    companion = np.block([[0 * up, np.eye(2)], [-np.linalg.solve(up, np.hstack([down, local]))]])
    roots, vectors = scipy.linalg.eig(companion)
    least = abs(roots).argmin()
    basis = np.column_stack([vectors[:2, least].real, np.ones(2)])
    stochastic = basis @ np.diag([roots[least].real, 1]) @ np.linalg.inv(basis)
    return mv.QBD(down=down, local=local, up=up), stochastic


@pytest.mark.parametrize("drift", [2.0**-2, 2.0**-14, 2.0**-36])
def test_a_solution_that_is_not_the_minimal_one(drift):
    result = mv.verify(*transient(drift), min_digits=12)
    assert result.residual < 1e-14
    assert (result.passed, result.codes) == (False, ["not-minimal"])


def test_it_is_still_not_minimal_when_saved_with_few_digits():
    model, stochastic = transient(0.25)
    assert mv.verify(model, stochastic.round(5)).codes == ["not-minimal"]


@pytest.mark.parametrize("name", ["mm1-null", "near-null-transient-1e-8", "stiff"])
def test_an_unfinished_answer_with_a_small_residual_is_not_called_another_solution(name):
    model = model_of(name)
    with pytest.warns(mv.ConvergenceWarning):
        answer = mv.solve(model, "logarithmic-reduction", max_iterations=20).G
    assert mv.verify(model, answer).codes == ["digits-lost"]


def test_nor_is_one_whose_fast_rows_alone_have_converged():
    model = model_of("stiff-cycle")
    with pytest.warns(mv.ConvergenceWarning):
        answer = mv.solve(model, "natural", max_iterations=12).G
    assert mv.verify(model, answer).codes == ["digits-lost"]


def test_mistaken_identities():
    model = model_of("dense")
    solution = mv.solve(model)
    swapped = mv.QBD(down=model.up, local=model.local, up=model.down)
    assert mv.verify(model, solution.G.T).codes == ["transposed"]
    assert mv.verify(model, solution.G.T.round(6)).codes == ["transposed"]
    assert mv.verify(model, solution.R).codes == ["r-instead-of-g"]
    assert mv.verify(model, mv.solve(swapped).G).codes == ["up-down-swapped"]


def test_a_rectangular_answer_the_wrong_way_round():
    model = mv.Fluid(
        generator=np.arange(25).reshape(5, 5), rates=[1, 2, -1, -3, -2], rows="normalize"
    )
    psi = mv.solve(model).Psi
    dual = mv.solve(mv.Fluid(generator=model.generator, rates=-model.rates)).Psi
    answers = {"transposed": psi.T, "up-down-swapped": dual, "wrong-shape": psi.T + 1}
    for code, answer in answers.items():
        result = mv.verify(model, answer, min_digits=0)
        assert (result.passed, result.codes) == (False, [code])


@pytest.mark.parametrize(
    "save",
    [
        np.vectorize("{:.4e}".format),
        np.vectorize("{:.6f}".format),
        np.vectorize("{:.5g}".format),
        lambda matrix: matrix.round(4),
        lambda matrix: matrix.astype(np.float32),
    ],
)
def test_too_few_digits_were_saved(save):
    model = model_of("dense")
    answer = mv.solve(model).G
    assert mv.verify(model, save(answer)).codes == ["few-digits-saved"]
    assert mv.verify(model, save(answer * 1.01)).codes == ["digits-lost"]


def test_fixed_decimals_lose_the_small_entries():
    model = model_of("graded")
    answer = np.vectorize("{:.15f}".format)(mv.solve(model).G)
    assert mv.verify(model, answer).codes == ["small-entries-wrong"]
    assert mv.verify(model, answer, min_entrywise_digits=5).codes == ["few-digits-saved"]


def test_negative_entries_are_reported_even_in_an_answer_that_passes():
    model = model_of("graded")
    answer = mv.solve(model).G
    answer[answer < 1e-20] = -1e-18
    result = mv.verify(model, answer)
    assert (result.passed, result.entrywise_digits) == (True, 0)
    assert result.negative_entries == (answer < 0).sum() > 0
    assert result.codes == ["small-entries-wrong", "negative-entries"]
    assert not mv.verify(model, answer, min_entrywise_digits=1)


def test_a_nonzero_where_the_truth_is_zero():
    model = model_of("latouche-ramaswami")
    noise = mv.verify(model, [[1, 1e-17], [1, 0]], min_entrywise_digits=15)
    assert (noise.passed, noise.codes) == (True, ["nonzero-where-zero"])
    assert noise.digits == pytest.approx(17)
    assert not mv.verify(model, [[1, 1e-3], [1, 0]], min_digits=2, min_entrywise_digits=15)


def test_imaginary_parts_count_as_errors():
    result = mv.verify(MODEL, G + 1e-6j)
    assert result.digits == pytest.approx(math.log10(4 / 7 / 1e-6), abs=0)
    assert "complex-entries" in result.codes


@pytest.mark.parametrize("entry", [math.nan, -math.inf, "NaN", mpmath.inf, Decimal("nan")])
def test_an_entry_that_is_not_finite_fails_any_threshold(entry):
    result = mv.verify(model_of("latouche-ramaswami"), [[1, 0], [1, entry]], min_digits=0)
    assert (result.passed, result.codes) == (False, ["not-finite"])
    assert "row 2, column 2" in str(result)


@pytest.mark.parametrize("entry", [1.7e308, "-1e9999"])
def test_an_enormous_entry_is_just_wrong(entry):
    result = mv.verify(MODEL, [[entry, 0], [entry, entry]])
    assert result.digits < -300
    assert str(result).startswith("Failed")


def test_an_unproved_reference_is_declared(monkeypatch):
    def fail(*_):
        raise NotProved("no bound was found")

    monkeypatch.setattr("mamverify.proof.evaluator.Evaluator._proved", fail)
    result = mv.verify(MODEL, G)
    assert (result.passed, result.certified) == (True, False)
    assert result.codes == ["uncertified-reference"]
    assert "without a proof" in str(result)
    assert "no bound was found" in str(result)


def test_nothing_passes_against_a_reference_that_did_not_converge(monkeypatch):
    stalled = mv.reference(MODEL, 30)
    stalled.certified = stalled.converged = False
    monkeypatch.setattr(standard, "reference", lambda *_: stalled)
    result = mv.verify(MODEL, G)
    assert not result.passed
    assert "no-reference" in result.codes


def test_a_large_model_that_float64_cannot_prove_says_so(monkeypatch):
    monkeypatch.setattr("mamverify.proof.float_proof.SMALLEST_ORDER", 1)
    monkeypatch.setattr("mamverify.grading.graders.LARGEST_ORDER_FOR_ARB", 1)
    monkeypatch.setattr("mamverify.grading.graders.MOST_DIGITS", 0)
    for answer in (G, G.astype(str)):
        result = mv.verify(MODEL, answer)
        assert (result.passed, result.codes) == (True, ["uncertified-reference"])
        assert 15 < result.digits < 17
    assert mv.verify(MODEL, EXACT_G, min_digits=25).codes == []


@pytest.mark.parametrize("family", catalogue.FAMILY_NAMES)
def test_every_family_is_verified(family):
    model = model_of(mv.case_names(family, "well-conditioned")[0])
    answer = mv.solve(model).matrix
    assert mv.verify(model, answer.squeeze(), min_digits=13)
    result = mv.verify(model, answer * (1 + 1e-6))
    assert result.digits == pytest.approx(6, abs=1e-3)
    is_proved = model.unprovable is None
    assert result.certified == is_proved == ("uncertified-reference" not in result.codes)
    for wrong in (answer + 1e-9j, answer * math.nan, -answer):
        assert not mv.verify(model, wrong)


@pytest.mark.parametrize(
    ("answer", "options", "cause"),
    [
        (np.eye(3), {}, "is 3 x 3, but must be 2 x 2"),
        ((G, G, G), {}, "one matrix alone"),
        ([[1, 0], [1]], {}, "rows of the same length"),
        (None, {}, "must be a matrix, not None"),
        ({"G": G}, {}, "must be a matrix"),
        ([[1, "one"], [1, 0]], {}, "'one', which is not a number"),
        ([[1, "1e999999999"], [1, 0]], {}, "exponent is past the limit"),
        (True, {}, "not True or False"),
        (G > 0, {}, "not True or False"),
        (G, {"min_digits": np.float32(1e9)}, "min_digits can be at most"),
        (G, {"min_digits": math.nan}, "min_digits must be a finite number"),
        (G, {"min_entrywise_digits": 10**400}, "min_entrywise_digits can be at most"),
    ],
)
def test_bad_input(answer, options, cause):
    with pytest.raises(mv.ModelError, match=cause):
        mv.verify(MODEL, answer, **options)


def test_a_pass_finds_its_measures_when_they_are_read_and_of_the_answer_as_it_was(monkeypatch):
    answer, expected = G.copy(), pickle.loads(pickle.dumps(mv.verify(MODEL, G)))
    with monkeypatch.context() as patch:
        patch.setattr("mamverify.grading.question.attainable_digits", None)
        patch.setattr("mamverify.grading.examination.Residual", None)
        result = mv.verify(MODEL, answer)
    answer[:] = 0
    assert 0 < result.residual == expected.residual < 1e-14
    assert 14 < result.attainable_digits == expected.attainable_digits


@pytest.mark.slow
def test_a_large_matrix_that_float64_bounds_hold_is_judged_by_them():
    one, turn = np.eye(20), np.roll(np.eye(20), 1, axis=1)
    blocks = {"up": one, "down": lambda n: n * one, "local": lambda n: turn - (2 + n) * one}
    model = mv.LevelDependentQBD(**blocks)
    R = mv.solve(model).matrix
    right, wrong = mv.verify(model, R), mv.verify(model, R * (1 + 3e-10))
    assert (right.passed, right.certified, right.reference_digits < 17) == (True, True, True)
    assert (wrong.passed, round(wrong.digits, 1)) == (False, 9.5)


@pytest.mark.parametrize("above", [-8, -17, -23, None])
@pytest.mark.parametrize("form", [str, float])
@pytest.mark.parametrize(
    "asked", [{"min_digits": 4}, {"min_digits": 0, "min_entrywise_digits": 4}, {"as_printed": True}]
)
def test_only_a_tie_rounds_either_way(above, form, asked):
    load = Fraction("0.12345") + (0 if above is None else Fraction(10) ** above)
    model = mv.QBD(down=1, local=-1 - load, up=load)
    down, up = (mv.verify(model, form(x), quantity="tail(0)", **asked) for x in (0.1234, 0.1235))
    assert (down.passed, up.passed) == (above is None, True)


def test_a_tie_is_looked_at_more_closely_than_a_large_model_usually_is():
    load = Fraction("0.12345") + Fraction(1, 10**21)
    one = np.eye(20, dtype=int).astype(object)
    model = mv.QBD(down=one, local=np.roll(one, 1, 0) - (2 + load) * one, up=load * one)
    assert not mv.verify(model, "0.1234", 4, quantity="tail(0)")
    assert mv.verify(model, "0.1235", 4, quantity="tail(0)")
