"""One process measures every point of a commit, for all of its series at once.

benchmarks/asv_plugin.py hands asv the results. A point that has none, as it raised or asks for the
size of a process, gets a process of its own.
"""

import contextlib
import inspect
import itertools
import json
import math
import pkgutil
import platform
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import mamverify as mv

from . import plan

_MOVED = 1.12
_SECOND_SAMPLING = (1, max(plan.SECONDS, 0.15))


def unit(name: str) -> Callable[[Any], Any]:
    def labelled(series: Any) -> Any:
        series.unit = name
        return series

    return labelled


@cache
def model(case: str) -> Any:
    """asv takes NotImplementedError from a `setup` to mean that the benchmark is skipped."""
    if case not in mv.case_names():
        raise NotImplementedError(f"this commit has no case {case}")
    return mv.load_case(case).model


class Measured(mv.Series):
    sampling = (1, plan.SECONDS)
    results, is_warm = plan.RESULTS, True

    @property
    @abstractmethod
    def params(self) -> list[list[str]]:
        """asv's lists of parameters."""

    def setup_cache(self) -> None:
        Path("results.json").write_text(json.dumps(_results()))

    setup_cache.timeout = 4 * 3600

    def timed_with(self) -> list[mv.Series]:
        """The series whose calls must be timed for this one's results."""
        return [self]


class _Point(NamedTuple):
    title: str
    series: Measured
    parameters: tuple[str, ...]
    methods: dict[str, str]
    """Those that asv will ask for, by its names for their results."""


def _results() -> dict[str, Any]:
    scored = []
    for point in _chosen_points():
        with contextlib.suppress(Exception):
            point.series.setup(*point.parameters)
            scored.append(point)
    _take_times([point for point in scored if any("time" in m for m in point.methods.values())])
    return {
        name: getattr(series, method)(*parameters)
        if method.startswith("track_")
        else series.measured("seconds")
        for _, series, parameters, methods in scored
        for name, method in methods.items()
    }


def _take_times(points: list[_Point]) -> None:
    """Few samples do for a time that is as it last was. One that has moved is taken again."""
    file = plan.RESULTS / f"{platform.node()}.last"
    last = json.loads(file.read_bytes()) if file.exists() else {}
    timed = {
        f"{point.title} {point.parameters} {place}": (series, point.parameters)
        for point in points
        for place, series in enumerate(point.series.timed_with())
        if series.has_answer
    }
    mv.Series.take_times(timed.values())
    for name, (series, _) in timed.items():
        now = series.row["relative_time"]
        if abs(math.log(now / last.get(name, now))) > math.log(_MOVED):
            series.sampling = _SECOND_SAMPLING
            del series.row["seconds"]
    mv.Series.take_times(timed.values())
    if timed:
        last |= {name: series.row["relative_time"] for name, (series, _) in timed.items()}
        file.write_text(json.dumps(last))


def _chosen_points() -> Iterator[_Point]:
    for title, kind in _classes():
        methods = [name for name, _ in inspect.getmembers(kind, inspect.isfunction)]
        for place, parameters in enumerate(itertools.product(*kind.params)):
            listed = ", ".join(map(repr, parameters))
            if chosen := {
                f"{title}.{method}-{place}": method
                for method in methods
                if method.startswith(("track_", "time_"))
                and re.search(plan.BENCH, f"{title}.{method}({listed})")
            }:
                yield _Point(title, kind(), parameters, chosen)


def _classes() -> Iterator[tuple[str, type[Measured]]]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        for name, kind in vars(import_module(f".{module.name}", __package__)).items():
            is_ours = inspect.isclass(kind) and issubclass(kind, Measured)
            if is_ours and not (inspect.isabstract(kind) or name.startswith("_")):
                yield f"{module.name}.{name}", kind
