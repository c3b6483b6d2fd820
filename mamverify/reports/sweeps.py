"""The tables of a paper: a row for each value of a parameter, and a column for each algorithm."""

from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from typing import Any

from mamverify.experiments.storage.results import Row
from mamverify.reports.standings import grouped, is_finished, precision_name
from mamverify.reports.tables import Column, Table, is_self_timed, seconds, size
from mamverify.reports.text import printable
from mamverify.solving.stopping import STAGNATED

_MEASURES: dict[str, tuple[Callable[[Row], Any], Callable[[Any], str]]] = {
    "steps": (lambda run: run["iterations"], str),
    "time": (lambda run: run["cpu_time"], seconds),
    "error": (lambda run: _error(run["digits"]), size),
}
CAPTIONS = {"steps": "Steps", "time": "CPU time", "error": "Relative error, in norm"}
_SHORT = "short of the goal"


def _error(digits: float) -> float | Decimal:
    """One that is too small for a float must not read as 0."""
    return 10.0 ** min(-digits, 308) if digits < 300 else Context(3).power(10, Decimal(-digits))


def parameters(row: Row) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in (row["parameters"] or "").split())
    return {name: value for name, _, value in pairs}


def number(row: Row, name: str) -> float | None:
    try:
        return float(parameters(row)[name])
    except (KeyError, ValueError):
        return None


def by_generator(rows: Sequence[Row]) -> list[list[Row]]:
    return list(grouped(rows, lambda row: (row["family"], row["generator"])).values())


def varied(rows: Sequence[Row]) -> list[str]:
    """The parameters in which these rows of one generator differ."""
    settings = [parameters(row) for row in rows if row["generator"]]
    names = dict.fromkeys(name for setting in settings for name in setting)
    return [name for name in names if len({setting.get(name) for setting in settings}) > 1]


def is_sweep(rows: Sequence[Row]) -> bool:
    """Whether every case is one of several that differ in their parameters."""
    return bool(rows) and all(map(varied, by_generator(rows)))


def by_algorithm(rows: Sequence[Row], measure: str) -> Table:
    """Of "steps", "time" or "error". The rows of a sweep are labelled by its parameters."""
    value, show = _MEASURES[measure]
    lines = [
        runs
        for group in grouped(rows, precision_name).values()
        for runs in grouped(group, "case").values()
    ]
    leading, labels = _labels([runs[0] for runs in lines])
    taken = {_SHORT, *(column.key for column in leading)}
    keys = {
        name: f"{name} (algorithm)" if name in taken else name
        for name in grouped(rows, "algorithm")
    }
    shown: list[Row] = []
    marks: dict[tuple[int, str], str] = {}
    for place, (label, runs) in enumerate(zip(labels, lines, strict=True)):
        answered = [run for run in runs if run["digits"] is not None]
        cells = {keys[run["algorithm"]]: value(run) for run in answered}
        short = [run["algorithm"] for run in runs if _mark(run, "steps")]
        shown.append(label | dict.fromkeys(keys.values()) | cells | {_SHORT: ", ".join(short)})
        marks |= {(place, keys[run["algorithm"]]): _mark(run, measure) for run in answered}
    columns = [
        Column(key, printable(key), show, True, absent="\N{EN DASH}") for key in keys.values()
    ]
    return Table([*leading, *columns], shown, marks)


def _mark(run: Row, measure: str) -> str:
    ending = "*" if not is_finished(run) else "‡" if run["status"] == STAGNATED else ""
    return ending + ("†" if measure == "time" and is_self_timed(run) else "")


def _labels(firsts: Sequence[Row]) -> tuple[list[Column], list[Row]]:
    """The columns that tell the lines apart, and what each line has in them."""
    groups = by_generator(firsts)
    names = dict.fromkeys(n for group in groups for n in varied(group)) if is_sweep(firsts) else {}
    columns, labels = [], [dict[str, Any]() for _ in firsts]

    def add(column: Column, values: Sequence[Any]) -> None:
        columns.append(column)
        for label, value in zip(labels, values, strict=True):
            label[column.key] = value

    settings = {(precision_name(row), *map(parameters(row).get, names)) for row in firsts}
    if not names or len(groups) > 1 or len(settings) < len(firsts):
        add(Column("case", "case"), [row["case"] for row in firsts])
    for name in names:
        numbers = [number(row, name) for row in firsts]
        if None in numbers:
            add(Column(name, printable(name)), [parameters(row).get(name) for row in firsts])
        else:
            is_tiny = any(value and abs(value) < 1e-3 for value in numbers)
            add(
                Column(name, printable(name), _power if is_tiny else "{:.15g}".format, True),
                numbers,
            )
    if len(grouped(firsts, precision_name)) > 1:
        add(Column("precision", "precision"), list(map(precision_name, firsts)))
    return columns, labels


def _power(value: float) -> str:
    return f"{Decimal(repr(value)).normalize():e}" if value else "0"
