"""The rows of a table that give one parameter each, such as "Arrival rate,2,per hour".

Each becomes a variable, named by its label and by whatever else the row says. In a table that
states a queue no such row is taken for a title, since any of them may change the model.
"""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from mamverify.errors import ModelError, brief
from mamverify.formats import labels
from mamverify.formats.numerals import as_matrix, is_number
from mamverify.formats.patterns import pattern
from mamverify.formats.text import titles

_LONGEST_LINE = 2000  # a sheet pads it with empty cells
_LONGEST_NAME = 120
_HAS_WORDS = pattern(r"[^\W\deE]|\b[eE]\b")
_STARTS_NUMBERS = pattern(r'[\s",;|]*[-+]?\.?[0-9]')
_ASSIGNS = pattern(r"\s*=\s*|:(?:\s+|(?=[-+.0-9])|$)")
_DECIMAL_COMMA = pattern(r"(?<![\w.,])(0|[0-9]+(?!,[0-9]{3}\b)),(?=[0-9]+(?:[\seE]|$))")
_GROUPED = pattern(r"(?<![\w.,])[1-9][0-9]{0,2}\.[0-9]{3}(?![\w.])")
_COMMENT = pattern(r"(?<=[0-9;])\s+(?:#|%(?! *per ))\s*\w.*")
_REMARKS = pattern(r"remarks?|notes?|comments?|description|meaning|source", re.I)
_UNLIMITED = pattern(r"\u221e|infinite|unlimited|unbounded", re.I)
_HEADER = pattern(r"parameters?|name|quantity|symbol|variable|values?|wert|valeur|valor|0", re.I)
_CAPTION = pattern(r"table|figure|sheet|page|example", re.I)
_KENDALL = pattern(
    r"\b([A-Z]\w{0,3})/([A-Z]\w{0,3})/(\d+|[a-zA-Z]\b|inf|\u221e)(?:/(\d+|[a-zA-Z]\b))?"
)
_BLOCK = pattern(r"[ABDS]_?\{?[m+-]?[0-9].*|[BFLQT]|[TF][pm]{2}|down|local|up|[Gg]enerator")


class _Row(NamedTuple):
    label: str
    numbers: list[str]
    remarks: list[str]
    """The words after the numbers. In a row with no number, the cells after the first."""
    is_spaced: bool = False
    """True if only a space stands between the label and the number, as in a sentence."""

    @property
    def is_known(self) -> bool:
        return any(map(labels.meaning, (self.label, self.name)))

    @property
    def name(self) -> str:
        remarks = [f"({remark})" for remark in self.remarks if not labels.is_count(remark)]
        whole = " ".join([self.label, *remarks] if self.numbers else [self.label])
        return " ".join(whole.replace(",", " ").split())[:_LONGEST_NAME]


def recognises(outline: str) -> bool:
    """Whether a line such as "Number of servers = 2" shows that this is no script."""
    sides = re.findall(r"(?m)^([\w .()]+)=[ \t]*[0-9.]+([ \t]+per \w+)?", outline)
    return any(labels.meaning(name) and (unit or " " in name.strip()) for name, unit in sides)


def split_off(lines: dict[int, str]) -> tuple[list[tuple[str, Any]], dict[int, str]]:
    """The parameters by name, and the lines with blanks where those stood."""
    table = _Table(lines)
    found = {**dict(table.down()), **table.across()}
    labelled = (labels.meaning(row.name) for rows in found.values() for row in rows)
    given = {label.part for label in labelled if label}
    for n in table.rows:
        if given and not found.get(n) and (notation := _another_queue(lines[n], given)):
            found[n] = [_Row(notation, [], [notation])]
    if given:
        _require_no_other_meaning(lines, found)
    pairs = [(row.name, _value(n, row)) for n, rows in found.items() for row in rows]
    return pairs, lines | dict.fromkeys(found, "")


def _require_no_other_meaning(lines: dict[int, str], found: dict[int, list[_Row]]) -> None:
    """The rest of a queue's table may show that its rates are not the numbers that they seem."""
    others = {n for n in found if found[n] and all(r.numbers and not r.is_known for r in found[n])}
    said = "\n".join(line[:_LONGEST_LINE] for n, line in lines.items() if n not in others)
    labels.require_rates([row.name for rows in found.values() for row in rows], said)
    if ";" in said and _DECIMAL_COMMA.search(said) and (grouped := _GROUPED.search(said)):
        raise ModelError(
            f"it has decimal commas, so the point in {grouped[0]} may part thousands; "
            "write every number with a decimal point and no separator"
        )


def _another_queue(title: str, given: set[str]) -> str | None:
    """A title's notation, such as M/M/2, if it claims more than the parts that are given."""
    if (match := _KENDALL.search(title)) is None:
        return None
    arrivals, service, servers, capacity = match.groups()
    claims = (
        arrivals != "M" and "lambda" in given,
        service != "M" and "mu" in given,
        servers != "1" and "servers" not in given,
        capacity and "capacity" not in given,
    )
    return match[0] if any(claims) else None


def labelled_column(lines: dict[int, str]) -> list[tuple[str, Any]]:
    """The entries by their labels, if the table is one column of numbers that each have one."""
    rows = {n: row for n, row in _Table(lines).rows.items() if row.numbers}
    is_column = all(len(row.numbers) == 1 for row in rows.values())
    return [(row.name, _value(n, row)) for n, row in rows.items()] if is_column else []


def _value(line: int, row: _Row) -> Any:
    if row.is_known and len(row.numbers) != 1:
        found = f", not {brief(row.remarks[0])}" if row.remarks and not row.numbers else ""
        raise ModelError(f"line {line} must give {row.label} one number{found}")
    return as_matrix([(line, row.numbers)]) if row.numbers else row.remarks[0].strip("'")


class _Table:
    def __init__(self, lines: dict[int, str]) -> None:
        self._lines = lines
        self._below = dict(pairwise(lines))
        self._above = {below: above for above, below in self._below.items()}
        short = ((n, line) for n, line in lines.items() if len(line) < _LONGEST_LINE)
        cells = _without_remarks({n: _cells(line) for n, line in short if _HAS_WORDS.search(line)})
        self.rows = {n: row for n in cells if (row := _row(cells[n]))}
        known = [row for row in self.rows.values() if row.numbers and row.is_known]
        self._first_number = next((n for n, row in self.rows.items() if row.numbers), 0)
        self._is_of_queue = bool(known)
        self._is_spaced = any(row.is_spaced for row in known)

    def across(self) -> dict[int, list[_Row]]:
        """A header such as lambda,mu,servers over a row of values, and perhaps one of units."""
        found: dict[int, list[_Row]] = {}
        for n in (n for n, row in self.rows.items() if not row.numbers):
            header = _columns(self._lines[n])
            parts = {label.part for cell in header if (label := labels.meaning(cell))}
            if not parts >= {"lambda", "mu"}:
                continue
            under = [self._below.get(n, 0)]
            after = self._below.get(under[0], 0)
            if any(map(self._is_units, (under[0], after))):
                under.append(after)
            cells = [_columns(self._lines.get(k, "")) for k in under]
            cells.sort(key=lambda row: not any(map(is_number, row)))
            header = [""] * (len(cells[0]) == len(header) + 1 and cells[0][0] == "0") + header
            if len(cells[0]) != len(header) or self._is_bare(self._below.get(under[-1], 0)):
                raise ModelError(f"line {n} must be followed by one number for each of its names")
            columns = zip(header, *(row + [""] * len(header) for row in cells), strict=False)
            found |= {k: [] for k in under}
            named = (
                list(cells) for cells in columns if cells[0] and not _REMARKS.fullmatch(cells[0])
            )
            found[n] = [row for cells in named if (row := _row(cells))]
        return found

    def down(self) -> Iterator[tuple[int, list[_Row]]]:
        """The lines that each give a parameter."""
        names = (name for row in self.rows.values() for name in titles.names_in(row.label))
        if not (self._is_of_queue or any(map(_BLOCK.fullmatch, names))):
            return
        is_under_title = False
        for n, row in self.rows.items():
            if self._is_of_matrix(n, is_under_title and self._above.get(n) in self.rows):
                is_under_title = bool(row.numbers or set(titles.names_in(row.label)) - {"rates"})
            elif self._is_parameter(n):
                is_under_title = False
                yield n, [row]
            elif row.numbers and self._is_of_queue:
                yield n, []  # a caption, which must not pass for a labelled row
            else:
                is_under_title = bool(set(titles.names_in(row.label)) - {"rates"})
        first = next(iter(self._lines))
        if self._is_of_queue and self._lines[first].strip() == ",0":  # pandas' header of a Series
            yield first, []

    def _is_of_matrix(self, n: int, is_under_title: bool) -> bool:
        """Whether the line is a matrix's title, its header, or one of its labelled rows."""
        row = self.rows[n]
        if row.is_known and row.numbers:
            return False
        if titles.has_factor(self._lines[n]) and not self._is_of_queue:
            return True
        if self._is_bare(self._below.get(n, 0)):
            return len(row.numbers) != 1 or bool(titles.names_in(row.label))
        beside = [self.rows.get(k) for k in (self._above.get(n, 0), self._below.get(n, 0))]
        others = [len(other.numbers) for other in beside if other and not other.is_known]
        if not row.numbers:
            return bool(beside[1] and len(beside[1].numbers) > 1 and not row.is_known)
        return len(row.numbers) in others and (len(row.numbers) > 1 or is_under_title)

    def _is_parameter(self, n: int) -> bool:
        row = self.rows[n]
        if row.label == "sep" or (row.is_spaced and _CAPTION.fullmatch(row.label)):
            return False
        if not self._is_of_queue:
            beside = (self._above.get(n, 0), self._below.get(n, 0))
            if _STARTS_NUMBERS.match(self._lines[n]) and any(map(self._is_bare, beside)):
                return False  # a row of a block, with a faulty cell
            is_sentence = row.is_spaced and (" " in row.label or row.remarks)
            return len(row.numbers) == 1 and not is_sentence
        if row.numbers:
            is_sentence = bool(row.is_spaced and row.remarks and not self._is_spaced)
            return not is_sentence or any(map(labels.meaning, [row.label, *row.remarks]))
        count = sum(bool(_HEADER.fullmatch(cell)) for cell in [row.label, *row.remarks])
        is_header = count > 1 or (count and n < self._first_number)
        return (row.is_known or bool(row.remarks)) and not is_header

    def _is_bare(self, n: int) -> bool:
        return n not in self.rows and bool(_STARTS_NUMBERS.match(self._lines.get(n, "")))

    def _is_units(self, n: int) -> bool:
        cells = _columns(self._lines.get(n, ""))
        return any(
            labels.meaning(f"mu ({cell})") for cell in cells if "per " in cell or "/" in cell
        )


def _cells(line: str) -> list[str]:
    line = _COMMENT.sub("", line).rstrip(" \t,;|")
    bare = re.sub(r'"[^"]*"|\([^()]*\)', "", line)
    delimiter = next((mark for mark in ";\t|" if mark in bare), ",")
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [_UNLIMITED.sub("inf", _DECIMAL_COMMA.sub(r"\1.", cell.strip())) for cell in cells]


def _without_remarks(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """Words under a header such as "Notes" are comments, unless they may be a unit."""
    column = None
    for cells in rows.values():
        if any(map(_HEADER.fullmatch, cells)):
            column = next((k for k, cell in enumerate(cells) if _REMARKS.fullmatch(cell)), None)
        elif column and any(map(is_number, cells[:column])) and column < len(cells):
            cells[column] = cells[column] if re.search(r"\bper\b|/", cells[column]) else ""
    return rows


def _columns(line: str) -> list[str]:
    cells = _cells(line.lstrip("#% "))
    return cells[0].split() if len(cells) == 1 else cells


def _row(cells: list[str]) -> _Row | None:
    cells = [cell for cell in cells if cell]
    if cells and cells[0][0] in "#%" and (len(cells) == 1 or not any(map(is_number, cells))):
        is_count = cells[0].lower().startswith("# of ")
        return _split(cells) if is_count else _Row(" ".join(cells), [], [])
    if len(cells) > 2 and cells[0].isdecimal() and not is_number(cells[1]):
        cells = cells[1:]  # a table that numbers its rows
    return _split(cells) if cells else None


def _split(cells: list[str]) -> _Row:
    """The words up to the first number, the numbers from there on, and the rest."""
    if not any(map(is_number, cells)):
        cells = [*filter(None, _ASSIGNS.split(cells[0], 1)), *cells[1:]]
    is_spaced = len(cells) == 1
    if not any(map(is_number, cells)):  # "2 per hour"
        starts = (k for k, cell in enumerate(cells) if is_spaced or is_number(cell.split()[0]))
        if (k := next(starts, None)) is not None and any(map(is_number, cells[k].split())):
            cells = [*cells[:k], *cells[k].split(), *cells[k + 1 :]]
            row = _split(cells)
            return row._replace(
                remarks=[" ".join(row.remarks)][: len(row.remarks)], is_spaced=is_spaced
            )
        return _Row(cells[0], [], cells[1:])
    first = next(k for k, cell in enumerate(cells) if is_number(cell))
    numbers = [cell for cell in cells[first:] if is_number(cell)]
    remarks = [cell for cell in cells[first:] if not is_number(cell)]
    if not first:  # "2 servers"
        return _Row(" ".join(remarks), numbers, [])
    return _Row(" ".join(cells[:first]).rstrip(" :="), numbers, remarks)
