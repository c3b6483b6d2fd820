"""Charts for papers. They leave the title to the caption, and can be read without colour."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from mamverify.errors import ModelError
from mamverify.experiments.plot_data import MOST_DIGITS, ZERO_ENTRY
from mamverify.reports.charts import Axis, Chart, Series
from mamverify.reports.galleries import Group

_SETTINGS: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 160,
    "svg.hashsalt": "mamverify",
    "text.usetex": False,
}
MARKERS = "os^Dv<>Ph"
DASHES = ("solid", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5)), (0, (4, 1, 1, 1, 1, 1)))
_MOST_MARKERS = 12
_MOST_TICKS = 7
_LONGEST_LABEL = 60
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_MAPS_IN_A_ROW = 5


def check_plot(path: Path) -> None:
    if path.is_dir() or path.suffix.lower()[1:] not in _UNDATED:
        raise ModelError(f"cannot draw {path}: name a file that ends in .png, .pdf or .svg")


def drawn(path: Path, draw: Callable[[], Figure]) -> bytes:
    """A figure in the format that the path names."""
    return _images(draw, [path.suffix.lower()[1:]])[0]


def _images(draw: Callable[[], Figure], formats: Sequence[str]) -> list[bytes]:
    """They are the same each time."""
    files = [io.BytesIO() for _ in formats]
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(), np.errstate(under="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw()
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # laid out once, and alike in all the formats
        for kind, file in zip(formats, files, strict=True):
            figure.savefig(file, format=kind, metadata=_UNDATED[kind])
    return [file.getvalue() for file in files]


def figure_files(groups: Iterable[Group], formats: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    stems: set[str] = set()
    for group in groups:
        figures = [(chart.name, partial(chart_figure, chart)) for chart in group.charts]
        figures += [("entries", partial(_heat_maps, group.heat_maps))] * bool(group.heat_maps)
        for name, draw in figures:
            stem = _unused_stem(f"{group.name[:100]}-{name}", stems)
            yield from zip((f"{stem}.{k}" for k in formats), _images(draw, formats), strict=True)


def _unused_stem(name: str, taken: set[str]) -> str:
    """Safe as a file name, and in LaTeX's includegraphics."""
    stem = base = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
    count = 1
    while stem in taken:
        count += 1
        stem = f"{base}-{count}"
    taken.add(stem)
    return stem


def _style(series: Series) -> dict[str, Any]:
    """A run in multiprecision is a thin line, beside the marked one of float64."""
    look = series.look
    line = {"color": series.colour, "linestyle": DASHES[look % len(DASHES)]}
    if series.style == "dashed":
        return line | {"linewidth": 0.6}
    is_hollow = look // len(MARKERS) % 2 == 0
    return line | {
        "linewidth": 0 if series.style == "points" else 1.2,
        "marker": MARKERS[look % len(MARKERS)],
        "markersize": 5,
        "markerfacecolor": "none" if is_hollow else series.colour,
        "markevery": 0.08
        if series.style != "points" and len(series.points) > _MOST_MARKERS
        else None,
    }


def chart_figure(chart: Chart) -> Figure:
    styles = {s.label: _style(s) for s in chart.series if s.style != "dashed"}
    if any(series.style == "dashed" for series in chart.series):
        styles["thin: in multiprecision"] = {"color": "0.3", "linewidth": 0.6}
    across = max(1, min(3, _LONGEST_LABEL // (6 + max(map(len, styles)))))
    figure = Figure(figsize=(5, 3.1 + 0.19 * math.ceil(len(styles) / across)), layout="constrained")
    axes = figure.subplots()
    for series in chart.series:
        axes.plot(*zip(*series.points, strict=True), **_style(series))
    for place in chart.marks:
        axes.axvline(place, color="0.4", linewidth=0.6, linestyle="dashed")
    axes.set_xscale("log" if chart.x.is_log else "linear")
    axes.set_yscale("log" if chart.y.is_log else "linear")
    if chart.floor is not None:
        heights = [y for series in chart.series for _, y in series.points]
        if min(heights) < chart.floor < max(heights):
            axes.set_ylim(chart.floor, 10 * max(heights))
    axes.set_xlabel(chart.x.label, parse_math=False)
    axes.set_ylabel(chart.y.label)
    axes.grid(color="0.92")
    if names := chart.x.names:
        places = range(0, len(names), math.ceil(len(names) / 5))
        axes.set_xticks(places, [names[place] for place in places])
        axes.set_xlim(-0.5, len(names) - 0.5)
        if not chart.y.is_log:
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    _set_ticks(axes.xaxis, chart.x)
    _set_ticks(axes.yaxis, chart.y)
    swept = sorted(
        {x for series in chart.series if series.style == "marked" for x, _ in series.points}
    )
    if chart.x.is_log and 1 < len(swept) <= _MOST_TICKS and swept[-1] < 100 * swept[0]:
        axes.set_xticks(swept)
    handles = [Line2D([], [], **style) for style in styles.values()]
    legend = figure.legend(
        handles,
        [label[-_LONGEST_LABEL:] for label in styles],
        loc="outside lower center",
        ncols=across,
        frameon=False,
        handlelength=3.5,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _set_ticks(drawn: Any, axis: Axis) -> None:
    low, high = drawn.get_view_interval()
    if axis.is_log and high < 100 * low:  # matplotlib's own labels would overlap
        drawn.set_major_locator(LogLocator(subs=(1, 2, 5)))
        drawn.set_major_formatter("{x:g}")
        drawn.set_minor_formatter(NullFormatter())
    elif axis.label in ("iteration", "steps") and not axis.is_log:
        drawn.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _heat_maps(maps: Mapping[str, list[str]]) -> Figure:
    across, down = min(len(maps), _MAPS_IN_A_ROW), math.ceil(len(maps) / _MAPS_IN_A_ROW)
    figure = Figure(figsize=(max(5, 1.7 * across + 1), 1.9 * down + 0.2), layout="constrained")
    for place, (algorithm, rows) in enumerate(maps.items(), start=1):
        axes = figure.add_subplot(down, across, place, xticks=[], yticks=[], frame_on=False)
        digits = [[np.nan if c == ZERO_ENTRY else int(c, MOST_DIGITS + 1) for c in r] for r in rows]
        image = axes.imshow(digits, "viridis", vmin=0, vmax=MOST_DIGITS, interpolation="none")
        axes.set_title(algorithm, fontsize=8, parse_math=False)
    figure.colorbar(image, ax=figure.axes, label="correct digits", ticks=MaxNLocator(4), shrink=0.8)
    return figure
