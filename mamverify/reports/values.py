"""The quantities that `mamverify stationary` gives, and how they are shown."""

from __future__ import annotations

import contextlib
import decimal
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import mamverify as mv
from mamverify.errors import MAX_DIGITS, ModelError, digit_count
from mamverify.grading.quantities.estimates import entries
from mamverify.models.model import Model
from mamverify.numerics.decimals import dyadic_text
from mamverify.numerics.exact import exact_matrix
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.proof.evaluator import Evaluator
from mamverify.proof.reference import Reference
from mamverify.quantities.offers import law_names, measures_of
from mamverify.quantities.quantity import Quantity
from mamverify.reports import terminal
from mamverify.reports.text import decimal_rows
from mamverify.solving.runs import choice_of

_FIRST_LEVELS = 5
_FLOAT_DIGITS_SHOWN = 10
_SPARE_DIGITS = 3
_MOST_SHOWN = 12
_OF_A_QUEUE = ("in_queue.mean", "wait.mean", "wait.mass_at_zero", "sojourn.mean")


@dataclass(frozen=True)
class Value:
    quantity: Quantity
    matrix: Any
    """Two-dimensional, of floats or of mpf."""
    proof: Reference | None = None
    reason: str = ""
    """Why the value is not certified, if digits were asked for."""
    is_proved_float: bool = False
    """Whether it is a float64 with 10 proved digits."""

    @property
    def certified(self) -> bool:
        return self.is_proved_float or (self.proof is not None and not self.reason)

    @property
    def digits_saved(self) -> int | None:
        return None if self.proof is None else with_spare(self.proof.digits)

    def for_json(self) -> Any:
        """Multiprecision entries are strings, since a JSON number would lose their digits."""
        digits = self.digits_saved
        return self._plain(decimal_rows(self.matrix, digits) if digits else self.matrix.tolist())

    def proof_for_json(self) -> dict[str, Any]:
        bounds = {side: self._plain(rows) for side, rows in self.bounds().items()}
        unproved = {"lower": None, "upper": None}
        return {"certified": self.certified, "reason": self.reason, **(bounds or unproved)}

    def bounds(self) -> dict[str, list[list[str]]]:
        return {} if self.proof is None else bounds_of(self.proof)

    def _plain(self, rows: list[list[Any]]) -> Any:
        """A number as itself, and a row by phase as a list, even of one phase."""
        if self.quantity.is_matrix:
            return rows
        is_row = len(rows[0]) > 1 or self.quantity.name.endswith(("level", "distribution"))
        return rows[0] if is_row else rows[0][0]


def with_spare(digits: int) -> int:
    return min(digits + _SPARE_DIGITS, MAX_DIGITS)


def bounds_of(proof: Reference) -> dict[str, list[list[str]]]:
    """Those that it has, rounded outwards, so that they still hold as decimals."""

    def rows(bound: Matrix, rounding: str) -> list[list[str]]:
        texts = [dyadic_text(*d, with_spare(proof.digits), rounding) for d in bound.dyadics()]
        return np.array(texts, dtype=object).reshape(bound.shape).tolist()

    ways = {"lower": decimal.ROUND_FLOOR, "upper": decimal.ROUND_CEILING}
    sides = {side: getattr(proof.bounds, side) for side in ways}
    return {side: rows(bound, ways[side]) for side, bound in sides.items() if bound is not None}


def values_of(
    model: Model, texts: Sequence[str] | None, digits: int | None, algorithm: str
) -> list[Value]:
    """The quantities named, or else those of the usual ones that the model has."""
    choice_of(model, algorithm)
    source = _Source(model, None if digits is None else digit_count(digits), algorithm)
    if texts:
        return [source.value(q) for q in dict.fromkeys(Quantity.parse(t, model) for t in texts)]
    if not law_names(model):
        raise ModelError(f"a {model.family} model has no stationary distribution")
    found = [source.value(Quantity.parse("mean", model))]
    for text in _usual(model):
        with contextlib.suppress(ModelError):  # a chain with a top has no decay rate, for one
            found.append(source.value(Quantity.parse(text, model)))
    return found


def _usual(model: Model) -> Iterator[str]:
    names = law_names(model)
    yield from ("variance", "decay_rate", "mass_at_zero", "mass_at_top")
    if "level" not in names:
        yield from ("tail(0)", "density(0)")
        return
    yield from (*measures_of(model), *_OF_A_QUEUE)
    if model.top is not None:
        yield "loss"
    if getattr(model, "patience", 0):
        yield "abandoned"
    last = min(_FIRST_LEVELS - 1, model.top or _FIRST_LEVELS)
    # The levels of a continuous phase hold coefficients, which nobody would want to read.
    if model.is_normwise:
        yield from (f"tail({n})" for n in range(last))
    else:
        yield from (f"level({n})" for n in range(last + 1))
    if last != model.top:
        yield f"tail({last})"


@dataclass
class _Source:
    model: Model
    digits: int | None
    algorithm: str

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.model, cache=True)

    @cached_property
    def _law(self) -> Any:
        return mv.stationary(self.model, self._working_digits, self.algorithm)

    @cached_property
    def _solution(self) -> Any:
        return mv.solve(self.model, self.algorithm, self._working_digits)

    @property
    def _working_digits(self) -> int | None:
        return self.digits and with_spare(self.digits)

    def _computed(self, quantity: Quantity) -> Any:
        return entries(quantity.of(self._solution if quantity.is_matrix else self._law))

    def value(self, quantity: Quantity) -> Value:
        """The value of a named algorithm is its own, and is certified if the proof bears it out."""
        if self.digits is None:
            matrix = self._computed(quantity)
            is_proved = not quantity.is_matrix and self._law.certified
            return Value(quantity, matrix, is_proved_float=is_proved)
        quantity.require_of(self.model)
        proof = Reference(
            str(quantity), self.digits, self._evaluator.enclosure(quantity, self.digits)
        )
        if self.algorithm == "auto":
            return Value(quantity, entries(proof.matrix), proof, proof.reason)
        from mamverify.grading.accuracy import Grader, shown_digits

        matrix, reason = self._computed(quantity), proof.reason
        given = Arithmetic(self.digits + 10).matrix(exact_matrix(matrix, str(quantity)))
        grader = Grader.of(proof)
        has = grader.grade(given).entrywise_digits
        if not reason and given.signs()[~grader.nonzero].any():
            reason = f"{self.algorithm} gives {quantity} an entry where the truth is exactly zero"
        if not reason and has < self.digits:
            reason = f"{self.algorithm} gets only {shown_digits(has)} of its digits right"
        return Value(quantity, matrix, proof, reason)


def print_values(values: Sequence[Value], algorithm: str, with_bounds: bool) -> None:
    """Rows are never wrapped, so that they can be copied."""
    proof = values[0].proof
    by = f" by {algorithm}" * (algorithm != "auto")
    if proof is None and all(value.certified for value in values):
        terminal.say(f"In float64{by}, with 10 digits proved; --digits proves more.\n")
    elif proof is None:
        terminal.say(f"In float64{by}, without proof; --digits asks for one.\n")
    else:
        terminal.say(
            f"To {proof.digits} digits{by}; certified means that all of them are proved.\n"
        )
    digits = _FLOAT_DIGITS_SHOWN if proof is None else proof.digits
    width = max(len(str(value.quantity)) for value in values)
    for value in values:
        mark = "" if proof is None else "certified      " if value.certified else "NOT certified  "
        labelled = {f"{value.quantity!s:<{width}}  {mark}": _texts(value, digits)}
        for side, rows in value.bounds().items() if with_bounds else ():
            labelled[f"{'':<{width}}  {side:<{len(mark)}}"] = rows
        for label, rows in labelled.items():
            for line in _lines(rows):
                print(label + line)
                label = " " * len(label)
    if any(max(value.matrix.shape) > _MOST_SHOWN for value in values):
        terminal.say(f"\nOnly {_MOST_SHOWN} entries of a row are shown; --out and --json have all.")
    for reason in dict.fromkeys(value.reason for value in values if value.reason):
        terminal.say(f"\nNOT certified: {reason}.")


def _texts(value: Value, digits: int) -> list[list[str]]:
    return decimal_rows(np.asarray(value.matrix[: _MOST_SHOWN + 1, : _MOST_SHOWN + 1]), digits)


def _lines(rows: list[list[str]]) -> list[str]:
    lines = ["  ".join(row[:_MOST_SHOWN]) + "  ..." * (len(row) > _MOST_SHOWN) for row in rows]
    return lines[:_MOST_SHOWN] + ["..."] * (len(lines) > _MOST_SHOWN)
