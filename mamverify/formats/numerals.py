"""Numbers in text. They stay text until a model or an answer takes their exact value."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from mamverify.errors import ModelError, brief
from mamverify.formats.limits import require_size
from mamverify.formats.patterns import pattern
from mamverify.formats.variables import note
from mamverify.numerics.scalars import rational

_UNSIGNED = r"(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[ed][+-]?[0-9]++)?|nan|inf(?:inity)?)"
_NUMBER = pattern(rf"[+-]?{_UNSIGNED}(?:/[+-]?{_UNSIGNED}|(?:[+-]{_UNSIGNED})?[ij])?", re.I)
_POWER_OF_TEN = pattern(r"1(?:\.0*)?[ed]([+-]?[0-9]{1,3})", re.I)
_FIXED_POINT = pattern(r"[+-]?[0-9]+\.?[0-9]*")
DECIMAL_COMMA = pattern(r"[+-]?[0-9]*,[0-9]+(?:[ed][+-]?[0-9]+)?", re.I)
_THOUSANDS = pattern(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_LONG_ROW = 100
_GAPS = ("...", "..", "\u2026", "\u22ee", "\u22ef", "\u22f1", "\\dots", "\\cdots", "\\ldots")

NAME = r"[A-Za-z][\w.{}+-]{0,63}"
Row = tuple[int, list[str]]
"""A line's number, and the cells on it."""


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def are_numbers(cells: Sequence[str]) -> bool:
    """A long row is judged by its characters. Taking the exact values finds any other fault."""
    is_long = len(cells) > _LONG_ROW and all(cells)
    if is_long and not "".join(cells).encode().translate(None, b"0123456789.eE+-"):
        return True
    return all(map(is_number, cells))


def require_numbers(line: int, cells: Sequence[str]) -> None:
    if not are_numbers(cells):
        raise not_a_number(line, next(cell for cell in cells if not is_number(cell)))


def with_decimal_points(rows: list[Row], may_be_thousands: bool = True) -> list[Row]:
    """1,5 is a number, unless others have points or each such comma could part thousands."""
    commas = [
        (line, cell)
        for line, cells in rows
        if "," in "".join(cells)
        for cell in filter(DECIMAL_COMMA.fullmatch, cells)
    ]
    if not commas:
        return rows
    has_points = any("." in c and is_number(c) for _, cells in rows for c in cells)
    if has_points or (may_be_thousands and all(_THOUSANDS.fullmatch(c) for _, c in commas)):
        raise ModelError(
            f"line {commas[0][0]} has {brief(commas[0][1])}, where the comma may mark decimals or "
            "thousands; write every number with a decimal point and no separator"
        )
    return [
        (line, [c.replace(",", ".") if DECIMAL_COMMA.fullmatch(c) else c for c in cells])
        for line, cells in rows
    ]


def is_gap(cell: str) -> bool:
    return cell in _GAPS


def not_a_number(line: int, cell: str) -> ModelError:
    if not cell:
        return ModelError(f"line {line} has an empty cell; write 0 for zero")
    if is_gap(cell):
        return ModelError(f"line {line} has {cell} where entries were left out; save them all")
    return ModelError(f"line {line} has {brief(cell)}, which is not a number")


def as_matrix(rows: Sequence[Row]) -> Any:
    """An array of the cells' texts."""
    if not rows:
        return np.zeros((0, 0))
    first_line, first = rows[0]
    require_size((len(rows), len(first)))
    for line, cells in rows:
        if len(cells) != len(first):
            raise ModelError(
                f"the row on line {line} has {len(cells)} entries, "
                f"but the one on line {first_line} has {len(first)}"
            )
    return np.array([cells for _, cells in rows], dtype=object)


def is_counting(cells: Sequence[str], firsts: Sequence[int] = (0, 1)) -> bool:
    return any(all(cell == str(k) for k, cell in enumerate(cells, first)) for first in firsts)


def without_numbering(matrix: Any, name: str, fits: Callable[[int, int], bool]) -> Any:
    """pandas adds a row or a column of 0, 1, 2, ... Only the shape that `fits` can tell it."""
    is_text = isinstance(matrix, np.ndarray) and matrix.ndim == 2 and matrix.dtype == object
    if not (is_text and matrix.size):
        return matrix
    is_whole = fits(*matrix.shape)
    for how, cells, rest in (
        ("first row as a header", matrix[0], matrix[1:]),
        ("first column as an index", matrix[:, 0], matrix[:, 1:]),
    ):
        firsts = (0,) if is_whole or len(cells) == 1 else (0, 1)
        if not (is_counting(cells, firsts) and rest.size and fits(*rest.shape)):
            continue
        if is_whole:
            raise ModelError(
                f"it is ambiguous whether to take {name}'s {how} or as entries; "
                "save it with header=False and index=False, or write its entries as 0.0, 1.0, ..."
            )
        note(f"{name} was read with its {how}, since that only counts and the rest has the shape")
        return rest
    return matrix


def scaled(matrix: Any, factor: str) -> Any:
    """Exact products. A power of ten only moves the point, so the digits printed still show."""
    power, exact = _POWER_OF_TEN.fullmatch(factor), rational(factor, "the factor")

    def product(cell: str) -> str:
        if power and _FIXED_POINT.fullmatch(cell):
            return format(Decimal(f"{cell}e{power[1]}"), "f")
        return str(rational(cell, f"an entry under the factor {factor}") * exact)

    return np.frompyfunc(product, 1, 1)(matrix)


def single_number(value: Any, name: str) -> Any:
    """An exact number, as an int if it is whole. Infinity and an empty matrix are None."""
    entries = np.ravel(np.array(value, dtype=object)).tolist()
    if len(entries) > 1:
        raise ModelError(f"{name} must be one number, but has {len(entries)}")
    if not entries or str(entries[0]).lower() in ("inf", "infinity", "none"):
        return None
    if entries and isinstance(entries[0], bool):
        raise ModelError(f"{name} must be a number, not {entries[0]}")
    number = rational(entries[0], name)
    return int(number) if number.q == 1 else number
