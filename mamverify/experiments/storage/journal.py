"""Saving rows as they finish, in a folder where nothing earlier is lost unasked."""

import collections
import contextlib
import itertools
import json
import os
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mamverify.atomic import write_atomically
from mamverify.errors import ModelError
from mamverify.experiments.storage.results import FORMAT, ROWS_FILE, Entry, rows_file, stored_items

REPORT_FILE = "report.html"
CSV_FILE = "rows.csv"
# The rows go last, so that a move that is cut short leaves a run that can still be read.
_OF_A_RUN = (REPORT_FILE, CSV_FILE, ROWS_FILE)


class Journal:
    """The rows file of a folder that this process alone is writing."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.file = folder, folder / ROWS_FILE
        self.done: set[int] = set()
        """The runs that had a row when the journal was opened."""
        self.earlier: Path | None = None
        """Where the folder's earlier run went."""

    def begin(self, heading: Mapping[str, Any], force: bool) -> None:
        """An earlier run is moved aside, or with `force` deleted."""
        present = [name for name in _OF_A_RUN if os.path.lexists(self.folder / name)]
        if force:
            for name in present:
                (self.folder / name).unlink()
        elif present:
            places = (self.folder / "earlier" / str(n) for n in itertools.count(1))
            self.earlier = next(place for place in places if not os.path.lexists(place))
            self.earlier.mkdir(parents=True)
            for name in present:
                (self.folder / name).rename(self.earlier / name)
        write_atomically(self.file, _heading_line(heading))

    def resume(self, heading: Mapping[str, Any]) -> None:
        if first_heading(self.folder).get("plan") != heading["plan"]:
            raise ModelError(
                f"the run in {self.folder} had other cases, algorithms or settings, "
                "so this one cannot complete it"
            )
        self.done = {item.index for item in stored_items(self.file) if isinstance(item, Entry)}
        if len(self.done) < heading["planned"]:
            self._mend_last_line()
            self.add_heading(heading)

    def add_heading(self, heading: Mapping[str, Any]) -> None:
        self._append(_heading_line(heading))

    def add(self, entry: Entry) -> None:
        self._append(entry.line())

    def _append(self, line: str) -> None:
        with self.file.open("ab") as file:
            file.write(line.encode())

    def _mend_last_line(self) -> None:
        """A kill can cut the last line anywhere, even just before its newline."""
        with self.file.open("r+b") as file:
            (last,) = collections.deque(file, maxlen=1)
            try:
                json.loads(last)
                file.write(b"" if last.endswith(b"\n") else b"\n")
            except ValueError:
                file.truncate(file.tell() - len(last))


@contextlib.contextmanager
def journal_in(
    folder: Path, heading: Mapping[str, Any], resume: bool = False, force: bool = False
) -> Iterator[Journal]:
    if folder.exists() and not folder.is_dir():
        raise ModelError(f"{folder} is a file, and a run is saved in a folder")
    if resume:
        rows_file(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise ModelError(f"another run is writing to {folder}; choose another folder") from None
    with lock:
        journal = Journal(folder)
        if resume:
            journal.resume(heading)
        else:
            journal.begin(heading, force)
        yield journal


def first_heading(folder: Path) -> dict[str, Any]:
    return next(item for item in stored_items(rows_file(folder)) if isinstance(item, dict))


def _heading_line(heading: Mapping[str, Any]) -> str:
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return json.dumps({"format": FORMAT, "started": started, **heading}) + "\n"
