"""Building fluid models and Riccati equations, and refusing bad ones."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

import mamverify as mv
from mamverify.grading.lookalikes import lookalikes
from mamverify.models.fluid.riccati import from_table
from tests.support.numbers import entrywise_digits, floats, fractions
from tests.support.runs import model_of

T = [[-3, 1, 2], [1, -2, 1], [1, 1, -2]]
BLOCKS = {"Tpp": [[-3, 1], [1, -2]], "Tpm": [[2], [1]], "Tmp": [[1, 1]], "Tmm": -2}
COEFFICIENTS = {"A": [[3, -1], [-1, 2]], "B": [[2], [1]], "C": [[1, 1]], "D": 2}


def test_the_three_forms_give_one_answer():
    tables = [{"generator": T, "rates": [1, 1, -1]}, BLOCKS, COEFFICIENTS]
    first, *others = (mv.solve(from_table(table)).Psi for table in tables)
    for other in others:
        np.testing.assert_array_equal(other, first)


@pytest.mark.parametrize("name", ["fluid-zero-rate", "riccati-small", "riccati-transport-critical"])
def test_a_model_is_rebuilt_from_its_arrays_and_from_a_pickle(name):
    model = model_of(name)
    Psi = mv.solve(model).Psi
    assert entrywise_digits(mv.solve(from_table(model.arrays())).Psi, Psi) > 13
    np.testing.assert_array_equal(mv.solve(pickle.loads(pickle.dumps(model))).Psi, Psi)


def test_psi_follows_the_order_of_the_phases():
    model = model_of("fluid-zero-rate")
    backwards = mv.Fluid(generator=model.generator[::-1, ::-1], rates=model.rates[::-1])
    np.testing.assert_allclose(mv.solve(backwards).Psi[::-1, ::-1], mv.solve(model).Psi, 1e-14)


def test_rates_may_be_a_diagonal_matrix_and_the_callers_arrays_are_kept():
    generator, rates = np.array(T, dtype=float), np.diag([2.0, 0, -3])
    model = mv.Fluid(generator=generator, rates=rates)
    mv.solve(model)
    model.generator[:] = model.rates[:] = 7
    assert generator.tolist() == model.generator.tolist() == T
    assert rates.diagonal().tolist() == model.rates.tolist() == [2, 0, -3]


def test_the_fluid_generator_censors_zero_rates_and_divides_by_the_others():
    # From the middle phase, the chain moves on to either of the others with probability 1/2.
    model = mv.Fluid(generator=T, rates=[2, 0, -3])
    exact = [Fraction(str(block.item())) for block in model.exact_equation().blocks]
    assert exact == [Fraction(-5, 4), Fraction(5, 4), Fraction(1, 2), Fraction(-1, 2)]
    assert [block.item() for block in model.float_equation().blocks] == exact


@pytest.mark.parametrize(
    ("rate", "recurrence"),
    [("0." + "9" * 40, "positive"), (1, "null"), ("1." + "0" * 40 + "1", "transient")],
)
def test_recurrence_is_decided_exactly(rate, recurrence):
    assert mv.Fluid(generator=[[-1, 1], [1, -1]], rates=[rate, -1]).recurrence == recurrence


def test_rates_of_any_size():
    model = mv.Fluid(generator=[[-1, 1], [1, -1]], rates=["1e60", "-1e-60"])
    assert entrywise_digits(mv.solve(model).Psi, [[Fraction(1, 10**120)]]) > 14


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"generator": T, "rates": [1, 0, 2]}, "no rate is negative"),
        ({"generator": T, "rates": [0, 0, -1]}, "no rate is positive"),
        ({"generator": T, "rates": [1, -1]}, "rates has 2 entries, but the generator has 3"),
        ({"generator": T, "rates": T}, "a vector or a diagonal matrix"),
        ({"generator": T, "rates": [1, [2, 3], -1]}, "rates"),
        ({"generator": T, "rates": [1, np.nan, -1]}, "rates has nan in entry 2"),
        ({"generator": T, "rates": [1, "1e400", -1]}, "rates has a number beyond"),
        ({"generator": T, "rates": [1, 1e-200, -1]}, "entry 2 .* make it zero"),
        ({"generator": T}, "rates is missing"),
        ({"generator": T, "rate": [1, 1, -1]}, "did you mean 'rates'"),
        ({"generator": [[-1, 2], [1, -1]], "rates": [1, -1]}, "row 1 .* of generator sums to 1"),
        ({"generator": [[1, -1], [1, -1]], "rates": [1, -1]}, "generator has a negative entry"),
        ({"generator": [[-1, 1, 0], [1, -2, 1], [0, 0, 0]], "rates": [1, -1, 0]}, "phase 3"),
        ({**BLOCKS, "Tpm": [[2, 1]]}, "Tpm is 1 x 2, but must be 2 x 1"),
        ({**BLOCKS, "Tmp": [[3, -1]]}, "Tmp has a negative entry, -1, in row 1, column 2"),
        ({**BLOCKS, "rates": [1, -1, 1]}, "2 positive numbers and then 1 negative"),
        ({**COEFFICIENTS, "A": [[3, 1], [-1, 2]]}, "A has a positive entry"),
        ({**COEFFICIENTS, "D": 1}, "not an M-matrix"),
        ({**COEFFICIENTS, "D": -2}, "not an M-matrix"),
        ({**COEFFICIENTS, "D": 1e200}, "beyond"),
    ],
)
def test_bad_input_gets_one_line(table, words):
    with pytest.raises(mv.ModelError, match=words) as caught:
        from_table(table)
    assert "\n" not in str(caught.value)


def circulant(xi, kind):
    arrays = mv.load_case("riccati-circulant-critical").model.arrays()
    arrays = {name: fractions(array) for name, array in arrays.items()}
    arrays["C"] = arrays["C"] / 4 * xi
    return mv.Riccati(**{name: array.astype(kind) for name, array in arrays.items()})


def test_an_m_matrix_is_singular_exactly_or_by_rounding():
    assert circulant(4, float).recurrence == "null"
    assert circulant(Fraction(4 - 2**-50), float).is_conservative
    assert circulant(4 + Fraction(1, 10**30), object).is_conservative


def test_an_exact_m_matrix_is_taken_at_its_word_however_nearly_singular():
    reference = mv.reference(circulant(4 - Fraction(4, 10**30), object), 30)
    # X e = 1 / (2 (1 + sqrt(1 - xi / 4)))
    row_sum = fractions(reference.matrix)[0].sum()
    assert reference.certified
    assert entrywise_digits(row_sum, 1 / (2 + Fraction(2, 10**15))) > 30


@pytest.mark.parametrize("name", ["fluid-null", "fluid-reducible", "fluid-guo-random-killed"])
def test_a_riccati_equation_may_be_scaled_at_will(name):
    fluid = model_of(name)
    Tpp, Tpm, Tmp, Tmm = fluid.float_equation().blocks
    up, down = (10.0 ** np.linspace(-25, 20, size)[:, None] for size in fluid.shape)
    model = mv.Riccati(
        A=-Tpp * up / up.T, B=Tpm * up / down.T, C=Tmp * down / up.T, D=-Tmm * down / down.T
    )
    assert model.is_conservative == fluid.is_conservative
    assert entrywise_digits(mv.solve(model).Psi, mv.solve(fluid).Psi * up / down.T) > 13


def test_a_reducible_critical_equation_is_certified():
    # The second rising phase only leads into the critical pair, so X = (1/2, 7/4).
    model = mv.Riccati(A=[[1, 0], [-3, 1]], B=[["1/2"], ["1/4"]], C=[[2, 0]], D=1)
    reference = mv.reference(model, 20)
    assert reference.certified
    assert "singular and critical" in model.describe()
    assert entrywise_digits(reference.matrix, [[0.5], [1.75]]) > 20


def test_each_lookalike_is_the_matrix_that_its_sentence_names():
    model = model_of("fluid-small")
    solution, speeds = mv.solve(model), abs(model.rates)
    unit = mv.Fluid(generator=model.generator, rates=np.sign(model.rates))
    expected = {
        "up-down-swapped": solution.dual,
        "k-instead-of-psi": solution.K,
        "u-instead-of-psi": solution.U,
        "rates-ignored": mv.solve(unit).Psi,
        "columns-scaled": solution.Psi * speeds[model.rising, None] / speeds[model.falling],
    }
    found = {
        like.code: floats(mv.reference(like.model, 20, quantity=like.matrix).matrix)
        for like in lookalikes(model)
    }
    assert found.keys() == expected.keys()
    for code, matrix in expected.items():
        np.testing.assert_allclose(found[code], matrix, rtol=1e-14)


def test_the_lookalike_of_a_riccati_equation_is_its_dual():
    model = model_of("riccati-small")
    A, B, C, D = model.arrays().values()
    Y = mv.solve(lookalikes(model)[0].model).Psi
    assert abs(Y @ B @ Y - D @ Y - Y @ A + C).max() < 1e-13


def test_a_riccati_equation_gives_its_coefficients_back():
    given = {"A": [[1, 0], [-3, 1]], "B": [[0.5], [0.25]], "C": [[2, 0]], "D": [[1]]}
    model = mv.Riccati(**given)
    assert {name: getattr(model, name).tolist() for name in given} == given
