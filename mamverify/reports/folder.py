"""The files that `run` and `audit` leave in their folder."""

from __future__ import annotations

from dataclasses import dataclass

from mamverify.atomic import write_atomically
from mamverify.experiments.storage.journal import CSV_FILE, REPORT_FILE, Journal
from mamverify.experiments.storage.results import Results
from mamverify.reports.document import Report
from mamverify.reports.markup import as_csv
from mamverify.reports.text import printable


@dataclass(frozen=True)
class Saved:
    results: Results
    journal: Journal

    @property
    def sentence(self) -> str:
        """Where everything is, with a line for each place."""
        journal = self.journal
        lines = [f"Rows: {journal.file}", f"Report: {journal.folder / REPORT_FILE}"]
        if journal.earlier:
            lines.append(f"The run that was here before is now in {journal.earlier}")
        return "\n".join(map(printable, lines))


def write_report(journal: Journal) -> Saved:
    results = Results.read(journal.file)
    write_atomically(journal.folder / CSV_FILE, as_csv(results.rows))
    write_atomically(journal.folder / REPORT_FILE, Report(results).html)
    return Saved(results, journal)
