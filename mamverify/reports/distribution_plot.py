"""A picture of a stationary distribution, and of its tail on a logarithmic scale."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mamverify.atomic import write_atomically
from mamverify.errors import ModelError
from mamverify.evaluation.stationary import estimate, stationary
from mamverify.grading.quantities.estimates import WIDE_DIGITS, entries
from mamverify.models.model import Model
from mamverify.quantities.landmarks import where_tail_is_below
from mamverify.reports.figures import drawn
from mamverify.reports.text import printable

_COLOUR = "#3b75c4"
_BODY, _FAR = 5e-3, 1e-10
_POINTS, _FIRST_LEVELS = 100, 10
_LONGEST_TITLE = 70


def save_plot(path: Path, name: str, model: Model, algorithm: str = "auto") -> None:
    try:
        law = estimate(model) if algorithm == "auto" else stationary(model, None, algorithm)
    except ModelError:
        law = stationary(model, WIDE_DIGITS, algorithm)
    write_atomically(path, drawn(path, lambda: figure(law, printable(name), model.top)))


def figure(law: Any, title: str, top: Any = None) -> Figure:
    drawing = Figure(figsize=(7.2, 3.2), layout="constrained")
    body, tail = drawing.subplots(1, 2)
    has_levels, mean = hasattr(law, "level"), float(law.mean)
    letter = "n" if has_levels else "x"
    subject = "wait" if hasattr(law, "wait") and not has_levels else "level"

    points = _points(law, _BODY, top)
    heights = [_height(law, x) for x in points]
    if has_levels and len(points) > points[-1]:
        body.bar(points, heights, color=_COLOUR)
    else:
        body.plot(points, heights, color=_COLOUR)
        body.fill_between(points, heights, color=_COLOUR, alpha=0.15)
    body.axvline(mean, color="0.35", linestyle=(0, (3, 2)), linewidth=1)
    body.set(xlabel=f"{subject} {letter}", ylabel="P(level = n)" if has_levels else "density")
    body.set_ylim(bottom=0)
    notes = [f"mean {mean:.4g} (dashed)"]
    if not has_levels:
        notes.append(f"mass {_total(law.mass_at_zero):.3g} at 0")
    if not has_levels and top is not None:
        notes.append(f"{float(law.tail(float(top) * (1 - 1e-12))):.3g} at the top")
    body.set_title(", ".join(notes), fontsize=8, color="0.35", loc="left")

    points = _points(law, _FAR, top)
    tails = [float(law.tail(x)) or math.nan for x in points]
    tail.plot(points, tails, color=_COLOUR, marker="o" * (has_levels and len(points) <= 40), ms=3)
    tail.set_yscale("log" if np.isfinite(tails).any() else "linear")
    tail.set(xlabel=f"{subject} {letter}", ylabel=f"P({subject} > {letter})")
    tail.grid(color="0.92")
    for axes in (body, tail):
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=has_levels, steps=[1, 2, 5, 10]))
    drawing.suptitle(f"Stationary distribution: {title[-_LONGEST_TITLE:]}", parse_math=False)
    return drawing


def _points(law: Any, least_tail: float, top: Any) -> list[Any]:
    """From 0 to where this share of the probability above 0 is left, or to the top."""
    most = math.inf if top is None else float(top)
    found = where_tail_is_below(law, least_tail * float(law.tail(0)), min(most, 1e15))
    end = float(found or (1 if top is None else most))
    if hasattr(law, "level"):
        spread = {round(x) for x in np.linspace(0, end, _POINTS + 1).tolist()}
        # The probability changes fastest beside a boundary, so every level there is drawn.
        near = range(min(int(end), _FIRST_LEVELS))
        return sorted(spread.union(near, (int(end) - k for k in near if end == most)))
    # At the top itself the density has no value.
    return list(np.linspace(0, end * (1 - 1e-12), _POINTS + 1).tolist())


def _height(law: Any, x: Any) -> float:
    if hasattr(law, "level") and hasattr(law, "density"):
        return float(entries(law.level(x))[0, 0])  # of its coefficients, the first is its mass
    return _total(law.level(x) if hasattr(law, "level") else law.density(x))


def _total(row: Any) -> float:
    return float(entries(row).sum())
