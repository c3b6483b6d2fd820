"""What `mamverify paths` prints."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from rich.text import Text

from mamverify.numerics.exact import Floats
from mamverify.reports import terminal
from mamverify.theory.paths.exact_check import RuleCheck
from mamverify.theory.paths.fluid import FluidRule
from mamverify.theory.paths.missing import FLOOR
from mamverify.theory.paths.rules import Rule
from mamverify.theory.paths.words import levels
from mamverify.theory.simulation import Simulation
from mamverify.theory.simulation.troughs import ITERATES, SampledCheck

GALLERY = (
    "ULDLD",  # a pause, which only the natural iteration charges for
    "UUUUDDDDD",  # one tall peak
    "UDUDUDUDD",  # many low ones
    "UUUDUDDDD",  # a trough high up
    "UDUUDUUDUDDDD",  # troughs above troughs
    "UUDUDDUUDUDDD",  # peaks within peaks
)
FLUID_GALLERY = (
    "UUUUDDDD",  # a single peak
    "UUUDUDDD",  # one trough
    "UUDUUDUDDD",  # the lowest trough comes first
    "UUUDUDDUDD",  # and last
    "UUDUUUDUDDUDDD",  # first, and then last in what is left
    "UUUDUDDUUDUDDD",  # in the middle
)
_STROKES = {"U": "/", "L": "_", "D": "\\"}
_ENTRIES_SHOWN = 16
_STEPS_SHOWN = (0, 1, 2, 3, 4, 6, 8, 12)


def sketch(path: str) -> str:
    """The path in slashes, one character for each move."""
    visited = levels(path)
    rows = [level - (move == "D") for move, level in zip(path, visited, strict=False)]
    return "\n".join(
        "".join(_STROKES[move] if at == row else " " for move, at in zip(path, rows, strict=True))
        for row in range(max(rows), min(rows) - 1, -1)
    )


def show_counted(rules: Sequence[Rule | FluidRule], paths: Sequence[str], steps: int) -> None:
    console = terminal.console()
    console.print(f"The first iterate to count each path, with * if iterate {steps} has it:\n")
    for group in _fitting(paths, console.width - max(len(rule.algorithm) for rule in rules) - 2):
        rows = (
            [rule.algorithm, *(_starred(rule.first_iterate(path), steps) for path in group)]
            for rule in rules
        )
        table = terminal.table(["", *map(sketch, group)], rows)
        for column in table.columns:
            column.no_wrap, column.overflow = True, "ellipsis"
        console.print(table, "")


def _fitting(paths: Sequence[str], width: int) -> list[list[str]]:
    """The paths in groups that each fit the width."""
    groups: list[list[str]] = [[]]
    for path in paths:
        if groups[-1] and sum(max(len(each), 3) + 2 for each in [*groups[-1], path]) > width:
            groups.append([])
        groups[-1].append(path)
    return groups


def _starred(first: int, steps: int) -> Text:
    return Text(f"{first}*", style="bold green") if first <= steps else Text(str(first))


def show_missing(missing: Mapping[str, Sequence[float]], steps: int, in_float64: bool) -> None:
    console = terminal.console()
    shown = sorted({*_STEPS_SHOWN, steps})
    headings = [f"n={n}" for n in shown]
    rows = ([name, *(_size(sizes[n]) for n in shown)] for name, sizes in missing.items())
    console.print("The probability that iterate n still misses, from the worst starting phase:\n")
    console.print(terminal.table(["", *headings], rows, numeric=headings))
    if in_float64:
        console.print("A model of this size is run in float64, so these include rounding errors.")


def _size(size: float) -> str:
    return "failed" if math.isnan(size) else f"{size:.2g}" if size else f"<{FLOOR:g}"


def show_checks(checks: Sequence[RuleCheck], rules: Sequence[Rule], length: int) -> None:
    console = terminal.console()
    console.print(
        f"All {checks[0].paths} possible paths of up to {length} moves, against the power series "
        "of G_n(z), as rationals:\n"
    )
    rows = (
        [rule.algorithm, rule.name, f"1 to {check.iterates}", _result(check)]
        for rule, check in zip(rules, checks, strict=True)
    )
    console.print(terminal.table(["algorithm", "rule", "iterates", "result"], rows))


def _result(check: RuleCheck) -> str:
    return "equal" if check.mismatch is None else "G_{} DIFFERS at z^{}".format(*check.mismatch)


def show_sampled_checks(checks: Sequence[SampledCheck]) -> None:
    console, headings = terminal.console(), [f"n={n + 1}" for n in range(ITERATES)]
    console.print("The chance of the paths that iterate n counts, computed / simulated:\n")
    rows = (
        [
            check.algorithm,
            *map("{:.3f}/{:.3f}".format, check.computed, check.simulated),
            "DIFFERS" if not check.holds else "agrees" if check.width < 0.2 else "unclear",
        ]
        for check in checks
    )
    console.print(terminal.table(["algorithm", *headings, "result"], rows), "")
    width = max(check.width for check in checks)
    console.print(f"Every entry was compared, within intervals up to {width:.2g} wide.")


def show_simulation(simulation: Simulation, name: str, answer: Floats) -> None:
    """Entries outside their intervals come first, and then the largest."""
    console, outside = terminal.console(), simulation.outside(answer)
    order = np.lexsort((-answer.ravel(), ~outside.ravel()))[:_ENTRIES_SHOWN]
    columns = (answer, simulation.matrix, simulation.lower, simulation.upper)
    headings = ["solved", "simulated", "lower", "upper"]
    rows = (
        [
            f"{name}[{i + 1}, {j + 1}]",
            *(f"{c[i, j]:.5f}" for c in columns),
            "OUT" * outside[i, j].item(),
        ]
        for i, j in (divmod(index, answer.shape[1]) for index in sorted(order))
    )
    console.print(
        f"{simulation.samples} paths from each phase, with seed {simulation.seed}. The intervals "
        f"hold all at once with probability {simulation.confidence:g} or more.\n"
    )
    console.print(terminal.table(["entry", *headings, ""], rows, numeric=headings), "")
    if answer.size > _ENTRIES_SHOWN:
        console.print(f"These are {_ENTRIES_SHOWN} of {answer.size} entries; --json gives all.")
    if simulation.escaped.any():
        console.print(f"Up to {simulation.escaped.max():.2%} of a row's paths rose for good.")
    if simulation.cut_off.any():
        console.print(
            f"Up to {simulation.cut_off.max():.2%} of a row's paths were cut off, which widens its "
            "intervals by as much; raise --moves to narrow them."
        )
    width = (simulation.upper - simulation.lower).max()
    if outside.any():
        console.print(f"Disagrees: {outside.sum()} of {answer.size} entries lie outside.")
    elif simulation.is_informative:
        console.print(f"Agrees, within intervals up to {width:.2g} wide.")
    else:
        console.print(f"Inconclusive: no entry lies outside, but an interval is {width:.2g} wide.")
