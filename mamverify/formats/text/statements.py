"""Cutting a script into statements, without its comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mamverify.errors import ModelError
from mamverify.formats.numerals import NAME
from mamverify.formats.patterns import pattern

JOINED = "\v"
"""Stands for the end of a line that goes on, so that lines can still be counted."""
STRING = r"""(?:"(?:[^"\\\n]|\\.)*+"|(?<![\w)\]}.'])'(?:[^'\n]|'')*+')"""

_BLOCK_COMMENT = pattern(
    r"^[ \t]*(?:#=(?!=).*?=#|\(\*.*?\*\))|(?<=[;}])[ \t]*\(\* [^\n]*?\*\)", re.M | re.S
)
_INSIDE = r"""["'%#()\[\]{}\\]|\.\.\."""
_MARKS = {True: pattern(_INSIDE), False: pattern(_INSIDE + r"|[;,\n]")}
_QUOTED = pattern(rf'""".*?"""|\'\'\'.*?\'\'\'|{STRING}|(?<=\b[rfb])\'[^\'\n]*+\'', re.S)
_PERCENTAGE = pattern(r"(?<=[0-9.])%(?![ \t]*[A-Za-z%])|%[*/a-z]%")
_GOES_ON = pattern(r"(?:\.\.\.(?![ \t]*[-0-9.,\]])[^\n]*|\\[ \t]*)\n")
_NEXT_ASSIGNMENT = pattern(rf"[ \t]*{NAME}[ \t]*=(?!=)")
_FIRST_TARGETS = pattern(r"\s*(?!(?:clc|clear|tic|toc|try|else|do|end\w*)\b)[\w.]+(?:,\s*[\w.]+)*")
_UNFINISHED = pattern(r"(?:[*/^]|(?<![+-])[+-])$")


@dataclass(frozen=True)
class Statement:
    line: int
    text: str
    indent: int
    """That of the line on which it starts."""
    comment: str
    """The comment on the lines just above it."""


def statements(text: str, is_matlab: bool, is_m_file: bool) -> Iterator[Statement]:
    text = "\n".join(_outside_braces(text))
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text) + "\n"
    pieces: list[str] = []
    opened: list[str] = []
    position, line, indent, comment = 0, 1, None, ""
    while mark := _MARKS[bool(opened)].search(text, position):
        start, sign = mark.start(), mark[0]
        pieces.append(text[position:start])
        position = mark.end()
        if sign in "\"'" and (quoted := _QUOTED.match(text, start)):
            sign, position = quoted[0], quoted.end()
        elif sign in "%#" and _starts_comment(text, start, is_matlab):
            sign, position = "", text.index("\n", start)
            if indent is None and not opened and not "".join(pieces).strip():
                comment = text[start:position]
        elif sign in ("...", "\\") and (goes_on := _GOES_ON.match(text, start)):
            is_numpy_gap = sign == "..." and not is_matlab
            sign, position = (sign, position) if is_numpy_gap else (JOINED, goes_on.end())
        elif sign in "([{":
            opened.append(sign)
        elif sign in ")]}":
            del opened[-1:]
        elif sign in ";,\n" and (
            (is_m_file and sign == ",") or _ends("".join(pieces), sign, text, position, is_matlab)
        ):
            whole = "".join(pieces)
            stripped = whole.strip()
            indent = len(whole) - len(whole.lstrip(" \t")) if indent is None else indent
            if stripped:
                yield Statement(line, stripped, indent, comment)
                comment = ""
            line += line_ends(whole + sign)
            pieces, sign, indent = [], "", None if sign == "\n" else indent
        pieces.append(sign)
    if opened:
        raise ModelError(f"the {opened[0]} on line {line} is never closed")
    if rest := "".join(pieces).strip():
        yield Statement(line, rest, 0, comment)


def _outside_braces(text: str) -> Iterator[str]:
    """The lines, with blanks for those from %{ to %}. Such comments may hold others."""
    depth = 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        yield "" if depth else line
        depth -= bool(depth) and line.strip() in ("%}", "#}")


def line_ends(text: str) -> int:
    return text.count("\n") + text.count(JOINED)


def _starts_comment(text: str, start: int, is_matlab: bool) -> bool:
    """In the other languages % is an operator, unless it starts the line."""
    if text[start] == "#" or not text[text.rfind("\n", 0, start) + 1 : start].strip():
        return True
    return is_matlab and not _PERCENTAGE.match(text, start)


def _ends(statement: str, sign: str, text: str, after: int, is_matlab: bool) -> bool:
    if sign == "\n":
        return not _UNFINISHED.search(statement.rstrip()[-2:]) or statement.endswith("import *")
    if sign == ",":  # but not the one in Python's `a, b = ...`
        is_complete = not _FIRST_TARGETS.fullmatch(statement)
        is_next = "=" in statement and _NEXT_ASSIGNMENT.match(text, after) is not None
        return is_next or (is_matlab and is_complete)
    return True
