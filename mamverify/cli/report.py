from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from mamverify.algorithms import catalogue
from mamverify.atomic import already_there, write_together
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.options import Force, Json
from mamverify.cli.output import print_json
from mamverify.cli.ranges import split_list
from mamverify.errors import ModelError, one_of
from mamverify.experiments.storage.journal import REPORT_FILE
from mamverify.experiments.storage.results import Results
from mamverify.experiments.tracking.history import History
from mamverify.reports.document import Report, contents_of, page_file
from mamverify.reports.text import printable

_JOINT_PAGE = Path("comparison.html")
_OUR_TITLE = b"<title>mamverify "


def report(
    saved: Annotated[
        list[Path] | None,
        Argument(
            "The folders of runs and audits, or their rows; or asv's folder of results. "
            "The default is results.",
            metavar="[RESULTS]...",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            "The page: by default report.html beside the rows, or "
            "comparison.html here for several folders."
        ),
    ] = None,
    tables: Annotated[
        Path | None, Option("A folder for tables in CSV, Markdown and LaTeX.")
    ] = None,
    figures: Annotated[Path | None, Option("A folder for figures in PDF, SVG and PNG.")] = None,
    only: Annotated[
        list[str] | None, Option("Only these tables and figures, such as steps,time,error; or all.")
    ] = None,
    formats: Annotated[
        list[str] | None, Option("Only these formats, such as tex,pdf.", "--format")
    ] = None,
    cases: Annotated[list[str] | None, Option("Only this case.", "--case")] = None,
    algorithms: Annotated[list[str] | None, Option("Only this algorithm.", "--algorithm")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    saved = saved or [Path("results")]
    if (only or formats) and not (tables or figures):
        raise ModelError(
            "--only and --format choose among --tables and --figures; give one of them"
        )
    contents = _only(*contents_of(saved), "case", cases)
    labels = [_as_in_rows(word, contents[0]) for word in _words(algorithms)]
    document = Report(*_only(*contents, "algorithm", labels))
    exports = document.exports(_words(only), _words(formats))

    own = (saved[0] if saved[0].is_dir() else saved[0].parent) / REPORT_FILE
    # A part of the results never takes the place of the whole report.
    if out is None and not (cases or algorithms):
        out = _JOINT_PAGE if saved[1:] else own
    elif out is not None:
        out = page_file(out if out.suffix and not out.is_dir() else out / REPORT_FILE)
    if not (out or tables or figures):
        raise ModelError("say where this part of the results goes: --out, --tables or --figures")
    for folder in filter(None, (tables, figures)):
        if folder.is_file():
            raise ModelError(f"{folder} is a file, and tables and figures go in a folder")

    def made() -> Iterator[tuple[Path, str | bytes]]:
        if out is not None:
            yield out, document.html
        if tables is not None:
            yield from ((tables / name, text) for name, text in exports.tables())
        if figures is not None:
            yield from ((figures / name, image) for name, image in exports.figures())

    files = {}
    for path, content in made():  # one by one, so that a refusal does not wait for every figure
        files[path] = content.encode() if isinstance(content, str) else content
        if path.is_file() and not force and (there := path.read_bytes()) != files[path]:
            # A folder's own page is derived from its rows, and is made again without asking.
            is_renewal = path is own and _OUR_TITLE in there
            if not is_renewal:
                raise already_there(path)
    write_together(files)
    if as_json:
        print_json({"files": [str(path) for path in files]})
    else:
        print("\n".join(map(printable, files)))


def _words(texts: list[str] | None) -> list[str]:
    return [word for text in texts or () for word in split_list(text)]


def _as_in_rows(word: str, results: Results) -> str:
    """An algorithm's name in the rows, from an abbreviation or from file.py:function."""
    names: dict[str | None, str] = {
        alias: algorithm.name
        for family in {row["family"] for row in results.rows} & set(catalogue.FAMILY_NAMES)
        for algorithm in catalogue.family(family).algorithms
        for alias in algorithm.aliases
    }
    names |= {
        row[key]: row["algorithm"]
        for key in ("solver", "algorithm")
        for row in results.rows
        if key in row
    }
    return names.get(word, word)


def _only(
    results: Results, histories: list[History], column: str, wanted: list[str] | None
) -> tuple[Results, list[History]]:
    if not wanted:
        return results, histories
    present = [row[column] for row in results.rows]
    present += [getattr(run, column) for history in histories for run in history.runs]
    names = {one_of(column, name, dict.fromkeys(filter(None, present))) for name in wanted}
    parts = [history.where(lambda run: getattr(run, column) in names) for history in histories]
    return results.where(lambda row: row[column] in names), [part for part in parts if part.runs]
