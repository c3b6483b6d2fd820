"""What the names of boundary blocks can mean.

A reading says which variable holds each move, where the move (i, j) leads from level i to level j.
"""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import TypeAlias

from mamverify.formats.variables import Variables, key

Moves: TypeAlias = dict[tuple[int, int], str]

_OF_LEVEL_ZERO = {"local": (0, 0), "up": (0, 1), "down": (1, 0)}
_PARTS = {"local": "local", "l": "local", "up": "up", "f": "up", "u": "up"}
_PARTS |= {"down": "down", "b": "down", "d": "down"}
_MARK = "(?:hat|bar|tilde|star|b|bnd|bound|boundary)"
_OF_A_BOUNDARY = re.compile(
    rf"boundary.*|(?:[blf]|down|local|up)(?:[0-9]+|{_MARK})|[acqp]0[0-9]|[ac]10"
)


def boundary_blocks(variables: Variables, taken: Collection[str]) -> list[str]:
    """The variables, besides those `taken` by the model, that are named as boundary blocks are."""
    keys = set(map(key, variables.names))
    # The letters whose blocks are numbered by two levels, as M00 and M01 are.
    paired = {name[0] for name in keys if name[1:] == "00" and f"{name[0]}01" in keys}
    paired |= set() if keys.isdisjoint(("a00", "a01")) else {"a"}
    paired &= {"a", *(name[0].lower() for name in variables.names if name[:1].isupper())}

    def is_block(name: str) -> bool:
        if name == "B" or (name == "C0" and "c1" not in keys):  # C0 and C1 are a MAP
            return True
        if re.fullmatch("[DU][0-9]+", name):
            return name[0] in taken
        is_parameter = re.fullmatch("[a-z][0-9_b]+", name) and variables.is_scalar(name)
        is_parameter = is_parameter and not (name[0] == "b" and {"b00", "b01"} <= keys)
        is_pair = key(name)[:1] in paired and re.fullmatch(".[0-9]{2}", key(name))
        return bool(is_pair or _OF_A_BOUNDARY.fullmatch(key(name))) and not is_parameter

    names = [name for name in variables.names if name not in taken and is_block(name)]
    is_mean = list(map(key, names)) == ["lbar"] and variables.is_scalar(names[0])
    return [] if is_mean else names


def readings(names: Collection[str], family: str) -> Iterator[tuple[str | None, Moves]]:
    """Every reading that has a place for all the names, with the convention that has it, if any."""
    is_numbered = all(re.fullmatch("b[0-9]+|c0", key(name)) for name in names)
    by_part = [partial(_by_part, falls_from=level) for level in (1, 0) if not is_numbered]
    meanings: list[Callable[[str], tuple[int, int] | None]] = [_pair, *by_part]
    for meaning in meanings:
        moves = {move: name for name in names if (move := meaning(name))}
        if len(moves) == len(names) and min(map(min, moves)) == 0:
            yield None, moves
    indices = {int(key(n)[1:]): n for n in names if re.fullmatch("b(0|[1-9][0-9]{0,4})", key(n))}
    entering = {(1, 0): "C0"} if "C0" in names else {}
    for program, places in numbered_places(family, max(indices, default=0) + 1):
        placed = {places[k]: name for k, name in indices.items() if k < len(places)} | entering
        if len(placed) == len(names) and (0, 0) in placed:
            yield program, placed


def numbered_places(family: str, length: int) -> list[tuple[str | None, list[tuple[int, int]]]]:
    """The moves that B0, B1, ... are, in each of the ways that they are numbered."""
    row = [(0, k) for k in range(length)]
    column = [(k, 0) for _, k in row]
    places: dict[str, list[tuple[str | None, list[tuple[int, int]]]]] = {
        "qbd": [
            ("smcsolver", [(1, 0), (0, 0), (0, 1)]),
            ("neuts", [(0, 0), (1, 0), (0, 1)]),
            ("neuts", [(0, 1), (0, 0), (1, 0)]),
            (None, [(0, 0), (0, 1), (1, 0)]),
        ],
        "mg1": [(None, row)],
        "gim1": [("neuts", column), ("smcsolver", [(0, 1), *column])],
    }
    return places[family]


def _ours(name: str) -> tuple[int, int] | None:
    """boundary_local or boundary.local, or boundary_1_2 for the move from level 1 to level 2."""
    if levels := re.fullmatch("boundary_([0-9]{1,6})_([0-9]{1,6})", name):
        return int(levels[1]), int(levels[2])
    return _OF_LEVEL_ZERO.get(key(name).replace(".", "").removeprefix("boundary"))


def _pair(name: str) -> tuple[int, int] | None:
    levels = re.fullmatch("[a-z]([0-9])([0-9])", key(name))
    return (int(levels[1]), int(levels[2])) if levels else None


def _by_part(name: str, falls_from: int) -> tuple[int, int] | None:
    """L0, F0 and B0, or Lhat, Fhat and Bhat: a block's own name, and the level that has its own.

    With `falls_from=0`, B1 is the block that leaves level 1, and not the one that enters it.
    """
    named = re.fullmatch(f"({'|'.join(_PARTS)})(?:([0-9]{{1,6}})|{_MARK})", key(name))
    if named is None:
        return _ours(name)
    part = _PARTS[named[1]]
    level = int(named[2]) - (part == "down") * (1 - falls_from) if named[2] else 0
    start, end = _OF_LEVEL_ZERO[part]
    return (level + start, level + end) if level >= 0 else None
