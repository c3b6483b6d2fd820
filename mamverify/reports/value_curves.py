"""A table of values as curves: a panel for each quantity, against the first parameter."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mamverify.errors import ModelError
from mamverify.experiments.tables.cells import CERTIFIED
from mamverify.experiments.tables.making import ValueTable
from mamverify.numerics.scalars import nearest_float, read_rational
from mamverify.reports.figures import DASHES, MARKERS
from mamverify.reports.text import printable

_MOST_CURVES, _MOST_MARKERS, _PANELS_IN_A_ROW = 30, 25, 3
_WIDE_RANGE = 1000


def varied(grid: Mapping[str, Sequence[object]]) -> list[str]:
    """The parameter along the axis, and then those that tell the curves apart."""
    names = [name for name, values in grid.items() if len(values) > 1]
    if not names:
        raise ModelError("a plot needs a parameter with several values, as in --set servers=1..5")
    if math.prod(len(grid[name]) for name in names[1:]) > _MOST_CURVES:
        raise ModelError(
            f"the plot would have more than {_MOST_CURVES} curves; its axis is the first "
            "parameter, so set the one with many values first"
        )
    return names


def figure(table: ValueTable, names: Sequence[str]) -> Figure:
    """A cell that is not certified leaves a gap."""
    (axis, *others), count = names, len(table.columns)
    width, height = min(count, _PANELS_IN_A_ROW), math.ceil(count / _PANELS_IN_A_ROW)
    drawing = Figure(figsize=(3.4 * width + 1.4 * bool(others), 2.8 * height), layout="constrained")
    curves: dict[str, list[int]] = {}
    for row, point in enumerate(table.points):
        curves.setdefault(", ".join(f"{name} = {point[name]}" for name in others), []).append(row)
    texts = [printable(point[axis]) for point in table.points]
    xs = _positions(texts)
    for place, (name, cells) in enumerate(table.columns.items(), 1):
        axes = drawing.add_subplot(height, width, place)
        ys = [float(cell.value or 0) if cell.status == CERTIFIED else math.nan for cell in cells]
        for k, rows in enumerate(curves.values()):
            rows = sorted(rows, key=xs.__getitem__) if xs else rows
            axes.plot(
                [xs[row] if xs else _as_text(texts[row]) for row in rows],
                [ys[row] for row in rows],
                marker=MARKERS[k % len(MARKERS)] if len(rows) <= _MOST_MARKERS else "",
                markersize=3,
                linestyle=DASHES[k % len(DASHES)],
            )
        axes.set(xlabel=_as_text(axis), ylabel=_as_text(name))
        if _is_wide(ys):
            axes.set_yscale("log")
        if _is_wide(xs):
            axes.set_xscale("log")
        elif xs and all(x.is_integer() for x in xs):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if others:
        labels = list(map(_as_text, curves))
        drawing.legend(drawing.axes[0].lines, labels, loc="outside right upper", frameon=False)
    return drawing


def _positions(texts: Sequence[str]) -> list[float]:
    """None if some value is a word, such as inf. They then stand side by side."""
    try:
        return [nearest_float(read_rational(text)) for text in texts]
    except ValueError:
        return []


def _is_wide(values: Sequence[float]) -> bool:
    finite = list(filter(math.isfinite, values))
    return bool(finite) and 0 < _WIDE_RANGE * min(finite) < max(finite)


def _as_text(text: str) -> str:
    return printable(text).replace("$", r"\$")
