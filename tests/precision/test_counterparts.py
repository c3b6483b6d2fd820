"""Each of numpy's and scipy's functions gives what it gives in float64, and keeps the digits."""

import cmath
import copy
import functools
import inspect
import math
import operator

import numpy as np
import pytest
import scipy.linalg as sl

import mamverify as mv
from mamverify.precision.running import at_digits

la = np.linalg
WEIGHTS = np.array([[3, 1, 4, 1], [5, 9, 2, 6], [5, 3, 5, 8], [9, 7, 9, 3]])
TURNS = np.array([[0, 7, 0, 0], [0, 0, 7, 0], [0, 0, 0, 7], [7, 0, 0, 0]])
PLAIN = WEIGHTS / 10
MODEL = mv.QBD(down=WEIGHTS, local=np.zeros((4, 4)), up=TURNS, time="continuous", rows="normalize")


def filled(A, B):
    X, Y, Z = np.zeros((4, 4)), np.eye(4), np.array([[1, 2, 3, 4]] * 4, dtype=float)
    X[:2], Y[0, 1], Z[:, 2] = A[:2], A[1, 1], B[0]
    X[A > 1.2] += 0.1
    W = np.empty((4, 4))
    W.fill(A[0, 0])
    W.flat[::5] -= B[0, 1]
    view = W.T[1]
    view /= 3
    np.fill_diagonal(Y, A.sum(axis=1))
    np.add.at(Z, (0, 0), A[0, 0])
    np.divide(A, B, out=X, where=B > 1)
    np.matmul(A, Y, out=Y)
    return X + Y + Z + W


def rebuilt_schur(A, **options):
    T, Z, *count = sl.schur(A, **options)
    assert not np.tril(T, -2).any()
    lead = Z[:, : count[0]] if count else Z
    return Z @ T @ Z.conj().T + lead @ lead.conj().T


def rebuilt_eig(values, vectors):
    assert np.allclose(la.norm(vectors, axis=0), 1, rtol=1e-14, atol=0)
    return vectors @ np.diag(np.exp(values / 9)) @ la.inv(vectors)


def left_vectors(A, B=None):
    values, left = sl.eig(A, B, left=True, right=False)
    return abs(left[:, np.argmax(values.real)])


def rebuilt_svd(A):
    U, values, Vh = la.svd(A, full_matrices=False)
    return U * values**2 @ Vh


def matrices(A, B):
    A, B = np.matrix(A), np.asmatrix(B)
    C = A * B + A**2 - (A.I * B.H).T + np.multiply(A, B) + 2 * A * np.eye(4)
    C *= A
    assert isinstance(C, np.matrix)
    assert C[0].shape == (A @ np.ones(4)).shape == np.sum(C, 0).shape == (1, 4)
    assert not isinstance(la.solve(A, B.A), np.matrix)
    return np.bmat([[C, la.inv(A)], [la.solve(A, B), A]]) * np.ones((8, 1))


CALLS = [
    filled,
    matrices,
    lambda A, B: -A + B * 2 - A / 7 + 1 / A + A**3 + 2.5**B + A**0.5 + A % 0.3 + abs(A - B),
    lambda A, B: [A.sum(), A.max(), A.min(), A.mean(), A.prod(), A.trace(), sum(A[0]), max(A[1])],
    lambda A, B: A.sum(axis=0, keepdims=True) + np.cumsum(A, 1) + np.mean(A, 0) + np.amax(A, 1),
    lambda A, B: np.block([[np.hstack([A, B])], [np.vstack((A, B)).T]]),
    lambda A, B: np.concatenate([np.stack([A, B])[1], np.column_stack([A[0], B[1]]).T]),
    lambda A, B: np.r_[A[0], 0.1, B[1], 1:3] + np.c_[A, B[0], np.ones(4)].sum(),
    lambda A, B: np.kron(A, np.eye(2)) + sl.block_diag(A, B) + np.tile(A, (2, 2)),
    lambda A, B: np.diag(np.diag(A)) + np.tril(A, -1) + np.triu(B) + np.outer(A[0], B[0]),
    lambda A, B: np.einsum("ij,jk->ik", A, B) + np.tensordot(A, B, 1) + A.dot(B) + np.inner(A, B),
    lambda A, B: np.where(A > 1.2, A, 0) + np.maximum(A, 1.1) + np.clip(A, 0.5, 2) + np.sort(A),
    lambda A, B: A.reshape(2, 8, order="F").ravel()[::-1] + np.roll(A, 1).flatten() + A.item(2),
    lambda A, B: np.array(A.tolist()) + copy.deepcopy([B])[0] + A[np.ix_([1, 0, 2, 3], range(4))],
    lambda A, B: np.zeros_like(A) + np.ones_like(A) + np.full_like(A, A[0, 0]) + np.full(4, 1 / 3),
    lambda A, B: np.pad(A, 1)[1:5, 2:] + np.delete(np.insert(A, 0, 1, 0), 2, 0) + sl.toeplitz(A[0]),
    lambda A, B: sl.toeplitz(A[0], B[0]) + sl.hankel(A[1]) + sl.circulant(B[1]),
    lambda A, B: (
        np.std(A) + np.var(A, 0) + np.ptp(A) + np.nansum(B) + np.fmax(A, B) + np.vecdot(A, B)
    ),
    lambda A, B: (
        np.fromiter(A.flat, float, 4) + np.fromfunction(lambda i, j: 1 / (i + j + 1), (4, 4))
    ),
    lambda A, B: np.dot(A, B, np.empty((4, 4))) + divmod(A[0, 1], 0.15)[1] + np.spacing(1),
    lambda A, B: sl.cho_solve(sl.cho_factor(A @ A.T), B) + la.matrix_norm(A) + la.vector_norm(A),
    lambda A, B: la.norm(np.stack([A, B]), 1, axis=(1, 2)) + la.norm(A, "nuc", keepdims=True),
    lambda A, B: np.sqrt(A) + np.exp(A) + np.log(A) + np.expm1(A) + np.log1p(A) + np.arctan(A),
    lambda A, B: [math.sqrt(A[0, 0]), math.log(A[0, 1], 2), math.fsum(A[0]), cmath.exp(A[0, 0])],
    lambda A, B: A * np.sqrt(2) * math.pi + np.linspace(0, 1, 4) + np.arange(4) / 3,
    lambda A, B: A * np.mean([1, 2, 2]) * 3**-1 + la.inv(WEIGHTS) + np.arange(0, 0.35, 0.1),
    lambda A, B: WEIGHTS.dot(A) * WEIGHTS.mean() + PLAIN.sum(axis=0) * PLAIN.T.copy(),
    lambda A, B: np.exp(1j * A).imag + (A + 1j * B).conj() + np.angle(A - 1j) + np.real(A * 2j),
    lambda A, B: np.convolve(A[0], B[0]) + np.polyval(A[0], B[0, 1]) + np.diff(A[0])[0],
    lambda A, B: functools.reduce(np.dot, map(la.inv, [A, B])) + np.add.reduce([A, B]),
    lambda A, B: la.multi_dot([A, B, A]) + (np.stack([A, B]) @ A)[1] + operator.truediv(1, 3),
    lambda A, B: np.kron(A, np.kron(B, A[:2, :2])) @ np.kron(np.kron(B, A), B[:2, :2]),
    lambda A, B: la.solve(A, B) + sl.solve(A, B[0], transposed=True) + la.inv(A) + sl.inv(B),
    lambda A, B: la.solve(np.stack([A, B]), A)[1] + la.inv(A + 1j * B),
    lambda A, B: sl.solve(A, B, assume_a="sym") + sl.solve(A, B, assume_a="lower triangular"),
    lambda A, B: sl.lu_factor(A)[0] + sl.lu_factor(A)[1],
    lambda A, B: sl.lu_solve(sl.lu_factor(A), B) + sl.lu_solve(sl.lu_factor(B), A[0], trans=1),
    lambda A, B: sum(sl.lu(A)) + sl.lu(A, permute_l=True)[0],
    lambda A, B: sl.solve_triangular(A, B) + sl.solve_triangular(A, B, lower=True, trans="T"),
    lambda A, B: sl.solve_triangular(A, B[0], lower=True, unit_diagonal=True, check_finite=False),
    lambda A, B: [la.det(A), sl.det(B), *la.slogdet(A), la.cond(A), la.cond(A, 1)],
    lambda A, B: la.cholesky(A @ A.T) + sl.cholesky(B @ B.T),
    lambda A, B: la.lstsq(np.vstack([A, B]), np.arange(8), rcond=None)[0],
    lambda A, B: la.lstsq(A[:, :2], B)[1] + sl.lstsq(A[:2], B[:2])[0] + sl.lstsq(A, B)[3],
    lambda A, B: la.lstsq(np.outer(A[0], B[0]), B)[0] + la.matrix_rank(np.outer(A[0], B[0])),
    lambda A, B: la.pinv(A[:3]) + sl.pinv(B[:3]) + abs(sl.null_space(A[:3])),
    lambda A, B: [la.norm(A, kind) for kind in (None, "fro", 1, 2, np.inf, -1)],
    lambda A, B: [sl.norm(A[0], kind) for kind in (None, 0, 1, 2, 3, np.inf)],
    lambda A, B: la.norm(A, axis=1, keepdims=True) + la.norm(A, 1, axis=0),
    lambda A, B: sum(la.matrix_power(A, n) for n in (0, 1, 2, 5, -3)),
    lambda A, B: sl.expm(A) + sl.expm(-30 * B) + sl.expm(1j * A),
    lambda A, B: abs(la.qr(A[:, :3]).R).sum() + np.matmul(*sl.qr(A)) + la.svdvals(A),
    lambda A, B: rebuilt_svd(A[:3]) + rebuilt_svd(A[:, :3] + 1j).T,
    lambda A, B: rebuilt_eig(*la.eig(A)) + rebuilt_eig(*la.eig(B)) + rebuilt_eig(*sl.eig(A + 1j)),
    lambda A, B: rebuilt_eig(*sl.eig(A, B)) + left_vectors(A) + left_vectors(A @ A, A),
    lambda A, B: np.sort(abs(la.eigvals(B))) + max(sl.eigvals(A)) + np.max(la.eigvals(B)),
    lambda A, B: rebuilt_eig(*la.eigh(A + A.T)) + la.eigvalsh(B + 1j * A),
    lambda A, B: np.sort(abs(np.roots(A[0]))),
    lambda A, B: rebuilt_schur(A) + rebuilt_schur(B) + rebuilt_schur(B, output="complex"),
    lambda A, B: rebuilt_schur(A, sort="lhp") + rebuilt_schur(B - 0.9 * np.eye(4), sort="lhp"),
    lambda A, B: rebuilt_schur(B, sort=lambda x, y: abs(y) > 0.1),
    lambda A, B: rebuilt_schur(B, output="complex", sort=lambda z: z.imag < -0.1),
    lambda A, B: sl.solve_sylvester(A, B, A) + sl.solve_sylvester(B[:2, :2], A + 1j, A[:2])[0],
    lambda A, B: sl.solve_continuous_lyapunov(A, B) + sl.solve_discrete_lyapunov(B / 9, A),
    lambda A, B: np.fft.ifft(np.fft.fft(A, 6, axis=0) ** 2, axis=0),
    lambda A, B: np.fft.irfft(np.fft.rfft(A) ** 2) + np.fft.irfft(np.fft.rfft(A, 5), 5)[:, :4],
]


def solver_of(call, change=0):
    def solver(model):
        A, B = model.down / 3, model.up / 3 + model.down / 70
        return call(A + change * A**2, B + change * B**2)

    return solver


@pytest.mark.parametrize("call", CALLS, ids=lambda call: f"line {inspect.getsourcelines(call)[1]}")
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_call_agrees_with_numpy_and_keeps_the_precision(call):
    expected = np.asarray(solver_of(call)(MODEL))
    answer = at_digits(solver_of(call), MODEL, 40)
    assert abs(answer.to_floats().ravel() - expected.ravel()).max() < 1e-11 * abs(expected).max()
    # A change that float64 cannot see must move the answer, and by no more than its own order.
    moved = at_digits(solver_of(call, 1e-25), MODEL, 60)
    assert -27 < (moved - answer).log10_norm() - answer.log10_norm() < -21


@pytest.mark.parametrize("seed", range(12))
def test_schur_forms_of_awkward_matrices_are_backward_stable(seed):
    draws = np.random.default_rng(seed)
    order = int(draws.integers(2, 9))
    shapes = [np.roll(np.eye(order), 1, 0), np.eye(order, k=-1) + np.eye(order)]
    matrix = shapes[seed] if seed < 2 else draws.integers(-2, 3, (order, order)) * 1.0
    matrix *= (draws.random((order, order)) < 0.4) | (seed % 3 < 2)

    def misses(model):
        T, Z, _ = sl.schur(matrix, sort=lambda x: x < 0.123)
        values, vectors = la.eig(matrix)
        parts = Z @ T @ Z.T - matrix, Z @ Z.T - np.eye(order), matrix @ vectors - vectors * values
        return abs(np.hstack(parts))

    assert at_digits(misses, MODEL, 40).log10_norm() < -36


def test_a_complex_array_stays_complex_whatever_it_holds():
    def solver(model):
        Z = model.down + 1j * model.up
        blanks = np.zeros_like(Z), np.empty_like(Z), np.triu(Z, 9), np.where(Z == 0, Z, 0)
        for blank in blanks:
            blank[:] = Z
        np.fill_diagonal(Z, 0.5)
        return Z + sum(blanks)

    assert at_digits(solver, MODEL, 30).to_floats() == pytest.approx(solver(MODEL))
