"""What got worse and what got better, between two saved runs, audits or baselines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mamverify.errors import ModelError
from mamverify.experiments.storage.results import Results, Row
from mamverify.experiments.tracking.baseline import Baseline
from mamverify.experiments.tracking.changes import Allowances, Change, better, worse
from mamverify.reports.joining import case_of
from mamverify.reports.standings import precision_name
from mamverify.reports.tables import Column, Table, digits, seconds, yes_or_no

_OF_THE_SOLVER = ("solver", "command", "format", "var", "quantity", "time")
_COLUMNS = (
    Column("case", "case"),
    Column("algorithm", "algorithm"),
    Column("arithmetic", "precision"),
    Column("measure", "what"),
    Column("before", "before"),
    Column("after", "after"),
)


@dataclass(frozen=True)
class Difference:
    run: Row = field(repr=False)
    """The later row, if there is one."""
    change: Change

    def as_row(self) -> Row:
        return {
            k: self.run.get(k) for k in ("case", "algorithm", "precision")
        } | self.change._asdict()

    def as_text(self) -> Row:
        def shown(value: Any) -> str:
            if isinstance(value, float):
                return seconds(value) if self.change.measure == "cpu_time" else digits(value)
            if value is None or value == "":
                return "none"
            return yes_or_no(value) if isinstance(value, bool) else str(value)

        row = self.as_row()
        texts = {name: shown(row[name]) for name in ("before", "after")}
        return (
            row | texts | {"arithmetic": precision_name(row) if "precision" in self.run else None}
        )


@dataclass(frozen=True)
class Comparison:
    compared: int
    added: int
    worse: list[Difference]
    better: list[Difference]

    @property
    def sentence(self) -> str:
        words = f"Runs that got worse: {len(runs_of(self.worse)) or 'none'}."
        if self.better:
            words += f" Better: {len(runs_of(self.better))}."
        words += f" Compared: {self.compared}."
        return f"{words} New, so not compared: {self.added}." if self.added else words


def runs_of(differences: Sequence[Difference]) -> list[Row]:
    return list({id(each.run): each.run for each in differences}.values())


def table_of(differences: Sequence[Difference]) -> Table:
    return Table.of(_COLUMNS, [each.as_text() for each in differences])


def is_baseline(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def rows_of(path: Path) -> list[Row]:
    if not is_baseline(path):
        return Results.read(path).rows
    if not path.is_file():
        raise ModelError(f"there is no baseline at {path}")
    baseline = Baseline(path)
    audit = baseline.audit if isinstance(baseline.audit, dict) else {}
    shared = {name: audit.get(name) for name in _OF_THE_SOLVER}
    return [
        {"case": case, "twin": "external"} | shared | line for case, line in baseline.lines.items()
    ]


def compared(before: Sequence[Row], after: Sequence[Row], allowed: Allowances) -> Comparison:
    """Runs are paired by case, algorithm and precision. A run that is gone has got worse."""
    # Two audits are each of one solver, and its name may have changed.
    are_audits = all("passed" in row for row in (*before, *after))

    def key(row: Row) -> tuple[Any, ...]:
        return case_of(row), None if are_audits else row.get("algorithm"), row.get("precision")

    later = {key(row): row for row in after}
    pairs = [(old, later[key(old)]) for old in before if key(old) in later]
    if not pairs:
        raise ModelError("the two have no run in common, by case, quantity, solver and precision")

    def found(rule: Callable[[Row, Row, Allowances], list[Change]]) -> Iterator[Difference]:
        for old, new in pairs:
            yield from (Difference(new, change) for change in rule(old, new, allowed))

    gone = [
        Difference(old, Change("status", old.get("status"), "missing"))
        for old in before
        if key(old) not in later
    ]
    return Comparison(len(pairs), len(later) - len(pairs), [*found(worse), *gone], [*found(better)])
