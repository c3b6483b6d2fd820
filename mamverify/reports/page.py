"""The report as one HTML file, with its style, script and data inside it."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from mamverify.experiments.audits.patterns import patterns
from mamverify.experiments.storage.results import Results, Row
from mamverify.experiments.tracking.history import History
from mamverify.reports import commits, scorecard, sweeps, tables
from mamverify.reports import standings as rules
from mamverify.reports.charts import Series
from mamverify.reports.galleries import Group, case_groups, family_groups, sweep_groups
from mamverify.reports.text import printable


def page(results: Results, histories: Sequence[History] = ()) -> str:
    solvers = {row["algorithm"] for row in results.rows}
    galleries = {  # With the tables of the whole library, the page stays under 10 MB.
        "cases": _gallery(case_groups(results), 5_500_000),
        "sweeps": _gallery(sweep_groups(results), 700_000),
        "families": _gallery(family_groups(results), 300_000),
        "commits": _gallery(commits.commit_groups(histories), 2_000_000),
    }
    return _template("page.html").render(
        results=results,
        rules=rules,
        show=tables,
        patterns=_patterns,
        reservations=scorecard.reservations,
        case_count=len({row["case"] for row in results.rows}),
        standings=rules.standings(results.rows),
        is_audit=len(solvers) == 1 and all(map(tables.is_audited, results.rows)),
        galleries=galleries,
        sweep_tables={
            caption: sweeps.by_algorithm(results.rows, measure)
            for measure, caption in sweeps.CAPTIONS.items()
            if sweeps.is_sweep(results.rows)
        },
        histories=histories,
        changes=commits.changes_table(histories),
        rule_of_a_change=commits.RULE,
        environments=_environments(results),
    )


def explanation_page(explanation: Any, model: str = "") -> str:
    """The solver's source, with each line's digits beside it."""
    return _template("explanation.html").render(found=explanation, model=model)


@cache
def _template(name: str) -> jinja2.Template:
    """One of assets/, in which every value stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mamverify.reports", "assets"),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def _patterns(rows: Sequence[Row]) -> list[str]:
    """Rows do not say whether their time was restated, so the advice to do so is left out."""
    is_described = all(row["family"] and row["m"] and "findings" in row for row in rows)
    return patterns(rows, was_restated=True) if is_described else []


def _gallery(groups: Iterable[Group], most_bytes: int) -> dict[str, Any]:
    """The groups that fit, as JSON that cannot close its script element."""
    drawn = (group for group in groups if group.charts or group.heat_maps)
    names, texts, left_out = [], [], 0
    for group in drawn:
        text = json.dumps(_rounded(group), separators=(",", ":")).replace("<", "\\u003c")
        most_bytes -= len(text)
        if most_bytes < 0:
            left_out = 1 + sum(1 for _ in drawn)
            break
        names.append(group.name)
        texts.append(text)
    return {"names": names, "json": Markup(f"[{','.join(texts)}]"), "left_out": left_out}


def _rounded(value: Any) -> Any:
    """Plain lists and dicts, with no more digits than a screen can show."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and value < 1e9 else float(f"{value:.3g}")
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    if isinstance(value, Series) and value.style == "marked":  # a swept 0.9999 must not become 1
        return vars(value) | {"points": [(x, _rounded(y)) for x, y in value.points]}
    if dataclasses.is_dataclass(value):
        return {name: _rounded(item) for name, item in vars(value).items()}
    return value


def _environments(results: Results) -> list[Row]:
    found = [each for heading in results.headings for each in heading.get("environments", [])]
    return [each for n, each in enumerate(found) if each not in found[:n]]
