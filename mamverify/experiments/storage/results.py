"""Stored rows. docs/run.md describes the format: a line of JSON for each run, after a heading."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mamverify.errors import ModelError, brief

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
ROWS_FILE = "rows.jsonl"
SKIPPED = "skipped"
TRACE_KEYS = ("iteration", "cpu_time", "error", "residual")
_DIGIT_ROW = re.compile(r"[.0-9A-G]+")

Row: TypeAlias = dict[str, Any]
"""A value that is missing is None, never NaN."""

COLUMNS: dict[str, type] = {
    "case": str,
    "algorithm": str,
    "twin": str,
    "precision": int,
    "status": str,
    "iterations": int,
    "cpu_time": float,
    "digits": float,
    "entrywise_digits": float,
    "residual": float,
    "attainable_digits": float,
    "negative_entries": int,
    "monotone": bool,
    "monotone_in_theory": bool,
    "monotonicity_violations": int,
    "max_decrease": float,
    "max_overshoot": float,
    "certified": bool,
    "detail": str,
    "method": str,
    "engine": str,
    "family": str,
    "m": int,
    "drift": float,
    "recurrence": str,
    "generator": str,
    "parameters": str,
    "mean_digits": float,
    "tail_digits": float,
    "tail_level": float,
    "order": float,
    "first_fall": int,
    "solver": str,
}
_AUDIT_COLUMNS: dict[str, type] = {"passed": bool, "findings": str, "process_time": float}
_DTYPES: dict[type, Any] = {int: "Int64", float: "float64", bool: "boolean"}


@dataclass
class Entry:
    """One run: its row, words about its model, and what plot_data.py keeps for plots."""

    index: int
    row: Row
    about: Mapping[str, str] = field(default_factory=dict)
    trace: Mapping[str, list[float | None]] = field(default_factory=dict)
    entry_digits: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        given = {str(name): _cell(name, value) for name, value in self.row.items()}
        self.row = dict.fromkeys(COLUMNS) | given
        for name in ("case", "algorithm"):
            if self.row[name] is None:
                raise ValueError(f"a row has no {name}")
        self.about = {name: str(text) for name, text in self.about.items()}
        self.trace = {
            name: [x if x is not None and math.isfinite(x) else None for x in self.trace[name]]
            for name in (TRACE_KEYS if self.trace else ())
        }
        if not all(_DIGIT_ROW.fullmatch(row) for row in self.entry_digits):
            raise ValueError("entry_digits holds something else than digits")

    def line(self) -> str:
        # JSON has no infinity, and `_cell` reads the word back.
        row = {k: str(v) if v in (math.inf, -math.inf) else v for k, v in self.row.items()}
        kept = {name: value for name, value in vars(self).items() if value or name == "index"}
        return json.dumps(kept | {"row": row}, allow_nan=False, separators=(",", ":")) + "\n"


def _cell(name: str, value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    kind = COLUMNS.get(name) or _AUDIT_COLUMNS.get(name)
    if kind is None:
        return value if isinstance(value, int | float) else str(value)
    return kind(value)


@dataclass(frozen=True)
class Results:
    entries: list[Entry]
    headings: list[dict[str, Any]] = field(default_factory=list)
    """One from the start of the run, and one from each time that it was resumed."""
    missing: int = 0
    """How many planned runs have no row, as after an interruption."""

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Results:
        items = list(stored_items(rows_file(path)))
        entries = sorted((item for item in items if isinstance(item, Entry)), key=lambda e: e.index)
        headings = [item for item in items if isinstance(item, dict)]
        return cls(entries, headings, max(0, headings[0]["planned"] - len(entries)))

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Results:
        records: Any = frame.astype(object).where(frame.notna(), None).to_dict("records")
        try:
            return cls([Entry(index, row) for index, row in enumerate(records)])
        except (ValueError, TypeError, OverflowError) as error:
            raise ModelError(f"these are not rows from mv.run or mv.audit: {error}") from None

    @property
    def rows(self) -> list[Row]:
        return [entry.row for entry in self.entries]

    @property
    def heading(self) -> dict[str, Any]:
        return self.headings[0] if self.headings else {}

    def where(self, is_wanted: Callable[[Row], bool]) -> Results:
        return replace(self, entries=[entry for entry in self.entries if is_wanted(entry.row)])


def load_results(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The rows that `run` or `audit` saved.

    Parameters
    ----------
    path
        The folder that was given as `out`, or the `rows.jsonl` in it.

    Returns
    -------
    DataFrame
        A row for each run, as `run` gives them.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = mv.run("mm1", "newton", digits=None, time_limit=None, out=folder)
    ...     mv.load_results(folder).status.tolist()
    ['converged']
    """
    return frame_in_order(item for item in stored_items(rows_file(path)) if isinstance(item, Entry))


def frame_in_order(entries: Iterable[Entry]) -> pd.DataFrame:
    rows = {entry.index: entry.row for entry in entries}
    return frame_of(rows[index] for index in sorted(rows))


def frame_of(rows: Iterable[Row]) -> pd.DataFrame:
    import pandas as pd

    listed = list(rows)
    frame = pd.DataFrame(listed, columns=None if listed else list(COLUMNS))
    kinds = COLUMNS | _AUDIT_COLUMNS
    return frame.astype({c: _DTYPES[kinds[c]] for c in frame.columns if kinds.get(c) in _DTYPES})


def as_path(value: object, wanted: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise ModelError(f"expected {wanted}, not {brief(value)}")
    return Path(value)


def rows_file(path: str | os.PathLike[str]) -> Path:
    given = as_path(path, "the folder of a saved run")
    file = given / ROWS_FILE if given.is_dir() else given
    if not file.is_file():
        raise ModelError(f"there is no saved run at {path}: {file} does not exist")
    return file


def stored_items(file: Path) -> Iterator[Entry | dict[str, Any]]:
    """Headings and entries. A last line that was cut short by a kill counts as never written."""
    with file.open("rb") as lines:
        yield _heading(lines.readline(), file)
        for number, line in enumerate(lines, start=2):
            try:
                if line.strip():
                    item = json.loads(line)
                    yield _heading(line, file) if "format" in item else _entry(item)
            except (ValueError, TypeError, AttributeError, KeyError, OverflowError):
                if line.endswith(b"\n"):
                    raise ModelError(f"line {number} of {file} is damaged") from None


def _entry(item: Mapping[str, Any]) -> Entry:
    """What a later release may add beside these is left out."""
    known = {name: item[name] for name in ("about", "trace", "entry_digits") if name in item}
    return Entry(int(item["index"]), item["row"], **known)


def _heading(line: bytes, file: Path) -> dict[str, Any]:
    try:
        heading: dict[str, Any] = json.loads(line)
        version, heading["planned"] = heading["format"], int(heading.get("planned", 0))
    except (ValueError, TypeError, KeyError):
        message = f"{file} is not a saved run; give a {ROWS_FILE} in UTF-8, or its folder"
        raise ModelError(message) from None
    if version != FORMAT:
        raise ModelError(
            f"{file} has results format {brief(version)}, and this release reads format {FORMAT}"
        )
    return heading
