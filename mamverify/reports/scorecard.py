"""An audit's rows in the terminal."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from mamverify.experiments.audits.search import Search
from mamverify.experiments.audits.solver import ANSWERED
from mamverify.experiments.storage.results import Row
from mamverify.grading.accuracy import shown_digits
from mamverify.grading.verdict import MIN_DIGITS
from mamverify.reports import terminal
from mamverify.reports.standings import grouped
from mamverify.reports.tables import Column, Table, yes_or_no
from mamverify.reports.text import printable

_COLUMNS = (
    Column("case", "case"),
    Column("result", "result"),
    Column("iterations", "steps", str, True),
    Column("monotone", "monotone", yes_or_no, True),
    Column("digits", "digits", shown_digits, True),
    Column("entrywise_digits", "entrywise", shown_digits, True),
    Column("attainable_digits", "attainable", shown_digits, True),
    Column("findings", "findings"),
)
_CASES_NAMED = 3


def print_scorecard(rows: Sequence[Row], patterns: Sequence[str] = ()) -> None:
    console = terminal.console()
    table = Table.of(_COLUMNS, [row | {"result": _result(row)} for row in rows]).drawn()
    for column in table.columns:
        column.no_wrap = str(column.header) != "findings"
    console.print(table, "")

    causes = grouped((row for row in rows if row["digits"] is None), "detail")
    for detail, failed in causes.items():
        names = [row["case"] for row in failed]
        others = f" and {len(names) - _CASES_NAMED} more" * (len(names) > _CASES_NAMED)
        console.print(printable(f"{', '.join(names[:_CASES_NAMED])}{others}: {detail}"))
    console.print("\n" * bool(causes) + printable(summary(rows)))
    for sentence in patterns:
        console.print(printable(sentence), soft_wrap=True)
    if commands := [row["explain"] for row in rows if row.get("explain")]:
        print("\nTo see where the digits went:")
        print(*(f"  {printable(command)}" for command in commands), sep="\n")


def print_search(name: str, search: Search, rows: Sequence[Row]) -> None:
    for row in rows:
        digits = "" if row["digits"] is None else f"{shown_digits(row['digits'])} correct digits. "
        print(f"{row['kind']}, on {row['count']} of the models. The smallest found:\n")
        print(textwrap.indent(row["model"].partition("[model]\n")[2], "    "))
        lines = filter(None, (digits + row["detail"], row["command"], row.get("explain")))
        print(*map(printable, lines), "", sep="\n")
    text = f"{name} passed {search.passed} of {search.tried} random models with seed {search.seed}"
    if search.undecided:
        text += f"; {search.undecided} are not counted, as float64 or the reference falls short"
    print(printable(f"{text}; kinds of failure: {len(rows)}." if rows else f"{text}."))


def summary(rows: Sequence[Row]) -> str:
    results = Counter(map(_result, rows))
    passes = f"{rows[0]['algorithm']} passed {results.pop('passed', 0)} of {len(rows)} cases"
    text = ", ".join([passes, *reservations(rows)])
    return "; ".join([text, *(f"{result}: {n}" for result, n in results.most_common())]) + "."


def reservations(rows: Sequence[Row]) -> Iterator[str]:
    """What a count of passes must not be given without."""
    if unproved := sum(row["passed"] and not row["certified"] for row in rows):
        yield f"{unproved} of them against a reference that is not proved"
    if shares := [row["probability_judged"] for row in rows if _is_partial(row)]:
        yield (
            f"{len(shares)} only as far as the answer goes, which leaves out up to "
            f"{1 - min(shares):.2g} of the probability"
        )


def _is_partial(row: Row) -> bool:
    held = row.get("probability_judged")
    return bool(row["passed"]) and held is not None and held < 1 - 10.0**-MIN_DIGITS


def _result(row: Row) -> str:
    if row["status"] != ANSWERED:
        return str(row["status"])
    return "passed" if row["passed"] else "not graded" if row["digits"] is None else "inaccurate"
