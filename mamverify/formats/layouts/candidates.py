"""Each set of a file's variables that states a whole model. If two differ, the user must choose."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mamverify.algorithms import catalogue
from mamverify.errors import ModelError
from mamverify.formats import advice
from mamverify.formats.layouts import block_order
from mamverify.formats.layouts.block_order import FIRST_GOES, LEVEL_FAMILIES
from mamverify.formats.layouts.queues import QueueParts
from mamverify.formats.layouts.spellings import SPELLINGS, Spelling, on_levels
from mamverify.formats.settings import Settings
from mamverify.formats.variables import Variables, key
from mamverify.numerics.exact import Floats, exact_matrix, to_floats

STACKS = ("blocks", "A")

_PARAMETER = re.compile("[a-z]_?m?[0-9]*")


def spelled(variables: Variables, family: str | None) -> list[Spelling]:
    """The spellings that the file has in full, with its own names in them, and the longest first.

    A QBD's names will do for the wider families on levels too.
    """
    wanted = "qbd" if family in LEVEL_FAMILIES else family
    names, keys = set(variables.names), set(map(key, variables.names))
    known = [s for s in SPELLINGS if wanted in (None, s.family)]
    exactly = [s for s in known if names >= set(s.names.values())]
    loosely = [s for s in known if not s.keeps_case and keys >= {*map(key, s.names.values())}]
    is_exact = any(family or spelling.is_telling for spelling in exactly)
    # Beside an exact spelling, only words count in another case: b is not B, but Down is down.
    words = [s for s in loosely if s not in exactly and min(map(len, s.names.values())) > 1]
    found = exactly + words if is_exact else loosely or exactly
    return [
        s._replace(names={part: variables.require(name) for part, name in s.names.items()})
        for s in sorted(found, key=lambda s: -len(s.names))
    ]


def candidates(variables: Variables, settings: Settings) -> list[Spelling]:
    """The one that says most by itself comes first. A convention is meant for numbered blocks."""
    family = settings.family
    found = [s for s in spelled(variables, family) if family or s.is_telling]
    if family not in (None, *LEVEL_FAMILIES):
        return found
    queue = QueueParts(variables)
    found = [s for s in found if not queue.has_taken(s.names)]
    if numbered := block_order.numbered(variables):
        place = 0 if -1 in numbered or settings.convention else len(found)
        found.insert(place, on_levels("steps" if -1 in numbered else "numbered", numbered))
    jumps = block_order.jumps(variables)
    is_export = jumps and variables.text("family")  # whose `blocks` are the jumps, reblocked
    stacks = [name for name in STACKS if _may_be_stack(variables, name) and not is_export]
    found += [on_levels("stack", {0: name}) for name in stacks]
    of_numbers = [s for s in found if variables.are_numbers(s.names.values())]
    if of_matrices := [s for s in found if s not in of_numbers]:
        # Beside matrices, numbers called a, b, c and d, or a0, a1 and a2, are their parameters.
        others = [s for s in of_numbers if not all(map(_PARAMETER.fullmatch, s.names.values()))]
        found = of_matrices + others
    return [on_levels("jumps", jumps), *found] if jumps else found


def _may_be_stack(variables: Variables, name: str) -> bool:
    if name not in variables.names or variables.is_scalar(name) or variables.is_text(name):
        return False
    shape = variables.shape(name)
    return shape is None or len(shape) != 2 or shape[0] != shape[1]


def require_alone(
    chosen: Spelling, scope: str | None, places: Mapping[str | None, Variables], settings: Settings
) -> None:
    """No other model may stand in the file. `places` has its structs by name, and None the rest."""
    for where, variables in places.items():
        for other in _others(variables, chosen.names.values() if where == scope else (), settings):
            if not (theirs := _contents(other, variables, settings)):
                continue
            ours = _contents(chosen, places[scope], settings)
            if any(_are_equal(one, another) for one in ours for another in theirs):
                continue
            names = (chosen, other) if where == scope else (scope or chosen, where or other)
            raise ModelError(
                f"it holds a model in {names[0]} and one in {names[1]}. "
                f"To read the first, {_choice(scope, where, other)}. "
                f"To read the second, {_choice(where, scope, chosen)}"
            )


def _choice(scope: str | None, other_scope: str | None, other: Spelling) -> str:
    if scope and scope != other_scope:
        return f'pick it with variable="{scope}"'
    names = [other_scope] if other_scope and not scope else other.names.values()
    return advice.add(ignore=[",".join(names)])


def _others(variables: Variables, taken: Collection[str], settings: Settings) -> list[Spelling]:
    try:
        return [s for s in candidates(variables, settings) if not {*s.names.values()} <= {*taken}]
    except ModelError:  # a struct beside the model holds only parts of one
        return []


def _are_equal(one: list[Floats], another: list[Floats]) -> bool:
    return len(one) == len(another) and all(map(np.array_equal, one, another))


def _contents(candidate: Spelling, variables: Variables, settings: Settings) -> list[list[Floats]]:
    """Its arrays, in each order that they may be meant in. None, if they make no model."""
    try:
        values = variables.take(candidate.names)
        if not candidate.form:
            table = {**candidate.converted(values), **settings.closure}
            return [[*catalogue.family(candidate.family).from_table(table).arrays().values()]]
        listed: list[Any] = [values[step] for step in sorted(values)]
        listed = block_order.split(listed[0], "A") if candidate.form == "stack" else listed
        blocks = [to_floats(exact_matrix(block, "a block")) for block in listed]
    except ModelError:
        return []
    order, is_directed = len(blocks[0]), candidate.form in ("steps", "jumps")
    if {block.shape for block in blocks} != {(order, order)} or len(blocks) < 3 - is_directed:
        return []
    if order == 1 and not settings.rows and not np.isclose(np.sum(blocks), [0, 1]).any():
        return []
    rising = [block for block in blocks if block.any()]
    first = FIRST_GOES.get(settings.family or "") or FIRST_GOES.get(settings.convention or "")
    if is_directed or first == "down":
        return [rising]
    return [rising[::-1]] if first else [rising, rising[::-1]]
