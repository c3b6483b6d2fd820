"""The tables and figures that a report writes as files, and the choice among them."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from mamverify.errors import ModelError, one_of
from mamverify.experiments.storage.results import Results, Row
from mamverify.experiments.tracking.history import History
from mamverify.reports import sweeps, tables
from mamverify.reports.commits import changes_table, commit_groups
from mamverify.reports.galleries import case_groups, family_groups, sweep_groups
from mamverify.reports.markup import as_csv, as_latex, as_markdown
from mamverify.reports.tables import Table

_OF_RUNS: dict[str, Callable[[Sequence[Row]], Table]] = {
    "summary": tables.summary_table,
    "runs": tables.runs_table,
    "survival": tables.survival_table,
    "comparison": tables.comparison_table,
}
_OF_A_SWEEP = {name: partial(sweeps.by_algorithm, measure=name) for name in sweeps.CAPTIONS}
_TABLES = (*_OF_RUNS, *_OF_A_SWEEP, "changes")
_FIGURES = ("steps", "time", "digits", "error", "residual", "entries", "accuracy", "profile")
_WRITERS: dict[str, Callable[[Table], str]] = {
    "csv": lambda table: as_csv(table.rows),
    "md": as_markdown,
    "tex": as_latex,
}
_FIGURE_FORMATS = ("pdf", "svg", "png")
_ALL = "all"


@dataclass(frozen=True)
class Exports:
    """Without names, a sweep gives what a paper shows of it, and other results give everything."""

    results: Results
    histories: Sequence[History]
    names: Collection[str]
    formats: Collection[str]

    def __post_init__(self) -> None:
        for name in self.names:
            one_of("table or figure", name, dict.fromkeys((*_TABLES, *_FIGURES, _ALL)))
        for kind in self.formats:
            one_of("format", kind, (*_WRITERS, *_FIGURE_FORMATS))

    def tables(self) -> Iterator[tuple[str, str]]:
        """The name and the text of each file."""
        rows = self.results.rows
        usual = _OF_A_SWEEP if sweeps.is_sweep(rows) else _OF_RUNS
        makers = _OF_RUNS | _OF_A_SWEEP if self.names else usual
        made = {name: make(rows) for name, make in makers.items() if rows and self._wants(name)}
        if self._wants("changes"):
            made["changes"] = changes_table(self.histories)
        made = {name: table for name, table in made.items() if table.rows}
        self._require(made, "table")
        for (name, table), kind in itertools.product(made.items(), self._among(_WRITERS)):
            is_in_full = (name, kind) == ("runs", "csv")
            yield f"{name}.{kind}", as_csv(rows) if is_in_full else _WRITERS[kind](table)

    def figures(self) -> Iterator[tuple[str, bytes]]:
        from mamverify.reports.figures import figure_files

        is_sweep = sweeps.is_sweep(self.results.rows) and not self.names
        galleries = [sweep_groups] if is_sweep else [case_groups, sweep_groups, family_groups]
        found = [*(gallery(self.results) for gallery in galleries), commit_groups(self.histories)]
        groups = [
            replace(
                group,
                charts=[c for c in group.charts if self._wants(c.name.partition("-")[0])],
                heat_maps=group.heat_maps if self._wants("entries") else {},
            )
            for group in itertools.chain(*found)
        ]
        self._require([group for group in groups if group.charts or group.heat_maps], "figure")
        return figure_files(groups, self._among(_FIGURE_FORMATS))

    def _wants(self, name: str) -> bool:
        return not self.names or name in self.names or _ALL in self.names

    def _among(self, formats: Collection[str]) -> list[str]:
        return [kind for kind in formats if kind in self.formats] or list(formats)

    def _require(self, found: Collection[object], kind: str) -> None:
        if self.names and not found:
            raise ModelError(f"these results have no {kind} among {', '.join(self.names)}")
