"""What each chart shows. The page draws these in the browser, and figures.py for papers."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from mamverify.experiments.storage.results import Entry, Row
from mamverify.reports.standings import (
    FULL,
    Standing,
    grouped,
    in_precision,
    is_finished,
    precision_name,
)
from mamverify.reports.text import printable

Point: TypeAlias = tuple[float, float]
Style: TypeAlias = Literal["marked", "plain", "dashed", "points"]

_COLOURS = (
    *("#3b75c4", "#e8801a", "#1f9e6e", "#d6404e", "#8a63c9", "#14a3b8"),
    *("#c9539f", "#8f9a1b", "#7b8494", "#a3683a", "#dcae12", "#5b57e0"),
    *("#6fbf4a", "#f08a8a", "#2b6e75", "#8fb4e8", "#7d2f5e", "#c2a98a"),
)
_MOST_LINEAR_STEPS = 100
# Far enough below float64 to see the true sequence go on, and no further.
_OVERLAY_FLOOR = 1e-22


@dataclass(frozen=True)
class Axis:
    label: str
    is_log: bool = False
    names: Sequence[str] = ()
    """If it has any, its places 0, 1, 2... go by them."""

    @classmethod
    def fitting(cls, label: str, values: Iterable[float | None]) -> "Axis":
        """Logarithmic, if the values are positive and far apart."""
        found = [value for value in values if value is not None]
        return cls(label, bool(found) and 0 < 10 * min(found) < max(found))

    def can_show(self, value: float | None) -> bool:
        return value is not None and math.isfinite(value) and (value > 0 or not self.is_log)


@dataclass(frozen=True)
class Series:
    label: str
    colour: str
    look: int
    """The number of its marker and dashes, which tell it apart in print."""
    style: Style
    points: Sequence[Point]


@dataclass(frozen=True)
class Chart:
    name: str
    """A word for its file."""
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    note: str = ""
    floor: float | None = None
    """Where the y axis stops, though the lines go on."""
    marks: Sequence[float] = ()
    """Places on the x axis to draw attention to."""


def colour(look: int) -> str:
    return _COLOURS[look % len(_COLOURS)]


Line: TypeAlias = tuple[Row, Style, Iterable[tuple[Any, Any]]]
_TIME = Axis("CPU time (s)", is_log=True)
_DIGITS = Axis("correct digits")


class Charts:
    """An algorithm of a family has one colour and one look in all of them."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._looks = {
            (family, algorithm): place
            for family, runs in grouped(rows, "family").items()
            for place, algorithm in enumerate(grouped(runs, "algorithm"))
        }

    def of_case(self, entries: Sequence[Entry]) -> Iterator[Chart]:
        yield from self._convergence(entries, "error", "Error")
        yield from self._convergence(entries, "residual", "Residual")
        yield from self.accuracy([entry.row for entry in entries])

    def accuracy(self, rows: Sequence[Row]) -> Iterator[Chart]:
        """A point for each run. One point alone compares nothing, and makes no chart."""
        twins = grouped(rows, lambda row: "multiprecision" if row["precision"] else "float64")
        for twin, runs in twins.items():
            lines: list[Line] = [
                (own[0], "points", [(row["cpu_time"], row["digits"]) for row in own])
                for own in grouped(runs, "algorithm").values()
            ]
            if len(runs) > 1:
                title = f"Accuracy against CPU time in {twin}"
                yield from self._chart(f"accuracy-{twin}", title, _TIME, _DIGITS, lines)

    def against(self, rows: Sequence[Row], x: Axis, of: Callable[[Row], Any]) -> Iterator[Chart]:
        """Along a sweep. A run that was cut short says nothing about its digits, time or steps."""
        shown = sorted(filter(is_finished, rows), key=of)
        steps = Axis.fitting("steps", (row["iterations"] for row in shown))
        for key, word, y in (
            ("digits", "Digits", _DIGITS),
            ("cpu_time", "Time", _TIME),
            ("iterations", "Steps", steps),
        ):
            lines: list[Line] = [
                (runs[0], "marked", [(of(row), row[key]) for row in runs])
                for runs in grouped(shown, "algorithm").values()
            ]
            title = f"{word} against {x.label}"
            yield from self._chart(word.lower(), title, x, y, lines, "Runs that finish.")

    def profile(self, cases: Sequence[Standing]) -> Iterator[Chart]:
        """Dolan and Moré's profile, where a run that lacks digits never counts as finished."""
        cases = [case for case in cases if case.was_run]
        rows = [row for case in cases for row in case.rows]
        runs = grouped(rows, "algorithm")
        ratios: dict[str, list[float]] = {algorithm: [] for algorithm in runs}
        for case in cases:
            timed = [row for row in case.that(FULL) if row["cpu_time"]]
            for row in timed:
                ratios[row["algorithm"]].append(row["cpu_time"] / min(r["cpu_time"] for r in timed))
        if len(runs) < 2 or not any(ratios.values()):
            return
        end = 2 * max(ratio for found in ratios.values() for ratio in found)
        lines: list[Line] = [
            (runs[algorithm][0], "plain", _staircase(sorted(found), 100 / len(cases), end))
            for algorithm, found in ratios.items()
        ]
        precision = precision_name(rows[0])
        yield from self._chart(
            f"profile-{precision}",
            f"Performance profile {in_precision(precision)}",
            Axis("CPU time, as a multiple of the fastest", is_log=True),
            Axis("% of cases at full accuracy"),
            lines,
        )

    def _convergence(self, entries: Sequence[Entry], key: str, word: str) -> Iterator[Chart]:
        traced = [entry for entry in entries if entry.trace]
        finest = max((entry.row["precision"] or 0 for entry in traced), default=0)
        floats = [entry for entry in traced if entry.row["precision"] is None]
        precise = [entry for entry in traced if entry.row["precision"] == finest]
        is_overlay = bool(floats and precise)
        styles: list[tuple[list[Entry], Style]] = [
            (precise, "dashed" if is_overlay else "marked"),
            (floats, "marked"),
        ]
        lines: list[Line] = [
            (e.row, style, zip(e.trace["iteration"], e.trace[key], strict=False))
            for group, style in styles
            for e in group
        ]
        longest = max((entry.row["iterations"] or 0 for entry in traced), default=0)
        yield from self._chart(
            key,
            f"{word} against iteration",
            Axis("iteration", is_log=longest > _MOST_LINEAR_STEPS),
            Axis("largest error" if key == "error" else key, is_log=True),
            lines,
            f"Solid: float64. Dashed: the same iteration at {finest} digits." * is_overlay,
            _OVERLAY_FLOOR if is_overlay else None,
        )

    def _chart(
        self,
        name: str,
        title: str,
        x: Axis,
        y: Axis,
        lines: Iterable[Line],
        note: str = "",
        floor: float | None = None,
    ) -> Iterator[Chart]:
        """The chart, unless it has nothing to show."""
        series = []
        for row, style, pairs in lines:
            look = self._looks[row["family"], row["algorithm"]]
            if points := [(a, b) for a, b in pairs if x.can_show(a) and y.can_show(b)]:
                series.append(
                    Series(printable(row["algorithm"]), colour(look), look, style, points)
                )
        if series:
            series.sort(key=lambda each: each.look)
            yield Chart(name, title, x, y, series, note, floor)


def _staircase(ratios: Sequence[float], rise: float, end: float) -> list[Point]:
    steps = [(ratio, (n + up) * rise) for n, ratio in enumerate(ratios) for up in (0, 1)]
    return [(1.0, 0.0), *steps, (end, len(ratios) * rise)]
