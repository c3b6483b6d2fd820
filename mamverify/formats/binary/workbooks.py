"""Excel workbooks. Each sheet is read as a table, and lends its name to a matrix that has none."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from mamverify.errors import ModelError
from mamverify.formats.limits import (
    MAX_EMPTY_CELLS,
    MAX_TEXT_NUMBERS,
    MAX_WORKBOOK_BYTES,
    require_unpacked_size,
)
from mamverify.formats.text import plain, tables, titles
from mamverify.formats.variables import Unusable, decoding, is_word, merged
from mamverify.numerics.progress import tick

_UNCALCULATED = "uncalculated"
_FORMULA = re.compile(rb"[<:]f[ >/]")
_TAGS_OF_A_VALUE = 10  # at most, with its formula, its text and its row

Cell = tuple[Any, str | None]
"""A value and its number format. A formula that no program has calculated stays a formula."""
Sheets = Iterator[tuple[str, Iterable[Sequence[Cell]]]]


def is_xlsx(file: IO[bytes]) -> bool:
    with decoding("zip"), zipfile.ZipFile(file) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read(content: bytes) -> dict[str, Any]:
    documents = []
    with reading_sheets(content, with_formats=False) as sheets:
        for title, rows in sheets:
            try:
                values = _sheet(list(_lines(rows)))
            except ModelError as error:
                values = {"matrix1": Unusable(f"on the sheet {title}, {error}")}
            documents.append((titles.name_of_source(plain(title)), values))
    return merged(documents)


@contextmanager
def reading_sheets(content: bytes, with_formats: bool) -> Iterator[Sheets]:
    """Each sheet's title and rows, in an .xlsx or .xls file."""
    with decoding("Excel", "; save the sheet as CSV"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        yield (_of_xlsx if content.startswith(b"PK") else _of_xls)(content, with_formats)


def _of_xlsx(content: bytes, with_formats: bool) -> Sheets:
    from openpyxl import load_workbook

    def rows(*versions: Any) -> Iterator[list[Cell]]:
        for sheet in versions:
            sheet.reset_dimensions()  # some programs state them wrongly
        for row in zip(*(sheet.rows for sheet in versions), strict=True):
            yield [
                (shown.value, shown.number_format if with_formats else None)
                if shown.value is not None or typed.value is None
                else (typed.value, _UNCALCULATED)
                for shown, typed in zip(row[0], row[-1], strict=True)
            ]

    # Formulas and their saved values are read apart.
    ways = (True, False) if _require_small(content) else (True,)
    books = (load_workbook(io.BytesIO(content), read_only=True, data_only=way) for way in ways)
    for versions in zip(*(book.worksheets for book in books), strict=True):
        yield versions[0].title, rows(*versions)


def _of_xls(content: bytes, with_formats: bool) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), formatting_info=with_formats
    )
    forms = [book.format_map[style.format_key].format_str for style in book.xf_list if with_formats]
    # xlrd gives dates, truth values and errors as numbers.
    kinds = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK, xlrd.XL_CELL_TEXT, xlrd.XL_CELL_NUMBER)

    def cell(found: Any) -> Cell:
        value = found.value if found.ctype in kinds else "#N/A"
        return value, forms[found.xf_index] if forms else None

    for sheet in book.sheets():
        yield sheet.name, (list(map(cell, row)) for row in sheet.get_rows())


def _require_small(content: bytes) -> bool:
    """Count the markup before it is parsed, which takes far longer. True if there are formulas."""
    tags = values = formulas = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        require_unpacked_size(sum(member.file_size for member in members), MAX_WORKBOOK_BYTES)
        for member in (member for member in members if member.filename.endswith(".xml")):
            markup = archive.read(member)
            tags += markup.count(b"<")
            values += markup.count(b"v></") + markup.count(b"is></")
            formulas += _FORMULA.search(markup) is not None
    if tags - _TAGS_OF_A_VALUE * values > MAX_EMPTY_CELLS:
        raise ModelError(
            f"it is past the limit of {MAX_EMPTY_CELLS:,} empty cells with a format of their own; "
            "delete the unused rows and columns, or save the sheet as CSV"
        )
    return bool(formulas)


def _sheet(lines: list[tuple[int, str]]) -> dict[str, Any]:
    """Tables may stand side by side, each under a title, with an empty column between them."""
    try:
        return tables.read(lines)
    except ModelError:
        rows = [(number, line.split(";")) for number, line in lines]
        filled = {k for _, cells in rows for k, cell in enumerate(cells) if cell}
        starts = sorted(k for k in filled if k - 1 not in filled)
        parts = [
            [(n, ";".join(cells[start:end])) for n, cells in rows if any(cells[start:end])]
            for start, end in zip(starts, [*starts[1:], None], strict=True)
        ]
        if len(parts) < 2 or not all(is_word(part[0][1].lstrip(";")) for part in parts):
            raise
        return merged((f"table{k}", tables.read(part)) for k, part in enumerate(parts, 1))


def _lines(rows: Iterable[Sequence[Cell]]) -> Iterator[tuple[int, str]]:
    """A number is taken as the decimal that was typed, which is the shortest to give it."""
    count = 0
    for number, row in enumerate(rows, 1):
        if (count := count + len(row)) > MAX_TEXT_NUMBERS:
            raise ModelError(f"it is past the limit of {MAX_TEXT_NUMBERS:,} cells")
        tick()
        line = ";".join(["" if cell is None else _text(cell) for cell, _ in row]).rstrip(";")
        if any(form is _UNCALCULATED for _, form in row):
            raise ModelError(f"row {number} has a formula with no value; open the file and save it")
        if line.strip(";"):
            yield number, plain(line)


def _text(cell: Any) -> str:
    return " ".join(str(cell).replace(";", " ").split()).removesuffix(".0")
