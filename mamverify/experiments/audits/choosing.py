"""The cases of an audit: those asked for, in the kind of time asked for, that have the quantity."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mamverify.errors import ModelError, one_of, warn
from mamverify.experiments.sources import Source, sources_for
from mamverify.library import case_names
from mamverify.models.restating import TIMES, can_be_in
from mamverify.quantities.offers import law_names, matrix_names
from mamverify.quantities.quantity import Quantity

_LARGE = "large-m"


def library_cases(family: str | None = None, tags: Iterable[str] = ()) -> list[str]:
    """The cases of this family with these tags. Large ones are left out unless that is a tag."""
    tags = [tags] if isinstance(tags, str) else list(tags)
    large = set() if _LARGE in tags else set(case_names(tags=_LARGE))
    if names := [name for name in case_names(family, tags) if name not in large]:
        return names
    raise ModelError(f"no {family + ' ' if family else ''}case has the tags {', '.join(tags)}")


def chosen_sources(
    cases: Any,
    family: str | None,
    tags: Iterable[str],
    quantity: str | None = None,
    time: str | None = None,
) -> list[Source]:
    if cases is not None and (family or tags):
        raise ModelError(
            "a family and tags choose from the library; leave them out with named cases"
        )
    chosen = sources_for(library_cases(family, tags) if cases is None else cases, {})
    kept = having(quantity, timely := restated(chosen, time))
    if cases is not None:
        _note_left_out(chosen, timely, f"they cannot be restated in {time} time")
        _note_left_out(timely, kept, f"they have no {quantity}")
    return kept


def _note_left_out(before: list[Source], after: list[Source], reason: str) -> None:
    kept = {source.name for source in after}
    if left_out := [source.name for source in before if source.name not in kept]:
        warn(f"left out, for {reason}: {', '.join(left_out)}", UserWarning)


def restated(sources: list[Source], time: str | None) -> list[Source]:
    """Those that can be put in this time, which a fluid model, for one, cannot leave."""
    if time is None:
        return sources
    one_of("time", time, TIMES)
    if able := [source for source in sources if can_be_in(source.build(), time)]:
        return [replace(s, digest=f"{s.digest} {time}", time=time) for s in able]
    families = " and ".join(sorted({source.family for source in sources}))
    raise ModelError(f"these {families} cases cannot be restated in {time} time")


def having(quantity: str | None, sources: list[Source]) -> list[Source]:
    """The sources whose models have this quantity. If none has, the error says why."""
    if quantity is None:
        return sources
    kept, refusals = [], []
    for source in sources:
        model = source.build()
        try:
            Quantity.parse(quantity, model).require_of(model)
            kept.append(source)
        except ModelError as error:
            # A family that knows the name has the most to say, and then one with many names.
            names = [*matrix_names(model), *law_names(model)]
            rank = (str(quantity).partition("(")[0] in names, "did you mean" in str(error))
            refusals.append(
                (rank, len(names), f"no case has this quantity; {source.name}: {error}")
            )
    if not kept:
        raise ModelError(max(refusals)[-1])
    return kept
