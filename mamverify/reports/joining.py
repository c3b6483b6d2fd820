"""Several audits and runs as one set of results, with the rows of each case side by side."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from mamverify.algorithms import catalogue
from mamverify.errors import ModelError
from mamverify.experiments.storage.results import Entry, Results, Row
from mamverify.reports.standings import grouped

_STOPS = ("tol", "residual")
_MODEL = ("family", "m", "recurrence", "parameters")


def joined(parts: Sequence[tuple[str, Results]]) -> Results:
    """Each part comes with a label, which tells its rows from others of the same name."""
    if len(parts) == 1:
        return parts[0][1]
    entries: list[Entry] = []
    for label, results in parts:
        own = [replace(e, row=e.row | {"case": case_of(e.row)}) for e in results.entries]
        names = _names(own, entries, label)
        entries += [replace(e, row=e.row | {"algorithm": names[e.row["algorithm"]]}) for e in own]

    by_case = grouped(entries, lambda entry: entry.row["case"])
    for case, found in by_case.items():
        _require_one_model(case, [entry.row for entry in found])
    headings = [heading for _, results in parts for heading in results.headings]
    stops = {k: v for h in headings[::-1] for k, v in h.items() if k in _STOPS and v is not None}
    return Results(
        [entry for found in by_case.values() for entry in found],
        [{"command": "report", **stops}, *headings],
        sum(results.missing for _, results in parts),
    )


def is_of_a_quantity(row: Row) -> bool:
    """Whether its answer is something else than the model's own matrix."""
    is_known = row.get("family") in catalogue.FAMILY_NAMES
    own = catalogue.family(row["family"]).model.unknown if is_known else None
    return row.get("quantity") not in (None, own)


def case_of(row: Row) -> str:
    """The digits of a mean must not be ranked against those of G, so it is a case apart."""
    return f"{row['case']}: {row['quantity']}" if is_of_a_quantity(row) else row["case"]


def _names(own: Sequence[Entry], earlier: Sequence[Entry], label: str) -> dict[str, str]:
    """An algorithm keeps its name, unless an earlier part has one of its runs under that name."""

    def run(entry: Entry) -> tuple[object, ...]:
        return entry.row["algorithm"], entry.row["case"], entry.row["precision"]

    repeated = {name for name, *_ in set(map(run, own)) & set(map(run, earlier))}
    taken = {entry.row["algorithm"] for entry in earlier}
    names = {}
    for name in {entry.row["algorithm"] for entry in own}:
        numbered = (f"{name} ({label} {n})" for n in itertools.count(2))
        free = (new for new in itertools.chain([f"{name} ({label})"], numbered) if new not in taken)
        names[name] = next(free) if name in repeated else name
    return names


def _require_one_model(case: str, rows: Sequence[Row]) -> None:
    for column in _MODEL:
        if len({row[column] for row in rows} - {None}) > 1:
            raise ModelError(
                f"these results give the name {case} to models that differ in {column}, "
                "so they cannot be compared"
            )
