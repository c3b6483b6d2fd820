"""The text that Octave's `save` writes by default."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.formats.numerals import require_numbers
from mamverify.formats.patterns import pattern
from mamverify.formats.variables import Deferred, Pages, Unusable, collected, decoding, note

_HEADER = pattern(r"[#%][ \t]*([a-z]+):(.*)", re.I)
_START = pattern(r"^[ \t]*[#%][ \t]*name:.*\s*[#%][ \t]*type:", re.M | re.I)
_COMPLEX = pattern(r"\(([^,]*),\+?([^,]*)\)")
_KIND = "Octave text"


@dataclass
class _Record:
    """A variable: its `# key: value` lines, and the numbered lines after them."""

    headers: dict[str, str]
    lines: list[tuple[int, str]] = field(default_factory=list)

    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.headers:
            return tuple(map(int, self.lines[0][1].split()))
        return int(self.headers.get("rows", 1)), int(self.headers.get("columns", 1))

    def numbers(self, count: int) -> Any:
        cells = []
        for line, text in self.lines["ndims" in self.headers :]:
            row = _COMPLEX.sub(r"\1+\2j", text).replace("+-", "-").split()
            require_numbers(line, row)
            cells += row
        if len(cells) != count:
            raise ModelError(f"its header promises {count} numbers, but {len(cells)} follow")
        return np.array(cells, dtype=object)


def recognises(outline: str) -> bool:
    return _START.search(outline) is not None


def read(text: str) -> dict[str, Any]:
    with decoding(_KIND):
        records = _records(text)
        values = collected(_variables(iter(records)))
    if records[-1].headers.get("type") == "object" and not records[-1].lines:
        name = records[-1].headers["name"]
        note(
            f"Octave stopped saving at {name}, an object such as a containers.Map, so the "
            "variables after it are missing; save the others by name, or with -v7"
        )
    return values


def _records(text: str) -> list[_Record]:
    records: list[_Record] = []
    owed = 0  # the characters still to come of a string, which may look like a header
    for line, whole in enumerate(text.split("\n"), 1):
        content = whole.strip()
        if owed > 0:
            records[-1].lines.append((line, content))
            owed -= len(whole.encode()) + 1
            continue
        header = _HEADER.fullmatch(content)
        if header and header[1].lower() == "name":
            records.append(_Record({}))
        if header and records:
            records[-1].headers[header[1].lower()] = header[2].strip()
            if header[1] == "length" and records[-1].headers.get("type", "").endswith("string"):
                owed = int(header[2])
        elif records and content and content[0] not in "#%":
            records[-1].lines.append((line, content))
    return records


def _variables(records: Iterator[_Record]) -> Iterator[tuple[str, Any]]:
    for record in records:
        yield record.headers["name"], _value(record, records)


def _value(record: _Record, following: Iterator[_Record]) -> Any:
    """The members of a container are the records that follow it."""
    kind = record.headers.get("type", "").lower().removeprefix("global ")
    if kind.endswith("string"):
        return "\n".join(text for _, text in record.lines)
    if kind == "cell":
        return [value for _, value in islice(_variables(following), int(np.prod(record.shape())))]
    members = dict(islice(_variables(following), int(record.headers.get("length", 0))))
    if kind == "scalar struct":
        return members
    if kind == "struct":  # an array of structs has a cell array for each field
        rows = zip(*members.values(), strict=True)
        return [dict(zip(members, row, strict=True)) for row in rows]
    if kind == "scalar":
        return record.lines[0][1]
    if kind.endswith(("matrix", "scalar", "bool")) and kind != "permutation matrix":
        return Deferred(record.shape(), partial(_matrix, record, kind))
    if kind == "object":
        return {}  # it is no matrix, and Octave saves nothing of it
    return Unusable(f"it is an Octave {kind}; save it as a matrix, with full()")


def _matrix(record: _Record, kind: str) -> Any:
    with decoding(_KIND):
        shape = record.shape()
        if "diagonal" in kind:
            matrix = np.zeros(shape, dtype=object)
            np.fill_diagonal(matrix, record.numbers(min(shape)))
            return matrix
        if "sparse" in kind:
            matrix = np.zeros(shape, dtype=object)
            for row, column, cell in record.numbers(3 * int(record.headers["nnz"])).reshape(-1, 3):
                if min(int(row), int(column)) < 1:
                    raise ValueError("indices start at 1")
                matrix[int(row) - 1, int(column) - 1] = cell
            return matrix
        cells = record.numbers(int(np.prod(shape)))
        if kind in ("float matrix", "float scalar"):  # single precision, printed with 17 digits
            cells = cells.astype(np.float32)
        cells = cells != "0" if "bool" in kind else cells
        by_columns = "ndims" in record.headers
        return cells.reshape(shape, order="F" if by_columns else "C").view(Pages)
