"""From a table's rows of numbers, and the lines of words among them, to named matrices."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.formats.numerals import NAME, Row, as_matrix, is_number, scaled
from mamverify.formats.patterns import pattern
from mamverify.formats.text import titles
from mamverify.formats.variables import Unusable, collected, with_lists

_NUMBER = r"[-+]?[0-9.][0-9.ed+/-]*"
_FACTOR = pattern(rf"[\s\"]*(?:({NAME}) *= *)?\(?({_NUMBER})\)? *[*\u00d7][\s,;\"]*", re.I)
_WORD = pattern(rf"""[\s"]*({NAME}) *= *['"]+([^'"]*)['"]+[\s,;"]*""")
_SCALAR = pattern(rf"""[\s"]*({NAME}) *= *({_NUMBER}|inf)[\s,;"]*""", re.I)
_PAIR = pattern(
    r"""[\s",]*(family|convention|boundary|top|buffer)["\s,;:=|]+"""
    r"""([\w./+-]+)[\s,;|"]*""",
    re.I,
)
_STATEMENT = pattern(r"\s*([A-Za-z]\w*)\s*(?:[(\[][^=]*[)\]])?\s*(?:[-+*/.]*=|<-)\s*\S.*")


def is_instruction(line: str) -> bool:
    """Whether this is a factor, a setting or a statement, and so no row with a faulty cell."""
    return bool(_FACTOR.fullmatch(line) or _setting(line) or _changed_by(line))


def _setting(line: str) -> re.Match[str] | None:
    return _WORD.fullmatch(line) or _SCALAR.fullmatch(line) or _PAIR.fullmatch(line)


def _changed_by(line: str) -> str | None:
    statement = _STATEMENT.fullmatch(line)
    return statement[1] if statement and titles.names_in(statement[1]) else None


def named_matrices(
    lines: Iterable[tuple[int, str] | Row], parameters: Iterable[tuple[str, Any]]
) -> dict[str, Any]:
    """Each line is its number, with its cells if it is data and with its text if it is not."""
    pairs: list[tuple[str | None, Any]] = []
    changed: dict[str, int] = {}
    formulas: dict[str, Unusable] = {}
    heading: list[tuple[int, str]] = []
    rows: list[Row] = []
    for number, content in [*lines, (0, "")]:
        if isinstance(content, list):
            rows.append((number, content))
            continue
        if rows and (formula := _formula_over(heading)):
            formulas.setdefault(*formula)
        elif rows:
            for name, matrix in _under(heading, as_matrix(rows)):
                pairs.append((name, matrix))
                changed.pop(name or "", None)
        heading, rows = [] if rows else heading, []
        if setting := _setting(content):
            name, value = setting.groups()
            pairs.append((name, as_matrix([(number, [value])]) if is_number(value) else value))
            continue
        if name := _changed_by(content):
            changed[name] = number
        heading.append((number, content))
    values = collected([*pairs, *parameters])
    for name, number in changed.items():
        values[name] = Unusable(f"line {number} computes it, and files are not run")
    for number, title in heading:
        titles.refuse_change(title, number)
    return with_lists(formulas | values)


def _formula_over(heading: list[tuple[int, str]]) -> tuple[str, Unusable] | None:
    """A formula such as G', unless a later line gives the matrix a name."""
    for number, title in reversed(heading):
        if formula := titles.formula(title, number):
            return formula
        if titles.names_in(title):
            break
    return None


def _under(heading: list[tuple[int, str]], matrix: Any) -> Iterator[tuple[str | None, Any]]:
    """The matrix as the lines above it name and scale it. A later line outranks an earlier one."""
    name = None
    for number, title in heading:
        if factor := _FACTOR.fullmatch(title):
            matrix, name = scaled(matrix, factor[2]), factor[1] or name
            continue
        name = titles.name_under(title, number) or name
    count, rest = divmod(max(matrix.shape), min(matrix.shape))
    for number, title in heading:
        names = titles.names_in(title)
        if len(names) == count > 2 and not rest:
            blocks = np.split(matrix, count, axis=int(np.argmax(matrix.shape)))
            yield from zip(names, blocks, strict=True)
            return
        if len(names) > 2 and count > 2 and name is None:
            raise ModelError(f"line {number} names {len(names)} blocks, but {count} follow it")
    yield name, matrix
