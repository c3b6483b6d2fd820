"""Rows of numbers, as spreadsheets, numpy and people write them.

This tells the rows of data from the titles, headers, row labels and comments around them.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any

from mamverify.errors import ModelError
from mamverify.formats.numerals import (
    DECIMAL_COMMA,
    NAME,
    Row,
    are_numbers,
    is_counting,
    is_number,
    not_a_number,
    require_numbers,
    with_decimal_points,
)
from mamverify.formats.patterns import pattern
from mamverify.formats.text import parameters, titles
from mamverify.formats.text.headings import is_instruction, named_matrices
from mamverify.formats.variables import LabelledColumn, collected

_DELIMITERS = (",", ";", "\t", "|", " ")
_LINES_SAMPLED = 100
_CHARACTERS_SAMPLED = 500
# What spreadsheets and R put in a cell that has no value.
_MISSING = pattern(r"#?N/?A\b|n/a\b|null\b|None\b|#[A-Z/0]+[!?]|###+[,;\t]")
# What programs print for a number that is none, or that does not fit or is only bounded.
_NO_VALUE = pattern(
    r"-?nan\(\w*\)|indeterminate|undefined|missing|\*{4,}|[(<>~][-+0-9.e]+\)?", re.I
)
_NAME_BEFORE_ROW = pattern(
    rf"[ ;,\t]*({NAME}) *=(?=(?:[ ;,\t]++[-+]?[0-9.][-+0-9.eE/]*+){{2,}}[ ;,\t]*$)"
)
_COMPLEX_IN_BRACKETS = pattern(r"\(([^()\s]*j)\)")  # as numpy.savetxt writes it


def read(numbered_lines: Sequence[tuple[int, str]]) -> dict[str, Any]:
    lines = {
        number: _COMPLEX_IN_BRACKETS.sub(r"\1", line) if "j)" in line else line
        for number, line in numbered_lines
    }
    settings, lines = parameters.split_off(lines)
    beside = {n: name for n, line in lines.items() if (name := _NAME_BEFORE_ROW.match(line))}
    for number, name in beside.items():  # "G =" to the left of the first row
        lines[number] = lines[number][: name.start(1)] + lines[number][name.end() :]
    texts = {number for number, line in lines.items() if _is_comment(line) or is_instruction(line)}
    rows = _without_margin(split_rows(lines, texts))
    rows = list(_with_corners(list(_without_remarks(rows, lines)), lines))
    content: list[tuple[int, str] | Row] = []
    for is_data, (number, cells) in _classified(rows):
        content += [(number, beside[number][1])] if number in beside else []
        content.append((number, cells) if is_data else (number, lines[number].lstrip(",;\t")))
    _require_same_order(rows)
    values = named_matrices(content, settings)
    for number, cells in rows if not values else ():
        if any(map(is_number, cells)):
            require_numbers(number, cells)
    return _with_entries(values, lines)


def split_rows(lines: dict[int, str], texts: Collection[int] = ()) -> list[Row]:
    """Each line's cells, with decimal points. The lines in `texts` have none."""
    sample = [line for n, line in lines.items() if n not in texts and re.search("[0-9]", line)]
    delimiter = max(_DELIMITERS, key=lambda mark: _fit(sample[:_LINES_SAMPLED], mark))
    rows = [(n, [] if n in texts else _cells(line, delimiter)) for n, line in lines.items()]
    return with_decimal_points(rows, may_be_thousands=delimiter != ";")


def _with_entries(values: dict[str, Any], lines: dict[int, str]) -> dict[str, Any]:
    """A column with a word before each number may be a vector, or a list of parameters."""
    if len(values) != 1:
        return values
    ((name, column),) = values.items()
    is_column = getattr(column, "shape", (0, 0))[1:] == (1,) and len(column) > 1
    entries = parameters.labelled_column(lines) if is_column else []
    if not entries or [entry.item() for _, entry in entries] != column.ravel().tolist():
        return values
    return collected(entries) | {name: column.view(LabelledColumn)}


def _require_same_order(rows: list[Row]) -> None:
    """pandas' pivot sorts the columns by their labels, and may leave the rows as they were."""
    for i, (line, cells) in enumerate(rows):
        if len(cells) < 2 or is_number(cells[-1]):
            continue
        for headers in (cells, cells[1:]):
            labels = [row[0] for _, row in rows[i + 1 : i + 1 + len(headers)] if row]
            if labels != headers and sorted(labels) == sorted(headers):
                raise ModelError(
                    f"line {line} has the phases in another order than the rows below it; "
                    "put the columns in the order of the rows"
                )


def _without_remarks(rows: list[Row], lines: dict[int, str]) -> Iterator[Row]:
    """A comment is a title if it names something, or stands where a square block would start."""
    height = width = 0
    for number, cells in rows:
        line = lines[number]
        if cells and is_number(cells[-1]):
            height, width = height + 1, len(cells)
        elif not cells and _is_comment(line):
            is_between_blocks = not height or (width > 1 and height % width == 0)
            says_more = titles.LABEL.fullmatch(line) or titles.names_in(line)
            if not (is_between_blocks or says_more or titles.has_factor(line)):
                continue
            height = 0
        else:
            height = 0
        yield number, cells


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "//")) and not _MISSING.match(line.lstrip())


def _cells(line: str, delimiter: str) -> list[str]:
    if "#" in line or "%" in line:
        line = re.sub(r"\s[#%](?:\s+\w|[a-z]).*", "", line)
    line = line.rstrip(" \t,;|")
    if '"' in line:
        line = " ".join(line.split()) if delimiter == " " else line
        quoted = rf' *"[^"]*" *(?=[{delimiter}]|$)'
        parts = re.findall(rf"(?:^|[{delimiter}])({quoted}|[^{delimiter}]*)", line)
        cells = [part.strip('" \t') for part in parts]
    elif delimiter == " ":
        cells = line.split()
    else:
        cells = line.split(delimiter)
        cells = list(map(str.strip, cells)) if " " in line or "\t" in line else cells
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fit(lines: Sequence[str], delimiter: str) -> float:
    """How well a delimiter splits these lines: the share of their cells that are numbers."""
    total = 0.0
    for line in lines:
        cells = _cells(line[:_CHARACTERS_SAMPLED], delimiter)
        cells = cells[:-1] if len(line) > _CHARACTERS_SAMPLED else cells
        numbers = sum(is_number(cell) or bool(DECIMAL_COMMA.fullmatch(cell)) for cell in cells)
        # Tabs are white space too, and there a gap means nothing but alignment.
        total += numbers / max(1, len(cells) if delimiter == "\t" else sum(map(bool, cells)))
    return total


def _without_margin(rows: list[Row]) -> list[Row]:
    """Drop the empty columns to the left of a sheet's numbers."""
    indents = (
        next(i for i, cell in enumerate(cells) if cell)
        for _, cells in rows
        if any(map(is_number, cells))
    )
    margin = min(indents, default=0)
    return [(line, cells if any(cells[:margin]) else cells[margin:]) for line, cells in rows]


def _with_corners(rows: list[Row], lines: dict[int, str]) -> Iterator[Row]:
    """R's write.table and pandas' print leave out the empty cell above the rows' numbers."""
    for i, (line, cells) in enumerate(rows):
        below = [row for _, row in rows[i + 1 : i + 3] if len(row) == len(cells) + 1]
        lacks_corner = (
            len(below) == 2
            and len(cells) > 1
            and is_counting([row[0] for row in below])
            and (is_counting(cells) or lines[line].count('"') == 2 * len(cells))
        )
        yield line, ["", *cells] if lacks_corner else cells


def _classified(rows: list[Row]) -> Iterator[tuple[bool, Row]]:
    """Whether each row is data, and the row less its label."""
    widths = [len(cells) if are_numbers(cells) else 0 for _, cells in rows]
    index_width = 0
    for i, (line, cells) in enumerate(rows):
        is_labelled = len(cells) > 1 and (widths[i] or are_numbers(cells[1:]))
        below = rows[i + 1 : i + 3]
        if below and (_is_corner(cells) or _names_its_index(cells, below)):
            index_width = len(cells)
            yield False, (line, cells)
        elif is_labelled and len(cells) == index_width:
            yield True, (line, cells[1:])
        elif widths[i]:
            yield True, (line, cells)
        elif is_labelled and _is_row_label(rows, widths, i):
            yield True, (line, cells[1:])
        else:
            beside = widths[max(0, i - 1) : i + 2]
            is_lost = i and widths[i - 1] and all(map(_NO_VALUE.fullmatch, cells))
            if cells and len(cells) in beside and (is_lost or all(map(_MISSING.match, cells))):
                raise not_a_number(line, cells[0])
            _refuse_if_damaged(line, cells, beside)
            index_width = 0
            yield False, (line, cells)


def _is_corner(cells: Sequence[str]) -> bool:
    """Whether this is the header over a column of row labels, as pandas and R write it."""
    if len(cells) < 2 or cells[0] or not all(cells[1:]):
        return False
    return is_counting(cells[1:]) or not any(map(is_number, cells))


def _names_its_index(cells: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether this is a header such as "phase,0,1", over rows that are numbered too."""
    if len(cells) < 2 or not any(map(str.isalpha, cells[0])) or is_number(cells[0]):
        return False
    numbers = [row[0] for _, row in below if len(row) == len(cells)]
    return is_counting(cells[1:]) and len(numbers) == 2 and is_counting(numbers)


def _is_row_label(rows: list[Row], widths: list[int], i: int) -> bool:
    """A word before numbers labels a row if a row beside it has one too, and none is without."""
    cells = rows[i][1]
    beside = [j for j in (i - 1, i + 1) if 0 <= j < len(rows)]
    if not cells[0][:1].isalpha() or any(widths[j] for j in beside):
        return False
    return any(len(rows[j][1]) == len(cells) for j in beside)


def _refuse_if_damaged(line: int, cells: Sequence[str], widths_beside: Sequence[int]) -> None:
    """A line of text is a title, unless it looks like a row with a faulty cell."""
    numeric = [cell for cell in cells if re.match(r"[+-]?\.?[0-9]", cell)]
    has_words = any(c[:1].isalpha() and not (is_number(c) or _MISSING.match(c)) for c in cells)
    fits_beside = any(0 < width <= len(numeric) + 1 for width in widths_beside)
    is_like_a_row = 2 * len(numeric) >= len(cells) and fits_beside
    # "Table 1", or "phase 1 phase 2".
    is_numbered_title = all(map(str.isdigit, numeric)) and not any(
        left in numeric and right in numeric for left, right in pairwise(cells)
    )
    starts_a_row = bool(cells) and is_number(cells[0]) and len(cells) in widths_beside
    is_title = has_words and not starts_a_row and (is_numbered_title or not is_like_a_row)
    if numeric and not is_title:
        raise not_a_number(line, next(cell for cell in cells if not is_number(cell)))
