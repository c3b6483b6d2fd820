"""A table as it stands in a paper: the text of each cell, with the digits that it shows."""

import re
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal, localcontext
from pathlib import Path
from typing import Any

from mamverify.errors import ModelError, brief
from mamverify.formats import text
from mamverify.formats.binary import workbooks
from mamverify.formats.numerals import Row
from mamverify.formats.reading import opener
from mamverify.formats.text import latex, tables
from mamverify.numerics.scalars import rational

MOST_CELLS = 200_000
_MOST_BYTES = 2**24
_LONGEST_CELL = 2000
_TYPED_DIGITS, _GENERAL_DIGITS = 15, 10

_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}"
_TABULAR = re.compile(
    rf"\\begin\{{(?:(?:tabular\*|tabularx|tabulary)\}}\s*{_GROUP}|(?:tabular|longtable|array)\}})"
    rf"\s*(?:\[\w\])?\s*{_GROUP}"
)
_OTHER_TABLE = re.compile(r"\\begin\{(\w*(?:tblr|tabu|NiceTabular|supertabular|xtabular))\}")
_NO_CELL = re.compile(
    r"\\(?:(?:top|mid|bottom)rule|addlinespace|hline|end(?:first)?head|end(?:last)?foot)\b"
    rf"(?:\[[^\]]*\])?|\\(?:cmidrule|cline|rowcolor|cellcolor|caption|label|noalign|tnote|rlap|footnote)"
    rf"(?:\[[^\]]*\])?(?:\(\w*\))?\s*{_GROUP}|\\(?:centering|small|footnotesize|bfseries|bf|it)\b"
)
_SPAN = re.compile(rf"\s*\\multicolumn\s*\{{\s*([0-9]{{1,3}})\s*\}}\s*{_GROUP}\s*{_GROUP}\s*")
_WRAPPER = re.compile(
    rf"\\(?:multirow(?:\[\w\])?\{{[^}}]*\}}(?:\{{[^}}]*\}}|\*)|underline|emph|makecell|thead|operatorname)\s*{_GROUP}"
)
_DIAGONAL = re.compile(rf"\\(?:diagbox|backslashbox)(?:\[[^\]]*\])?{_GROUP}\s*{_GROUP}")
_ESCAPED = re.compile(r"\\([_%&#*|\[\]<>~`$])|\{([\[\]*])\}")
_GREEK = re.compile(
    r"\\(?:var)?(alpha|beta|gamma|delta|eta|theta|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|psi|omega)(?![a-z])"
)
_RULE = re.compile(r"[\s|:+]*[-=][-=\s|:+]*")
_MARKS = re.compile(
    r"(?:\^?\{?(?:\*+|[\u2020\u2021]|\\d?dag(?:ger)?|\\ast)\}?|\^\{?[a-z]\}?|\(unproved\))$"
)
_SUPERSCRIPTS = str.maketrans(
    "\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079\u207b\u207a", "0123456789-+"
)
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type them
_POWER = re.compile(r"[x*\xd7\xb7\u22c5](?:1e|10(?=[^0-9.]))([-+0-9\u2070-\u207b\xb9\xb2\xb3]+)$")
# Any space but one between two numbers, unless it parts groups of three digits.
_SPACES = re.compile(r"(?<![0-9]) | (?![0-9.])| (?=[0-9]{3}\b)|(?<=[.,][0-9]{3}) (?=[0-9]{1,2}$)")
_THOUSANDS = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?:[,'][0-9]{3})+\.[0-9]*|[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3}){2,}"
)
_DECIMAL_COMMA = re.compile(r"[-+]?(?![1-9][0-9]{0,2},[0-9]{3}$)[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")


def read_rows(path: str | Path) -> list[Row]:
    """The rows that are not empty, without the empty columns to the left of them all."""
    try:
        with opener(Path(path))() as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ModelError(f"it cannot be read ({error.strerror})") from None
    if len(content) > _MOST_BYTES:
        raise ModelError(f"it is past the limit of {_MOST_BYTES // 2**20} MiB for a table")
    is_workbook = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    found = _of_workbook(content) if is_workbook else _of_text(text.decoded(content))
    rows: list[Row] = []
    width = 0
    for line, cells in found:
        _require_few(max(line, (len(rows) + 1) * (width := max(width, len(cells)))))
        if any(cells := list(map(heading_in, cells))):
            rows.append((line, cells[: max(k for k, cell in enumerate(cells) if cell) + 1]))
    margin = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    return [(line, cells[margin:]) for line, cells in rows]


def _require_few(cells: int) -> None:
    if cells > MOST_CELLS:
        raise ModelError(f"it is past the limit of {MOST_CELLS:,} cells for a table")


def heading_in(cell: str) -> str:
    """The words of a cell, without the markup of LaTeX or Markdown."""
    if len(cell) > _LONGEST_CELL:
        raise ModelError(f"the cell {brief(cell)} is longer than {_LONGEST_CELL} characters")
    cell = text.plain(cell).translate(_NARROW).strip().removeprefix("'")
    if "\\" in cell or "$" in cell:
        cell = re.sub(
            r"\\(?:text)?backslash\b(?:\{\})?|\\setminus\b", "/", _DIAGONAL.sub(r"\1/\2", cell)
        )
        cell = _WRAPPER.sub(r"\1", re.sub(r"(?<!\\)\$|\\[()]", "", cell))
        cell = _GREEK.sub(r"\1", latex.without_styles(latex.without_styles(cell)))
        cell = cell.replace("\\infty", "inf").replace("{}", "")
    cell = re.sub(r"^(\*\*?|__|`)(.+)\1$", r"\2", cell.strip())
    cell = re.sub(r"^\{([^{}]*)\}$", r"\1", _ESCAPED.sub(r"\1\2", cell))
    return " ".join(cell.split())


def number_in(cell: str) -> str | None:
    """The number that a cell prints, as plain text with the same digits. 2.5% is 0.025."""
    if not re.search("[0-9]", cell):
        return None
    number = _MARKS.sub("", _SPACES.sub("", cell).replace("{,}", ","))
    is_percent, number = number.endswith("%"), number.removesuffix("%")
    if " " in number:
        return None
    number = _POWER.sub(lambda m: "e" + m[1].translate(_SUPERSCRIPTS), latex.plain_formula(number))
    if _THOUSANDS.fullmatch(number):
        number = re.sub("[,']", "", number)
    elif _DECIMAL_COMMA.fullmatch(number):
        number = number.replace(",", ".")
    try:
        rational(number)
    except ModelError:
        return None
    if "/" in number:
        return None if is_percent else number
    number = number.lower().replace("d", "e")
    if not is_percent:
        return number
    sign, digits, exponent = Decimal(number).as_tuple()
    return str(Decimal((sign, digits, int(exponent) - 2)))


def _of_text(content: str) -> Iterator[Row]:
    if "\0" in content:
        raise ModelError("it is neither text nor an Excel file")
    _require_few(max(map(content.count, "\n&;|\t")))
    if ("&" in content and "\\\\" in content) or _TABULAR.search(content):
        return _of_latex(content)
    lines = {n: line for n, line in enumerate(content.split("\n"), 1) if not line.startswith("```")}
    rules = {n for n, line in lines.items() if _RULE.fullmatch(line)}
    lines = {n: line for n, line in lines.items() if line.strip() and n not in rules}
    if rules and sum("|" in line for line in lines.values()) > 1:
        return (
            (n, re.split(r"(?<!\\)\|", line.strip().removeprefix("|")))
            for n, line in lines.items()
            if "|" in line
        )
    return iter(tables.split_rows({n: text.plain(line) for n, line in lines.items()}))


def _of_latex(content: str) -> Iterator[Row]:
    """Each tabular, or the bare rows of one. What is taken out leaves its line breaks."""

    def blanked(match: re.Match[str]) -> str:
        return "\n" * match[0].count("\n")

    content = _NO_CELL.sub(blanked, re.sub(r"(?<!\\)%.*", "", content))
    starts = [match.end() for match in _TABULAR.finditer(content)]
    if starts and (other := _OTHER_TABLE.search(content)):
        raise ModelError(f"a table in {other[1]} is not read; write it as a tabular")
    for start in starts or [0]:
        body = re.split(r"\\end\{(?:tabular|longtable|array)", content[start:], maxsplit=1)[0]
        for line, row in latex.rows_in(body, content.count("\n", 0, start) + 1):
            cells = []
            for cell in re.split(r"(?<!\\)&", row):
                span = _SPAN.fullmatch(cell)
                cells += [span[3]] * int(span[1]) if span else [cell]
            yield line, cells


def _of_workbook(content: bytes) -> Iterator[Row]:
    with workbooks.reading_sheets(content, with_formats=True) as sheets:
        for _, rows in sheets:
            yield from enumerate(([_shown(*cell) for cell in row] for row in rows), 1)


def _shown(value: Any, form: str | None) -> str:
    """A spreadsheet's number with the digits that its format shows."""
    if value is None or isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    number, form = Decimal(repr(value).removesuffix(".0")), (form or "").split(";")[0]
    form = re.sub(r'"[^"]*"|\[[^\]]*\]', "", form)
    if not (digits := re.search(r"0(?:\.(0+))?(#*)(E[-+]0+)?(%)?", form, re.I)):
        is_typed = len(number.as_tuple().digits) <= _TYPED_DIGITS
        return str(number) if is_typed else format(number, f".{_GENERAL_DIGITS}g")
    places = len(digits[1] or "") + len(digits[2])
    with localcontext(rounding=ROUND_HALF_UP):
        return format(number, f".{places}{'e' if digits[3] else '%' if digits[4] else 'f'}")
