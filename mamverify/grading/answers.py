"""Somebody's answer, taken at its exact value, with what its form tells of its precision."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, brief
from mamverify.models.given import require_one_order
from mamverify.models.model import Model
from mamverify.numerics.exact import Exact, Floats, to_floats
from mamverify.numerics.matrix import Matrix
from mamverify.numerics.scalars import real_or_complex
from mamverify.quantities.quantity import Quantity
from mamverify.solving.solution import Solution

_DECIMAL = re.compile(r"\s*[+-]?([0-9]*)\.?([0-9]*)(?:[ed]([+-]?[0-9]{1,9}))?\s*", re.I)
_NOT_FINITE = re.compile(r"\b(?:s?nan|inf|z?oo\b)", re.I)
_ENTRIES_SAMPLED = 10_000
_FIRST_LOOK = 50
_FULL_FLOAT = 15
_SINGLE_DIGITS = 7
_LARGEST_FLOAT = 1e300
_RAGGED = "the answer must be one matrix, with rows of the same length"
_NAME = "an entry of the answer"


class WrongShape(ModelError):
    """The answer has too many entries or too few."""


@dataclass(frozen=True)
class Written:
    """The most significant digits, and the most decimal places, that any entry was saved with."""

    digits: int
    places: float
    """Infinite if the format has exponents."""
    is_single: bool = False
    """Whether the entries are float32, whatever was printed of them."""


@dataclass(frozen=True, eq=False)
class Answer:
    values: Exact
    """float64, complex128, or exact objects. Entries that are not finite have become zero."""
    not_finite: Floats
    """Which entries those were."""
    given: Any
    """The entries as they came, which shows how each was printed."""
    digits_held: int
    """The most digits that an entry's form can carry."""
    written: Written | None
    """None if the entries do not look rounded for saving."""
    is_ragged: bool = False
    """Whether rows of different lengths were put side by side, as only levels may be."""

    @classmethod
    def of(cls, given: Any) -> Answer:
        if isinstance(given, Answer):
            return given
        if rows := _rows(given):
            if len(set(map(len, rows))) > 1:
                return replace(cls.of([entry for row in rows for entry in row]), is_ragged=True)
            # numpy cannot stack the rows that mpmath gives.
            given = rows if hasattr(given[0], "cols") else given
        array = _array(given)
        is_small = array.dtype.kind in "iu" and abs(array * 1.0).max() < 2**53
        if is_small or (array.dtype.kind in "fc" and array.real.itemsize <= 8):
            return cls._of_floats(array)
        entries = array.ravel().tolist()
        if all(isinstance(entry, float | complex) for entry in entries):
            return cls._of_floats(np.array(entries).reshape(array.shape))
        exact = [_exact_if_finite(entry) for entry in entries]
        not_finite = np.array([value is None for value in exact])
        values = np.fromiter((fmpq(0) if x is None else x for x in exact), object, array.size)
        written = _written([x for x in _sample(array) if isinstance(x, str | Decimal | np.float32)])
        finite = [entry for entry, value in zip(entries, exact, strict=True) if value is not None]
        held = max(map(_digits_held, finite), default=0)
        return cls(
            values.reshape(array.shape), not_finite.reshape(array.shape), array, held, written
        )

    @classmethod
    def _of_floats(cls, array: Floats) -> Answer:
        finite = np.isfinite(array)
        is_complex = np.iscomplexobj(array) and array.imag[finite].any()
        values = np.where(finite, array if is_complex else array.real, 0)
        # A float prints as the shortest decimal that gives it, so rounding to a few digits shows.
        sample = _sample(values)
        for entries in (sample[:_FIRST_LOOK], sample):
            written = _written([str(entry).removesuffix(".0") for entry in entries])
            if written and written.digits >= _FULL_FLOAT:
                written = None
                break
        if written and array.dtype.kind == "f" and array.itemsize < 8:
            written = Written(np.finfo(array.dtype).precision + 1, math.inf, array.itemsize == 4)
        return cls(values.astype(complex if is_complex else float), ~finite, array, 17, written)

    @cached_property
    def floats(self) -> Floats:
        """In float64, or complex128. No entry has been rounded to zero, or to infinity."""
        return np.nan_to_num(to_floats(self.values), posinf=_LARGEST_FLOAT, neginf=-_LARGEST_FLOAT)

    def rearranged(self, change: Callable[[Any], Any]) -> Answer:
        values, not_finite, given = map(change, (self.values, self.not_finite, self.given))
        return replace(self, values=values, not_finite=not_finite, given=given)

    def shaped(self, shape: tuple[int, int]) -> Answer:
        """A vector may come as a row or a column. Any other shape must fit, or fit transposed."""
        if self.is_ragged:
            raise WrongShape(_RAGGED)
        has = self.values.shape
        if min(shape) == 1 and self.values.size == max(has, default=1) == max(shape):
            return self.rearranged(lambda array: array.reshape(shape))
        if has not in (shape, shape[::-1]):
            size = " x ".join(map(str, has)) if len(has) > 1 else f"{self.values.size} long"
            hint = "; give the one matrix alone" if len(has) == 3 else ""
            raise WrongShape(f"the answer is {size}, but must be {shape[0]} x {shape[1]}{hint}")
        return self


def held_by(result: Any, model: Model, wanted: Quantity) -> Any:
    """The quantity, if the result is a solution or a distribution, and else the result itself."""
    if wanted.name == model.unknown or not (
        isinstance(result, Solution) or hasattr(result, "offers")
    ):
        return result
    try:
        return wanted.of(result)
    except AttributeError:
        raise ModelError(f"the answer is {brief(result)}, which has no {wanted}") from None


def _rows(given: Any) -> list[list[Any]] | None:
    """The entries of each item, if this is a list of numbers, rows and columns."""
    if not isinstance(given, list | tuple) or not any(hasattr(x, "__len__") for x in given):
        return None
    try:
        items = [np.array(x.tolist() if hasattr(x, "tolist") else x, dtype=object) for x in given]
    except ValueError:
        return None
    if any(item.size != max(item.shape, default=1) or not item.size for item in items):
        return None
    return [item.ravel().tolist() for item in items]


def _array(given: Any) -> Any:
    given = getattr(given, "matrix", given)  # a solution, a reference or a user's own result
    given = given.to_mpmath() if isinstance(given, Matrix) else given
    if hasattr(given, "toarray"):
        given = given.toarray()
    elif hasattr(given, "to_numpy"):
        require_one_order(given)
        given = given.to_numpy()
    if np.any(getattr(given, "mask", False)):
        raise ModelError("the answer has masked entries")
    if not isinstance(given, np.ndarray | np.generic) and hasattr(given, "tolist"):
        given = given.tolist()
    if given is None or isinstance(given, dict | set):
        raise ModelError(f"the answer must be a matrix, not {brief(given)}")
    try:
        array = np.asarray(given, dtype=None if hasattr(given, "dtype") else object)
    except ValueError:
        array = None
    if array is None or (
        array.dtype == object and any(isinstance(x, list | tuple | np.ndarray) for x in array.flat)
    ):
        raise ModelError(_RAGGED)
    if not array.size:
        raise ModelError("the answer is empty")
    # A solver's flag of success would otherwise be the G of a recurrent chain with one phase.
    if array.dtype == bool or (array.dtype == object and bool in map(type, array.flat)):
        raise ModelError("the answer must be numbers, not True or False")
    return array


def _exact_if_finite(entry: Any) -> Any:
    """None for NaN and infinity. A ball counts as its midpoint, if its radius is finite."""
    is_finite = getattr(entry, "is_finite", None)
    if callable(is_finite) and not is_finite():
        return None
    try:
        return real_or_complex(entry, _NAME)
    except ModelError:
        if _NOT_FINITE.search(str(entry)):
            return None
        raise


def _digits_held(entry: Any) -> int:
    if isinstance(entry, str | Decimal):
        return len(str(entry))
    if hasattr(entry, "denominator"):
        bits = int(entry.numerator).bit_length() + int(entry.denominator).bit_length()
    else:
        bits = getattr(getattr(entry, "real", entry), "_mpf_", [64])[-1]
    return math.ceil(bits * math.log10(2))


def _sample(array: Any) -> Any:
    entries = array[array != 0]
    return entries[:: 1 + len(entries) // _ENTRIES_SAMPLED]


def _written(entries: list[Any]) -> Written | None:
    matches = [_DECIMAL.fullmatch(str(entry)) for entry in entries]
    numbers = [match.groups(default="") for match in matches if match]
    if not numbers or len(numbers) < len(entries):
        return None
    digits = max(len((whole + part).lstrip("0")) for whole, part, _ in numbers)
    places = max(math.inf if exponent else len(part) for _, part, exponent in numbers)
    # One number of 8 or 9 digits lies that close to some float32 too often to tell.
    is_telling = digits > _SINGLE_DIGITS + (0 if len(set(numbers)) > 1 else 2)
    if is_telling and all(_is_printed_single(*number) for number in numbers):
        return Written(_SINGLE_DIGITS, places, is_single=True)
    return Written(digits, places)


def _is_printed_single(whole: str, part: str, exponent: str) -> bool:
    """Whether a float32, printed to this many places, gives this number."""
    value = float(f"{whole}.{part}e{exponent or 0}")
    if not 1e-37 < value < 1e38:
        return value == 0
    last_place = 10.0 ** max(int(exponent or 0) - len(part), -99)
    return abs(value - float(np.float32(value))) <= max(last_place / 2, value * 2.0**-52)
