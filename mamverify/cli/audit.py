import contextlib
import shlex
import sys
from pathlib import Path
from typing import Annotated

from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.output import print_json, progress_bar, say_note
from mamverify.cli.selection import Auditing
from mamverify.cli.wording import as_flags, in_flags
from mamverify.errors import ModelError, brief
from mamverify.experiments.audits.audit import Audit
from mamverify.experiments.audits.folder import Folder
from mamverify.experiments.audits.function import Function
from mamverify.experiments.audits.patterns import patterns
from mamverify.experiments.audits.program import Program
from mamverify.experiments.audits.solver import Solver
from mamverify.experiments.storage.journal import journal_in
from mamverify.reports.folder import write_report
from mamverify.reports.scorecard import print_scorecard, print_search


def audit(
    solver: Annotated[
        str | None, Argument("file.py:function, module:function, or a folder of answers.")
    ] = None,
    *,
    auditing: Auditing,
    digits: Annotated[int | None, Option("Run a function, unchanged, at this precision.")] = None,
    tol: Annotated[float | None, Option("Stop a function at a step this small.")] = None,
    residual: Annotated[float | None, Option("Stop a function at a residual this small.")] = None,
    search: Annotated[
        int | None, Option("Try N random models, and save each kind of failure.", metavar="N")
    ] = None,
    seed: Annotated[int | None, Option("Of --search.", show_default="0")] = None,
    name: Annotated[str | None, Option("What the scorecard calls the solver.")] = None,
    out: Annotated[
        Path | None, Option("A folder for the rows and a report, or for what --search finds.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> bool:
    chosen = _solver(solver, auditing)
    settings = auditing.settings | options.given(
        digits=digits, tol=tol, residual=residual, name=name
    )
    with in_flags(noted=UserWarning):
        plan = Audit.of(
            chosen, auditing.sources(), auditing.family, auditing.tags or (), **settings
        )
    if search is not None:
        has_cases = bool(auditing.cases or auditing.tags)
        return _search(plan, search, seed or 0, has_cases, out or Path("found"), force, as_json)
    if seed is not None:
        raise ModelError("--seed is that of --search; leave it out")

    rows = []
    with (
        journal_in(out, plan.heading, force=force) if out else contextlib.nullcontext() as journal,
        progress_bar("Auditing", len(plan.sources)) as advance,
    ):
        for entry in plan.entries():
            advance()
            entry.row["detail"] = as_flags(entry.row["detail"])
            if auditing.ignore and entry.row["explain"]:
                entry.row["explain"] += " " + shlex.join(["--ignore", ",".join(auditing.ignore)])
            rows.append(entry.row)
            if journal:
                journal.add(entry)
        saved = write_report(journal) if journal else None

    sentences = patterns(rows, was_restated=auditing.time is not None)
    if as_json:
        print_json(rows)
        for sentence in sentences:
            say_note(sentence)
    else:
        print_scorecard(rows, sentences)
    if saved:
        print(saved.sentence, file=sys.stderr if as_json else sys.stdout)
    return all(row["passed"] for row in rows)


def _search(
    plan: Audit, count: int, seed: int, has_cases: bool, out: Path, force: bool, as_json: bool
) -> bool:
    from mamverify.experiments.audits.search import failure_rows

    search = plan.search(count, seed, has_cases, out)
    with contextlib.closing(plan.solver):
        with progress_bar("Searching", count) as advance:
            search.explore(advance)
        with progress_bar("Shrinking", None):
            rows = failure_rows(search, out, plan.commands, force)
    for row in rows:
        row["detail"] = as_flags(row["detail"])
    if as_json:
        print_json(rows)
    else:
        print_search(plan.name, search, rows)
    return not rows


def _solver(target: str | None, auditing: Auditing) -> Solver:
    command, file_format, variable = auditing.command, auditing.file_format, auditing.variable
    if command is not None and target is None:
        return Program(command, file_format or "mat", variable)
    if target is None or command is not None:
        raise ModelError("give one solver: module:function, a folder of answers, or --command")
    if file_format is not None:
        raise ModelError("--format is that of the files for --command; leave it out")
    if not Path(target).is_dir():
        if variable is not None:
            raise ModelError("--var picks the answer in a file, and a function returns its own")
        if ":" not in target:
            raise ModelError(
                f"{brief(target)} is not a folder of answers, "
                "nor module:function or file.py:function"
            )
        return Function(target)
    if auditing.time_limit is not None:
        raise ModelError("nothing is run for a folder of answers; leave out --time-limit")
    folder = Folder(Path(target), variable)
    _note_files("not named after a case, and not read", folder.strays())
    _note_files("older than the export, so perhaps from an earlier run", folder.stale())
    return folder


def _note_files(what: str, names: list[str]) -> None:
    if names:
        say_note(f"{what}: {', '.join(names[:5])}" + ", ..." * (len(names) > 5))
