"""QR, Schur, eigenvalue and singular value decompositions of `Entries`.

The methods are those of Golub and Van Loan, Matrix Computations, chapters 5 and 7.
"""

import itertools
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from mamverify.numerics.progress import tick
from mamverify.precision.engine import product
from mamverify.precision.entries import (
    Entries,
    as_complex,
    entries,
    identity,
    is_complex,
    real,
    zeros,
)

_ZERO = mpfr(0)


def _epsilon() -> Any:
    return gmpy2.mul_2exp(mpfr(1), 1 - gmpy2.get_context().precision)


def length(vector: Entries) -> Any:
    return gmpy2.sqrt(sum(abs(vector) ** 2, _ZERO))


def _reflector(x: Entries) -> Entries | None:
    """The v for which I - v v* is unitary and takes x to a multiple of the first unit vector."""
    if not (x[1:] != 0).any():
        return None
    size, v = length(x), x.copy()
    v[0] += size * (x[0] / abs(x[0]) if x[0] != 0 else 1)
    return v / gmpy2.sqrt(size * (size + abs(x[0])))


def qr(matrix: Entries) -> tuple[Entries, Entries]:
    """With a square Q."""
    Q, R = identity(len(matrix)), matrix.copy()
    for k in range(min(matrix.shape)):
        tick()
        if (v := _reflector(R[k:, k])) is not None:
            R[k:, k:] -= np.outer(v, v.conj() @ R[k:, k:])
            Q[:, k:] -= np.outer(Q[:, k:] @ v, v.conj())
            R[k + 1 :, k] = _ZERO
    return entries(Q), entries(R)


class Schur:
    """matrix = Z T Z*, by Francis's double shifts. A real T has a 2 x 2 block for each pair."""

    def __init__(self, matrix: Entries) -> None:
        self.T, self.Z = matrix.copy(), identity(len(matrix))
        self._is_complex = is_complex(matrix)
        self._negligible = _epsilon() * length(matrix.ravel())
        if not gmpy2.is_finite(self._negligible):
            raise np.linalg.LinAlgError("Array must not contain infs or NaNs")
        for k in range(1, len(matrix) - 1):
            self._reflect(self.T[k:, k - 1], k)
            self.T[k + 1 :, k - 1] = _ZERO
        last = len(matrix) - 1
        while last > 0:
            last = self._deflate(last)

    def _reflect(self, x: Entries, start: int) -> None:
        tick()
        if (v := _reflector(x)) is not None:
            part, conjugate = slice(start, start + len(x)), v.conj()
            self.T[part] -= np.outer(v, conjugate @ self.T[part])
            for matrix in (self.T, self.Z):
                matrix[:, part] -= np.outer(matrix[:, part] @ v, conjugate)

    def _deflate(self, last: int) -> int:
        """Iterate until a block splits off that ends in row `last`. Returns the row above it."""
        T = self.T
        # A defective eigenvalue is approached only linearly.
        for count in range(1, 10 * gmpy2.get_context().precision):
            first = last
            while first and abs(T[first, first - 1]) > self._negligible:
                first -= 1
            if first:
                T[first, first - 1] = _ZERO
            if first == last - 1:
                self._settle_block(first)
            if first >= last - 1:
                return first - 1
            (a, b), (c, d) = T[last - 1 : last + 1, last - 1 : last + 1]
            if count % 10 == 0:  # the usual shifts can cycle, as on a permutation
                size = abs(c) + abs(T[last - 1, last - 2])
                a, b, c, d = d + size * 3 / 4, -size * 7 / 16, size, d + size * 3 / 4
            # The first column of (T - shift)(T - other shift), in differences that do not cancel.
            (p, q), (r, s), (_, t) = T[first : first + 3, first : first + 2]
            start = [(p - a) * (p - d) - b * c + q * r, r * ((p - a) + (s - d)), r * t]
            self._reflect(np.array(start, dtype=object), first)
            for k in range(first + 1, last):
                self._reflect(T[k : min(k + 3, last + 1), k - 1], k)
                T[k + 1 :, k - 1] = _ZERO
        raise np.linalg.LinAlgError("Eigenvalues did not converge")

    def _settle_block(self, k: int) -> None:
        """Make a 2 x 2 block triangular, or if it holds a pair, give it equal diagonal entries."""
        (a, b), (c, d) = self.T[k : k + 2, k : k + 2]
        half = (a - d) / 2
        discriminant = half * half + b * c
        if self._is_complex or discriminant >= 0:
            root = gmpy2.sqrt(gmpy2.mpc(discriminant) if self._is_complex else discriminant)
            self._reflect(np.array([max(half + root, half - root, key=abs), c], dtype=object), k)
            self.T[k + 1, k] = _ZERO
        else:
            angle = gmpy2.atan2(d - a, b + c) / 2
            self._reflect(np.array([gmpy2.cos(angle), gmpy2.sin(angle)], dtype=object), k)
            self.T[k + 1, k + 1] = self.T[k, k]

    def blocks(self) -> list[range]:
        starts = [k for k in range(len(self.T)) if not k or self.T[k, k - 1] == 0]
        return list(itertools.starmap(range, itertools.pairwise([*starts, len(self.T)])))

    def eigenvalues(self) -> Entries:
        values = self.T.diagonal().copy()
        for k, _ in (block for block in self.blocks() if len(block) == 2):
            height = gmpy2.sqrt(abs(self.T[k, k + 1] * self.T[k + 1, k]))
            values[k : k + 2] = gmpy2.mpc(values[k], height), gmpy2.mpc(values[k], -height)
        return entries(values)

    def make_triangular(self) -> None:
        """The complex form."""
        pairs = [block.start for block in self.blocks() if len(block) == 2]
        self._is_complex = True
        for k in pairs:
            self._settle_block(k)
        self.T, self.Z = as_complex(self.T), as_complex(self.Z)

    def sort(self, is_wanted: Callable[[Any], bool]) -> int:
        """Bring the wanted eigenvalues to the top, and count them."""
        values, count, passed = self.eigenvalues(), 0, list[int]()
        for block in self.blocks():
            if not any(is_wanted(values[k]) for k in block):
                passed.append(len(block))
                continue
            start = block.start
            for size in reversed(passed):
                start -= size
                self._swap(start, size, len(block))
            count += len(block)
        for block in self.blocks():
            if len(block) == 2:
                self._settle_block(block.start)
        return count

    def _swap(self, start: int, p: int, q: int) -> None:
        """Exchange neighbouring blocks of orders p and q, by the second's invariant subspace."""
        upper, lower = slice(start, start + p), slice(start + p, start + p + q)
        T = self.T
        system = np.kron(T[upper, upper], identity(q)) - np.kron(identity(p), T[lower, lower].T)
        Q, R = qr(system)
        X = back_substitution(R, Q.conj().T @ T[upper, lower].ravel())
        basis = np.vstack([-X.reshape(p, q), identity(q)])
        for k in range(q):
            self._reflect(basis[k:, k], start + k)
            if (v := _reflector(basis[k:, k])) is not None:
                basis[k:] -= np.outer(v, v.conj() @ basis[k:])
        T[start + q : start + p + q, start : start + q] = _ZERO

    def eigenvectors(self) -> Entries:
        """Of length 1, in the order of `eigenvalues`. This leaves T triangular."""
        values, blocks, was_real = self.eigenvalues(), self.blocks(), not self._is_complex
        if len(blocks) < len(values):
            self.make_triangular()
        vectors = zeros(*self.T.shape)
        for k, *partner in blocks:
            tick()
            shifted = self.T[:k, :k] - self.T[k, k] * identity(k)
            x = back_substitution(shifted, -self.T[:k, k], self._negligible or mpfr(1))
            vector = self.Z[:, : k + 1] @ np.append(x, mpfr(1))
            if was_real and not partner:
                vector = real(vector)
            elif partner and self.T[k, k].imag < 0:
                vector = vector.conj()
            if is_complex(vector):  # as in LAPACK, its largest entry is real
                vector = vector / max(vector, key=abs)
            vectors[:, k] = vector / length(vector)
            vectors[:, partner] = vectors[:, [k]].conj()
        return entries(vectors)


def back_substitution(upper: Entries, right: Entries, for_zero: Any = _ZERO) -> Entries:
    """A zero pivot is replaced by `for_zero`."""
    x = right.copy()
    for k in reversed(range(len(x))):
        pivot = for_zero if upper[k, k] == 0 else upper[k, k]
        x[k] = (x[k] - upper[k, k + 1 :] @ x[k + 1 :]) / pivot
    return x


def sylvester(A: Entries, B: Entries, C: Entries) -> Entries:
    """The X with AX + XB = C, by the method of Bartels and Stewart."""
    left, right = Schur(A), Schur(B)
    for form in (left, right):
        if len(form.blocks()) < len(form.T):
            form.make_triangular()
    (S, U), (T, V) = ((entries(form.T), entries(form.Z)) for form in (left, right))
    Y, shifted = product(product(U.conj().T, C), V), S.copy()
    smallest = _epsilon() * max(abs(S).max(), abs(T).max())
    for k in range(len(T)):
        tick()
        np.fill_diagonal(shifted, S.diagonal() + T[k, k])
        Y[:, k] = back_substitution(shifted, Y[:, k] - Y[:, :k] @ T[:k, k], smallest)
    X = product(product(U, entries(Y)), V.conj().T)
    return X if any(map(is_complex, (A, B, C))) else real(X)


def hermitian_eigenpairs(matrix: Entries) -> tuple[Entries, Entries]:
    """Smallest first."""
    form = Schur(matrix)
    values = real(form.T.diagonal())
    order = np.argsort(values)
    return values[order], entries(form.Z[:, order])


def svd(matrix: Entries) -> tuple[Entries, Entries, Entries]:
    """U, the singular values and V*, from the eigenvectors of A*A at over twice the precision."""
    bits = gmpy2.get_context().precision
    U, values, Vh = _svd(tuple(matrix.flat), matrix.shape, bits, is_complex(matrix))
    return U.copy(), values.copy(), Vh.copy()


@lru_cache(maxsize=8)  # it is slow, and an explanation asks for the same one in run after run
def _svd(flat: Any, shape: Any, bits: int, _is_complex: bool) -> tuple[Entries, Entries, Entries]:
    matrix = np.array(flat, dtype=object).reshape(shape)
    if len(matrix) < matrix.shape[1]:
        U, values, Vh = svd(matrix.conj().T)
        return Vh.conj().T, values, U.conj().T
    with gmpy2.context(precision=2 * bits + 32):
        V = hermitian_eigenpairs(entries(product(matrix.conj().T, matrix)))[1][:, ::-1]
        U, R = qr(entries(product(matrix, V)))
        for k, value in enumerate(R.diagonal()):
            U[:, k] *= value / abs(value) if value != 0 else 1
    return +entries(U), abs(R.diagonal()), +V.conj().T
