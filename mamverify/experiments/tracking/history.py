"""What asv measured on each commit, read from its folder of results."""

import ast
import itertools
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mamverify.errors import ModelError
from mamverify.experiments.tracking.repository import git

_INDEX = "benchmarks.json"
_PREFIX = "track_"
_SERIES = ("failed", "digits_lost", "entrywise_digits_lost", "iterations", "relative_time")


@dataclass(frozen=True)
class Run:
    """asv's class, and its parameters: the case, and in some suites the algorithm."""

    benchmark: str
    case: str
    algorithm: str


@dataclass
class Commit:
    hash: str
    date: float
    subject: str = ""
    runs: dict[Run, dict[str, float]] = field(default_factory=dict)
    """The value of each series that has one."""


@dataclass(frozen=True)
class History:
    """Times compare only on one machine and in one environment, so each has a history."""

    machine: str
    commits: list[Commit]

    @property
    def runs(self) -> list[Run]:
        return list(dict.fromkeys(run for commit in self.commits for run in commit.runs))

    def where(self, is_wanted: Callable[[Run], bool]) -> "History":
        commits = [
            replace(commit, runs={run: v for run, v in commit.runs.items() if is_wanted(run)})
            for commit in self.commits
        ]
        return replace(self, commits=commits)


def is_asv_folder(path: Path) -> bool:
    return (path / _INDEX).is_file()


def histories_in(folder: Path) -> list[History]:
    found: dict[tuple[str, str], list[Commit]] = {}
    file = folder / _INDEX
    try:
        index = json.loads(file.read_bytes())
        for file in sorted(folder.glob("*/*-*.json")):
            stored = json.loads(file.read_bytes())
            commit = _commit(stored, index)
            if commit.runs:
                found.setdefault((file.parent.name, _environment(stored)), []).append(commit)
    except (ValueError, TypeError, KeyError, AttributeError, SyntaxError) as error:
        raise ModelError(f"{file} is not a result of asv, or is damaged: {error!r}") from None
    if not found:
        raise ModelError(f"{folder} has no series of mamverify's yet; `asv run` measures them")
    machines = [machine for machine, _ in found]
    return [
        History(
            machine if machines.count(machine) == 1 else f"{machine}, {environment}",
            _in_order(commits, folder),
        )
        for (machine, environment), commits in found.items()
    ]


def _environment(stored: Any) -> str:
    """Without the interpreter's path, which asv may give for its version."""
    pinned = (f"{name} {version}".strip() for name, version in stored["requirements"].items())
    return " ".join([f"Python {Path(stored['python']).name}", *pinned])


def _commit(stored: Any, index: Any) -> Commit:
    if not re.fullmatch("[0-9a-f]+", stored["commit_hash"]):
        raise ValueError("its commit has no hash")
    commit = Commit(stored["commit_hash"], float(stored["date"]))
    for name, cells in stored["results"].items():
        benchmark, _, method = name.rpartition(".")
        result = dict(zip(stored["result_columns"], cells, strict=False))
        # As in asv, a result from before a series changed its meaning is left out.
        is_current = name in index and result.get("version") == index[name]["version"]
        if is_current and (series := method.removeprefix(_PREFIX)) in _SERIES:
            for run, value in _values(benchmark, result):
                if value is None and series == "failed":  # asv's mark for a benchmark that raised
                    value = 1
                if value is not None and math.isfinite(value):
                    commit.runs.setdefault(run, {})[series] = float(value)
    return commit


def _values(benchmark: str, result: dict[str, Any]) -> Iterator[tuple[Run, Any]]:
    lists = [list(map(_unquoted, texts)) for texts in result.get("params") or ()]
    values = result["result"] or itertools.repeat(None)
    for chosen, value in zip(itertools.product(*lists), values, strict=False):
        case, *others = chosen or (benchmark,)
        yield Run(benchmark, case, ", ".join(others)), value


def _unquoted(text: str) -> str:
    """asv stores the repr of a parameter."""
    return str(ast.literal_eval(text)) if text.startswith(("'", '"')) else text


def _in_order(commits: list[Commit], folder: Path) -> list[Commit]:
    """A rebase gives many commits one date, so git is asked too, if it knows them."""
    log = git(
        folder,
        *("log", "--date-order", "--reverse", "--format=%H %s", "--ignore-missing", "--stdin"),
        text="".join(f"{commit.hash}\n" for commit in commits),
    )
    subjects = dict(line.partition(" ")[::2] for line in log.split("\n"))
    places = {name: place for place, name in enumerate(subjects)}
    for commit in commits:
        commit.subject = subjects.get(commit.hash, "")
    if all(commit.hash in places for commit in commits):
        return sorted(commits, key=lambda commit: places[commit.hash])
    return sorted(commits, key=lambda commit: (commit.date, places.get(commit.hash, 0)))
