"""Giving a model the boundary that its file holds.

Where the names allow several readings, the one is taken in which the sizes and the row sums fit.
If none fits, or two do, the model has its matrix but refuses anything stationary.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from mamverify.errors import ModelError
from mamverify.formats.layouts import block_order, smcsolver
from mamverify.formats.layouts.boundary_names import Moves, numbered_places, readings
from mamverify.formats.numerals import single_number
from mamverify.formats.variables import Variables, note
from mamverify.models.model import Model
from mamverify.numerics.exact import exact_matrix

Completion: TypeAlias = Callable[[Mapping[str, Any]], Model]
"""From further arguments, such as `boundary` and `top`, to the model that has them too."""


def arguments(variables: Variables, names: Mapping[str, str]) -> dict[str, Any]:
    """A file has `top` as a matrix of one entry, perhaps a float or text, and Inf for none."""
    values = variables.take(names)
    if "top" in values:
        top = single_number(values.pop("top"), names["top"])
        values |= {} if top is None else {"top": top}
    return values


def with_boundary(
    complete: Completion,
    blocks: Any,
    variables: Variables,
    names: list[str],
    convention: str | None,
) -> Model:
    """The chain on levels whose boundary is in these variables, all of them.

    `blocks` are the chain's own, if it was given as a list of them.
    """
    if not names:
        return complete({})
    if names == ["boundary"]:
        return complete({"boundary": _tables(variables["boundary"])})
    plain: Any = complete({"top": None})
    order = len(plain.head.row.deficit)
    if "Boundary" in names:
        variables, names = smcsolver.with_option_unpacked(plain, variables, names)
    if "B" in names and {*names} <= {"B", "B0", "C0"}:
        if variables.shape("B") == (0, 0):
            variables = variables.changed({"B": smcsolver.empty_first_row(plain, blocks)})
        values, candidates = _stacked(variables, names, plain.family, order)
    else:
        values = variables.take({name: name for name in names})
        candidates = list(readings(names, plain.family))
    fitting: dict[str, tuple[str | None, Model]] = {}
    faults = {}
    for program, moves in sorted(candidates, key=lambda pair: pair[0] != convention):
        meaning = _meaning(moves)
        try:
            if meaning not in fitting:
                fitting[meaning] = program, complete({"boundary": _levels(moves, values, order)})
        except ModelError as error:
            faults[meaning] = error
    usual = [
        meaning for meaning, (program, _) in fitting.items() if convention and program == convention
    ]
    chosen = usual or list(fitting)
    if len(chosen) == 1:
        if len(fitting) + len(faults) > 1 and not usual:
            note(f"the boundary was read in the one way that fits, with {chosen[0]}")
        return fitting[chosen[0]][1]
    advice = "call the block from level i to level j Bij, as in B00, B01 and B10"
    if chosen:
        raise ModelError(f"it fits with {chosen[0]}, and with {chosen[1]}; {advice}")
    for meaning, fault in faults.items():
        raise ModelError(f"with {meaning}, {fault}")
    raise ModelError(f"these names have no known meaning together; {advice}")


def _tables(boundary: Any) -> Any:
    """In MATLAB's array of structs, a field that one level lacks is an empty matrix."""
    if not isinstance(boundary, list):
        return boundary
    return [
        {part: block for part, block in level.items() if getattr(block, "size", 1)}
        if isinstance(level, dict)
        else level
        for level in boundary
    ]


def _meaning(moves: Moves) -> str:
    parts = [
        f"{name} within level {i}" if i == j else f"{name} from level {i} to {j}"
        for (i, j), name in sorted(moves.items())
    ]
    return ", ".join(parts if len(parts) < 7 else [*parts[:5], "...", parts[-1]])


def _stacked(
    variables: Variables, names: list[str], family: str, order: int
) -> tuple[dict[str, Any], list[tuple[str | None, Moves]]]:
    """B as SMCSolver and BuTools take it: a list or one matrix, with level 0's own block first."""
    stack = variables["B"]
    if block_order.is_list(stack):
        blocks = block_order.split(stack, "B")
    else:
        matrix = exact_matrix(np.atleast_2d(np.array(stack, dtype=object)), "B")
        first, length = sorted(matrix.shape)
        blocks = np.split(matrix, range(first, length, order), axis=int(np.argmax(matrix.shape)))
    values = {f"block {k + 1} of B" if blocks[1:] else "B": b for k, b in enumerate(blocks)}
    beside = {move: name for move, name in (((1, 0), "C0"), ((0, 1), "B0")) if name in names}
    candidates: list[tuple[str | None, Moves]] = []
    for _, places in numbered_places(family, len(blocks)):
        moves = dict(zip(places, values, strict=False)) | beside
        if places[0] == (0, 0) and len(moves) == len(values) + len(beside):
            candidates.append((None, moves))
    return values | variables.take({name: name for name in beside.values()}), candidates


def _levels(moves: Moves, values: Mapping[str, Any], order: int) -> Any:
    """The `boundary` argument. Each level has the moves between itself and the levels above it."""
    levels: list[dict[str, Any]] = [{} for _ in range(max(map(min, moves)) + 1)]
    for (i, j), name in sorted(moves.items()):
        level, block = levels[min(i, j)], values[name]
        if i == j:
            level["local"] = block
            continue
        part, is_last = "up" if j > i else "down", min(i, j) == len(levels) - 1
        blocks = level.setdefault(part, [])
        if len(blocks) != abs(j - i) - 1:
            raise ModelError(f"the block before {name} is missing; give it as zeros")
        if block_order.is_list(block):
            blocks += block_order.split(block, name)
        else:
            blocks += _oriented(block, order, part) if is_last else [block]
    return levels if len(levels) > 1 else levels[0]


def _oriented(block: Any, order: int, part: str) -> list[Any]:
    """A flat list may be a row or a column, and the repeating levels say which."""
    block = block if isinstance(block, np.ndarray) else np.array(block, dtype=object)
    if block.size == order > 1 and block.size == max(block.shape):
        is_fitting = block.ndim == 2 and block.shape[part == "up"] == order
        return [block if is_fitting else block.reshape((1, -1) if part == "up" else (-1, 1))]
    return list(block.reshape(-1, 1, 1)) if block.ndim == 1 and order == 1 else [block]
