"""What a sweep will run. Bad input is refused here, before anything runs or is saved."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import CHOOSERS, Family, parse_label
from mamverify.errors import ModelError, brief, digit_count, unknown_name
from mamverify.experiments.budget import DEFAULT_TIME_LIMIT
from mamverify.experiments.measure import Settings
from mamverify.experiments.packing import Parcel, Raised
from mamverify.experiments.sources import Source, listed, sources_for
from mamverify.solving.functions import authored, is_function

DEFAULT_DIGITS = (None, 50)


@dataclass(frozen=True)
class Run:
    index: int
    """Its place in the plan, which is also its place among the rows."""
    source: Source
    algorithm: str
    settings: Settings
    is_of_a_survey: bool = False
    is_named: bool = False
    function: Parcel | None = None


@dataclass(frozen=True)
class Plan:
    sources: Sequence[Source]
    algorithms: Mapping[str, Sequence[str]]
    """Labels, by family."""
    settings: Sequence[Settings]
    """One for each precision."""
    is_survey: bool = False
    """Cases that were picked wholesale, and not by name, go without their slowest runs."""
    is_named: bool = False
    """Whether the user chose the algorithms."""
    functions: Mapping[str, Parcel] = dataclasses.field(default_factory=dict)
    """The user's own among them, by label."""

    def __iter__(self) -> Iterator[Run]:
        """Runs that share a model and a reference come together."""
        runs = (
            (source, algorithm, settings)
            for source in self.sources
            for settings in self.settings
            for algorithm in self.algorithms[source.family]
        )
        return (
            Run(index, *run, self.is_survey, self.is_named, self.functions.get(run[1]))
            for index, run in enumerate(runs)
        )

    def __len__(self) -> int:
        return len(self.settings) * sum(len(self.algorithms[s.family]) for s in self.sources)

    @property
    def digest(self) -> str:
        """Equal for two plans only if one can complete the other."""
        content = [
            [(source.name, source.digest) for source in self.sources],
            self.algorithms,
            [dataclasses.asdict(settings) for settings in self.settings],
            self.is_survey,
            {label: parcel.digest for label, parcel in self.functions.items()},
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def plan_for(
    cases: Any = None,
    algorithms: Any = None,
    digits: Any = DEFAULT_DIGITS,
    *,
    parameters: Mapping[str, Any] | None = None,
    variants: bool = False,
    is_for_afar: bool = False,
    **settings: object,
) -> Plan:
    precisions = [None if d is None else digit_count(d) for d in listed("digits", digits)]
    if settings.get("engine") is not None and not any(precisions):
        raise ModelError("an engine does multiprecision arithmetic; ask for digits with it")
    shared = Settings.checked(**{"time_limit": DEFAULT_TIME_LIMIT, **settings})
    sources = sources_for(cases, parameters or {})
    families = [catalogue.family(name) for name in dict.fromkeys(s.family for s in sources)]
    named = None if algorithms is None else _named(algorithms, families, variants, is_for_afar)
    labels = _labels_by_family(families, named, variants)
    return Plan(
        [source for source in sources if labels[source.family]],
        labels,
        [dataclasses.replace(shared, digits=d) for d in dict.fromkeys(precisions)],
        is_survey=cases is None and shared.time_limit == DEFAULT_TIME_LIMIT,
        is_named=named is not None,
        functions={label: parcel for label, parcel in (named or {}).items() if parcel},
    )


def _named(
    algorithms: Any, families: Sequence[Family], variants: bool, is_for_afar: bool
) -> dict[str, Parcel | None]:
    """The labels, each with its function if it is the user's. No two algorithms share a label."""
    is_mapping = isinstance(algorithms, Mapping)
    given = listed("algorithms", algorithms.values() if is_mapping else algorithms)
    names = list(map(str, algorithms)) if is_mapping else [None] * len(given)
    for item, name in zip(given, names, strict=True):
        if not (isinstance(item, str) or is_function(item)):
            raise ModelError(f"an algorithm is given by its name or function, not by {brief(item)}")
        if name not in (None, item) and not is_function(item):
            raise ModelError(f"only a function can be renamed; call {item} by its own label")
    ours = dict.fromkeys(item for item in given if not is_function(item))
    taken = {*ours, *itertools.chain(*_labels_by_family(families, ours, variants).values())}
    named: dict[str, Parcel | None] = {}
    for place, (item, name) in enumerate(zip(given, names, strict=True)):
        if not is_function(item):
            named[item] = None
        elif name is not None or item not in given[:place]:
            parcel = _parcel(item, is_for_afar)
            label = name or parcel.label
            numbered = (f"{label}-{count}" for count in itertools.count(2))
            labels = itertools.chain([label, (name or parcel.solver) or label], numbered)
            named[next(free for free in labels if free not in {*taken, *named})] = parcel
    return named


def _parcel(given: Any, is_for_afar: bool) -> Parcel:
    choice = authored(given)
    try:
        return Parcel.of(given, choice, is_for_afar)
    except Raised as error:
        raise ModelError(f"{choice.label} cannot be sent to a worker's process ({error})") from None


def _labels_by_family(
    families: Sequence[Family], algorithms: Mapping[str, Parcel | None] | None, variants: bool
) -> dict[str, list[str]]:
    """An algorithm runs on the families that have it, and one of them must."""
    if algorithms is None:
        return {
            f.name: [x for a in f.algorithms for x in _labels(f, a.name, variants)]
            for f in families
        }
    labels: dict[str, list[str]] = {family.name: [] for family in families}
    for label, function in algorithms.items():
        name, refusals = parse_label(label)[0], []
        if not (knowing := [f for f in families if function or name in CHOOSERS or f.find(name)]):
            known = dict.fromkeys(row.name for family in families for row in family.algorithms)
            kind = f"{families[0].name} algorithm" if len(families) == 1 else "algorithm"
            raise unknown_name(kind, name, [*CHOOSERS, *known])
        for family in knowing:
            try:
                labels[family.name] += [label] if function else _labels(family, label, variants)
            except ModelError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(knowing):
            raise refusals[0]
    return {name: list(dict.fromkeys(found)) for name, found in labels.items()}


def _labels(family: Family, label: str, variants: bool) -> list[str]:
    name, options = parse_label(label)
    if name in CHOOSERS:
        if options:
            raise ModelError(f"{name} chooses its own options; name an algorithm to set one")
        return [name]
    algorithm = family.algorithm(name)
    chosen = algorithm.choose(**options)
    if not variants:
        return [chosen.label]
    return [algorithm.choose(**{**v.options, **options}).label for v in algorithm.variants()]
