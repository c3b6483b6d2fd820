"""The case library: published and generated models, under names that do not change."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import parse_label
from mamverify.errors import one_of
from mamverify.library.case import Case
from mamverify.library.case_file import read_case_file
from mamverify.library.tags import TAGS

LIBRARY_VERSION = 1
"""Raised when a case's model is corrected, so that results from before can be told apart."""


def directory() -> Path:
    """`cases/` lies inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "cases" if (package / "cases").is_dir() else package.parent / "cases"


_cases_in = cache(read_case_file)


@cache
def _files() -> list[Path]:
    folders = (directory() / family for family in catalogue.FAMILY_NAMES)
    return [path for folder in folders for path in sorted(folder.glob("*.toml"))]


@cache
def _cases(like: str | None = None) -> dict[str, Case]:
    """All, or those of the files that could hold this name, which begins with its file's own."""
    cases: dict[str, Case] = {}
    for path in _files():
        for case in _cases_in(path) if like is None or like.startswith(path.stem) else ():
            if cases.setdefault(case.name, case) is not case:
                raise RuntimeError(f"two cases are called {case.name}")
    return cases


def load_case(name: str, /, **parameters: Any) -> Case:
    """A case of the library: a model, with its source and what is known about it.

    Parameters
    ----------
    name
        One of `case_names()`, with any parameters, as in "dense[m=8]".
    **parameters
        New values for the parameters of a generated case, such as `m=8`. A changed case has no tags
        and no published figures, since those may no longer be true of it.

    Returns
    -------
    Case
        Its `model` is what the other functions take.

    Examples
    --------
    >>> mv.load_case("dense", m=3).model.shape
    (3, 3)
    """
    base, listed = parse_label(name) if isinstance(name, str) else (name, {})
    case = _cases(str(base)).get(str(base)) or _cases()[one_of("case", base, _cases())]
    case = case.with_parameters(listed | parameters)
    return case.named_after(_cases().values()) if listed or parameters else case


def case_names(family: str | None = None, tags: Iterable[str] = ()) -> list[str]:
    """The names of the cases in the library.

    Parameters
    ----------
    family
        Only the cases of this family, such as "qbd" or "fluid".
    tags
        Only the cases that have every one of these tags.

    Returns
    -------
    list of str
        Names for `load_case`, `run` and `audit`.

    Examples
    --------
    >>> "mm1" in mv.case_names("qbd"), "mm1" in mv.case_names("fluid")
    (True, False)
    """
    wanted = {one_of("tag", tag, TAGS) for tag in ([tags] if isinstance(tags, str) else tags)}
    if family is not None:
        catalogue.family(family)
    return [
        name
        for name, case in _cases().items()
        if family in (None, case.family) and wanted <= set(case.tags)
    ]
