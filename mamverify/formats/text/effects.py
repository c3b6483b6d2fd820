"""What is known to change no variable. Whatever is not listed here is taken to change them all."""

import re
from collections.abc import Collection

from mamverify.formats.patterns import pattern
from mamverify.formats.text.statements import STRING

_COMMAND = pattern(
    r"""(?:clc|clf|cla|tic|toc|pass|drawnow|figure|whos?|restart|1
        |legend|colorbar|box|axis|axes|shg|gcf|gca|pause|beep|nexttile|pwd|rng|snapnow|print
        |(?:close|format|hold|grid|more|warning|pkg|addpath|save|disp|diary)(?:[ \t]+[^\s=(].*)?
        |(?:import|using)[ \t][\w \t.,:]+
        |from[ \t]+(?:numpy|scipy|mpmath|sympy|fractions|decimal|math|pathlib|mamverify)\b.*
        ):?""",
    re.X | re.S,
)
# Functions that show, save, build or measure, and leave their arguments as they are.
_PURE = frozenset(
    """
    disp display fprintf printf sprintf print println Print show cat paste paste0 format str repr
    warning assert mat2str num2str plot semilogy semilogx loglog figure title xlabel ylabel legend
    subplot stem stairs bar hist xlim ylim grid axis text savefig saveas genpath error stop
    save savez savetxt savemat csvwrite dlmwrite writematrix csv addpath rng seed library options
    tic toc time nprint pprint printoptions set_printoptions
    array asarray matrix Matrix MatrixForm c list tuple rbind cbind hstack vstack block kron copy
    zeros ones eye diag identity range arange linspace float int len length size numel nrow ncol
    sum rowSums max min abs sqrt exp log round mean norm inv solve eig eigvals det trace t transpose
    all any allclose isempty isequal exist mpf Fraction Rational tolist
    QBD MG1 GIM1 Fluid Boundary verify reference stationary mamverify
    """.split()  # noqa: SIM905
)
# MATLAB passes arguments by value. Only these reach the variables of their caller.
_REACHING = frozenset(
    "eval evalc evalin assignin feval builtin cellfun arrayfun str2func run source keyboard".split()  # noqa: SIM905
)
# These make or remove variables, and others are named in their arguments.
_LOADING = frozenset("load uiimport uiopen clear clearvars syms global persistent input".split())  # noqa: SIM905
_NAMING = pattern(
    r"(?:clear|clearvars|syms|global)((?:[ \t]+(?!(?:all|variables|global|classes)\b)[A-Za-z]\w*)+)"
)
_MAPPED = pattern(r"\b(?:cellfun|arrayfun)\(\s*@")  # the function that it calls is in plain sight
_STRINGS = pattern(rf'""".*?"""|\'\'\'.*?\'\'\'|{STRING}', re.S)
_WRITES = pattern(r"(?<![=<>~!])=(?!=)|<-|->|\+\+|--|<<=|>>=|%<>%|\w!(?!=)")
# numpy's functions of one array write into a second, and `round` into a third.
_WRITES_OUT = pattern(r"\b(?:np|numpy)\.(?:abs|sqrt|exp|log|round\([^,]*,)\(?[^(),]*,")
_KEYWORD_ARGUMENT = pattern(r"(?<=[(,])\s*(?!out\b|inplace|overwrite)[\w.]+\s*=(?!=)")
_WORD = pattern(r"(?<![\w.])[A-Za-z_]\w*")
_CALLED = pattern(r"(?<!\w)([A-Za-z_]\w*!?)[ \t]*([(\[])")


def without_strings(text: str) -> str:
    """The same length, so that positions still hold."""
    if "'" not in text and '"' not in text:
        return text
    return _STRINGS.sub(lambda string: '"' * len(string[0]), text)


def mentioned(text: str) -> list[str]:
    return _WORD.findall(without_strings(text))


def is_harmless_value(text: str, known: Collection[str], is_matlab: bool) -> bool:
    """Whether computing this, the right side of an assignment, changes nothing."""
    if not is_matlab:
        return _only_reads(text, known, is_matlab)
    return not _may_write(text, is_matlab) and _REACHING.isdisjoint(
        mentioned(_MAPPED.sub("(@", text))
    )


def is_harmless_statement(text: str, known: Collection[str], is_matlab: bool) -> bool:
    """A bare word that is no variable may be a script, and a call may be to one."""
    code = without_strings(text)
    if _COMMAND.fullmatch(code) or not code.strip('"'):
        return not any(name in known for name in mentioned(code.partition("import")[2]))
    first = re.match(r"([\w.]+)[ \t]*([(\[]?)", code)
    starts_well = first and (first[2] or first[1].partition(".")[0] in known)
    return bool(starts_well) and _only_reads(text, known, is_matlab)


def is_matlab_call(text: str, known: Collection[str]) -> bool:
    """Whether this passes arguments. A script takes none, and a function cannot change them."""
    code = without_strings(text)
    call = re.match(r"([A-Za-z][\w.]*)(?:[ \t]*\((?!\s*\))|[ \t]+(?=[\w\"-]|\.\.))", code)
    if not call or call[1] in known or call[1] in _LOADING:
        return False
    # Octave takes LineWidth=2 for an assignment, which matters only to a variable of that name.
    plain = re.sub(r"(?<=[(,])\s*(\w+)\s*=(?!=)", lambda m: m[0] * (m[1] in known), text)
    is_command = not call[0].endswith("(")
    return call[1] not in _REACHING if is_command else is_harmless_value(plain, known, True)


def named_by(text: str, known: Collection[str]) -> list[str]:
    """The only variables that a command such as `clear i j` changes, if this is one."""
    if kept := re.fullmatch(r"clearvars +-except((?: +\w+)+)", text):
        return ["ans", *(name for name in known if name not in kept[1].split())]
    quoted = re.fullmatch(r"(clear\w*)\(((?:\s*'\w+'\s*,?)+)\)", text)
    command = _NAMING.fullmatch(
        " ".join([quoted[1], *re.findall(r"\w+", quoted[2])]) if quoted else text
    )
    return command[1].split() if command else []


def has_statement_after(heading: str, condition: str) -> bool:
    """Whether a statement shares the line with `if (x)` or `else`, with no comma between."""
    code = re.sub(r"\b(?:and|or|not|in|is)\b", "&", without_strings(condition))
    takes_none = re.match(r"(?:else|try|do|otherwise)\s+\w", heading)
    return bool(takes_none or re.search(r"[\w)]\s+[A-Za-z]", code))


def _may_write(text: str, is_matlab: bool) -> bool:
    """MATLAB and Octave disagree on whether a quote after a backslash ends a string."""
    code = without_strings(text)
    if is_matlab:
        return '\\"' in text or _WRITES.search(code) is not None
    return bool(_WRITES.search(_KEYWORD_ARGUMENT.sub("", code)) or _WRITES_OUT.search(code))


def _only_reads(text: str, known: Collection[str], is_matlab: bool) -> bool:
    return not _may_write(text, is_matlab) and all(
        (is_matlab or bracket == "[") if name in known else name in _PURE
        for name, bracket in _CALLED.findall(without_strings(text))
        if name not in ("in", "and", "or", "not")
    )
