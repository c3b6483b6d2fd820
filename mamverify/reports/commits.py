"""A solver across its commits: its digits, steps and time, and the commit at which each changed."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mamverify.experiments.storage.results import Row
from mamverify.experiments.tracking.changes import Allowances, better, worse
from mamverify.experiments.tracking.history import Commit, History, Run
from mamverify.reports.charts import Axis, Chart, Series, colour
from mamverify.reports.galleries import Group
from mamverify.reports.standings import grouped
from mamverify.reports.tables import Column, Table
from mamverify.reports.text import printable

_ALLOWED = Allowances(time_factor=1.2)
RULE = (
    f"A change is more than {_ALLOWED.digits:g} digits, any step, or a factor of "
    f"{_ALLOWED.time_factor:g} in relative time, against the commits since the last change."
)
_SHORT_HASH = 8


class _Kind(NamedTuple):
    label: str
    measure: str
    """What the rule for a loss calls it."""
    chart: str = ""


_KINDS = {
    "failed": _Kind("passes", "passed"),
    "digits_lost": _Kind("digits lost", "digits", "digits"),
    "entrywise_digits_lost": _Kind("digits lost in the worst entry", "entrywise_digits"),
    "iterations": _Kind("steps", "iterations", "steps"),
    "relative_time": _Kind("relative time", "cpu_time", "time"),
}
_COLUMNS = (
    Column("commit", "commit"),
    Column("subject", "subject", is_prose=True),
    Column("machine", "machine"),
    Column("benchmark", "benchmark"),
    Column("case", "case"),
    Column("algorithm", "algorithm"),
    Column("what", "what"),
    Column("before", "before", is_numeric=True),
    Column("after", "after", is_numeric=True),
    Column("verdict", "change"),
)


class _Step(NamedTuple):
    place: int
    before: float
    after: float
    is_worse: bool


def _points(commits: Sequence[Commit], run: Run, series: str) -> list[tuple[int, float]]:
    values = (commit.runs.get(run, {}).get(series) for commit in commits)
    return [(place, value) for place, value in enumerate(values) if value is not None]


def _steps(points: Sequence[tuple[int, float]], series: str) -> Iterator[_Step]:
    """Against all commits since the last change, which are steadier than the last one alone."""

    def measures(value: float) -> Row:
        measure = _KINDS[series].measure
        return {measure: not value if series == "failed" else -value if "lost" in series else value}

    stretch: list[float] = []
    for place, value in points:
        if stretch:
            level = statistics.median_low(stretch)
            pair = measures(level), measures(value), _ALLOWED
            if worse(*pair) or better(*pair):
                yield _Step(place, level, value, bool(worse(*pair)))
                stretch = []
        stretch.append(value)


def changes_table(histories: Sequence[History]) -> Table:
    """The latest commit comes first, and its losses before its gains."""
    rows: list[Row] = []
    for history in histories:
        runs = history.runs
        found = [
            (step, run, series)
            for run, series in itertools.product(runs, _KINDS)
            for step in _steps(_points(history.commits, run, series), series)
        ]
        has_several = len({run.benchmark for run in runs}) > 1
        for step, run, series in sorted(found, key=lambda f: (-f[0].place, not f[0].is_worse)):
            commit = history.commits[step.place]
            rows.append(
                {
                    "commit": commit.hash[:_SHORT_HASH],
                    "subject": commit.subject,
                    "machine": history.machine if len(histories) > 1 else None,
                    "benchmark": run.benchmark if has_several else None,
                    "case": run.case,
                    "algorithm": run.algorithm,
                    "what": _KINDS[series].label,
                    "before": _shown(step.before, series),
                    "after": _shown(step.after, series),
                    "verdict": "worse" if step.is_worse else "better",
                }
            )
    return Table.of(_COLUMNS, rows)


def _shown(value: float, series: str) -> object:
    if series == "failed":
        return "no" if value else "yes"
    return int(value) if series == "iterations" else float(f"{value:.3g}")


def commit_groups(histories: Sequence[History]) -> Iterator[Group]:
    """A group for each case, with a line for each algorithm."""
    for history in histories:
        cases = grouped(history.runs, lambda run: (run.benchmark, run.case))
        has_several = len({benchmark for benchmark, _ in cases}) > 1
        for (benchmark, case), runs in cases.items():
            words = [case, *[benchmark] * has_several, *[history.machine] * (len(histories) > 1)]
            yield Group(printable(", ".join(words)), list(_charts(history.commits, runs)))


def _charts(commits: Sequence[Commit], runs: Sequence[Run]) -> Iterator[Chart]:
    x = Axis("commit", names=[commit.hash[:_SHORT_HASH] for commit in commits])
    for name, kind in _KINDS.items():
        lines, marks = [], set()
        for look, run in enumerate(runs if kind.chart else ()):
            points = _points(commits, run, name)
            marks |= {step.place for step in _steps(points, name)}
            label = printable(run.algorithm or "solver")
            # A commit with no answer leaves a gap in the line.
            for _, piece in itertools.groupby(enumerate(points), lambda p: p[1][0] - p[0]):
                lines.append(Series(label, colour(look), look, "marked", [p for _, p in piece]))
        if lines:
            y = Axis.fitting(kind.label, [value for line in lines for _, value in line.points])
            title = f"{kind.label.capitalize()} across commits"
            yield Chart(kind.chart, title, x, y, lines, marks=sorted(marks))
