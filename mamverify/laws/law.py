"""What every stationary law offers, and all that follows from its few basic questions.

A law takes exact arguments that have been checked, and returns matrices of its arithmetic. It
never rounds, warns or counts digits.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from flint import arb, fmpq

from mamverify.errors import Doubt, ModelError
from mamverify.laws.numbers import Numbers
from mamverify.models.model import Model
from mamverify.models.rewards import Piece
from mamverify.numerics.scalars import rational
from mamverify.numerics.unproved import TooWide

Offers: TypeAlias = "Mapping[str, str | type[Law]]"
"""For each name, its arguments, or the class of a law with names of its own, as `wait` is.

Arguments are the letters of `quantities.arguments`. One in brackets may be left out. A name with no
letters is an attribute.
"""
MatrixOf: TypeAlias = Callable[[Model], Any]
"""Gives a model's own matrix, such as G, in the law's arithmetic."""

_USUAL_LEVELS = 1000
_NEGLIGIBLE_TAIL = 1.1e-16  # no round number, which the tail of a textbook model could equal


class Infinite(ModelError):
    """A quantity that is infinite, which no matrix can hold."""


class Law(ABC):
    """The stationary law of a level, or of a time."""

    offers: ClassVar[Offers] = {
        "mean": "",
        "variance": "",
        "moment": "k",
        "tail": "x",
        "quantile": "q",
    }
    gives_rows: ClassVar[frozenset[str]] = frozenset()
    """The names that give a row, and not a number."""
    gives_wholes: ClassVar[frozenset[str]] = frozenset()

    numbers: Numbers
    top: Any = None
    """The highest value that the model allows, if there is one."""
    doubt: Doubt | None = None
    """Why an unproved answer may have few digits, whatever the precision."""

    @classmethod
    def of(cls, model: Any, numbers: Numbers, matrix_of: MatrixOf) -> Any:
        """The law of a whole model."""
        kind: Any = cls
        return kind(model, numbers, matrix_of)

    @classmethod
    def digits_lost(cls, model: Model) -> float:
        """A guess of the digits that the law loses. It affects only the time of a proof."""
        return max(model.cancelled_digits, 0) if math.isfinite(model.cancelled_digits) else 0

    @abstractmethod
    def tail(self, x: Any, /) -> Any:
        """The probability of a value above x."""

    @abstractmethod
    def moment(self, k: int) -> Any:
        """The mean of the k-th power."""

    @abstractmethod
    def quantile(self, q: fmpq) -> Any:
        """The least x with P(value <= x) >= q."""

    @property
    def mean(self) -> Any:
        """The first moment."""
        return self.moment(1)

    @property
    def variance(self) -> Any:
        """The mean square of the distance from the mean."""
        mean = self.moment(1)
        return self.moment(2) - mean * mean

    def at_each(self, name: str, points: Sequence[Any]) -> Any:
        """The method `name` at each of these points, one below another."""
        return self.numbers.block([[getattr(self, name)(point)] for point in points])

    def _is_within(self, probability: Any, limit: fmpq) -> bool:
        """Whether it is at most the limit. Without bounds, a difference of rounding is a tie."""
        ratio = self.numbers.balls(probability).item() / limit
        if not self.numbers.is_rigorous:
            return bool(ratio.mid() <= 1 + arb((1, -self.numbers.bits * 3 // 4)))
        if not (ratio <= 1 or ratio > 1):
            raise TooWide("a probability cannot be told from the one that defines the quantile")
        return bool(ratio <= 1)


class LevelLaw(Law):
    """The stationary distribution of a chain on the levels 0, 1, 2, ..."""

    offers: ClassVar[Offers] = {
        **Law.offers,
        "tail": "n",
        "level": "n",
        "distribution": "[n]",
        "phases": "",
        "expect": "f",
    }
    gives_rows = frozenset({"level", "distribution", "phases"})
    gives_wholes = frozenset({"quantile"})

    sizes: Sequence[int]
    """How many phases the first levels have. All later ones have as many as the last."""

    @abstractmethod
    def side_by_side(self, first: int, last: int) -> Any:
        """The probabilities of these levels by phase, in one row."""

    @abstractmethod
    def expect(self, reward: Sequence[Piece]) -> Any:
        """The mean of a function of the level and the phase."""

    def stacked(self, first: int, last: int) -> Any:
        """Levels of one size, one below another."""
        return self.side_by_side(first, last).reshape(last + 1 - first, -1)

    def level(self, n: int) -> Any:
        """The probabilities of the phases of level n, as a row."""
        return self.side_by_side(n, n)

    def tail(self, n: int) -> Any:
        """P(level > n)."""
        return self.expect([polynomial(n + 1, None, [1])])

    def moment(self, k: int) -> Any:
        """E[level^k]."""
        return self.expect([polynomial(1, None, [0] * k + [1])]) if k else self.numbers.ones(1)

    @property
    def variance(self) -> Any:
        """The mean square of the distance from the mean."""
        # About 0, a mean that is far from 0 would cancel the leading digits of the square.
        estimate = float(self.numbers.floats(self.mean)[0, 0])
        centre = round(estimate) if math.isfinite(estimate) else 0
        off_centre = self.expect([polynomial(0, None, [-centre, 1])])
        square = self.expect([polynomial(0, None, [centre**2, -2 * centre, 1])])
        return square - off_centre * off_centre

    def quantile(self, q: fmpq) -> Any:
        """The least n with P(level <= n) >= q."""
        return self.numbers.scalar(_least(lambda n: self._is_within(self.tail(n), 1 - q)))

    @property
    def phases(self) -> Any:
        """The distribution of the phase, as a row."""
        order = self._common_size()
        marks = np.eye(order, dtype=int) * fmpq(1)
        parts = [self.expect([Piece(0, None, marks[:, [phase]])]) for phase in range(order)]
        return self.numbers.block([parts])

    def distribution(self, n: int | None = None) -> Any:
        """The rows of levels 0 to n, side by side.

        By default it ends at the first level with a tail of about 1e-16, or else at level 1000.
        """

        def is_last(level: int) -> bool:
            if level >= _USUAL_LEVELS:
                return True
            return bool(self.numbers.floats(self.tail(level))[0, 0] < _NEGLIGIBLE_TAIL)

        return self.side_by_side(0, _least(is_last) if n is None else n)

    def at_each(self, name: str, points: Sequence[Any]) -> Any:
        if name == "level" and len({self.size(n) for n in points}) > 1:
            raise ModelError("these levels differ in their numbers of phases; ask for each alone")
        found = {point: getattr(self, name)(point) for point in sorted(set(points))}
        return self.numbers.block([[found[point]] for point in points])

    def size(self, level: int) -> int:
        return self.sizes[min(level, len(self.sizes) - 1)]

    def _common_size(self) -> int:
        if len(set(self.sizes)) > 1:
            raise ModelError(
                "phases needs the same phases on every level, but the levels have from "
                f"{min(self.sizes)} to {max(self.sizes)}; say which are alike with expect(f)"
            )
        return self.sizes[0]


def polynomial(first: int, last: int | None, coefficients: Sequence[Any]) -> Piece:
    """The reward sum of coefficients[k] n^k, in every phase of the levels `first` to `last`."""
    return Piece(first, last, np.array([[*map(rational, coefficients)]], dtype=object))


def about(piece: Piece, origin: int) -> Any:
    """A piece's coefficients for the powers of n - origin."""
    if len(orders := range(piece.coefficients.shape[1])) == 1:
        return piece.coefficients
    shift = [[fmpq(math.comb(k, j) * origin ** max(k - j, 0)) for j in orders] for k in orders]
    return piece.coefficients @ np.array(shift, dtype=object)


def _least(holds: Callable[[int], bool]) -> int:
    """The first whole number from which on this holds."""
    low, high = 0, 1
    while not holds(high - 1):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle - 1) else (middle, high)
    return low
