import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from mamverify.atomic import write_together
from mamverify.cli import options
from mamverify.cli.declaring import Argument, Option
from mamverify.cli.output import print_json, progress_bar, say_note
from mamverify.cli.selection import Auditing
from mamverify.cli.wording import as_flags, in_flags
from mamverify.errors import ModelError
from mamverify.experiments.audits.choosing import chosen_sources
from mamverify.experiments.tracking import origin, scaffold
from mamverify.experiments.tracking.audited import Audited
from mamverify.experiments.tracking.baseline import Baseline, as_text
from mamverify.experiments.tracking.choice import checked
from mamverify.experiments.tracking.repository import repository_of
from mamverify.experiments.tracking.scaffold import Files, require_room
from mamverify.experiments.tracking.trial import Score
from mamverify.reports.text import printable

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
    *,
    auditing: Auditing,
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
    root, command = Path.cwd(), auditing.command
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
    if solver and (auditing.file_format or auditing.variable):
        raise ModelError("--format and --var are for the files of --command; leave them out")
    files = scaffold.gate_files(root, source) | files
    choice = options.given(
        solver=solver and scaffold.portable(solver, root),
        command=command and scaffold.portable(command, root),
        format=auditing.file_format,
        var=auditing.variable,
        ignore=auditing.ignore,
        **auditing.settings,
    )
    with in_flags(noted=UserWarning):
        named = replace(
            auditing, cases=[scaffold.portable(c, root) for c in auditing.cases or ()]
        ).sources()
        # They are listed by name, so that a case that joins the library fails nobody's CI.
        sources = chosen_sources(
            named, auditing.family, auditing.tags or [], auditing.quantity, auditing.time
        )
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
    kept = checked(stored).get("solver") or stored["command"]
    if named and named.removeprefix("./") != kept.removeprefix("./"):
        raise ModelError(
            f"the baseline here is of {kept}; leave out the solver to add only the workflow, "
            "or give --force to replace the baseline"
        )


def _write(root: Path, files: Files, force: bool) -> None:
    require_room(root, files, force)
    write_together({root / path: content for path, content in files.items()})


def _names(files: Files) -> list[str]:
    return [path.as_posix() for path in files]


def _measured(choice: dict[str, Any], root: Path) -> dict[str, Score]:
    with contextlib.closing(Audited.of(choice, root)) as audited:
        audited.load()
        trials, lines = audited.trials.values(), {}
        with progress_bar("Measuring", len(trials)) as advance:
            for trial in trials:
                lines[str(trial)] = trial.worst_score()
                advance()
    if not any("digits" in line for line in lines.values()):
        first = next(iter(trials))
        cause = as_flags(first.last_score["detail"])
        raise ModelError(f"the solver answers no case, so nothing was written; {first}: {cause}")
    if repository_of(root) is None:
        say_note("this is not a git repository yet, and asv needs one")
    return lines
