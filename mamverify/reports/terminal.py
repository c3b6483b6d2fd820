"""Sentences and tables for the terminal, as plain text. Only tables pay for loading rich."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from mamverify.reports.text import decimal_rows, printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

WIDTH = 100
_LARGEST_SHOWN = 12


def _width() -> int:
    return min(WIDTH, shutil.get_terminal_size().columns) if sys.stdout.isatty() else WIDTH


def say(text: str) -> None:
    """Wrapped at spaces. An indented line stays whole, as it may be a command to copy."""
    wrapper = textwrap.TextWrapper(_width(), break_long_words=False, break_on_hyphens=False)
    for line in text.split("\n"):
        print(line if line.startswith("  ") else wrapper.fill(line))


def console(stderr: bool = False) -> Console:
    from rich.console import Console

    return Console(stderr=stderr, width=_width(), markup=False, highlight=False, emoji=False)


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], numeric: Collection[str] = ()
) -> Table:
    from rich import box
    from rich.table import Table
    from rich.text import Text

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
