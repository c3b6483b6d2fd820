"""`mv.run`: every chosen algorithm on every chosen model, at every chosen precision."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mamverify.errors import ModelError
from mamverify.experiments.budget import DEFAULT_TIME_LIMIT
from mamverify.experiments.storage.journal import Journal, journal_in
from mamverify.experiments.storage.results import Entry, as_path, frame_in_order, load_results
from mamverify.experiments.sweeps.executors import Executor, executor_for
from mamverify.experiments.sweeps.planning import DEFAULT_DIGITS, Plan, plan_for

if TYPE_CHECKING:
    import pandas as pd


def run(
    cases: Any = None,
    algorithms: Any = None,
    digits: Any = DEFAULT_DIGITS,
    jobs: int = 1,
    *,
    parameters: Mapping[str, Any] | None = None,
    variants: bool = False,
    engine: str | None = None,
    tol: float | None = None,
    residual: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> pd.DataFrame:
    """Measure algorithms against proven references, and give a row for each run.

    Parameters
    ----------
    cases
        A name from the library, a `Case`, a file or a model; or a list of those; or a dict that
        gives them names. By default, the cases tagged quick.
    algorithms
        A label such as "newton[shift=one]", or your own function as for `solve`, or a list of
        those. A dict gives functions names. Each label runs on the families that have it. By
        default, the whole catalogue.
    digits
        A precision, or a list of them. None means float64.
    jobs
        The number of processes, or -1 for one per core.
    parameters
        A value or a list for each parameter of the generated cases. Every combination runs.
    variants
        Whether to add every choice of each algorithm's options.
    engine, tol, residual, max_iterations
        As for `solve`.
    time_limit
        CPU seconds for each run.
    scheduler
        The address of a Dask scheduler, to run on its cluster.
    out
        A folder in which the rows are saved as they finish.
    resume
        Whether to complete the same call, which was cut short, from the rows in `out`.

    Returns
    -------
    DataFrame
        A row for each run, with its `status`, `iterations`, `cpu_time`, `digits` and more. A run
        that is too slow, or fails, is a row with that status.

    Examples
    --------
    >>> rows = mv.run("mm1", ["newton", "u-based"], digits=None, time_limit=None)
    >>> rows.algorithm.tolist(), bool(rows.digits.min() > 14)
    (['newton', 'u-based'], True)
    """
    if resume and out is None:
        raise ModelError("resume needs out=, the folder of the run to complete")
    folder = None if out is None else as_path(out, "a folder for out")
    settings: dict[str, Any] = {"parameters": parameters, "variants": variants, "engine": engine}
    settings |= {"tol": tol, "residual": residual, "max_iterations": max_iterations}
    is_for_afar = scheduler is not None
    plan = plan_for(
        cases, algorithms, digits, is_for_afar=is_for_afar, time_limit=time_limit, **settings
    )
    with executor_for(jobs, scheduler) as executor:
        if folder is None:
            frame = frame_in_order(executor.entries(plan))
        else:
            with journal_for(plan, executor, folder, resume) as journal:
                for _ in saved_entries(plan, executor, journal):
                    pass
                frame = load_results(folder)
    frame.attrs["environments"] = executor.environments
    return frame


def journal_for(
    plan: Plan,
    executor: Executor,
    folder: Path,
    resume: bool,
    options: Mapping[str, Any] | None = None,
    force: bool = False,
) -> AbstractContextManager[Journal]:
    """`options` are those of the command line, kept so that --resume needs no others."""
    heading = {
        "command": "run",
        "planned": len(plan),
        "plan": plan.digest,
        "options": options,
        "tol": plan.settings[0].tol,
        "residual": plan.settings[0].residual,
        "environments": executor.environments,
    }
    return journal_in(folder, heading, resume, force)


def saved_entries(plan: Plan, executor: Executor, journal: Journal) -> Iterator[Entry]:
    """Carry out the runs that have no row yet. Each is given once it is saved."""
    recorded = len(executor.environments)
    for entry in executor.entries(run for run in plan if run.index not in journal.done):
        if joined := executor.environments[recorded:]:
            journal.add_heading({"environments": joined})
            recorded += len(joined)
        journal.add(entry)
        yield entry
