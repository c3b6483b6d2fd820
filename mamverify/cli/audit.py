from __future__ import annotations

import contextlib
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.output import print_json, progress_bar, say_note
from mamverify.cli.wording import as_flags, in_flags
from mamverify.errors import ModelError, brief

if TYPE_CHECKING:
    from mamverify.experiments.audits.audit import Audit
    from mamverify.experiments.audits.solver import Solver


def audit(
    solver: Annotated[
        str | None, Argument("file.py:function, module:function, or a folder of answers.")
    ] = None,
    command: options.SolverCommand = None,
    cases: options.SolverCases = None,
    family: options.Family = None,
    tags: options.Tags = None,
    quantity: options.AnswerQuantity = None,
    time: options.SolverTime = None,
    min_digits: options.MinDigits = None,
    min_entrywise_digits: options.MinEntrywiseDigits = None,
    time_limit: options.SolverTimeLimit = None,
    digits: Annotated[int | None, Option("Run a function, unchanged, at this precision.")] = None,
    tol: Annotated[float | None, Option("Stop a function at a step this small.")] = None,
    residual: Annotated[float | None, Option("Stop a function at a residual this small.")] = None,
    max_iterations: Annotated[
        int | None, Option("The most steps of a function that yields.")
    ] = None,
    file_format: options.SolverFormat = None,
    variable: options.AnswerVariable = None,
    search: Annotated[
        int | None, Option("Try N random models, and save each kind of failure.", metavar="N")
    ] = None,
    seed: Annotated[int | None, Option("Of --search.", show_default="0")] = None,
    name: Annotated[str | None, Option("What the scorecard calls the solver.")] = None,
    out: Annotated[
        Path | None, Option("A folder for the rows and a report, or for what --search finds.")
    ] = None,
    parameters: options.Parameters = None,
    ignore: options.Ignore = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> bool:
    """Run somebody's solver over the library, and print its scorecard."""
    from mamverify.cli.selection import named_sources
    from mamverify.experiments.audits.audit import Audit
    from mamverify.experiments.audits.patterns import patterns
    from mamverify.experiments.storage.journal import journal_in
    from mamverify.reports.folder import write_report
    from mamverify.reports.scorecard import print_scorecard

    chosen = solver_named(solver, command, file_format, variable, time_limit)
    settings = options.given(time_limit=time_limit, max_iterations=max_iterations, time=time)
    settings |= options.given(digits=digits, tol=tol, residual=residual, name=name)
    settings |= options.given(min_digits=min_digits, min_entrywise_digits=min_entrywise_digits)
    with in_flags(noted=UserWarning):
        named = named_sources(cases or [], parameters or [], ignore)
        plan = Audit.of(chosen, named or None, family, tags or (), quantity=quantity, **settings)
    if search is not None:
        out = out or Path("found")
        return _search(plan, search, seed or 0, bool(cases or tags), out, force, as_json)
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
            if ignore and entry.row["explain"]:
                entry.row["explain"] += " " + shlex.join(["--ignore", ",".join(ignore)])
            rows.append(entry.row)
            if journal:
                journal.add(entry)
        saved = write_report(journal) if journal else None

    sentences = patterns(rows, was_restated=time is not None)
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
    from mamverify.reports.scorecard import print_search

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


def solver_named(
    target: str | None,
    command: str | None,
    file_format: str | None,
    variable: str | None,
    time_limit: float | None,
) -> Solver:
    from mamverify.experiments.audits.folder import Folder
    from mamverify.experiments.audits.function import Function
    from mamverify.experiments.audits.program import Program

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
    if time_limit is not None:
        raise ModelError("nothing is run for a folder of answers; leave out --time-limit")
    folder = Folder(Path(target), variable)
    _note_files("not named after a case, and not read", folder.strays())
    _note_files("older than the export, so perhaps from an earlier run", folder.stale())
    return folder


def _note_files(what: str, names: list[str]) -> None:
    if names:
        listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
        say_note(f"{what}: {listed}")
