import dataclasses
from pathlib import Path
from typing import Annotated

from mamverify.cli.declaring import Argument, Option
from mamverify.cli.options import Json
from mamverify.cli.output import print_json
from mamverify.errors import ModelError, nonnegative_float, whole_number
from mamverify.experiments.tracking.changes import FOR_A_BASELINE, Allowances
from mamverify.reports import comparison, terminal

_TIME_FACTOR = 1.5


def compare(
    before: Annotated[
        Path, Argument("The earlier run's folder or rows, or a baseline.", metavar="BASE")
    ],
    after: Annotated[Path, Argument("The later one's.", metavar="HEAD")],
    digits: Annotated[
        float | None,
        Option("The digits that a run may lose: 0.5, or 1 in a baseline.", "--allow-digits"),
    ] = None,
    iterations: Annotated[
        int | None,
        Option(
            "The iterations that a run may gain: 0, or in a baseline 1 beyond a tenth.",
            "--allow-iterations",
        ),
    ] = None,
    time: Annotated[bool, Option(f"Count runs that take {_TIME_FACTOR} times as long.")] = False,
    time_factor: Annotated[float | None, Option("Count time, with this factor instead.")] = None,
    markdown: Annotated[bool, Option("Print a summary for a pull request.")] = False,
    as_json: Json = False,
) -> bool:
    if markdown and as_json:
        raise ModelError("give --markdown or --json, not both")
    if time_factor is not None and nonnegative_float("--time-factor", time_factor) < 1:
        raise ModelError(f"--time-factor must be at least 1, not {time_factor}")
    are_baselines = comparison.is_baseline(before)
    if are_baselines != comparison.is_baseline(after):
        raise ModelError("a baseline holds the worst of several runs; compare it with another")
    usual = FOR_A_BASELINE if are_baselines else Allowances()
    allowed = dataclasses.replace(
        usual,
        digits=nonnegative_float("--allow-digits", usual.digits if digits is None else digits),
        iterations=whole_number(
            "--allow-iterations", usual.iterations if iterations is None else iterations
        ),
        time_factor=time_factor or (_TIME_FACTOR if time else None),
    )
    found = comparison.compared(comparison.rows_of(before), comparison.rows_of(after), allowed)
    kinds = {"worse": found.worse, "better": found.better}

    if as_json:
        listed = {kind: [each.as_row() for each in changes] for kind, changes in kinds.items()}
        print_json({"compared": found.compared, "added": found.added, **listed})
    elif markdown:
        from mamverify.reports.job_summary import job_summary

        print(job_summary(found), end="")
    else:
        for kind, changes in kinds.items():
            if changes:
                print(kind.capitalize())
                terminal.console().print(comparison.table_of(changes).drawn(), "")
        is_untimed = allowed.time_factor is None and not are_baselines
        print(found.sentence + (" Time counts only with --time." if is_untimed else ""))
    return not found.worse
