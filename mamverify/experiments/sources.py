"""The models of a sweep, from names, cases, files and models, and their parameter ranges."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import mamverify
from mamverify.algorithms.catalogue.rows import parse_label
from mamverify.errors import ModelError, brief
from mamverify.experiments.fingerprints import fingerprint
from mamverify.formats.loading import file_and_parameters, is_file_name
from mamverify.library import LIBRARY_VERSION, case_names, load_case
from mamverify.library.case import Case, name_with
from mamverify.models.model import Model
from mamverify.models.restating import in_time
from mamverify.proof import cache

MAX_MODELS = 20_000


@dataclass(frozen=True)
class File:
    """A model's file, and the arguments of `load_model` that say how to read it."""

    path: str
    reading: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Source:
    """A case is kept as its recipe, so that a long sweep holds one large model at a time."""

    name: str
    content: Case | Model
    digest: str
    """Equal for two sources only if their models are."""
    swept: Mapping[str, Any] = field(default_factory=dict)
    file: str | None = None
    time: str | None = None
    """The kind of time in which it is restated, if it is."""

    @property
    def family(self) -> str:
        return self.content.family

    def build(self) -> Model:
        content = self.content
        model = dataclasses.replace(content).model if isinstance(content, Case) else content
        return model if self.time is None else in_time(model, self.time)

    def columns(self) -> dict[str, Any]:
        """What a row says of where its model came from."""
        generator, parameters = self.file if self.swept else None, self.swept
        if isinstance(self.content, Case):
            generator, parameters = self.content.generator, self.content.parameters
        return {
            "generator": generator,
            "parameters": " ".join(f"{k}={_number(v)}" for k, v in parameters.items()) or None,
            **{f"parameter_{name}": _number(value) for name, value in self.swept.items()},
        }


def listed(name: str, values: Any) -> list[Any]:
    """One value or several, as a list."""
    is_several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    found = list(values) if is_several else [values]
    if not found:
        raise ModelError(f"{name} is empty, so there is nothing to run")
    return found


def sources_for(cases: Any, parameters: Mapping[str, Any]) -> list[Source]:
    if not isinstance(parameters, Mapping):
        raise ModelError(f"parameters must map names to values, not be {brief(parameters)}")
    ranges = {name: listed(name, values) for name, values in parameters.items()}
    if cases is None:
        cases = having(case_names(tags="quick"), ranges)
    items = listed("cases", cases.values() if isinstance(cases, Mapping) else cases)
    names = map(str, cases) if isinstance(cases, Mapping) else itertools.repeat(None)
    if (count := len(items) * math.prod(map(len, ranges.values()))) > MAX_MODELS:
        raise ModelError(
            f"these ranges make {count:,} models, past the limit of {MAX_MODELS:,} for one sweep"
        )

    sources: dict[str, Source] = {}
    swept_digests = set()
    for item, name in zip(items, names, strict=False):
        for source in _sources(item, name, ranges):
            # Variants of one case become the same model once their parameter is swept.
            if ranges and source.file is None and source.digest in swept_digests:
                continue
            swept_digests.add(source.digest)
            _add(sources, source)
    return list(sources.values())


def having(names: Iterable[str], parameters: Iterable[str]) -> list[str]:
    """Those of the library's cases that have all these parameters. Some must."""
    wanted = set(parameters)

    def among(candidates: Iterable[str]) -> list[str]:
        return [name for name in candidates if wanted <= set(load_case(name).parameters)]

    if found := among(names):
        return found
    others = among(case_names())
    hint = f"; name one that does, such as {', '.join(others[:3])}" if others else ""
    listing = " and ".join(sorted(map(brief, wanted)))
    raise ModelError(f"none of the chosen cases has the parameter {listing}{hint}")


def _add(sources: dict[str, Source], source: Source) -> None:
    """A repeat is dropped, and another model under a name that is taken gets a number."""
    for count in itertools.count(1):
        name = source.name if count == 1 else f"{source.name}-{count}"
        kept = sources.setdefault(name, dataclasses.replace(source, name=name))
        # A digest cannot see all that a model's own functions would give.
        is_given = source.file is None and isinstance(source.content, Model)
        if kept.content is source.content or (kept.digest == source.digest and not is_given):
            return


def _sources(item: Any, name: str | None, ranges: Mapping[str, list[Any]]) -> Iterator[Source]:
    name = None if isinstance(item, str) and name == item else name
    if isinstance(item, os.PathLike) or (isinstance(item, str) and is_file_name(item)):
        item = File(os.fspath(item))
    elif isinstance(item, str):
        item = load_case(item)

    if isinstance(item, Case | File):
        source_of: Any = _case_source if isinstance(item, Case) else _file_source
        if math.prod(map(len, ranges.values())) > 2:  # a range passes a limit at its far end
            source_of(item, name, {key: values[-1] for key, values in ranges.items()})
        for values in itertools.product(*ranges.values()):
            yield source_of(item, name, dict(zip(ranges, values, strict=True)))
    elif isinstance(item, Source):
        yield item
    elif not isinstance(item, Model):
        raise ModelError(f"a case is a name, a file, a Case or a model, not {brief(item)}")
    elif ranges:
        raise ModelError(f"{name or 'a model'} has no parameters to sweep; a generated case has")
    else:
        yield Source(name or "model", item, _digest(item))


def _digest(model: Model) -> str:
    """The equation's key knows nothing of the boundary or the top."""
    try:
        arguments = model.chain.arguments()
    except ModelError:
        arguments = {}
    return fingerprint(cache.key(model, model.unknown, 0), arguments)


def _file_source(file: File, name: str | None, changes: Mapping[str, Any]) -> Source:
    path, listed = file_and_parameters(file.path)
    values = {**listed, **changes}
    model = mamverify.load_model(path, parameters=values, **file.reading)
    base, shown = (path, values) if name in (None, file.path) else (name, changes)
    name = name_with(base, {key: _exact(v) for key, v in shown.items()}) if shown else base
    return Source(name, model, _digest(model), values, path)


def _changed(case: Case, name: str | None, changes: Mapping[str, Any]) -> Case:
    """Under its one name, unless the user gave it another."""
    changed = case.with_parameters(changes)
    base = parse_label(case.name)[0]
    if name is None and base in case_names() and load_case(base).generator == case.generator:
        return load_case(base, **changed.parameters) if changes else changed
    name = name or case.name
    return dataclasses.replace(changed, name=name_with(name, changes) if changes else name)


def _case_source(given: Case, name: str | None, changes: Mapping[str, Any]) -> Source:
    case = _changed(given, name, changes)
    values = {key: _exact(value) for key, value in case.parameters.items()}
    recipe = repr((LIBRARY_VERSION, case.family, case.generator, values, case.table))
    swept = {key: case.parameters[key] for key in changes}
    source = Source(case.name, case, hashlib.sha256(recipe.encode()).hexdigest(), swept)
    if not case.tags:  # not the library's own, so its generator may yet refuse the values
        try:
            source.build()
        except ModelError as error:
            raise ModelError(f"{case.name}: {error}") from None
    return source


def _exact(value: Any) -> Any:
    try:
        return Fraction(str(value)) if isinstance(value, str | float) else value
    except (ValueError, ZeroDivisionError):
        return value


def _number(value: Any) -> Any:
    exact = _exact(value)
    return float(exact) if isinstance(exact, Fraction) and abs(exact) < 1e308 else value
