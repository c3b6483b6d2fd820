"""A picture of the paths that each algorithm has counted."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mamverify.theory.paths.fluid import FluidRule
from mamverify.theory.paths.rules import Rule
from mamverify.theory.paths.words import levels

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
_COLOURS = ("#D55E00", "#E69F00", "#009E73", "#0072B2", "#CC79A7", "#56B4E9", "#000000", "#7F7F00")
_MARKERS = "os^DvPX*"
_WAITING = "#9A9A9A"


def counted_paths_figure(
    title: str,
    rules: Sequence[Rule | FluidRule],
    paths: Sequence[str],
    steps: int,
    missing: Mapping[str, Sequence[float]],
    unknown: str = "G",
) -> Figure:
    """A row of paths for each rule, filled if iterate `steps` counts them, beside `missing`."""
    figure = Figure(figsize=(12, max(3.6, 0.6 + 0.95 * len(rules))), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(2.2, 1))
    left, right = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    left.suptitle(f"Filled: counted by iterate {steps}.   Number: the first iterate to count it.")
    rows = left.subplots(len(rules), squeeze=False)[:, 0]
    chart = right.subplots()
    for axes, rule, colour, marker in zip(rows, rules, _COLOURS, _MARKERS, strict=False):
        _draw_row(axes, rule, paths, steps, colour)
        sizes = [size for size in missing[rule.algorithm] if size > 0]
        chart.plot(sizes, color=colour, marker=marker, markersize=4, label=rule.algorithm)
    right.suptitle(f"Probability still missing: {title}", parse_math=False, wrap=True)
    right.legend(loc="outside lower center", ncols=2, fontsize=8.5, frameon=False)
    chart.axvline(steps, color=_WAITING, linewidth=0.8, zorder=0)
    X = {"Psi": r"\Psi"}.get(unknown, unknown)
    chart.set(yscale="log", xlabel="iterate n", ylabel=f"largest row sum of ${X} - {X}_n$")
    chart.locator_params(axis="x", integer=True)
    return figure


def _draw_row(
    axes: Axes, rule: Rule | FluidRule, paths: Sequence[str], steps: int, colour: str
) -> None:
    top = max(max(levels(path)) for path in paths) + 1
    gap = max(2, sum(map(len, paths)) // 30)
    start, floor = 0, levels(paths[0])[-1]
    for path in paths:
        first = rule.first_iterate(path)
        times, ink = range(start, start + len(path) + 1), colour if first <= steps else _WAITING
        axes.plot(times, levels(path), color=ink, linewidth=1.6 if first <= steps else 1)
        if first <= steps:
            axes.fill_between(times, levels(path), floor, color=ink, alpha=0.3, linewidth=0)
        axes.text(
            start + (len(path) + floor) / 2, floor, str(first), ha="center", va="bottom", size=9
        )
        start += len(path) + gap
    taboo = rule.taboo_level(steps)
    if taboo is not None:
        if taboo < top:
            axes.axhline(taboo, color=colour, linestyle="--", linewidth=0.9)
        label, height = f"taboo: {taboo:.6g} up", min(taboo, top - 1)
        axes.text(-gap / 2, height, label, color=colour, va="bottom", size=8)
    axes.set(xlim=(-gap / 2, start - gap / 2), ylim=(floor, top), xticks=[], yticks=[])
    axes.set_ylabel(
        f"{rule.algorithm}\n({rule.name})", rotation=0, ha="right", va="center", size=9.5
    )
    axes.spines["left"].set_visible(False)
    axes.spines["bottom"].set_color("#CCCCCC")
