"""Tables as CSV, Markdown and LaTeX. Whatever a name holds, it stays text in each."""

import csv
import io
import re
from collections.abc import Sequence

from mamverify.experiments.storage.results import Row
from mamverify.reports.tables import Column, Table
from mamverify.reports.text import printable

_FORMULA_STARTS = tuple("=+-@")
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # After \\ or a rule, a bare [ or * would be read as an argument.
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_SIGNS = {"*": "*", "†": r"\dagger", "‡": r"\ddagger"}
_LIGATURE = re.compile(r"([-`',])(?=\1)|[!?](?=`)")
_POWER = re.compile(r"(-?[\d.]+)e([+-]\d+)")


def as_csv(rows: Sequence[Row]) -> str:
    """Every column, and numbers in full. Text that a spreadsheet would run gets a ' before it."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writerow({key: _csv_cell(key) for key in writer.fieldnames})
    writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(_FORMULA_STARTS) + printable(value)


def as_markdown(table: Table) -> str:
    rule = ["---:" if column.is_numeric else "---" for column in table.columns]
    heading, *body = ([*map(markdown_text, row)] for row in (table.headings, *table.cells()))
    lines = [f"| {' | '.join(row)} |\n" for row in (heading, rule, *body)]
    notes = [f"\n{markdown_text(sign)} {text}\n" for sign, text in table.footnotes.items()]
    return "".join(lines + notes)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]|:(?=//)|(?<=www)\.", r"\\\g<0>", text)


def as_latex(table: Table) -> str:
    alignment = "".join(map(_latex_alignment, table.columns))
    body = [
        [
            _latex_number(cell) if column.is_numeric else _latex_text(cell)
            for column, cell in zip(table.columns, row, strict=True)
        ]
        for row in table.cells()
    ]
    headings = list(map(_latex_text, table.headings))
    heading, *lines = (" & ".join(row) + r" \\" for row in (headings, *body))
    notes = [
        rf"\multicolumn{{{len(headings)}}}{{l}}{{\footnotesize $^{_SIGNS[sign]}$ {text}}} \\"
        for sign, text in table.footnotes.items()
    ]
    return "\n".join(
        [
            r"% Needs \usepackage{array,booktabs}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            heading,
            r"\midrule",
            *lines,
            r"\bottomrule",
            *notes,
            "\\end{tabular}\n",
        ]
    )


def _latex_alignment(column: Column) -> str:
    if column.is_prose:
        return r">{\raggedright\arraybackslash}p{12em}"
    return "r" if column.is_numeric else "l"


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in text)
    return _LIGATURE.sub(r"\g<0>{}", escaped)


def _latex_number(cell: str) -> str:
    text = cell.rstrip("".join(_SIGNS))
    signs = " ".join(_SIGNS[sign] for sign in cell.removeprefix(text))
    if power := _POWER.fullmatch(text):
        factor = power[1][:-1] if power[1] in ("1", "-1") else rf"{power[1]} \times "
        text = f"${factor}10^{{{int(power[2])}}}$"
    else:
        text = _latex_text(text).replace("-", "$-$").replace("\N{EN DASH}", "--")
    # The signs hang outside the column, so that its digits stay aligned.
    return rf"{text}\rlap{{\,$^{{{signs}}}$}}" if signs else text
