"""What chains whose phase is a number from 0 to 1 share: kernels, held as coefficients."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mamverify.errors import Doubt, ModelError, whole_number
from mamverify.models.closure import Change, row_changes
from mamverify.models.given import require_one_order, rounding_in
from mamverify.models.model import Model, Noise
from mamverify.numerics import legendre
from mamverify.numerics.exact import (
    EPSILON,
    Exact,
    Floats,
    exact_matrix,
    require_shape,
    require_square,
    solved,
    to_floats,
    to_rationals,
)
from mamverify.numerics.scalars import from_log10, log10_abs, nearest_float

MAX_TERMS = 128
_MAX_KERNEL_DIGITS = 500
_SLIGHT = 1e-3  # closing a rough kernel's rows can leave `local` with a mean just below zero


class KernelChain(Model):
    """A discrete-time chain whose blocks are kernels, expanded in Legendre polynomials."""

    is_nonnegative = False
    is_normwise = True

    def __init__(
        self, given: dict[str, Any], steps: list[int], terms: int | None, digits: int | None
    ) -> None:
        """Kernel k changes the level by `steps[k]`. Kernel 1 is the local one, and None is zero."""
        require_one_order(given)
        names = list(given)
        given = {name: kernel for name, kernel in given.items() if kernel is not None}
        blocks = {name: exact_matrix(b, name) for name, b in given.items() if not callable(b)}
        self.terms = _term_count(terms, blocks)
        if digits is not None:
            digits = whole_number("digits", digits, 1, _MAX_KERNEL_DIGITS)
        self._expansions = {
            name: legendre.expand(kernel, name, self.terms, digits)
            for name, kernel in given.items()
            if callable(kernel)
        }
        blocks |= {name: expansion.coefficients for name, expansion in self._expansions.items()}
        zero = np.zeros((self.terms, self.terms))
        self._blocks = self._closed({name: to_rationals(blocks.get(name, zero)) for name in names})

        self.rounding = rounding_in(given) or self._coefficient_error
        self._density = _stationary_density(np.sum(self._blocks, axis=0))
        moved = [n * (self._density @ b[:, 0]) for n, b in zip(steps, self._blocks, strict=True)]
        self._fall = -sum(change for n, change in zip(steps, moved, strict=True) if n < 0)
        self._rise = moved[steps.index(1)]
        if self._fall + self._rise <= 0:
            raise ModelError("in the long run the level does not move; give down or up some mass")

    def _closed(self, blocks: dict[str, Exact]) -> list[Exact]:
        """Generator form, in which column 0 sums to exactly zero."""
        for name, block in blocks.items():
            if nearest_float(block[0, 0]) < -_SLIGHT:
                raise ModelError(f"{name} has a negative mean, {nearest_float(block[0, 0]):.6g}")
        first, local, *others = blocks.values()
        local = local - np.eye(self.terms, dtype=object)
        excess = sum(others, first + local)[:, :1]
        if nearest_float(abs(excess).max()) > max(16 * EPSILON, 10 * self._coefficient_error):
            misses = {x: legendre.evaluate(to_floats(excess).T, x=x) for x in np.linspace(0, 1, 11)}
            x = max(misses, key=lambda phase: abs(misses[phase]))
            raise ModelError(
                f"from phase x = {x:.1f}, {' + '.join(blocks)} integrates over y to "
                f"{1 + misses[x]:.15g}, not to 1"
            )
        local[:, :1] -= excess
        self._changes = row_changes(excess[:, 0], [*blocks][1], "had its first entry derived again")
        return [first, local, *others]

    def changes(self) -> list[Change]:
        return self._changes

    @property
    def _coefficient_error(self) -> float:
        return from_log10(max((e.log_error for e in self._expansions.values()), default=-math.inf))

    @property
    def _left_out(self) -> float:
        return max((expansion.left_out for expansion in self._expansions.values()), default=0.0)

    @property
    def doubt(self) -> Doubt | None:
        """If the expansion itself holds the kernels to under 10 digits."""
        error = max(self._left_out, self._coefficient_error)
        if error <= 1e-10:
            return None
        cause = f"{self.terms} terms hold the kernels only to {error:.0e}"
        return Doubt(-math.log10(error), cause, "pass the model more terms, or smoother kernels")

    def kernel(self, coefficients: Any, x: Any, y: Any) -> Any:
        """The value at (x, y) of the kernel with these coefficients, such as G's or R's."""
        return legendre.evaluate(coefficients, x=x, y=y)

    @property
    def shape(self) -> tuple[int, int]:
        return self.terms, self.terms

    @property
    def drift(self) -> float:
        return nearest_float(self._rise - self._fall)

    @property
    def cancelled_digits(self) -> float:
        return max(0.0, log10_abs(self._rise + self._fall) - log10_abs(self._rise - self._fall))

    @property
    def spread(self) -> float:
        """Small coefficients are no slow rates, so only the level's own slowness counts."""
        return max(0.0, -log10_abs(self._rise + self._fall))

    @property
    def unprovable(self) -> str:
        reason = (
            f"it is an expansion in {self.terms} terms with signed coefficients, so the digits "
            "are those of that expansion's solution, relative to its largest coefficient"
        )
        if not self._expansions:
            return reason
        return (
            f"{reason}; as a kernel it is limited by the terms left out, about "
            f"{self._left_out:.0e}, and by the error in the integrals, about "
            f"{self._coefficient_error:.0e}"
        )

    def _stated(self) -> Floats:
        """The coefficients in float64, with the identity back in the local block."""
        first, local, *others = self._blocks
        local = local + np.eye(self.terms, dtype=object)
        return np.array([to_floats(block) for block in (first, local, *others)])

    def _noisy(self, noise: Noise) -> Floats:
        blocks = np.array([noise(block) for block in self._stated()])
        blocks[1, :, 0] = np.eye(self.terms)[0] - blocks[0, :, 0] - blocks[2:, :, 0].sum(axis=0)
        return blocks


def _term_count(terms: int | None, matrices: dict[str, Exact]) -> int:
    if terms is None and not matrices:
        raise ModelError("say how many terms to expand the kernels in, such as terms=12")
    for name, matrix in matrices.items():
        require_square(matrix, name)
        terms = len(matrix) if terms is None else terms
    count = whole_number("terms", terms, 1, MAX_TERMS)
    for name, matrix in matrices.items():
        require_shape(matrix, name, (count, count), "with a row and a column for each term")
    return count


def _stationary_density(generator: Exact) -> Exact:
    """Column 0 of the generator is zero, so the density's integral can take its place."""
    system, first = generator.copy(), np.eye(len(generator), dtype=object)[0]
    system[:, 0] = first
    try:
        return solved(system.T, first)
    except ZeroDivisionError:
        raise ModelError("the phase does not mix: it has no one stationary density") from None
