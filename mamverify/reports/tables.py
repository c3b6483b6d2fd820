"""The tables of a report, apart from how they are written out."""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

from mamverify.experiments.storage.results import Row
from mamverify.experiments.survival import FAR_TAIL
from mamverify.reports import terminal
from mamverify.reports.standings import (
    FLOAT64_DIGITS,
    NO_ANSWER,
    UNFINISHED,
    Standing,
    grouped,
    outcome,
    precision_name,
    standings,
)
from mamverify.reports.text import printable


def seconds(value: float) -> str:
    if value < 1:
        return f"{value * 1000:.2f} ms" if value < 0.01 else f"{value * 1000:.0f} ms"
    return f"{value:.1f} s"


def digits(value: float) -> str:
    """Rounded down, so that no digit is claimed that is not there."""
    return f"{math.floor(value * 10) / 10:.1f}" if abs(value) < 1e300 else str(value)


def size(value: float) -> str:
    return f"{value:.1e}" if value else "0"


def yes_or_no(value: bool) -> str:
    return "yes" if value else "no"


FOOTNOTES = {
    "*": "Stopped at a limit, or broke down.",
    "‡": "Rounding stopped it short of its goal.",
    "†": "The program's own figure.",
}


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    show: Callable[[Any], str] = printable
    is_numeric: bool = False
    is_prose: bool = False
    """Long enough to need wrapping."""
    absent: str = ""

    def text(self, row: Row) -> str:
        return self.absent if row.get(self.key) is None else self.show(row[self.key])


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Row]
    marks: Mapping[tuple[int, str], str] = field(default_factory=dict)
    """The signs of `FOOTNOTES` that follow a cell, by its row's place and its column's key."""

    @classmethod
    def of(cls, columns: Iterable[Column], rows: Sequence[Row]) -> "Table":
        """Without the columns that no row fills, such as iterations in an audit."""
        kept = [c for c in columns if any(c.text(row) for row in rows)]
        timed = [n for n, row in enumerate(rows) if is_self_timed(row)]
        return cls(kept, rows, {(n, "cpu_time"): "†" for n in timed})

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    def cells(self) -> list[list[str]]:
        return [
            [column.text(row) + self.marks.get((place, column.key), "") for column in self.columns]
            for place, row in enumerate(self.rows)
        ]

    def without(self, *keys: str) -> "Table":
        return replace(self, columns=[column for column in self.columns if column.key not in keys])

    def drawn(self, styles: Sequence[str] = ()) -> Any:
        """For the terminal's console, with a style for each row."""
        numeric = [column.heading for column in self.columns if column.is_numeric]
        table = terminal.table(self.headings, self.cells(), numeric)
        table.row_styles = styles
        widths = [
            max(map(len, column)) for column in zip(self.headings, *self.cells(), strict=True)
        ]
        if 1 <= (terminal.console().width - sum(widths)) / max(len(widths) - 1, 1) < 2:
            table.padding = (0, 0)  # one space between columns is better than a name on two lines
        return table

    @property
    def footnotes(self) -> dict[str, str]:
        used = "".join(self.marks.values())
        return {sign: text for sign, text in FOOTNOTES.items() if sign in used}


def is_self_timed(row: Row) -> bool:
    return row.get("timed_by") == "program"


_CASE = Column("case", "case")
_PRECISION = Column("arithmetic", "precision")
_RUN_COLUMNS = (
    _CASE,
    Column("algorithm", "algorithm"),
    _PRECISION,
    Column("status", "status"),
    Column("passed", "passed", yes_or_no),
    Column("iterations", "steps", str, True),
    Column("order", "order", "{:.1f}".format, True),
    Column("cpu_time", "CPU time", seconds, True),
    Column("digits", "digits", digits, True),
    Column("entrywise_digits", "entrywise", digits, True),
    Column("mean_digits", "mean", digits, True),
    Column("tail_digits", "tail", digits, True),
    Column("residual", "residual", size, True),
    Column("monotonicity", "monotone"),
    Column("note", "notes", is_prose=True),
)
_NOT_COMPARED = ("arithmetic", "passed", "mean_digits", "tail_digits", "residual", "note")
_SUMMARY_COLUMNS = (
    _CASE,
    _PRECISION,
    Column("fastest", "fastest at full accuracy"),
    Column("cpu_time", "CPU time", seconds, True),
    Column("every_entry", "fastest in every entry"),
    Column("loses", "loses digits", is_prose=True),
    Column("unfinished", "did not finish", is_prose=True),
)


_SURVIVAL_COLUMNS = (
    Column("family", "family"),
    Column("algorithm", "algorithm"),
    _PRECISION,
    Column("cases", "cases", str, True),
    Column("mean_median", "mean: median", digits, True),
    Column("mean_least", "least", digits, True),
    Column("tail_median", "far tail: median", digits, True),
    Column("tail_least", "least", digits, True),
    Column("worst_case", "worst mean on"),
)
SURVIVAL_KEY = (
    "The correct digits of the stationary mean, and of a tail probability under "
    f"{FAR_TAIL:g}, when they are computed from the algorithm's matrix."
)


def runs_table(rows: Iterable[Row]) -> Table:
    shown = [
        row | {"arithmetic": precision_name(row), "monotonicity": _monotone(row), "note": note(row)}
        for row in rows
    ]
    return Table.of(_RUN_COLUMNS, shown)


def comparison_table(rows: Sequence[Row]) -> Table:
    """Each audited solver above its rivals, on the cases where it has any."""
    shown = []
    for runs in grouped(rows, lambda row: (row["case"], row["precision"])).values():
        if len(runs) > 1 and any(map(is_audited, runs)):
            shown += sorted(runs, key=lambda row: not is_audited(row))
    return runs_table(row | {"status": _shortfall(row)} for row in shown).without(*_NOT_COMPARED)


def is_audited(row: Row) -> bool:
    return row.get("passed") is not None


def _shortfall(row: Row) -> str | None:
    if outcome(row) in (UNFINISHED, NO_ANSWER):
        return row["status"]
    return "fails" if row.get("passed") is False else "unproven" * (row["certified"] is False)


def summary_table(rows: Iterable[Row]) -> Table:
    cases = [case for group in standings(rows).values() for case in group]
    return Table.of(_SUMMARY_COLUMNS, [summary_row(case) for case in cases])


def survival_table(rows: Iterable[Row]) -> Table:
    """For each algorithm, the digits of the mean and of the far tail in its finished runs.

    Within each precision, the algorithm with the worst mean comes first.
    """
    measured = (r for r in rows if r["mean_digits"] is not None and outcome(r) != UNFINISHED)
    groups = grouped(measured, lambda row: (precision_name(row), row["family"], row["algorithm"]))
    shown = []
    for (precision, family, algorithm), runs in groups.items():
        row: Row = {"arithmetic": precision, "family": family, "algorithm": algorithm}
        row |= {"cases": len(runs), "worst_case": min(runs, key=itemgetter("mean_digits"))["case"]}
        for name in ("mean", "tail"):
            if counts := [r[f"{name}_digits"] for r in runs if r[f"{name}_digits"] is not None]:
                if precision == "float64":  # a mean such as 1/2 is right to 30 digits by luck
                    counts = [min(count, FLOAT64_DIGITS) for count in counts]
                row |= {f"{name}_median": statistics.median(counts), f"{name}_least": min(counts)}
        shown.append(row)
    by_precision = grouped(shown, "arithmetic").values()
    ranked = [row for group in by_precision for row in sorted(group, key=itemgetter("mean_least"))]
    return Table.of(_SURVIVAL_COLUMNS, ranked)


def summary_row(case: Standing) -> Row:
    fastest, in_every_entry = case.fastest, case.fastest_in_every_entry
    losers = (f"{row['algorithm']} ({digits(row['digits'])})" for row in case.losers())
    nobody = "none" if case.was_run else "skipped"
    return {
        "case": case.first["case"] + " (unproven)" * case.is_unproven,
        "arithmetic": precision_name(case.first),
        "fastest": fastest["algorithm"] if fastest else nobody,
        "cpu_time": fastest["cpu_time"] if fastest else None,
        **({"timed_by": "program"} if fastest and is_self_timed(fastest) else {}),
        "every_entry": in_every_entry["algorithm"] if in_every_entry else nobody,
        "loses": ", ".join(losers),
        "unfinished": ", ".join(row["algorithm"] for row in case.that(UNFINISHED, NO_ANSWER)),
    }


def _monotone(row: Row) -> str | None:
    """Capitals mark a run that breaks what theory promises."""
    if row["monotone"] is None:
        return None
    return "yes" if row["monotone"] else "NO" if row["monotone_in_theory"] else "no"


def note(row: Row) -> str:
    negative = row["negative_entries"]
    if row.get("findings"):
        return ": ".join(filter(None, (row["findings"], row["detail"])))
    parts = (
        row["detail"],
        negative and f"{negative} negative {'entry' if negative == 1 else 'entries'}",
        row["certified"] is False and "the reference is not proven",
    )
    return "; ".join(part for part in parts if part)
