"""`mamverify init`."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from mamverify.atomic import write_together
from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.output import print_json
from mamverify.cli.wording import as_flags, in_flags
from mamverify.errors import ModelError
from mamverify.reports.text import printable

if TYPE_CHECKING:
    from mamverify.experiments.tracking.scaffold import Files
    from mamverify.experiments.tracking.trial import Score

_NEXT = """\
With pytest, pytest-benchmark, asv and virtualenv installed, and the solver committed:
    pytest                     # fails when a commit loses digits or newly fails a case
    asv machine --yes
    asv run "HEAD --max-count=3" && mamverify report .asv/results
    asv continuous HEAD~1 HEAD --factor 1.2 --bench track_    # fails if HEAD is worse or slower
Commit the files above, and add .asv/ to .gitignore."""
_ON_GITHUB = 'Commit the workflow, and under Pages in GitHub\'s settings choose "GitHub Actions".'


def init(
    solver: Annotated[str | None, Argument("module:function or file.py:function.")] = None,
    command: options.SolverCommand = None,
    cases: options.SolverCases = None,
    parameters: options.Parameters = None,
    ignore: options.Ignore = None,
    family: options.Family = None,
    tags: options.Tags = None,
    quantity: options.AnswerQuantity = None,
    time: options.SolverTime = None,
    min_digits: options.MinDigits = None,
    min_entrywise_digits: options.MinEntrywiseDigits = None,
    time_limit: options.SolverTimeLimit = None,
    max_iterations: options.SolverIterations = None,
    file_format: options.SolverFormat = None,
    variable: options.AnswerVariable = None,
    github: Annotated[
        bool, Option("Also write a workflow, or only that after an earlier init.")
    ] = False,
    install_from: Annotated[
        str | None,
        Option(
            "A git URL from which other machines install mamverify. By default it is the one "
            "that this copy came from, or else this copy is packed as a wheel.",
            metavar="URL",
        ),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Give the solver in this repository a CI gate and a dashboard."""
    from mamverify.cli.selection import named_sources
    from mamverify.experiments.audits.choosing import chosen_sources
    from mamverify.experiments.tracking import origin, scaffold
    from mamverify.experiments.tracking.baseline import Baseline, as_text

    root = Path.cwd()
    source = origin.requirement_at(install_from) if install_from else origin.origin()
    files = scaffold.workflow_files(root, source) if github else {}
    has_gate = (root / scaffold.BASELINE).is_file()
    if github and has_gate and not (force and (solver or command)):
        baseline = Baseline(root / scaffold.BASELINE)
        _require_same_solver(baseline.audit, scaffold.portable(solver or command or "", root))
        _write(root, files, force)
        if as_json:
            print_json({"files": _names(files), "baseline": baseline.lines})
        else:
            print(*(f"wrote {name}" for name in _names(files)), sep="\n")
            print(f"\nThe baseline and its cases stay as they were.\n{_ON_GITHUB}")
        return

    if (solver is None) == (command is None) or (solver and Path(solver).is_dir()):
        raise ModelError("give one solver to run: module:function, file.py:function or --command")
    if solver and (file_format or variable):
        raise ModelError("--format and --var are for the files of --command; leave them out")
    files = scaffold.gate_files(root, source) | files
    given: dict[str, Any] = {
        "solver": solver and scaffold.portable(solver, root),
        "command": command and scaffold.portable(command, root),
        "format": file_format,
        "var": variable,
        "ignore": ignore or None,
        "quantity": quantity,
        "time": time,
        "time_limit": time_limit,
        "max_iterations": max_iterations,
        "min_digits": min_digits,
        "min_entrywise_digits": min_entrywise_digits,
    }
    choice = options.given(**given)
    with in_flags(noted=UserWarning):
        portable = [scaffold.portable(case, root) for case in cases or ()]
        named = named_sources(portable, parameters or [], ignore)
        # They are listed by name, so that a case that joins the library fails nobody's CI.
        sources = chosen_sources(named or None, family, tags or [], quantity, time)
    choice["cases"] = [each.name for each in sources]
    # The baseline of this very choice may come out as it is.
    may_stay = has_gate and not force and Baseline(root / scaffold.BASELINE).audit == choice
    scaffold.require_room(root, files if may_stay else {**files, scaffold.BASELINE: None}, force)
    lines = _measured(choice, root)
    files[scaffold.BASELINE] = as_text(lines, choice)
    _write(root, files, force)

    failing = [case for case, line in lines.items() if not line.get("passed")]
    if as_json:
        print_json({"files": _names(files), "baseline": lines})
        return
    print(*(f"wrote {name}" for name in _names(files)), sep="\n")
    print(f"\nThe solver passes {len(lines) - len(failing)} of {len(lines)} cases.")
    if failing:
        print(printable(f"The baseline accepts that it fails {', '.join(failing)}."))
    print(f"\n{_NEXT}")
    if github:
        print(_ON_GITHUB)


def _require_same_solver(stored: Any, named: str) -> None:
    from mamverify.experiments.tracking.choice import checked

    kept = checked(stored).get("solver") or stored["command"]
    if named and named.removeprefix("./") != kept.removeprefix("./"):
        raise ModelError(
            f"the baseline here is of {kept}; leave out the solver to add only the workflow, "
            "or give --force to replace the baseline"
        )


def _write(root: Path, files: Files, force: bool) -> None:
    from mamverify.experiments.tracking.scaffold import require_room

    require_room(root, files, force)
    write_together({root / path: content for path, content in files.items()})


def _names(files: Files) -> list[str]:
    return [path.as_posix() for path in files]


def _measured(choice: dict[str, Any], root: Path) -> dict[str, Score]:
    from rich.progress import track

    from mamverify.experiments.tracking.audited import Audited
    from mamverify.experiments.tracking.repository import repository_of
    from mamverify.reports.terminal import console

    screen = console(stderr=True)
    with contextlib.closing(Audited.of(choice, root)) as audited:
        audited.load()
        trials = audited.trials.values()
        shown = track(
            trials, "Measuring", console=screen, transient=True, disable=not screen.is_terminal
        )
        lines = {str(trial): trial.worst_score() for trial in shown}
    if not any("digits" in line for line in lines.values()):
        first = next(iter(trials))
        cause = as_flags(first.last_score["detail"])
        raise ModelError(f"the solver answers no case, so nothing was written; {first}: {cause}")
    if repository_of(root) is None:
        print("note: this is not a git repository yet, and asv needs one", file=sys.stderr)
    return lines
