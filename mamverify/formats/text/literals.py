"""Matrices whose entries are listed, in MATLAB, Python, Julia, R, Mathematica and Maple."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.formats.limits import MAX_NESTING, require_size
from mamverify.formats.numerals import as_matrix, is_number, require_numbers
from mamverify.formats.patterns import pattern
from mamverify.formats.text.statements import STRING, line_ends
from mamverify.formats.variables import collected

_ONE = r"""\s*['"]?([^\s,()'"]+)['"]?\s*"""
# Each language's way to write one number: a sign that it is there, its form, and ours.
_NUMERALS = (
    ("(", rf"(?:\w+\.)?\b(?:float[0-9]+|longdouble|u?int[0-9]+|mpf|Decimal)\({_ONE}\)", r"\1"),
    ("(", rf"(?:\w+\.)?\b(?:Fraction|Rational|fmpq|mpq)\({_ONE},{_ONE}\)", r"\1/\2"),
    ("(", rf"(?:\w+\.)?\b(?:Fraction|Rational|Float|HFloat)\({_ONE}\)", r"\1"),
    ("{", r"\b(?:Rational|Complex)\{\w+\}(?=\[)", ""),
    ("//", r"(?<=[0-9])//(?=[0-9])", "/"),
    ("f", r"(?<=[0-9])f(?=-?[0-9])", "e"),
    ("L", r"\b([0-9]+)L\b", r"\1"),
    ("`", r"(?<=[0-9.])``?[0-9.]*", ""),
    ("*^", r"\*\^", "e"),
)
_CALL = pattern(r"(?:\w+\.)?(\w+)\s*(\(.*\)|\[.*\])", re.S)
_KEYWORD = pattern(r"([\w.]+)\s*=\s*(.*)", re.S)
_BRACKETS = pattern(r"[\[\](){}]")
_SEPARATORS = pattern(r"[\[\](){},]")
_KEEPS_VALUES = pattern(
    r"""['"]?(?:\w+\.)?(?:float|double|longdouble|complex|object|any)\w*['"]?"""
)
_MAPLE_ENTRY = pattern(r"\(\s*([0-9]+)\s*,\s*([0-9]+)\s*\)\s*=\s*([^\s,}]+)")
_TRANSPOSED = pattern(r"(\[[-+0-9.eE/,;\s]*\])\.?'")  # real, so that nothing is conjugated
_FIELD = pattern(r"""(['"])(\w+)\1\s*:\s*(.*)""", re.S)
_JULIA_TYPES = ("Float64", "Float32", "BigFloat", "Int64", "Int", "BigInt", "Rational")
_JULIA_COLUMN = pattern(r"(\w*\[[^\s,;\[\]]+(?:; *[^\s,;\[\]]+)*) *;;\]")
_MAPLE_TRAITS = ("storage", "order", "shape")


class Computed(Exception):
    """The text is an expression, and not a list of entries."""


def literal(text: str, line: int, is_matlab: bool = False) -> Any:
    """An array of texts, a list or a dict of such arrays, or a word."""
    for sign, form, plain in _NUMERALS:
        text = re.sub(form, plain, text) if sign in text else text
    text = re.sub(r"\s*//\s*MatrixForm$", "", text) if "//" in text else text
    if is_matlab and re.match(r"\[\s*\[[^\[\]]*\][ \t,\v]*\[", text):
        raise Computed  # MATLAB puts these side by side, where the others have rows
    if re.match(r"\[\s*\[[^\[\],]*,[^\[\]]*\][ \t]+\[", text):
        raise Computed  # and Julia takes these for columns
    if column := _JULIA_COLUMN.fullmatch(text.strip()):
        return _value(f"{column[1]}]", line, by_lines=True)
    if not is_matlab and ";;" in text:
        raise Computed  # Julia ends a column with these
    if is_matlab and (turned := _TRANSPOSED.fullmatch(text.strip())):
        return _value(turned[1], line, by_lines=True).T
    return _value(text.strip().removesuffix(",").removesuffix(":"), line, by_lines=True)


def _value(text: str, line: int, by_lines: bool = False, depth: int = 0) -> Any:
    """With `by_lines`, the end of a line is the end of a row."""
    if depth > MAX_NESTING:
        raise ModelError(f"its lists are nested too deeply, past the limit of {MAX_NESTING}")
    if is_number(text):
        return as_matrix([(line, [text])])
    if re.fullmatch(STRING, text):
        return text[1:-1]
    if text.startswith("<<") and text.endswith(">>"):
        return _maple_angles(text, line)
    call = _CALL.fullmatch(text)
    enclosed = call[2] if call else text
    if _groups(enclosed) != [(0, len(enclosed))]:
        raise Computed
    if re.match(r"""\{\s*['"]\w+['"]\s*:""", text):
        return _dictionary(text, line, depth + 1)
    if call is None or (call[1] in _JULIA_TYPES and enclosed[0] == "["):
        return _listed(enclosed, line, by_lines, depth)
    if call[1] not in CONSTRUCTORS:
        raise Computed
    return CONSTRUCTORS[call[1]](enclosed, line, depth + 1)


def _dictionary(text: str, line: int, depth: int) -> dict[str, Any]:
    listed, keywords = _arguments(text)
    fields = [field for part in listed if (field := _FIELD.fullmatch(part))]
    if keywords or len(fields) < len(listed):
        raise Computed
    return collected(
        (field[2], _value(field[3], line + line_ends(text[: text.index(field[0])]), depth=depth))
        for field in fields
    )


def _groups(text: str) -> list[tuple[int, int]]:
    """Where each outermost pair of brackets starts and ends."""
    spans, depth, start = [], 0, 0
    for mark in _BRACKETS.finditer(text):
        start = start if depth else mark.start()
        depth += 1 if mark[0] in "[({" else -1
        if not depth:
            spans.append((start, mark.end()))
    return spans


def _listed(text: str, line: int, by_lines: bool, depth: int) -> Any:
    body = text[1:-1]
    if not _BRACKETS.search(body):
        return _flat(body, line, by_lines and text[0] == "[")
    is_cell = text[0] == "{" and body.lstrip().startswith("[")
    items, end = [], 0
    for _, stop in _groups(body):
        item = body[end:stop].lstrip(" \t\n\v,;")
        line += line_ends(body[end : stop - len(item)])
        if item.startswith("..."):
            require_numbers(line, ["..."])
        items.append((line, _value(item, line, is_cell, depth + 1)))
        is_cell |= item.startswith(("c(", "matrix(")) or item.count("[") > 1
        line, end = line + line_ends(item), stop
    if body[end:].strip(" \t\n\v,;"):
        raise Computed
    if not is_cell and all(isinstance(v, np.ndarray) and len(v) == 1 for _, v in items):
        return as_matrix([(number, row[0].tolist()) for number, row in items])
    return [value for _, value in items]


def _flat(body: str, line: int, by_lines: bool) -> Any:
    rows = []
    for part in body.split("\n") if by_lines else [body]:
        for listed in part.split(";"):
            if cells := _cells(listed):
                require_numbers(line, cells)
                rows.append((line, cells))
            line += line_ends(listed)
        line += 1
    return as_matrix(rows)


def _cells(listed: str) -> list[str]:
    listed = listed.strip().removesuffix(",")
    if "," not in listed and "'" not in listed and '"' not in listed:
        return listed.split()
    cells = [cell for part in listed.split(",") for cell in part.split() or [""]] if listed else []
    if "'" in listed or '"' in listed:
        return [cell[1:-1] if re.fullmatch(STRING, cell) else cell for cell in cells]
    return cells


def _arguments(enclosed: str) -> tuple[list[str], dict[str, str]]:
    parts, depth, start = [], 0, 1
    for mark in _SEPARATORS.finditer(enclosed):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth == (mark[0] == ","):
            parts.append(enclosed[start : mark.start()].strip())
            start = mark.end()
    keywords = {m[1]: m[2] for part in parts if (m := _KEYWORD.fullmatch(part))}
    return [part for part in parts if part and not _KEYWORD.fullmatch(part)], keywords


def _wrapped(enclosed: str, line: int, depth: int) -> Any:
    """numpy's array(...) and its like. A type of integers would cut off any decimals."""
    listed, keywords = _arguments(enclosed)
    if len(listed) == 2 and _KEEPS_VALUES.fullmatch(listed[1]):
        listed.pop()  # the type, without its keyword
    kind = keywords.pop("dtype", None) or keywords.pop("datatype", "float")
    traits = {keywords.pop(trait, "[]") for trait in _MAPLE_TRAITS}
    if len(listed) != 1 or keywords or traits - {"[]", "rectangular", "Fortran_order"}:
        raise Computed
    is_whole = "int" in kind and not re.search("[./e]", listed[0])
    if not (is_whole or _KEEPS_VALUES.match(kind)):
        raise Computed
    value = _value(listed[0], line, "," not in listed[0], depth)
    return _flat(value, line, by_lines=True) if isinstance(value, str) else value


def _r_matrix(enclosed: str, line: int, depth: int) -> Any:
    """R fills a matrix by columns, unless told otherwise. numpy and mpmath use the name too."""
    listed, keywords = _arguments(enclosed)
    unnamed = [name for name in ("data", "nrow", "ncol", "byrow") if name not in keywords]
    given = dict(zip(unnamed, listed, strict=False)) | keywords
    if not given.get("data", "").startswith("c"):
        return _wrapped(enclosed, line, depth)
    if dimensions := given.pop("dim", None) or given.pop(".Dim", None):  # as dput writes them
        given |= zip(("nrow", "ncol"), re.findall("[0-9]+", dimensions), strict=False)
    order = {"TRUE": "C", "T": "C", "FALSE": "F", "F": "F"}.get(given.pop("byrow", "F"))
    if order is None or given.keys() - {"data", "nrow", "ncol", "dimnames"}:
        raise Computed
    columns = given.get("ncol", None if "nrow" in given else "1")
    return _reshaped(_value(given["data"], line, depth=depth), given.get("nrow"), columns, order)


def _reshaped(entries: Any, rows: str | None, columns: str | None, order: Any) -> Any:
    if not isinstance(entries, np.ndarray) or not all(n.isdecimal() for n in (rows, columns) if n):
        raise Computed
    try:
        return entries.reshape((int(rows or -1), int(columns or -1)), order=order)
    except ValueError:
        raise ModelError(
            f"its {entries.size} entries do not fill the size that it states"
        ) from None


def _sized_matrix(enclosed: str, line: int, depth: int) -> Any:
    """Matrix(...) of SymPy and Maple, which may state the numbers of rows and columns first."""
    sized = re.match(r"\(\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*,\s*", enclosed)
    if sized is None:
        return _wrapped(enclosed, line, depth)
    rest, shape = enclosed[sized.end() :], (int(sized[1]), int(sized[2]))
    if rest.startswith("{"):
        require_size(shape)
        listed = rest[: rest.find("}") + 1]
        entries = {(int(i), int(j)): cell for i, j, cell in _MAPLE_ENTRY.findall(listed)}
        cells = [entries.pop((i + 1, j + 1), "0") for i, j in np.ndindex(shape)]
        if entries or _MAPLE_ENTRY.sub("", listed).strip("{}, \n"):
            raise Computed
        rest = f"[{','.join(cells)}]{rest.removeprefix(listed)}"
    value = _wrapped(f"({rest}", line, depth)
    if np.shape(value) != shape and len(value) != 1:
        raise Computed
    return _reshaped(value, sized[1], sized[2], "C")


def _maple_angles(text: str, line: int) -> Any:
    """<<a|b>, <c|d>> lists rows, and <<a, b>|<c, d>> columns."""
    inner = r"<[^<>{0}]*>"
    for between, within in (",|", "|,"):
        one = inner.format(between)
        if re.fullmatch(rf"<\s*{one}(?:\s*[{between}]\s*{one})*\s*>", text):
            rows = ";".join(re.findall(r"<([^<>]*)>", text)).replace(within, ",")
            matrix = _flat(rows, line, by_lines=False)
            return matrix if between == "," else matrix.T
    raise Computed


def _bound(enclosed: str, line: int, depth: int) -> Any:
    """R's rbind(c(...), c(...))."""
    rows = _listed(enclosed, line, False, depth)
    if not isinstance(rows, list) or any(np.ndim(row) != 2 or len(row) != 1 for row in rows):
        raise Computed
    return as_matrix([(line, row[0].tolist()) for row in rows])


CONSTRUCTORS: dict[str, Callable[[str, int, int], Any]] = {
    **dict.fromkeys(("array", "asarray", "tensor", "MatrixForm", "sym", "sparse"), _wrapped),
    **dict.fromkeys(("matrix", "structure"), _r_matrix),
    **dict.fromkeys(("c", "list"), lambda text, line, depth: _listed(text, line, False, depth)),
    "Matrix": _sized_matrix,
    "rbind": _bound,
    "cbind": lambda *arguments: _bound(*arguments).T,
}
"""The functions that only list a matrix."""
