"""Tables for the terminal. Cells are plain text, never markup."""

import shutil
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mamverify.reports.text import decimal_rows, printable

WIDTH = 100
_LARGEST_SHOWN = 12


def console(stderr: bool = False) -> Console:
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else WIDTH
    return Console(
        stderr=stderr, width=min(WIDTH, columns), markup=False, highlight=False, emoji=False
    )


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], numeric: Collection[str] = ()
) -> Table:
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        justify: Any = "right" if heading in numeric else "left"
        result.add_column(Text(heading), justify=justify, overflow="fold")
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    return result


def print_matrix(name: str, matrix: Any, digits: int) -> None:
    """Rows are never wrapped, so that they can be copied. A large matrix shows only its corner."""
    height, width = matrix.shape if hasattr(matrix, "shape") else (matrix.rows, matrix.cols)
    corner = matrix[: min(height, _LARGEST_SHOWN), : min(width, _LARGEST_SHOWN)]
    rows = decimal_rows(corner, digits)
    is_cut = max(height, width) > _LARGEST_SHOWN
    print(f"{name} =" + (f" (the corner of {height} x {width}; --out saves it all)" * is_cut))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  " + "  ".join(cell.rjust(w) for cell, w in zip(row, widths, strict=True)))
