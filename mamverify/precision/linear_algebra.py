"""numpy's and scipy's linear algebra, with their signatures, on `Entries`.

A function here stands for those of its name in both libraries, unless scipy's is another, with the
prefix "scipy_". Its first arguments, as far as they are declared `Entries`, are made so. An
argument that is not provided for raises TypeError, and the call then has no counterpart.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from mamverify.numerics.progress import tick
from mamverify.precision import engine, factorisations
from mamverify.precision.entries import Entries, each, entries, identity, is_complex, plain, zeros
from mamverify.precision.factorisations import Schur, length
from mamverify.precision.working import tolerance

_REGIONS: dict[str, Callable[[Any], bool]] = {
    "lhp": lambda z: z.real < 0,
    "rhp": lambda z: z.real >= 0,
    "iuc": lambda z: abs(z) <= 1,
    "ouc": lambda z: abs(z) > 1,
}


def _named_like(original: Any, *parts: Any) -> Any:
    """The named tuple that this function of numpy's returns."""
    return type(original(np.eye(1)))(*parts)


def _square(a: Entries) -> Entries:
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise TypeError("not one square matrix")
    return a


def _of_columns(b: Entries, function: Callable[[Entries], Entries]) -> Entries:
    return function(b[:, None])[:, 0] if b.ndim == 1 else function(b)


# Products


def matmul(a: Entries, b: Entries) -> Entries:
    return entries(engine.product(a, b)) if a.ndim == b.ndim == 2 else np.matmul(a, b)


def dot(a: Entries, b: Entries) -> Entries:
    return matmul(a, b) if a.ndim == b.ndim == 2 else np.dot(a, b)


def multi_dot(arrays: Any) -> Entries:
    return reduce(dot, map(plain, arrays))


def matrix_power(a: Entries, n: int) -> Entries:
    if n < 0:
        return matrix_power(inv(a), -n)
    if n < 2:
        return a.copy() if n else identity(len(_square(a)))
    half = matrix_power(_square(a), n // 2)
    return matmul(matmul(half, half), a) if n % 2 else matmul(half, half)


def expm(A: Entries) -> Entries:
    return engine.exponential(_square(A))


# Linear systems


def solve(a: Entries, b: Entries) -> Entries:
    if a.ndim > 2 or b.ndim > 2:
        count = len(a if a.ndim >= b.ndim else b)
        stacks = (x if x.ndim > 2 else [x] * count for x in (a, b))
        return np.stack([solve(*pair) for pair in zip(*stacks, strict=True)])
    if len(_square(a)) != len(b):
        raise TypeError("the shapes do not match")
    return _of_columns(b, lambda columns: engine.solve(a, columns))


def scipy_solve(
    a: Entries, b: Entries, lower: bool = False, *, assume_a: Any = None, transposed: bool = False
) -> Entries:
    if assume_a in ("lower triangular", "upper triangular"):
        return solve_triangular(a, b, int(transposed), assume_a.startswith("lower"))
    if assume_a in ("sym", "symmetric", "pos", "positive definite") and not is_complex(a):
        half = a if lower else a.T
        a = entries(np.tril(half) + np.tril(half, -1).T)
    elif assume_a not in (None, "gen", "general"):
        raise TypeError("only a part of the matrix is to be read")
    return solve(a.T if transposed else a, b)


def inv(a: Entries) -> Entries:
    return solve(a, identity(a.shape[-1]))


def solve_triangular(
    a: Entries, b: Entries, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False
) -> Entries:
    a = entries(np.tril(_square(a)) if lower else np.triu(a))
    if unit_diagonal:
        np.fill_diagonal(a, a[0, 0] ** 0)
    if trans not in (0, "N"):
        a, lower = a.T if trans in (1, "T") else a.conj().T, not lower
    # Elimination swaps no rows of an upper triangular matrix, and so is substitution.
    return solve(a[::-1, ::-1], b[::-1])[::-1] if lower else solve(a, b)


def lu_factor(a: Entries, *_hints: Any) -> tuple[Entries, Any]:
    """Both factors in one matrix, and the row that each step swapped in, as LAPACK gives them."""
    factors, swaps = a.copy(), np.zeros(min(a.shape), dtype=np.int32)
    for k in range(len(swaps)):
        tick()
        swaps[k] = pivot = k + np.argmax(abs(factors[k:, k]))
        factors[[k, pivot]] = factors[[pivot, k]]
        if factors[k, k] != 0:
            factors[k + 1 :, k] /= factors[k, k]
            factors[k + 1 :, k + 1 :] -= np.outer(factors[k + 1 :, k], factors[k, k + 1 :])
    return factors, swaps


def _row_order(swaps: Any, rows: int) -> Any:
    order = np.arange(rows)
    for k, pivot in enumerate(swaps):
        order[[k, pivot]] = order[[pivot, k]]
    return order


def lu_solve(lu_and_piv: Any, b: Any, trans: int = 0) -> Entries:
    factors, b = plain(lu_and_piv[0]), plain(b)
    order = _row_order(lu_and_piv[1], len(factors))
    if (factors.diagonal() == 0).any():
        return b * gmpy2.nan()
    if not trans:
        return solve_triangular(factors, solve_triangular(factors, b[order], 0, True, True))
    x = solve_triangular(factors, solve_triangular(factors, b, trans), trans, True, True)
    return x[np.argsort(order)]


def lu(a: Entries, permute_l: bool = False) -> tuple[Entries, ...]:
    factors, swaps = lu_factor(a)
    L = entries(np.tril(factors, -1) + np.eye(*a.shape, dtype=np.int_))[:, : len(swaps)]
    U, back = np.triu(factors)[: len(swaps)], np.argsort(_row_order(swaps, len(a)))
    return (L[back], U) if permute_l else (identity(len(a))[back], L, U)


def det(a: Entries) -> Any:
    factors, swaps = lu_factor(_square(a))
    return factors.diagonal().prod() * (-1) ** int((swaps != np.arange(len(a))).sum())


def slogdet(a: Entries) -> Any:
    value = det(a)
    sign = value / abs(value) if value != 0 else value
    return _named_like(np.linalg.slogdet, sign, gmpy2.log(abs(value)))


def cholesky(a: Entries) -> Entries:
    lower = zeros(*a.shape)
    for k in range(len(a)):
        column = a[k:, k] - lower[k:, :k] @ lower[k, :k].conj()
        if not column[0].real > 0:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        lower[k:, k] = column / gmpy2.sqrt(column[0].real)
    return entries(lower)


def scipy_cholesky(a: Entries, lower: bool = False) -> Entries:
    return cholesky(a) if lower else cholesky(a.conj().T).conj().T


def cho_factor(a: Entries, lower: bool = False) -> tuple[Entries, bool]:
    return scipy_cholesky(a, lower), lower


def cho_solve(c_and_lower: Any, b: Any) -> Entries:
    factor, lower = plain(c_and_lower[0]), c_and_lower[1]
    halfway = solve_triangular(factor, plain(b), 0 if lower else 2, lower)
    return solve_triangular(factor, halfway, 2 if lower else 0, lower)


def solve_sylvester(a: Entries, b: Entries, q: Entries) -> Entries:
    if q.shape != (len(_square(a)), len(_square(b))):
        raise TypeError("the shapes do not match")
    return factorisations.sylvester(a, b, q)


def solve_continuous_lyapunov(a: Entries, q: Entries) -> Entries:
    return solve_sylvester(a, a.conj().T, q)


def solve_discrete_lyapunov(a: Entries, q: Entries, method: Any = None) -> Entries:
    """A Cayley transform makes it continuous."""
    inverse = inv(a + identity(len(a)))
    constant = matmul(matmul(inverse, q), inverse.conj().T)
    return solve_continuous_lyapunov(identity(len(a)) - 2 * inverse, -2 * constant)


# Orthogonal factors and least squares


def qr(a: Entries, mode: str = "reduced") -> Any:
    if mode not in ("reduced", "complete", "r"):
        raise TypeError(mode)
    Q, R = factorisations.qr(a)
    kept = len(a) if mode == "complete" else min(a.shape)
    return R[:kept] if mode == "r" else _named_like(np.linalg.qr, Q[:, :kept], R[:kept])


def scipy_qr(a: Entries, *, mode: str = "full") -> Any:
    Q, R = qr(a, {"full": "complete", "r": "complete", "economic": "reduced"}.get(mode, ""))
    return (R,) if mode == "r" else (Q, R)


def svd(a: Entries, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    if a.ndim != 2:
        raise TypeError("not one matrix")
    U, values, Vh = factorisations.svd(a)
    if not full_matrices:
        U, Vh = U[:, : len(values)], Vh[: len(values)]
    return _named_like(np.linalg.svd, U, values, Vh) if compute_uv else values


def svdvals(a: Entries) -> Entries:
    return svd(a, compute_uv=False)


def _rank(a: Entries, values: Entries, cutoff: Any) -> int:
    """How many singular values exceed `cutoff` times the largest."""
    if cutoff is None or cutoff < 0:
        cutoff = tolerance() * max(a.shape)
    return int((values > cutoff * values.max()).sum())


def matrix_rank(A: Entries, tol: Any = None, *, rtol: Any = None) -> int:
    values = svdvals(np.atleast_2d(A))
    return _rank(A, values, rtol) if tol is None else int((values > tol).sum())


def pinv(a: Entries, rcond: Any = None, *, rtol: Any = None) -> Entries:
    return scipy_lstsq(a, identity(len(a)), rtol if rcond is None else rcond)[0]


def scipy_lstsq(a: Entries, b: Entries, cond: Any = None) -> tuple[Entries, Entries, int, Entries]:
    U, values, Vh = svd(a)
    rank = _rank(a, values, cond)
    inverse = matmul(Vh[:rank].conj().T / values[:rank], U[:, :rank].conj().T)
    x = _of_columns(b, lambda columns: matmul(inverse, columns))
    has_misses = rank == a.shape[1] < len(a)
    return x, (abs(b - a @ x) ** 2).sum(axis=0) if has_misses else zeros(0), rank, values


def lstsq(a: Entries, b: Entries, rcond: Any = None) -> Any:
    x, misses, rank, values = scipy_lstsq(a, b, rcond)
    return x, np.atleast_1d(misses), rank, values


def null_space(A: Entries, rcond: Any = None) -> Entries:
    _, values, Vh = svd(A)
    return Vh[_rank(A, values, rcond) :].conj().T


def orth(A: Entries, rcond: Any = None) -> Entries:
    U, values, _ = svd(A)
    return U[:, : _rank(A, values, rcond)]


def _matrix_norm(a: Entries, ord: Any) -> Any:
    if ord == "nuc":
        return svdvals(a).sum()
    if abs(ord) not in (1, 2, np.inf):
        raise ValueError("there is no such norm")
    parts = svdvals(a) if abs(ord) == 2 else abs(a).sum(axis=0 if abs(ord) == 1 else 1)
    return parts.max(initial=mpfr(0)) if ord > 0 else parts.min()


def norm(x: Entries, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    sizes = np.asarray(abs(x), dtype=object)
    is_of_matrix = x.ndim == 2 if axis is None else np.size(axis) == 2
    if ord in (None, "fro", "f") or (ord == 2 and not is_of_matrix):
        return each(gmpy2.sqrt)((sizes * sizes).sum(axis, keepdims=keepdims))
    if is_of_matrix:
        stack = np.moveaxis(x, axis or (0, 1), (-2, -1))
        norms = [_matrix_norm(stack[k], ord) for k in np.ndindex(stack.shape[:-2])]
        result = np.array(norms, dtype=object).reshape(stack.shape[:-2])
        return np.expand_dims(result, axis or (0, 1)) if keepdims else result
    if abs(ord) == np.inf:
        return (sizes.max if ord > 0 else sizes.min)(axis, keepdims=keepdims)
    if ord == 0:
        return entries((sizes != 0).sum(axis, keepdims=keepdims))
    return (sizes**ord).sum(axis, keepdims=keepdims) ** (1 / mpfr(ord))


def matrix_norm(x: Entries, *, ord: Any = "fro") -> Any:
    return norm(x, ord, (-2, -1))


def vector_norm(x: Entries, *, axis: Any = None, ord: Any = 2) -> Any:
    return norm(x.ravel() if axis is None else x, ord, axis)


def cond(x: Entries, p: Any = None) -> Any:
    if p in (None, 2):
        values = svdvals(x)
        return values.max() / values.min()
    try:
        return norm(x, p) * norm(inv(x), p)
    except np.linalg.LinAlgError:
        return gmpy2.inf()


# Eigenvalues


def schur(
    a: Entries, output: str = "real", lwork: Any = None, _hint: Any = None, sort: Any = None
) -> tuple[Any, ...]:
    form = Schur(_square(a))
    is_real = output in ("real", "r") and not is_complex(a)
    if not is_real:
        form.make_triangular()
    if sort is None:
        return form.T, form.Z
    if callable(sort) and is_real:  # LAPACK passes the two parts, or as many as the test takes
        count = form.sort(lambda z: sort(*(z.real, z.imag)[: sort.__code__.co_argcount]))
    else:
        count = form.sort(_REGIONS.get(sort, sort))
    return form.T, form.Z, count


def eigvals(a: Entries) -> Entries:
    return Schur(_square(a)).eigenvalues()


def eig(a: Entries) -> Any:
    form = Schur(_square(a))
    return _named_like(np.linalg.eig, form.eigenvalues(), form.eigenvectors())


def scipy_eig(a: Entries, b: Any = None, left: bool = False, right: bool = True) -> Any:
    shifted = None
    if b is not None:
        # b may be singular, so invert at a point that is no eigenvalue but by a freak.
        b = plain(b)
        shift = -gmpy2.const_euler() * (norm(a) / norm(b) if norm(a) and norm(b) else 1)
        shifted = a - shift * b
        a = solve(shifted, b)
    values, vectors = eig(a) if left or right else (eigvals(a), None)
    if shifted is not None:
        noise = tolerance() * norm(a)
        values = each(lambda mu: shift + 1 / mu if abs(mu) > noise else gmpy2.inf())(values)
    parts = [each(gmpy2.mpc)(values)]
    if left:
        duals = inv(vectors if shifted is None else matmul(shifted, vectors)).conj().T
        parts.append(duals / np.array([length(column) for column in duals.T]))
    if right:
        parts.append(vectors)
    return tuple(parts) if left or right else parts[0]


def scipy_eigvals(a: Entries, b: Any = None) -> Entries:
    return scipy_eig(a, b, right=False)


def eigh(a: Entries) -> Any:
    half = np.tril(_square(a), -1) + np.diag(a.diagonal()) / 2
    whole = entries(half + half.conj().T)
    return _named_like(np.linalg.eigh, *factorisations.hermitian_eigenpairs(whole))


def eigvalsh(a: Entries) -> Entries:
    return eigh(a)[0]


def roots(p: Entries) -> Entries:
    p = p[np.flatnonzero(p != 0)[0] :]
    companion = entries(np.eye(len(p) - 1, k=-1))
    companion[:1] = -p[1:] / p[0]
    return eigvals(entries(companion))


# Fourier transforms


def fft(a: Entries, n: int | None = None, axis: int = -1, *, is_inverse: bool = False) -> Entries:
    def of_vector(vector: Entries) -> Entries:
        padded = np.concatenate([vector, zeros(n or 0)])[: n or len(vector)]
        return engine.fourier(padded, is_inverse)

    return np.apply_along_axis(of_vector, axis, a)


def ifft(a: Entries, n: int | None = None, axis: int = -1) -> Entries:
    return fft(a, n, axis, is_inverse=True)


def rfft(a: Entries, n: int | None = None, axis: int = -1) -> Entries:
    whole = fft(a, n, axis)
    return whole.take(range(whole.shape[axis] // 2 + 1), axis)


def irfft(a: Entries, n: int | None = None, axis: int = -1) -> Entries:
    n = n or 2 * (a.shape[axis] - 1)
    half = np.moveaxis(a, axis, -1)[..., : n // 2 + 1].copy()
    half[..., 1 : (n + 1) // 2] *= 2  # each of these stands for its conjugate too
    return np.moveaxis(each(lambda z: z.real)(ifft(half, n)), -1, axis)
