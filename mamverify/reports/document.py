"""`mv.report`: results as a page, as tables and as figures."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mamverify.atomic import protecting, write_together
from mamverify.errors import ModelError
from mamverify.experiments.storage.results import ROWS_FILE, Results, as_path, rows_file
from mamverify.experiments.tracking.history import History, histories_in, is_asv_folder
from mamverify.reports.exports import Exports
from mamverify.reports.joining import joined
from mamverify.reports.page import explanation_page, page

if TYPE_CHECKING:
    import pandas as pd

    from mamverify.experiments.explaining.explanation import Explanation

Given: TypeAlias = "pd.DataFrame | str | os.PathLike[str]"
Folder: TypeAlias = "str | os.PathLike[str]"
Names: TypeAlias = str | Iterable[str]


class Report:
    """The report of a run or an audit. In a notebook, it shows as its page.

    Attributes
    ----------
    html
        The page, as text.
    save(path)
        Write the page, as one file that needs no network. None of the three methods changes a
        file that exists, unless it is given `force=True`.
    save_tables(folder)
        Write the tables, as CSV, Markdown and LaTeX. `only` names some, such as "steps", and
        `formats` some of "csv", "md" and "tex".
    save_figures(folder)
        Write the charts, as PDF, SVG and PNG, with the same choice.
    """

    def __init__(self, results: Results, histories: Sequence[History] = ()) -> None:
        if not (results.entries or histories):
            raise ModelError("there are no rows to report")
        self._results, self._histories = results, histories

    @cached_property
    def html(self) -> str:
        return page(self._results, self._histories)

    def save(self, path: str | os.PathLike[str], force: bool = False) -> Path:
        return _written({page_file(path): self.html}, force)[0]

    def save_tables(
        self, folder: Folder, only: Names = (), formats: Names = (), force: bool = False
    ) -> list[Path]:
        return _written(_in(folder, self.exports(only, formats).tables()), force)

    def save_figures(
        self, folder: Folder, only: Names = (), formats: Names = (), force: bool = False
    ) -> list[Path]:
        return _written(_in(folder, self.exports(only, formats).figures()), force)

    def exports(self, only: Names, formats: Names) -> Exports:
        names, kinds = (
            [given] if isinstance(given, str) else list(given) for given in (only, formats)
        )
        return Exports(self._results, self._histories, names, kinds)

    def _repr_html_(self) -> str:
        # In a frame, so that the page's style and script leave the notebook's alone.
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts" '
            'title="mamverify report" style="width: 100%; height: 720px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        counts = {
            "runs": len(self._results.entries),
            "commits": len({c.hash for history in self._histories for c in history.commits}),
        }
        return f"<Report of {' and '.join(f'{n} {what}' for what, n in counts.items() if n)}>"


class _OfAnExplanation(Report):
    def __init__(self, explanation: Explanation) -> None:
        self.html = explanation_page(explanation)

    def exports(self, only: Names, formats: Names) -> Exports:
        raise ModelError("an explanation has only its page; save that")

    def __repr__(self) -> str:
        return "<Report of an explanation>"


def page_file(path: str | os.PathLike[str]) -> Path:
    file = as_path(path, "a file's name")
    if file.suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"the report is one page, so its name must end in .html, not {path}")
    return file


def _in(folder: Folder, files: Iterable[tuple[str, str | bytes]]) -> dict[Path, str | bytes]:
    return {as_path(folder, "a folder") / name: content for name, content in files}


def _written(files: dict[Path, str | bytes], force: bool) -> list[Path]:
    try:
        with protecting(() if force else files):
            write_together(files)
    except ModelError as error:
        raise ModelError(str(error).replace("give --force", "give force=True")) from None
    return list(files)


def report(results: Given | Sequence[Given] | Explanation, *more: Given) -> Report:
    """One report of one or several runs and audits, such as a new algorithm and the catalogue.

    Parameters
    ----------
    results, more
        Each is a saved folder, or a frame from `mv.run` or `mv.audit`. A frame holds no traces, so
        its runs have no convergence plots and no heat maps by entry. asv's folder of results adds
        a view across commits. What `mv.explain` returns has a page of its own.

    Returns
    -------
    Report
        With `html`, `save`, `save_tables` and `save_figures`.

    Examples
    --------
    >>> ours = mv.run("mm1", "newton", digits=[None])
    >>> mv.report(ours, mv.audit(lambda model: 1, "mm1", name="guess"))
    <Report of 2 runs>
    """
    from mamverify.experiments.explaining.explanation import Explanation

    if isinstance(results, Explanation) and not more:
        return _OfAnExplanation(results)
    first = results if isinstance(results, list | tuple) else [results]
    return Report(*contents_of([*first, *more]))


def contents_of(given: Sequence[Any]) -> tuple[Results, list[History]]:
    def is_of_asv(each: Any) -> bool:
        return isinstance(each, str | os.PathLike) and is_asv_folder(Path(each))

    folders = dict.fromkeys(Path(each).resolve() for each in given if is_of_asv(each))
    histories = [history for folder in folders for history in histories_in(folder)]
    return results_of([each for each in given if not is_of_asv(each)]), histories


def results_of(given: Sequence[Any]) -> Results:
    parts: dict[object, tuple[str, Results]] = {}
    for number, each in enumerate(given, start=1):
        if hasattr(each, "columns"):  # a frame; a folder need not wait for pandas to load
            parts[number] = str(number), Results.of(each)
        else:  # by its file, so that a folder named twice counts once
            file = rows_file(each).resolve()
            parts[file] = (
                file.parent.name if file.name == ROWS_FILE else file.stem,
                Results.read(each),
            )
    return joined(list(parts.values()))
