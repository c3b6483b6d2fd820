"""What `mv.stationary` returns, and what a formula is given."""

from __future__ import annotations

import inspect
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from mamverify.errors import ModelError, brief, unknown_name
from mamverify.models.model import Model
from mamverify.models.rewards import read_reward
from mamverify.quantities.arguments import TAKE_ARRAYS, exact_argument, exact_arguments, letters_of
from mamverify.quantities.offers import measures_of, offers_of, part_type
from mamverify.quantities.quantity import Quantity, require_count


class NotOffered(ModelError, AttributeError):
    """A name that this model's distribution lacks."""


class Answers(ABC):
    """Where a distribution gets its numbers."""

    model: Model
    certified = False
    precision = "in float64"

    @abstractmethod
    def entries(self, quantity: Quantity) -> Any:
        """A two-dimensional array of the numbers that the user is to get."""

    def whole(self, entry: Any) -> Any:
        if isinstance(entry, float) and entry >= 2**sys.float_info.mant_dig:
            raise ModelError("float64 cannot hold so high a level exactly; pass digits=30")
        return int(entry)

    def packed(self, entries: Any) -> Any:
        """Such an array, or a row of it, as the user is to get it."""
        return entries


class Distribution:
    """A stationary distribution. Its attributes and methods are the model's quantities.

    A number is a float, or an `mpmath.mpf` if digits were asked for. A row is then a vector, or an
    `mpmath.matrix` with one row. An array of points gives an answer for each. `dir` lists them all.
    """

    def __init__(self, answers: Answers, path: str = "") -> None:
        self._answers, self._path = answers, path
        self._kind: Any = part_type(answers.model, path)
        self.offers = offers_of(answers.model, path)

    @property
    def certified(self) -> bool:
        """Whether every number that it has given was proved to have its digits."""
        return self._answers.certified

    def evaluate(self, formula: Callable[[Distribution], Any]) -> Any:
        """A formula in the model's quantities, with as many digits as each of those has."""
        return self._answer(Quantity.parse(formula, self._answers.model))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "offers":
            raise AttributeError(name)
        if name not in self.offers:
            raise self._refusal(name)
        if not isinstance(offer := self.offers[name], str):
            return Distribution(self._answers, f"{self._path}{name}.")
        if not offer:
            formula = measures_of(self._answers.model).get(self._path + name)
            return self._answer(Quantity(self._path + name, formula=formula))

        def method(*given: Any, **named: Any) -> Any:
            return self._called(name, letters_of(offer), given, named)

        method.__name__, method.__doc__ = name, inspect.getdoc(getattr(self._kind, name, method))
        return method

    def _refusal(self, name: str) -> NotOffered:
        if name == "decay_rate" and not self._path:
            try:
                self._answers.model.require_unbounded("a decay rate")
            except ModelError as error:
                return NotOffered(str(error))
        return NotOffered(str(unknown_name("quantity", name, self.offers)))

    def _called(self, name: str, letters: list[str], given: Any, named: dict[str, Any]) -> Any:
        path, keys = self._path + name, [letter.strip("[]") for letter in letters[len(given) :]]
        if unknown := named.keys() - {*keys, *["label"] * (keys == ["l"])}:
            raise TypeError(f"{path}() takes no argument {min(unknown)!r}")
        given = [*given, *(named[key] for key in (*keys, "label") if key in named)]
        if letters == ["[n]"] and given and given[0] is None:
            given = []
        takes_array = len(letters) == len(given) == 1 and letters[0] in TAKE_ARRAYS
        if takes_array and (points := np.array(given[0], dtype=object)).ndim:
            values = exact_arguments(path, letters[0], points.ravel().tolist())
            curve = Quantity(path, values, text=f"{path} at some point", is_curve=True)
            return self._curve(curve, points.shape)
        text = f"{path}({', '.join(map(brief, given))})"
        require_count(path, letters, given, text)
        if letters == ["f"]:
            given = [read_reward(self._answers.model, *given)]
        elif letters != ["l"]:
            given = [exact_argument(path, *pair) for pair in zip(letters, given, strict=False)]
        (quantity := Quantity(path, tuple(given), text=text)).require_size(self._answers.model)
        return self._answer(quantity)

    def _answer(self, quantity: Quantity) -> Any:
        row, name = self._answers.entries(quantity)[0], quantity.name.removeprefix(self._path)
        if len(row) > 1 or name in self._kind.gives_rows:
            return self._answers.packed(row)
        return self._answers.whole(row[0]) if name in self._kind.gives_wholes else row.tolist()[0]

    def _curve(self, quantity: Quantity, shape: tuple[int, ...]) -> Any:
        if not quantity.arguments:
            return np.zeros(shape)
        entries, name = self._answers.entries(quantity), quantity.name.removeprefix(self._path)
        if name in self._kind.gives_wholes:
            return np.array([*map(self._answers.whole, entries.flat)]).reshape(shape)
        is_row = name in self._kind.gives_rows
        return self._answers.packed(entries.reshape((*shape, -1) if is_row else shape))

    def __dir__(self) -> list[str]:
        return sorted({*self.offers, "certified", "evaluate"})

    def __repr__(self) -> str:
        subject = self._path[:-1] or "the level"
        return f"<Distribution of {subject} {self._answers.precision}: {', '.join(self.offers)}>"
