"""Which way each block of a chain on levels goes. Where the file does not say, the user must."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mamverify.errors import ModelError
from mamverify.formats.numerals import without_numbering
from mamverify.formats.variables import Pages, Variables, key, note
from mamverify.models.model import Model
from mamverify.numerics.exact import exact_matrix

LEVEL_FAMILIES = ("qbd", "mg1", "gim1")
CONVENTIONS = ("smcsolver", "neuts")
FIRST_GOES = {"smcsolver": "down", "mg1": "down", "neuts": "up", "gim1": "up"}
"""Which way the first of a sequence of blocks goes, by convention or by family."""

Chain: TypeAlias = tuple[str, dict[str, Any]]
"""A family's name, and the arrays of one of its models."""
Builder: TypeAlias = Callable[[str, dict[str, Any]], Model]


def numbered(variables: Variables) -> dict[int, str]:
    """The names of ..., Am1, A0, A1, ... by their index, if A0 and A1 are among them."""
    single = (name for name in variables.names if not re.search("[0-9]_[0-9]", name))  # not A1_0
    matches = (re.fullmatch(r"a(m?)(0|[1-9][0-9]{0,5})", key(name)) for name in single)
    names = {
        int(m[1].replace("m", "-") + m[2]): variables.require(m[0].title()) for m in matches if m
    }
    if 9 not in names and (variables.find("A00") or variables.find("A01")):
        names = {index: name for index, name in names.items() if index < 9}  # A10 is a boundary's
    if not names.keys() >= {0, 1}:
        return {}
    for index in range(min(names), max(names)):
        if index not in names:
            raise ModelError(f"it has {names[max(names)]}, but no A{index}".replace("A-", "Am"))
    return dict(sorted(names.items()))


def jumps(variables: Variables) -> dict[int, str]:
    """The fields of a table `jumps`, or jumps_m2, jumps_0 and so on, by their change of level."""
    matches = (re.fullmatch(r"jumps[._]([mp+-]?[0-9]{1,6})", name) for name in variables.names)
    names: dict[int, str] = {}
    for m in filter(None, matches):
        if (first := names.setdefault(int(m[1].replace("m", "-").lstrip("p")), m[0])) != m[0]:
            raise ModelError(f"{first} and {m[0]} are the same jump; keep one")
    return names


def is_list(value: Any) -> bool:
    """Whether this is a list or a 3-d array of blocks, and not one matrix."""
    if isinstance(value, list):
        return bool(value) and _is_block(value[0])
    return bool(np.ndim(value) == 3)


def split(value: Any, name: str) -> list[Any]:
    """The square blocks of a list, of a stack, or of a matrix that has them side by side."""
    if isinstance(value, list) and is_list(value):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 3:
        first, second, third = value.shape
        by_last = first == second and (second != third or isinstance(value, Pages))
        return list(np.moveaxis(value, -1, 0) if by_last else value)
    is_vector = isinstance(value, list) and value and not isinstance(value[0], list)
    is_vector = is_vector or getattr(value, "ndim", 2) == 1
    if not is_vector:
        value = without_numbering(value, name, _is_three_blocks_or_more)
    is_table = isinstance(value, np.ndarray) and value.ndim == 2 and value.size
    matrix = value if is_table else exact_matrix([list(value)] if is_vector else value, name)
    rows, columns = matrix.shape
    count, rest = divmod(max(rows, columns), min(rows, columns))
    if rest or count < 2:
        raise ModelError(f"{name} is {rows} x {columns}, so it is not square blocks side by side")
    return np.split(np.asarray(matrix), count, axis=int(columns > rows))


def _is_three_blocks_or_more(rows: int, columns: int) -> bool:
    count, rest = divmod(max(rows, columns), min(rows, columns))
    return count > 2 and not rest


def _is_block(item: Any) -> bool:
    if isinstance(item, list):
        return bool(item) and isinstance(item[0], list)
    return isinstance(item, np.ndarray)


def from_steps(blocks: Mapping[int, Any], family: str | None) -> Chain:
    """The chain in which `blocks[k]` changes the level by k."""
    rising = [blocks[step] for step in sorted(blocks)]
    fall, rise = -min(blocks), max(blocks)
    tables: dict[str, dict[str, Any]] = {}
    if fall == rise == 1:
        tables["qbd"] = {"down": blocks[-1], "local": blocks[0], "up": blocks[1]}
    if fall == 1:
        tables["mg1"] = {"blocks": rising}
    if rise == 1:
        tables["gim1"] = {"blocks": rising[::-1]}
    tables = tables or {"mg1": {"jumps": dict(blocks)}}
    family = family or next(iter(tables))
    if family not in tables:
        raise ModelError(f"its blocks go from {fall} down to {rise} up, as no {family} model's do")
    return family, tables[family]


def from_sequence(
    blocks: Sequence[Any], what: str, family: str | None, convention: str | None, build: Builder
) -> Chain:
    """Neuts and SMCSolver number the blocks alike, except those of a QBD."""
    if family in ("mg1", "gim1"):
        first, otherwise = FIRST_GOES[family], FIRST_GOES[convention or family]
        if len(blocks) == 3 and first != otherwise:
            note(
                f'with family="{family}" the first of the blocks in {what} goes {first}, which '
                f'reverses the chain: convention="{convention}" alone has it go {otherwise}; '
                "leave out the family to keep that QBD"
            )
        return family, {"blocks": list(blocks)}
    if len(blocks) != 3:
        if family is not None:
            raise ModelError(f"a QBD has 3 blocks, but it holds {len(blocks)} in {what}")
        as_mg1, as_gim1 = (build(name, {"blocks": list(blocks)}) for name in ("mg1", "gim1"))
        raise ModelError(
            f"the {len(blocks)} blocks in {what} need a family: "
            f'family="mg1" has the first go down, for {_drift(as_mg1)}; '
            f'family="gim1" has it go up, for {_drift(as_gim1)}'
        )

    def read_as(convention: str) -> Chain:
        steps = (-1, 0, 1) if convention == "smcsolver" else (1, 0, -1)
        return from_steps(dict(zip(steps, blocks, strict=True)), "qbd")

    if convention is None:
        falling, rising = (build(*read_as(name)) for name in CONVENTIONS)
        raise ModelError(
            f"the blocks in {what} need a convention: "
            f'convention="smcsolver" has the first go down, for {_drift(falling)}; '
            f'convention="neuts" has it go up, for {_drift(rising)}'
        )
    return read_as(convention)


def _drift(model: Model) -> str:
    kind = "transient" if model.recurrence == "transient" else f"{model.recurrence} recurrent"
    return f"drift {model.drift:.6g} ({kind})"
