"""Names and numbers as text."""

from typing import Any


def printable(text: object) -> str:
    """Text from a user's file, with control characters spelled out so no terminal obeys them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def decimal(number: Any, digits: int) -> str:
    """A float or an mpmath number, real or complex, to this many significant digits."""
    if isinstance(number, float | complex):
        return format(number, f".{digits}g")
    from mpmath import nstr

    return str(nstr(number, digits)).strip("()").replace(" ", "")


def decimal_rows(matrix: Any, digits: int) -> list[list[str]]:
    return [[decimal(entry, digits) for entry in row] for row in matrix.tolist()]
