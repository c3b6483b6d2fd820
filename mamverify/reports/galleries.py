"""The charts of a report in groups: by case, by swept quantity, and by family."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mamverify.experiments.storage.results import Results, Row
from mamverify.reports.charts import Axis, Chart, Charts
from mamverify.reports.standings import grouped, precision_name, standings
from mamverify.reports.sweeps import by_generator, number, parameters, varied
from mamverify.reports.text import printable


@dataclass(frozen=True)
class Group:
    name: str
    charts: Sequence[Chart]
    text: Sequence[str] = ()
    heat_maps: Mapping[str, list[str]] = field(default_factory=dict)
    """By algorithm, the correct digits in each entry of its float64 answer."""


def case_groups(results: Results) -> Iterator[Group]:
    charts = Charts(results.rows)
    for name, entries in grouped(results.entries, lambda entry: entry.row["case"]).items():
        about = next((entry.about for entry in entries if entry.about), {})
        yield Group(
            printable(name),
            list(charts.of_case(entries)),
            [printable(about[key]) for key in ("title", "description", "source") if about.get(key)],
            {printable(e.row["algorithm"]): e.entry_digits for e in entries if e.entry_digits},
        )


def family_groups(results: Results) -> Iterator[Group]:
    charts = Charts(results.rows)
    for family, rows in grouped(results.rows, "family").items():
        found = [chart for cases in standings(rows).values() for chart in charts.profile(cases)]
        if len({row["case"] for row in rows}) > 1:
            found += charts.accuracy(rows)
        yield Group(printable(family or "all cases"), found)


def sweep_groups(results: Results) -> Iterator[Group]:
    """Wherever cases of one generator differ in one parameter alone, and along precisions."""
    charts = Charts(results.rows)
    for generated in by_generator(results.rows):
        names = varied(generated)
        for name in sorted(names, key=lambda name: (name != "drift", name != "m")):
            for rows in _differing_in(name, generated):
                axis, position = _axis(name, rows)
                for precision, runs in grouped(rows, precision_name).items():
                    title = f"{_common_name(name, names, runs)} along {name}, {precision}"
                    yield Group(printable(title), list(charts.against(runs, axis, position)))

    precise = (row for row in results.rows if row["precision"])
    for case, rows in grouped(precise, "case").items():
        if len({row["precision"] for row in rows}) > 1:
            axis = Axis("digits asked for", is_log=True)
            found = list(charts.against(rows, axis, lambda row: row["precision"]))
            yield Group(printable(f"{case} along precision"), found)


def _common_name(along: str, varied: Sequence[str], rows: Sequence[Row]) -> str:
    """Such as dense[load=0.9] for the cases dense[m=8,load=0.9] and dense[m=16,load=0.9]."""
    base = min((row["case"].partition("[")[0] for row in rows), key=len)
    values = parameters(rows[0])
    kept = [f"{name}={values[name]}" for name in varied if name != along and name in values]
    if _is_transient(rows[0], along):
        kept.append("drift>0")
    return f"{base}[{','.join(kept)}]" if kept else base


def _is_transient(row: Row, along: str) -> bool:
    """A drift is drawn by its size, so its two signs are two sweeps."""
    return along == "drift" and (number(row, along) or 0) > 0


def _differing_in(name: str, rows: Sequence[Row]) -> Iterator[list[Row]]:
    """Sets of rows that agree in all else."""

    def all_else(row: Row) -> tuple[Any, ...]:
        others = tuple(item for item in parameters(row).items() if item[0] != name)
        return others, _is_transient(row, name)

    for group in grouped((r for r in rows if number(r, name) is not None), all_else).values():
        if len({number(row, name) for row in group}) > 1:
            yield group


def _axis(name: str, rows: Sequence[Row]) -> tuple[Axis, Callable[[Row], float]]:
    is_drift = name == "drift"

    def position(row: Row) -> float:
        value = number(row, name) or 0
        return abs(value) if is_drift else value

    positions = [position(row) for row in rows if position(row) or not is_drift]
    is_wide = 0 < 4 * min(positions) <= max(positions)
    return Axis(printable("|drift|" if is_drift else name), is_log=is_wide), position
