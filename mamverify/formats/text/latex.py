"""LaTeX's matrix and array environments, each with the name and the factor before it."""

import re
from collections.abc import Iterator
from typing import Any

from mamverify.errors import ModelError, brief
from mamverify.formats.numerals import (
    as_matrix,
    is_number,
    require_numbers,
    scaled,
    with_decimal_points,
)
from mamverify.formats.patterns import pattern
from mamverify.formats.text import titles
from mamverify.formats.variables import Unusable, collected

_KIND = r"(?:[bBp]?(?:small)?matrix\*?|array)"
_MATRIX = pattern(
    rf"(?:(?<!\\)[(\[]\s*)?\\begin\{{({_KIND})\}}(?:\[[lcr]\])?"
    r"(?:(?<=array\})\s*\{(?:[^{}]|\{[^{}]*\})*\})?"
    r"(.*?)\\end\{\1\}(?:\s*[)\]](?<!\\\]))?",
    re.S,
)
_SPACING = pattern(
    r"(?<!\\)\\[,;:! ]|~|\\(?:left|right|[bB]igg?[lr]?|hline|displaystyle|nonumber|notag)\b"
    r"|\\h?phantom\{[^}]*\}"
)
_STYLE = pattern(r"\\(?:math\w+|boldsymbol|bm|text\w*|num)\s*\{([^{}]*)\}|\{\\bf ([^{}]*)\}")
_PART = r"(?:\{([^{}]*)\}|([0-9]))"
_FRACTION = pattern(rf"(?<![0-9.])\\(?:[dts]|nice)?frac{_PART}{_PART}(?![0-9.]|\\(?:times|cdot).)")
_POWER = pattern(r"(?:([0-9.]+)(?:\\times|\\cdot)|(?<![0-9.]))10\^(?:\{([+-]?[0-9]+)\}|([0-9]))")
# Where a formula starts or ends.
_BREAK = pattern(r"\$+|(?<!\\)\\[\[\]()]|\\(?:begin|end|label)\{[^}]*\}|\n\s*\n|\.\s")
# What may stand between two formulas, or within one.
_GAP = pattern(r"\\\\(?:\[[^\]]*\])?|\\q?quad|(?<![0-9]),|,(?![0-9])")
_CONJUNCTION = pattern(r"\\(?:text\w*|mbox)\s*\{[\s,]*(?:and|where|with)\s*\}")
# A boundary block or a highest level that is given beside the matrices.
_ASIDE = pattern(r"(?<![\w\\])(?:(B_\{?[0-9]+\}?)\s*&?=|([KN])\s*=\s*([0-9]+)\b)")
_NAME = pattern(r"\\?([A-Za-z]+(?:_?\{[^{}]*\}|_?\w)?)")


def recognises(outline: str) -> bool:
    return re.search(rf"^[^%\n]*\\begin\{{{_KIND}\}}", outline, re.M) is not None


def read(text: str) -> dict[str, Any]:
    text = _CONJUNCTION.sub(r"\\quad ", text)
    text = without_styles(re.sub(r"(?<!\\)%.*", "", text))
    if not (values := collected(_matrices(text))):
        raise ModelError("its LaTeX matrix has no \\end")
    for match in _ASIDE.finditer(text):
        line = text.count("\n", 0, match.start()) + 1
        if match[1]:
            values.setdefault(match[1], Unusable(f"line {line} gives it by a LaTeX formula"))
        else:
            values.setdefault(match[2], as_matrix([(line, [match[3]])]))
    return values


def _matrices(text: str) -> Iterator[tuple[str | None, Any]]:
    between = _MATRIX.split(text)[::3]
    for index, match in enumerate(_MATRIX.finditer(text)):
        line = text.count("\n", 0, match.start(2)) + 1
        before, after = _before(between[index]), _after(between[index + 1])
        left, _, factor = plain_formula(
            before.replace("\\approx", "=").replace("&", "")
        ).rpartition("=")
        name = _NAME.fullmatch(left.split("=")[0].removesuffix(":"))
        factor = re.sub(r"\\(?:cdot|times)$", "", {"": "1", "-": "-1"}.get(factor, factor))
        # What follows on the same line, or starts with an operator, belongs to the formula.
        goes_on = re.match(r"[ \t]*[^\s.;&]|\s*[-+^/*'\\]", after) and "=" not in after
        if goes_on or (left and not name) or not is_number(factor) or re.match(r"\s*[-+^/]", after):
            formula = brief(" ".join(f"{before} [...] {after}".split()))
            value = Unusable(f"line {line} has the LaTeX formula {formula}, which is not computed")
        else:
            value = _matrix(match[2], line)
            value = value if factor == "1" else scaled(value, factor)
        if not left:  # then the sentence before it says what it is
            titles.refuse_change(re.split(r"\n\s*\n|\.\s", between[index])[-1], line)
        yield name and name[1], value


def _before(text: str) -> str:
    """The formula up to a matrix. It goes back over gaps, as far as a name."""
    pieces = _GAP.split(_BREAK.split(text)[-1])
    named = [k for k, piece in enumerate(pieces) if re.search(r"=|\\approx", piece)]
    return " ".join(pieces[max(named, default=0) :])


def _after(text: str) -> str:
    """The rest of the formula. It goes on over a gap if an operator follows."""
    first, *rest = _GAP.split(_BREAK.split(text)[0])
    later = " ".join(rest).strip(" \t\n&")
    return later if not first.strip() and re.match(r"[-+^/*]|\\times|\\cdot\b", later) else first


def plain_formula(formula: str) -> str:
    formula = _FRACTION.sub(r"\1\2/\3\4", "".join(formula.split()))
    return _POWER.sub(lambda m: f"{m[1] or 1}e{m[2] or m[3]}", formula)


def rows_in(body: str, line: int) -> Iterator[tuple[int, str]]:
    """The rows of an environment that starts on this line, each with the line of its first cell."""
    for row in re.split(r"\\\\(?:\[[^\]]*\])?|\\cr\b|\\tabularnewline", body):
        if row.strip():
            yield line + row[: len(row) - len(row.lstrip())].count("\n"), row
        line += row.count("\n")


def _matrix(body: str, line: int) -> Any:
    rows = [
        (n, [plain_formula(cell).strip("{}").replace("{,}", ",") for cell in row.split("&")])
        for n, row in rows_in(body, line)
    ]
    rows = with_decimal_points(rows)
    for start, cells in rows:
        require_numbers(start, cells)
    return as_matrix(rows)


def without_styles(text: str) -> str:
    return _STYLE.sub(r"\1\2", _SPACING.sub("", text))
