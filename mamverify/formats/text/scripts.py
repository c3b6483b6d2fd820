"""Scripts that list their matrices, as in `A = [a b; c d];`.

Nothing is run. A variable can be used only if it is listed once, outside any loop or branch, and
every statement after that is known to leave it alone.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from mamverify.errors import ModelError
from mamverify.formats.numerals import NAME
from mamverify.formats.patterns import pattern
from mamverify.formats.text import effects, titles
from mamverify.formats.text.literals import CONSTRUCTORS, Computed, literal
from mamverify.formats.text.statements import Statement, statements
from mamverify.formats.variables import Unusable, spoiled, with_lists

_PROMPT = r"(?:>+|julia>|(?:In|Out) ?\[[0-9]+\](?://\w+)?(?::=|[:=]))[ \t]*"
_FIRST_ENTRY = r"""(?:[-+.0-9%#(]|nan|inf|[\w.]+\()"""
_JULIA_TYPE = r"(?:(?:Big)?(?:Float|Int)[0-9]*|\w+\{\w+\})"
_OPENING = rf"(?:[\w.]+[(\[]\s*(?:[0-9]+, *[0-9]+, *)?)*(?:[\[{{]|<<|c\(|{_JULIA_TYPE}\[)"
_STARTS_MATRIX = pattern(
    rf"(?:^|;)[ \t]*(?:{_PROMPT})?(?:{NAME}[ \t]*(?:\([:,0-9 ]*\))?[ \t]*(?:<-|:=|[=:])\s*)?"
    rf"(?:[^\n\[]*[-*][ \t]*(?=\[))?{_OPENING}[\[{{\s'\"]*+{_FIRST_ENTRY}",
    re.M | re.I,
)
_BARE_ROW = pattern(
    r"""^(?:[ \t,;|"(]*[-+]?\.?[0-9]"""
    r"""|(?![ \t]*(?:[%#]|(?:if|elseif|while|switch) ))[^=(<\n]*[0-9][ \t,;|"]*$)""",
    re.M,
)
_OTHER_SUFFIXES = (".py", ".r", ".jl", ".wl", ".nb", ".mpl")
SUFFIXES = (".m", *_OTHER_SUFFIXES)
_OTHER_LANGUAGE = pattern(
    r"^[^%#\n]*?(?:<-|:=|\bnp\.|\b(?:import|using|def) |\b(?:array|[Mm]atrix)\(|\[\[|\{\{)", re.M
)

_OPERATOR = pattern(r"<<?-|:=|(?<![=<>~!])=(?!=)")
_AS_PRINTED = r"(?<!return)(?<!print) +(?=\[\[[^,\]]*\])"  # by print("G", G)
_NAMED = pattern(rf"({NAME})(?:[ \t]*:\s*(?=[\[{{]|[\w.]+\()|{_AS_PRINTED})")
_ANNOTATION = pattern(r"(?<=\w) *: *(?:\w+\.)?(?:ndarray|NDArray|list|float|int)(?:\[.*\])?$")
# A_{-1} is a name and A{2} a cell that is known, but A{k} may be any of the cells.
_TARGET = pattern(rf"(?:const )?(?!.*[^_]\{{(?![0-9]+\}}))({NAME}(?:\(:,:,[0-9]+\))?)(?<!\w[+.-])")
_SEVERAL = pattern(r"[\[(]?[\w\s,~]*[\])]?")
_EMPTY = pattern(r"cell\([0-9, ]*\)|struct(?:\(\))?|\{\}")
_ROW = pattern(r"\[[^\[\];\n]*\]")
_FIRST_ROW = pattern(rf"(?:{NAME}[ \t]*:?=[ \t]*)?{_ROW.pattern}")
_CONTROL = pattern(
    r"""(?:(?P<opens>(?:par)?for|while|if|switch|try|do|unwind_protect|function|def|class|let)
        |(?P<closes>end(?:for|while|if|switch|function|_try_catch|_unwind_protect)?|until)
        |else(?:if)?|elif|case|otherwise|catch|except|finally|break|continue
        )\b(?!\s*(?:=(?!=)|<-))(?P<rest>.*)""",
    re.X | re.S,
)
_LOOP = pattern(r"\(?\s*([\w, ]+?)\s*(?:=|\bin\b)(.*)", re.S)
_DIFFERENCE = pattern(r", *[-+0-9.eE/]+ +[-+][0-9.]|[0-9.] [-+][-+0-9.eE/]+ *,")
_NOT_RUN = "and files are not run"


def recognises(outline: str) -> bool:
    """Whether there is a matrix in brackets, or else assignments and no bare row of numbers."""
    if _STARTS_MATRIX.search(outline) or re.search(rf"(?m)^{NAME}{_AS_PRINTED}", outline):
        return True
    if re.match(r"\s*\{'\w+': ", outline):
        return True
    return bool(_OPERATOR.search(outline)) and not _BARE_ROW.search(outline)


def read(text: str, suffix: str) -> dict[str, Any]:
    is_m_file = suffix == ".m" and not re.search(r"\{\{|array\(", text)
    is_matlab = is_m_file or not (suffix in _OTHER_SUFFIXES or _OTHER_LANGUAGE.search(text))
    text = re.sub(rf"^[ \t]*{_PROMPT}", "", text, flags=re.M)
    script = _Script(is_matlab, is_m_file)
    listed = list(_with_rows_joined(statements(text, is_matlab, is_m_file)))
    for statement, following in zip(listed, [*listed[1:], None], strict=False):
        script.take(statement, following is not None and _is_bare_matrix(following.text))
    return with_lists(script.values)


def _with_rows_joined(listed: Iterable[Statement]) -> Iterator[Statement]:
    """mpmath, Maple and MATLAB's vpa print each row in brackets of its own, on its own line."""
    group: list[Statement] = []
    for statement in [*listed, Statement(0, "", 0, "")]:
        is_next = group and statement.line == group[-1].line + 1
        if not (is_next and _ROW.fullmatch(statement.text) and _FIRST_ROW.fullmatch(group[0].text)):
            if group:
                rows = "\n".join(row.text for row in group)
                yield replace(group[0], text=rows.replace("]\n[", "\n") if group[1:] else rows)
            group = []
        group.append(statement)


def _is_bare_matrix(text: str) -> bool:
    return bool(re.match(_OPENING, text)) and _split(text) is None and text[-1] in "])}>"


def _split(text: str) -> tuple[str, str] | None:
    """The two sides of an assignment."""
    if named := _NAMED.match(text):
        return named[1], text[named.end() :]
    code = effects.without_strings(text)
    for operator in _OPERATOR.finditer(code):
        before = code[: operator.start()]
        if sum(map(before.count, "([{")) == sum(map(before.count, ")]}")):
            return text[: operator.start()].strip(), text[operator.end() :].strip()
    return None


def _root(name: str) -> str:
    return re.split(r"[.({]", name)[0]


class _Script:
    """The variables, as far as the statements so far let them be known."""

    def __init__(self, is_matlab: bool, is_m_file: bool) -> None:
        self.values: dict[str, Any] = {}
        self._is_matlab, self._is_m_file = is_matlab, is_m_file
        self._known: set[str] = set()
        self._computed: set[str] = set()
        self._live: dict[str, None] = {}  # those that a statement could still spoil, in order
        self._within: dict[str, set[str]] = {}  # the live ones under each name that they start with
        self._wholes: set[str] = set()  # the names that have fields, cells or pages
        self._shares_with: dict[str, set[str]] = {}
        self._open_blocks = 0
        self._indents: list[int] = []
        self._title: str | None = None
        self._is_program = False  # then a bare word calls a script, and is no title

    def take(self, statement: Statement, heads_a_matrix: bool) -> None:
        line, text = statement.line, statement.text
        title, self._title = self._title, None
        self._indents = [indent for indent in self._indents if indent < statement.indent]
        sides = _split(text)
        if control := _CONTROL.fullmatch(text):
            self._control(control, statement)
        elif (
            sides and sides[1] and not (re.match(r"\w+ +[\w'-]", sides[0]) and self._is_call(text))
        ):
            self._assign(*sides, line)
            self._is_program = self._is_m_file
        elif _is_bare_matrix(text) and (title is not None or not self._is_harmless(text)):
            self._define_under(statement.comment if title is None else title, text, line)
        elif (heads_a_matrix and not self._is_program) or re.fullmatch(r"\w+(?: [\w-]+)+:", text):
            self._title = text
        elif text in ("return", "exit", "quit"):
            self._open_blocks += 2  # what follows may never run, even after the end of a branch
        elif re.fullmatch(r"clear(?:vars| all)?", text) and not self.values:
            pass
        elif self._is_matlab and (names := effects.named_by(text, self._known)):
            for name in names:
                self._change(name, line)
        elif not self._is_harmless(text):
            self._spoil_all(text, line)

    def _is_call(self, text: str) -> bool:
        """Only in a .m file is the language sure enough."""
        return self._is_m_file and effects.is_matlab_call(text, self._known)

    def _is_harmless(self, text: str) -> bool:
        call = re.match(r"(?:\w+\.)*(\w+) *\(", text)
        is_listing = _STARTS_MATRIX.match(text) and (not call or call[1] in CONSTRUCTORS)
        if is_listing:
            return False
        is_harmless = effects.is_harmless_statement(text, self._known, self._is_matlab)
        return is_harmless or self._is_call(text)

    def _control(self, control: re.Match[str], statement: Statement) -> None:
        rest, line = control["rest"].strip(), statement.line
        if control["opens"] in ("function", "def"):
            is_whole_file = not self._known  # a function that gives the model
            if control["opens"] == "def":  # its name may be one that is otherwise harmless
                self._known.update(effects.mentioned(rest)[:1])
            if is_whole_file:
                return
            rest = "" if not re.search(r"\)\s*:\s*\S", rest) else rest
        elif control["opens"] in ("for", "parfor") and (loop := _LOOP.fullmatch(rest)):
            rest = loop[2]
            for name in effects.mentioned(loop[1]):
                self._change(name, line)
                self._derive(name, rest)
        elif self._is_m_file and (same_line := re.fullmatch(r"(\([^()]*\)) +(\w.*)", rest)):
            rest = same_line[1] if self._is_call(same_line[2]) else rest
        if statement.text.endswith(":"):
            self._indents.append(statement.indent)
        else:
            step = bool(control["opens"]) - bool(control["closes"])
            self._open_blocks = max(0, self._open_blocks + step)
        if effects.has_statement_after(statement.text, rest) or not self._is_harmless_value(rest):
            self._spoil_all(rest, line)

    def _is_harmless_value(self, text: str) -> bool:
        return effects.is_harmless_value(text, self._known, self._is_matlab)

    def _assign(self, target: str, value: str, line: int) -> None:
        target = _ANNOTATION.sub("", target)
        if not self._is_matlab and target.endswith(".T") and titles.formula(target, line):
            self._change(_root(target), line)
            self._define_under(target, value, line)
            return
        if plain := _TARGET.fullmatch(re.sub(r"(?<=[:,({]) +| +(?=[:,)}])", "", target)):
            if not (_EMPTY.fullmatch(value) and _root(plain[1]) not in self._known):
                self._define(plain[1], value, line)
            return
        names = effects.mentioned(target)
        is_indexed = self._is_matlab and re.match(r"\w+[.({]", target) and "[" not in target
        for name in names[:1] if is_indexed else names:
            self._change(name, line)
        for name in names if _SEVERAL.fullmatch(target) else names[:1]:
            self.values.setdefault(name, Unusable(f"line {line} computes it, {_NOT_RUN}"))
            self._derive(name, value)
        if not (self._is_harmless_value(value) and self._is_harmless_value(target)):
            self._spoil_all(value, line)

    def _define_under(self, title: str, text: str, line: int) -> None:
        if formula := titles.formula(title, line):
            self.values.setdefault(*formula)
        else:
            name = titles.name_under(title, line)
            self._define(name or f"matrix{len(self.values) + 1}", text, line)

    def _define(self, name: str, text: str, line: int) -> None:
        try:
            if not self._is_matlab and _DIFFERENCE.search(text):
                raise Computed  # only MATLAB has three entries in [1, 2 -3]
            value = literal(text, line, self._is_m_file)
        except (Computed, ModelError) as error:
            advice = f"line {line} computes it, {_NOT_RUN}; list its entries or save it"
            value = Unusable(str(error) or advice)
            if not self._is_harmless_value(text):
                self._spoil_all(text, line)
        is_certain = not (self._open_blocks or self._indents)
        if is_certain and name in self._computed:
            # As in a pasted screen, which shows what was computed.
            del self.values[name], self._live[name]
        self._computed.discard(name)
        wholes = [whole for whole in _wholes(name) if whole in self.values]
        overlapping = bool(wholes) or name in self._wholes
        for other in [*wholes, *self._within.pop(name, ())]:
            self._spoil(other, _changed(line))
        if not is_certain:
            value = spoiled(value, f"line {line} sets it in a loop or a branch, {_NOT_RUN}")
        elif isinstance(value, Unusable) and not overlapping:
            self._computed.add(name)
        if not overlapping:
            self.values[name], self._live[name] = value, None
            self._wholes.update(_wholes(name)[:-1])
            for whole in _wholes(name):
                self._within.setdefault(whole, set()).add(name)
        self._derive(_root(name), text if isinstance(value, Unusable) else "")

    def _derive(self, name: str, text: str) -> None:
        """Outside MATLAB, a new name may be a view of the arrays that it was computed from."""
        shared = set() if self._is_matlab else self._known.intersection(effects.mentioned(text))
        self._shares_with.setdefault(name, set()).update(shared)
        self._known.add(name)

    def _change(self, root: str, line: int) -> None:
        roots = [root]
        while roots:
            for name in self._within.pop(root := roots.pop(), ()):
                self._spoil(name, _changed(line))
            roots += self._shares_with.pop(root, ())

    def _spoil(self, name: str, reason: str) -> None:
        if name not in self._live:
            return
        self._computed.discard(name)
        del self._live[name]
        if not isinstance(self.values[name], Unusable):
            self.values[name] = spoiled(self.values.pop(name), reason)

    def _spoil_all(self, text: str, line: int) -> None:
        reason = f"line {line} could change it, {_NOT_RUN}; remove that line, or save the variables"
        for name in list(self._live):
            self._spoil(name, reason)
        for name in re.findall(r"\b([A-Za-z]\w*)\s*(?:=(?!=)|<-)", effects.without_strings(text)):
            self.values.setdefault(name, Unusable(reason))


def _wholes(name: str) -> list[str]:
    """s, s.A and s.A{1} for s.A{1}."""
    return [*(name[: mark.start()] for mark in re.finditer(r"[.({]", name)), name]


def _changed(line: int) -> str:
    return f"it is given more than once: line {line} changes it, {_NOT_RUN}"
