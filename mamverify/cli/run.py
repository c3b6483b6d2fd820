import contextlib
import shlex
import signal
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from mamverify.cli.declaring import Argument, Option
from mamverify.cli.options import Convention, Family, Force, Ignore, Json, Rows, Tags, Time
from mamverify.cli.output import INTERRUPTED, print_json, progress_bar
from mamverify.cli.selection import plan_from
from mamverify.cli.wording import in_flags
from mamverify.errors import ModelError
from mamverify.experiments.storage.journal import first_heading
from mamverify.experiments.sweeps.executors import executor_for
from mamverify.experiments.sweeps.sweep import journal_for, saved_entries
from mamverify.reports.folder import write_report
from mamverify.reports.summary import print_findings, print_results
from mamverify.reports.text import printable
from mamverify.solving.calls import FAILED

# These say how and where a sweep is carried out. The others say what it is.
_NOT_OF_THE_PLAN = ("jobs", "scheduler", "out", "resume", "force", "verbose", "as_json")


def _values(help_text: str, *flags: str) -> Any:
    return Option(help_text, *flags, metavar="VALUES")


def run(
    cases: Annotated[
        list[str] | None,
        Argument("Cases or files. The default is the quick cases.", metavar="[MODEL]..."),
    ] = None,
    more_cases: Annotated[list[str] | None, Option("", "--case", hidden=True)] = None,
    tags: Tags = None,
    family: Family = None,
    everything: Annotated[bool, Option("The whole library.", "--all")] = False,
    algorithms: Annotated[
        list[str] | None,
        Option("A name from `algorithms`, or your own file.py:function.", "--algorithm"),
    ] = None,
    variants: Annotated[bool, Option("Every choice of each algorithm's options.")] = False,
    digits: Annotated[list[str] | None, _values("Precisions. The default is float64,50.")] = None,
    drift: Annotated[list[str] | None, _values("Such as -1e-2..-1e-12:x100.")] = None,
    m: Annotated[list[str] | None, _values("Such as 8..128:x2.")] = None,
    rank: Annotated[list[str] | None, _values("Such as 1..5 or 1,2,10.")] = None,
    parameters: Annotated[
        list[str] | None, _values("Any parameter, such as load=0.5..0.9:0.1.", "--set")
    ] = None,
    engine: Annotated[str | None, Option("flint or mpmath.")] = None,
    tol: Annotated[float | None, Option("Stop each run at a step this small.")] = None,
    residual: Annotated[float | None, Option("Stop each run at a residual this small.")] = None,
    max_iterations: Annotated[int | None, Option("The most steps of a run.")] = None,
    time_limit: Annotated[
        float | None, Option("CPU seconds for each run. The default is 120.")
    ] = None,
    convention: Convention = None,
    time: Time = None,
    rows: Rows = None,
    ignore: Ignore = None,
    jobs: Annotated[int, Option("Processes to use, or -1 for one per core.")] = 1,
    scheduler: Annotated[str | None, Option("Run on this Dask cluster.", metavar="ADDRESS")] = None,
    out: Annotated[Path, Option("The folder for rows and report.")] = Path("results"),
    resume: Annotated[bool, Option("Complete the sweep that is in the folder.")] = False,
    force: Force = False,
    verbose: Annotated[bool, Option("Print every run, as for a model that is named.")] = False,
    as_json: Json = False,
) -> bool:
    given = {name: value for name, value in locals().items() if name not in _NOT_OF_THE_PLAN}
    chosen = {name: v for name, v in given.items() if v is not None and v is not False}
    options = chosen or (_stored_options(out) if resume else {})
    plan = plan_from(options, is_for_afar=scheduler is not None)
    with (
        _kill_as_ctrl_c(),
        in_flags(noted=UserWarning),
        executor_for(jobs, scheduler) as executor,
        journal_for(plan, executor, out, resume, options, force) as journal,
    ):
        try:
            with progress_bar("", len(plan), len(journal.done)) as advance:
                for entry in saved_entries(plan, executor, journal):
                    advance(entry.row["case"])
        except KeyboardInterrupt:
            again = printable(shlex.join(["mamverify", "run", "--resume", "--out", str(out)]))
            print(f"Interrupted. The finished rows are saved; to go on: {again}", file=sys.stderr)
            sys.exit(INTERRUPTED)
        saved = write_report(journal)

    if as_json:
        print_json(saved.results.rows)
    elif verbose or "cases" in options or "more_cases" in options:
        print_results(saved.results, in_full=verbose)
    else:
        print_findings(saved.results)
    print(saved.sentence, file=sys.stderr if as_json else sys.stdout)
    return all(row["status"] != FAILED for row in saved.results.rows)


@contextlib.contextmanager
def _kill_as_ctrl_c() -> Iterator[None]:
    """SIGTERM is how a batch system ends a job that is out of time."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _stored_options(folder: Path) -> Mapping[str, Any]:
    options = first_heading(folder).get("options")
    if not isinstance(options, dict):
        raise ModelError(f"the rows in {folder} are not from `mamverify run`, which cannot resume")
    return options
