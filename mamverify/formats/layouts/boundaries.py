"""Giving a model the boundary that its file holds.

Where the names allow several readings, the one is taken in which the sizes and the row sums fit.
If none fits, or two do, the model has its matrix but refuses anything stationary.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

import mamverify
from mamverify.errors import ModelError
from mamverify.formats.layouts import block_order
from mamverify.formats.layouts.boundary_names import Moves, numbered_places, readings
from mamverify.formats.numerals import single_number
from mamverify.formats.variables import Variables, note
from mamverify.models.model import Model
from mamverify.numerics.exact import Floats, exact_matrix, to_floats

_OPTION = "Boundary"
_NAME_OF_ITS_BLOCK = {"qbd": "B2", "mg1": "C0", "gim1": "B0"}
_AGREEMENT = 1e-9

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
    if _OPTION in names:
        variables, names = _with_option_unpacked(plain, variables, names)
    if "B" in names and {*names} <= {"B", "B0", "C0"}:
        if variables.shape("B") == (0, 0):  # MG1_pi([], A, G) repeats A as the first block row
            if plain.family != "mg1" or blocks is None:
                raise ModelError(
                    'an empty B is the first block row A0 A1 ... only with family="mg1"'
                )
            variables = variables.changed({"B": [exact_matrix(block, "A") for block in blocks]})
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


def _with_option_unpacked(
    chain: Any, variables: Variables, names: list[str]
) -> tuple[Variables, list[str]]:
    """SMCSolver's option 'Boundary' starts with one block, which gets its usual name."""
    name = _NAME_OF_ITS_BLOCK[chain.family]
    block = exact_matrix(variables[_OPTION], _OPTION)
    if chain.family != "mg1":
        rests = list(_rests(chain, variables))
        block, rest = np.split(block, [max(0, len(block) - len(rests[0]))])
        if not (block.size and any(_agree(to_floats(rest), other) for other in rests)):
            form = "[B2; A1 + R*A0]" if chain.family == "qbd" else "[B0; A1; A2; ...]"
            raise ModelError(f"{_OPTION} must be {form}, but its last rows are not")
    if name in names and not _agree(to_floats(block), _floats(variables, name)):
        raise ModelError(f"{_OPTION} must start with {name}, but does not")
    others = [other for other in names if other not in (_OPTION, name)]
    return variables.changed({name: block}), [*others, name]


def _rests(chain: Any, variables: Variables) -> Iterator[Floats]:
    """What may follow that block. It only repeats the chain, so anything else is another model."""
    if chain.family == "gim1":
        yield np.vstack(chain.blocks[1:])
        return
    with contextlib.suppress(KeyError, ValueError):  # the file may have an R, right or wrong
        yield chain.local + _floats(variables, "R") @ chain.down
    yield chain.local + mamverify.solve(chain).R @ chain.down


def _floats(variables: Variables, name: str) -> Floats:
    return to_floats(exact_matrix(variables[name], name))


def _agree(given: Floats, expected: Floats) -> bool:
    slack = _AGREEMENT * abs(expected).max()
    return given.shape == expected.shape and bool((abs(given - expected) <= slack).all())
