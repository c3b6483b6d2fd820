"""What the words above a matrix say about it."""

import re

from mamverify.errors import ModelError, brief
from mamverify.formats import labels
from mamverify.formats.numerals import NAME
from mamverify.formats.patterns import pattern
from mamverify.formats.variables import Unusable

LABEL = pattern(rf"[#%\s\"]*({NAME}(?:\(:,:,[0-9]+\))?)[\"\s]*(?::=|[=:])?[\"\s,;|]*")

_SYMBOL = pattern(
    r"(?<![\w/])(?:[ABCDFLQSU](?:_?\{[m+-]?[0-9]+\}|_?[m+-]?[0-9]+)|[TF](?:pp|pm|mp|mm)"
    r"|[BFGKLQRTU]|(?:(?<=atrix )|(?<=lock ))[ACDS]"
    r"|Psi|[Gg]enerator|alpha|pi_?[0-9]*)(?![A-Za-z0-9/])"
)
_DIRECTION = pattern(r"(?<![a-z])(?<!set )(down|local|up)(?:wards?)?(?![a-z]| to\b)", re.I)
_RATES = pattern(r"\brates\b", re.I)
_LEVEL_ZERO = pattern(r"boundary|level[ _-]?(?:0|zero)", re.I)
_FACTOR = pattern(
    "|".join(
        [
            r"(?<!\*)\*\s*\(?[0-9.]|[0-9)]\s*\*(?!\*)|\b10\^",  # G * 1000
            r"\w\s*=(?!=).*(?<![-*])[-+*/\u00d7][\s,;]*$",  # G = rho *
            r"^\W*(?:\w+\s*=\s*)?\w*\s*(?<![0-9])/\s*[0-9.]+\W*$",  # G / 7
            r"^\W*[0-9.]+\s*(?-i:[A-Z][0-9]*|Psi)\W*$",  # 1000 G
            r"(?<![0-9])(?<![0-9] )(?:\u00d7|\bx)\s*(?:10|1e|0\.)",  # but not 2 x 10
            r"\b(?:times|divided|multiplied|scaled?|factor|units)\b(?: by| of| is)?[\s:=]*[0-9.]",
            r"\bper ?cent|\(%\)|\bin %|\bin (?:hundred|thousand|million)(?:th)?s\b",
            r"^\W*\w+\s*[(\[]\s*1e[-+]?[0-9]+\s*[)\]]\W*$",  # G [1e-3]
        ]
    ),
    re.I,
)
_TRANSPOSED = pattern(
    r"\btranspos(?:ed\b|e\b(?!\())|\bcolumn.major|(?:\bstored|\blisted|,) by columns?\b", re.I
)
_ONE = rf"(?:{_SYMBOL.pattern}|\b(?:down|local|up)\b)"
# A title that is a formula in one matrix and nothing else, such as G', inv(A1) or I - R.
_FORMULA = pattern(
    rf"""(?:[#%]+|[-=*]{{2,}})?+[\s"]*(?:[Mm]atrix\s+)?(?:
        ({_ONE})(?:\.?['\u2032]|\.T|\.?\^\{{?(?:-?[0-9]+|\\?[Tt]\w*)\}}?
            |\s+[-+]\s+(?:I|\1\w+|{_SYMBOL.pattern}\w*))
        | (?:-|[I1]\s*-\s*|(?i:error|residual|inverse|log\w*)\s+(?:in|of)\s+)({_ONE})
        | (?:[\w.]+\.)?(?:t|[Tt]ranspose|[Ii]nv|[Ii]nverse|abs|log[0-9m]*|expm?)[(\[]({_ONE})[)\]]
    )(?:\s*\([^()]*\))?[-=*:\s,;"]*""",
    re.X,
)


def formula(title: str, line: int) -> tuple[str, Unusable] | None:
    """If the matrix under this title is only a function of some variable, that variable."""
    found = _FORMULA.fullmatch(title.strip().replace("\u1d40", "^T"))
    if found is None:
        return None
    return found[1] or found[2] or found[3], Unusable(
        f"line {line} has the formula {brief(title.strip())} in place of a name, and formulas are "
        "not undone; print the matrix itself"
    )


def names_in(title: str) -> list[str]:
    """The names of blocks and results in a title, in its order.

    "A0 (down)" is `down`, since that word needs no convention. "G, one level down" is G.
    """
    symbols = list(dict.fromkeys(_SYMBOL.findall(title)))
    directions = list(dict.fromkeys(word.lower() for word in _DIRECTION.findall(title)))
    if symbols and not re.match("A.", symbols[0]):
        return symbols
    if _LEVEL_ZERO.search(title):
        return [f"boundary_{word}" for word in directions] or ["boundary_block"]
    if directions and len(directions) >= len(symbols):
        return directions
    return symbols or ["rates"] * bool(_RATES.search(title))


def has_factor(title: str) -> bool:
    return _FACTOR.search(title) is not None


def refuse_change(title: str, line: int) -> None:
    """A title may say that the numbers under it are scaled or transposed."""
    if _TRANSPOSED.search(title):
        raise ModelError(
            f"line {line} has {brief(title.strip())}, so the rows may be columns; "
            "print each matrix as it stands, and remove those words"
        )
    if has_factor(title):
        raise ModelError(
            f"line {line} has {brief(title.strip())}, which may state a factor; "
            'write a factor as "1e-3 *" on the line above bare rows, or multiply it out'
        )


def name_under(title: str, line: int) -> str | None:
    """The name that one title gives to the matrix below it."""
    refuse_change(title, line)
    if label := LABEL.fullmatch(title):
        return label[1]
    if labels.meaning(words := title.strip(' \t,;|":=')):
        return words
    names = names_in(title)
    return names[0] if len(names) == 1 else None


def name_of_source(stem: str) -> str:
    """The name that a file or a sheet gives to its one matrix: A0 for "queue_A0"."""
    names = names_in(re.sub(r"[_.-](?=[A-Za-z])", " ", stem))
    is_plain = re.fullmatch(r"boundary[\w.]*|[A-Za-z]+_?[m+-]?[0-9]*", stem)
    return names[0] if len(names) == 1 and not is_plain else stem.replace(".", "_")
