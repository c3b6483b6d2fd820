"""Matrices as MATLAB, Octave, R, Julia and pandas show them, made into plain rows."""

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from mamverify.errors import ModelError
from mamverify.formats.numerals import NAME, are_numbers, is_gap, is_number, not_a_number
from mamverify.formats.patterns import pattern
from mamverify.formats.text import titles

Line: TypeAlias = tuple[int, str]

_PROMPT = pattern(r"\s*(?:K?>+|julia>|octave:[0-9]+>)(?: +|$)(.*)")
_SHOWS = pattern(rf"(?:(?:disp|print|display|full)\()?({NAME})\)?|({NAME}) *(?:=|<-).*[^;]")
_SCALES = pattern(r"\s*(?:[0-9][0-9.e-]* *\* *[A-Za-z]\w*|[A-Za-z]\w* *[*/] *[0-9][0-9.e-]*)\s*")
_JULIA = r"[0-9]+(?:[\u00d7x][0-9]+|-element) [A-Za-z]\w*[{(].*:"
_TYPE = pattern(rf"\s*(?:({NAME}) = )?{_JULIA}\s*")
_REMARK = pattern(
    r"\s*(?:Diagonal Matrix|[0-9]+[\u00d7x][0-9]+ \w+ (?:matrix|(?:row|column) vector)"
    r"|\[[0-9]+ rows x [0-9]+ columns\])\s*"
)
_R_CLASS = pattern(r'\s*[0-9]+ x [0-9]+ (?:\w+ )?Matrix of class "\w+"\s*')
_MATLAB_COLUMNS = pattern(r"\s*Columns? ([0-9]+)(?: (?:through|and) ([0-9]+))?:?\s*")
_R_COLUMNS = pattern(r"\s*\[,([0-9]+)\](?:\s+\[,([0-9]+)\])*\s*")
_PANDAS_COLUMNS = pattern(r"\s+([0-9]+)(?:\s+([0-9]+))*\s*\\?\s*")
_R_ROW = pattern(r"\s*\[[0-9]+,\](?=\s)")
_R_VECTOR = pattern(r"\s*\[([0-9]+)\](?= +[-0-9.])")
_SPARSE_ENTRY = pattern(r"\s*\([0-9]+, ?[0-9]+\)\s+(?:-> )?[-0-9.]")
_COMPLEX = pattern(r"(?<=[0-9]) ([+-]) +([0-9][0-9.e+-]*)im?\b")
_SIGNS = pattern(
    rf"^\s*(?:\[,?1,?\] +[-0-9.\[]|(?:{NAME} = )?{_JULIA})"
    r'|^\[[0-9]+ rows x|^\s*[0-9]+ x [0-9]+ (?:\w+ )?Matrix of class "'
    rf"|^>>.*\n\s*{NAME} =\s*\n\s*(?:[-0-9.]|Column|Diagonal)",
    re.M,
)


def recognises(outline: str) -> bool:
    """Whether this is a screen, though it has brackets or the commands that led to it."""
    return _SIGNS.search(outline) is not None


def plain_lines(text: str) -> list[Line]:
    """The lines that are not blank, with their numbers."""
    numbered = enumerate(text.split("\n"), 1)
    lines = ((n, _plain(n, line)) for n, line in numbered if line.strip(' \t,;|"'))
    kept = [(number, line) for number, line in lines if line]
    if "Matrix of class" in text:  # R's Matrix package prints a zero as a dot
        kept = [(number, re.sub(r"(?<!\S)\.(?!\S)", "0", line)) for number, line in kept]
    return list(_unwrapped(_unwrapped_by_labels(kept)))


def _plain(number: int, line: str) -> str:
    if prompt := _PROMPT.fullmatch(line):
        shows = _SHOWS.fullmatch(prompt[1].strip())
        if titles.formula(prompt[1], number):
            return prompt[1]
        if shows:
            return shows[1] or shows[2]
        return prompt[1] if "=" in prompt[1] or _SCALES.fullmatch(prompt[1]) else "ans"
    if julia := _TYPE.fullmatch(line):
        return julia[1] or "a matrix"
    if _REMARK.fullmatch(line) or _R_CLASS.fullmatch(line):
        return ""
    line = line[label.end() :] if (label := _R_ROW.match(line)) else line
    if _SPARSE_ENTRY.match(line):
        raise ModelError(f"line {number} is from the listing of a sparse matrix; print it in full")
    if not line.isascii() or (" " in line and "..." in line):
        cells = line.split()
        gap = next(filter(is_gap, cells), None)
        if gap and all(is_number(cell) or is_gap(cell) or cell == "\\" for cell in cells):
            raise not_a_number(number, gap)
        line = re.sub(r"(?<!\S)\u22c5(?!\S)", "0", line)  # Julia's zero in a structured matrix
    line = re.sub(r"(?<=[0-9])//(?=[0-9])", "/", line) if "//" in line else line
    return _COMPLEX.sub(r"\1\2i", line) if "i" in line else line


def _unwrapped_by_labels(lines: list[Line]) -> list[Line]:
    """R and pandas wrap a matrix with named columns by repeating its rows' labels."""
    joined: list[Line] = []
    names: list[str] = []
    labels: list[str] = []
    index = 0
    while index < len(lines):
        header, rows = _labelled_group(lines, index)
        if rows and [row[0] for row in rows] == labels and {*header}.isdisjoint(names):
            more = [header, *(row[1:] for row in rows)]
            pairs = zip(joined[-len(more) :], more, strict=True)
            joined[-len(more) :] = [
                (n, " ".join([line.rstrip(" \\"), *x])) for (n, line), x in pairs
            ]
            names += header
        else:
            joined += lines[index : index + 1 + len(rows)]
            names, labels = header, [row[0] for row in rows]
        index += 1 + len(rows)
    return joined


def _labelled_group(lines: list[Line], index: int) -> tuple[list[str], list[list[str]]]:
    """An indented header of names, and the rows under it with a label and an entry for each."""
    line = lines[index][1]
    if not re.match(r"\s+[^\W\d]", line) or titles.names_in(line.strip()) == [line.strip()]:
        return [], []
    header, rows = line.rstrip(" \\").split(), []
    for below in range(index + 1, len(lines)):
        cells = lines[below][1].split()
        if len(cells) != len(header) + 1 or not are_numbers(cells[1:]):
            break
        rows.append(cells)
    return header, rows


def _unwrapped(lines: list[Line]) -> Iterator[Line]:
    """A matrix too wide for the screen comes in groups of columns, each under a heading."""
    rows: list[Line] = []
    columns, index, goes_on = 0, 0, False
    while index < len(lines):
        number, line = lines[index]
        index += 1
        is_pandas = goes_on or line.rstrip().endswith("\\")
        heading = _MATLAB_COLUMNS.fullmatch(line) or _R_COLUMNS.fullmatch(line)
        heading = heading or (_PANDAS_COLUMNS.fullmatch(line) if is_pandas else None)
        if vector := _R_VECTOR.match(line):
            before = rows.pop()[1] if rows and vector[1] != "1" else ""
            yield from rows
            rows = [(number, f"{before} {line[vector.end() :]}")]
        elif heading:
            first, last = (int(k) + is_pandas for k in (heading[1], heading[2] or heading[1]))
            group = _group(
                map(lines.__getitem__, range(index, len(lines))), last - first + 1, is_pandas
            )
            index, goes_on = index + len(group), line.rstrip().endswith("\\")
            if first == 1:
                yield from [*rows, (number, "a matrix")] if rows else ()
                rows = group
            elif first == columns + 1 and len(group) == len(rows):
                rows = [(n, f"{a} {b}") for (n, a), (_, b) in zip(rows, group, strict=True)]
            else:
                raise ModelError(f"the columns under line {number} do not continue those before")
            columns = last
        else:
            yield from [*rows, (number, line)]
            rows, columns = [], 0
    yield from rows


def _group(lines: Iterable[Line], width: int, is_pandas: bool) -> list[Line]:
    """The rows under a heading, less their labels."""
    group: list[Line] = []
    for number, line in lines:
        cells = line.split()
        if is_pandas and (line[0].isspace() or cells.pop(0) != str(len(group))):
            break
        if not (cells and is_number(cells[0])) or cells[-1] == "*":
            break
        if len(cells) != width:
            raise ModelError(f"line {number} has {len(cells)} entries, but its heading has {width}")
        group.append((number, " ".join(cells)))
    return group
