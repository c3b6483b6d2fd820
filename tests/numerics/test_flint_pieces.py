import numpy as np
import pytest
from flint import acb_mat, arb_mat, ctx, fmpq_mat

from mamverify.numerics import flint_pieces
from mamverify.numerics.flint_precision import flint_bits

RANDOM = np.random.default_rng(0)
A, B = (RANDOM.integers(-9, 9, shape) for shape in ((11, 11), (11, 5)))
A[:6, :6] = 0  # so that no solve can do without pivoting
A[5, 5] = 3


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(flint_pieces, "_WORK_OF_A_CALL", 30)
    monkeypatch.setattr(flint_pieces, "_WORTH_THREADS", 100)
    monkeypatch.setattr(flint_pieces, "thread_count", lambda: 2)
    with flint_bits(128):
        yield
    assert ctx.threads == 1


@pytest.mark.parametrize("kind", [arb_mat, acb_mat])
def test_a_product_in_pieces_is_the_product(kind):
    assert flint_pieces.product(kind(A.tolist()), kind(B.tolist())) == kind((A @ B).tolist())


@pytest.mark.parametrize("kind", [arb_mat, acb_mat])
def test_a_solve_in_pieces_is_the_rational_solution(kind):
    exact = kind(arb_mat(fmpq_mat(A.tolist()).solve(fmpq_mat(B.tolist()))))
    found = flint_pieces._by_halves(kind(A.tolist()), kind(B.tolist()))
    assert all(abs(error) < 1e-30 for error in (found - exact).entries())


def test_a_singular_matrix_is_refused():
    with pytest.raises(ZeroDivisionError):
        flint_pieces.solve(arb_mat((A * (np.arange(11) != 7)).tolist()), arb_mat(B.tolist()))
