import numpy as np
import pytest
from flint import fmpq_mat

from mamverify.algorithms.multiprecision.m_matrix import invert_m_matrix
from mamverify.errors import Breakdown, ModelError
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import to_floats, to_rationals
from mamverify.numerics.matrix import Arithmetic


def exact_inverse(rates, exits):
    matrix = -to_rationals(rates)
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, to_rationals(exits) - matrix.sum(axis=1))
    return np.array(fmpq_mat(matrix.tolist()).inv().tolist(), dtype=object)


@pytest.mark.parametrize("order", [1, 2, 7, 20])
@pytest.mark.parametrize("exit_size", [1, 1e-6, 1e-40])
def test_every_entry_of_the_inverse_is_accurate_however_near_singular(order, exit_size):
    random = np.random.default_rng(order)
    rates = 2.0 ** random.integers(-40, 1, (order, order))
    exits = exit_size * random.random(order)
    truth = exact_inverse(rates, exits)
    np.testing.assert_allclose(m_matrix.inverse(rates, exits), to_floats(truth), rtol=1e-14)

    arithmetic = Arithmetic(30)
    fine = invert_m_matrix(arithmetic.matrix(rates), arithmetic.matrix(exits[:, None]))
    assert to_floats(abs(fine.to_rationals() / truth - 1)).max() < 1e-29


def test_a_singular_matrix_is_a_breakdown():
    with pytest.raises(Breakdown):
        m_matrix.inverse(np.ones((3, 3)), np.zeros(3))


def test_the_stationary_vector_of_a_long_birth_and_death_chain():
    rates = np.eye(150, k=1) + 8 * np.eye(150, k=-1)
    expected = 0.875 * 8.0 ** -np.arange(150)
    np.testing.assert_allclose(m_matrix.stationary_vector(rates), expected, rtol=1e-13)


def test_a_first_state_too_rare_for_float64_does_not_overflow():
    rates = np.eye(60, k=1) + 1e-10 * np.eye(60, k=-1)
    assert m_matrix.stationary_distribution(rates)[-2:] == pytest.approx(
        [1e-10, 1], rel=1e-9, abs=0
    )


@pytest.mark.parametrize("seed", range(40))
def test_sparse_and_graded_matrices_keep_every_entry_and_every_zero(seed):
    random = np.random.default_rng(seed)
    order = random.integers(2, 9)
    rates = 10.0 ** random.uniform(-seed, 0, (order, order)) * (random.random((order, order)) < 0.4)
    rates += np.eye(order, k=1)
    exits = np.eye(order)[-1] * 10.0 ** -random.integers(0, 60)
    truth = to_floats(exact_inverse(rates, exits))
    np.testing.assert_allclose(m_matrix.inverse(rates, exits), truth, rtol=1e-14)


def test_states_outside_the_closed_class_have_no_weight_and_two_classes_are_refused():
    rates = np.array([[0, 1, 0], [0, 0, 0.1], [0, 0.3, 0]])
    for order in ([0, 1, 2], [2, 0, 1]):
        found = m_matrix.stationary_distribution(rates[np.ix_(order, order)])
        np.testing.assert_allclose(found, np.array([0, 0.75, 0.25])[order], rtol=1e-15)
    with pytest.raises(ModelError, match="2 closed classes"):
        m_matrix.stationary_distribution(np.kron(np.eye(2), np.full((3, 3), 0.1)))


@pytest.mark.parametrize("offsets", [(1,), (-1,), (1, -1), (3, -40)])
def test_a_large_matrix_with_few_moves_between_its_halves(offsets):
    random = np.random.default_rng(0)
    rates = np.roll(sum(np.eye(150, k=k) for k in offsets) * random.random((150, 150)), 50, (0, 1))
    exits = random.random(150)
    # Each row of the inverse satisfies an equation with no subtraction.
    stay = m_matrix.inverse(rates, exits)
    leaving = exits + rates.sum(axis=1)
    np.testing.assert_allclose(leaving[:, None] * stay, np.eye(150) + rates @ stay, rtol=1e-13)
