"""A run's results in the terminal."""

import math
from collections import Counter
from collections.abc import Iterator
from operator import itemgetter

from rich.console import Console

from mamverify.experiments.storage.results import Results, Row
from mamverify.reports import terminal
from mamverify.reports.standings import (
    FULL,
    LOSES,
    NO_ANSWER,
    RULE,
    UNFINISHED,
    Standing,
    grouped,
    in_precision,
    outcome,
    precision_name,
    standings,
)
from mamverify.reports.tables import (
    SURVIVAL_KEY,
    Column,
    Table,
    digits,
    note,
    runs_table,
    summary_row,
    summary_table,
    survival_table,
)
from mamverify.reports.text import printable
from mamverify.solving.calls import FAILED
from mamverify.solving.stopping import ITERATION_LIMIT, STAGNATED

_MOST_CASES_IN_FULL = 24
_MOST_CASES_ON_A_SCREEN = 12
_MOST_FAILURES_NAMED = 10
_FINDINGS = [
    Column("case", "case"),
    Column("fastest", "fastest at full accuracy"),
    Column("losers", "lose digits"),
    Column("worst", "worst (correct digits)"),
]
_STYLES = {FULL: "", LOSES: "yellow", UNFINISHED: "dim", NO_ANSWER: "dim"}
_KEY = (
    "digits: correct digits of the whole matrix; entrywise: of its worst entry. mean, tail: of the "
    "stationary mean, and of a far tail probability, computed from it. monotone: whether "
    "the iterates only rose towards the answer, with NO where theory says that they must."
)
_STATUS_KEYS = {
    STAGNATED: "rounding stopped the run short of its goal.",
    ITERATION_LIMIT: "a run that is too slow to finish soon is cut short, and --max-iterations "
    "lets it go on.",
}


def print_findings(results: Results) -> None:
    """One screen: who is fastest and who loses digits on each case, and what that does later."""
    console = terminal.console()
    by_precision = standings(results.rows)
    if by_precision:
        first, *others = by_precision
        _print_cases(console, first, by_precision[first])
        for precision in others:
            console.print(_tally(precision, by_precision[precision]))
    for sentence in _worst_consequences(results.rows):
        console.print(printable(sentence))
    _print_statuses(console, results.rows)
    console.print("The report has every run, and --verbose prints them.")


def _print_cases(console: Console, precision: str, cases: list[Standing]) -> None:
    rows = [summary_row(case) | _losses(case) for case in cases]
    shown = sorted(rows, key=itemgetter("least"))[:_MOST_CASES_ON_A_SCREEN]
    which = f", the {len(shown)} of {len(cases)} cases that lose most" * (len(shown) < len(cases))
    console.print(f"{in_precision(precision).capitalize()}{which}", style="bold")
    console.print(Table(_FINDINGS, shown).drawn(), "")
    console.print(RULE)


def _losses(case: Standing) -> Row:
    worst = min(case.losers(), key=lambda row: row["digits"], default=None)
    return {
        "least": worst["digits"] if worst else math.inf,
        "losers": f"{len(case.losers())} of {len(case.that(FULL, LOSES))}",
        "worst": f"{worst['algorithm']} ({digits(worst['digits'])})" if worst else "",
    }


def _tally(precision: str, cases: list[Standing]) -> str:
    full, lost = (sum(len(case.that(kind)) for case in cases) for kind in (FULL, LOSES))
    opening = in_precision(precision).capitalize()
    return f"{opening}, {full} of the {full + lost} runs that finished have full accuracy."


def _worst_consequences(rows: list[Row]) -> Iterator[str]:
    finished = [row for row in rows if row["precision"] is None and outcome(row) in (FULL, LOSES)]
    for key, what in ("mean_digits", "mean"), ("tail_digits", "far tail"):
        if measured := [row for row in finished if row[key] is not None]:
            worst = min(measured, key=itemgetter(key))
            yield (
                f"The worst {what} in float64 has {digits(worst[key])} digits: "
                f"{worst['algorithm']} on {worst['case']}."
            )


def print_results(results: Results, in_full: bool = False) -> None:
    """A table for each case, unless there are many, and last what they come to."""
    console = terminal.console()
    cases = grouped(results.rows, "case")
    in_full = in_full or len(cases) <= _MOST_CASES_IN_FULL
    if in_full:
        abouts = {entry.row["case"]: entry.about for entry in results.entries if entry.about}
        for name, rows in cases.items():
            about = abouts.get(name, {})
            title = f": {about['title']}" if about.get("title") else ""
            order = f", m = {rows[0]['m']}" if rows[0]["m"] else ""
            console.print(printable(f"{name} ({rows[0]['family']}{order}){title}"), style="bold")
            console.print(printable(about.get("description", "")))
            _print_case(console, rows)
        met = {row["status"] for row in results.rows}
        keys = (f"{status}: {text}" for status, text in _STATUS_KEYS.items() if status in met)
        console.print(_KEY, *keys, end="\n\n")
    _print_survival(console, results.rows, 2 if in_full else 1)
    for precision, group in standings(results.rows).items():
        summary = summary_table(row for case in group for row in case.rows)
        console.print(in_precision(precision).capitalize(), style="bold")
        console.print(summary.without("arithmetic", "every_entry", "unfinished").drawn(), "")
    console.print(RULE)
    _print_statuses(console, results.rows)


def _print_survival(console: Console, rows: list[Row], least_cases: int) -> None:
    """Float64 is where the choice of an algorithm costs digits, and the report has the rest."""
    table = survival_table(row for row in rows if row["precision"] is None)
    if shown := [row for row in table.rows if row["cases"] >= least_cases]:
        console.print("Digits that survive in float64", style="bold")
        console.print(Table(table.columns, shown).without("arithmetic", "worst_case").drawn())
        console.print(SURVIVAL_KEY, end="\n\n")


def _print_statuses(console: Console, rows: list[Row]) -> None:
    """Failures are named, since they set the exit status and may be in no table above."""
    counts = Counter(row["status"] for row in rows).most_common()
    console.print(printable(f"Runs: {', '.join(f'{n} {status}' for status, n in counts)}."))
    for row in [row for row in rows if row["status"] == FAILED][:_MOST_FAILURES_NAMED]:
        run = f"{row['algorithm']} on {row['case']} {in_precision(precision_name(row))}"
        console.print(printable(f"Failed: {run}: {row['detail']}"), style="red")


def _print_case(console: Console, rows: list[Row]) -> None:
    for precision, runs in grouped(rows, precision_name).items():
        table = runs_table(runs).without("case", "arithmetic", "order", "note")
        columns = [Column("algorithm", in_precision(precision)), *table.columns[1:]]
        console.print()
        console.print(Table(columns, table.rows).drawn([_STYLES[outcome(row)] for row in runs]))
        for text, noted in grouped(filter(note, runs), note).items():
            names = ", ".join(row["algorithm"] for row in noted)
            is_shared = len(noted) == len(runs) > 1
            console.print(printable(f"{'all' if is_shared else names}: {text}"), style="dim")
    console.print()
