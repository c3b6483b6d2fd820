"""Simpler neighbours of a drawn model: with a phase less, a move less, or a rounder rate."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mamverify.library.case import Case

_NAMES = {"qbd": ("down", "local", "up"), "fluid": ("generator",)}


def simpler(case: Case) -> Iterator[Case]:
    """The boldest steps come first. Some of these cases may be no valid model."""
    return filter(_is_lively, _neighbours(case))


def _is_lively(case: Case) -> bool:
    """A model whose level cannot turn would seem a mere trick."""
    table = case.table or {}
    if case.family == "fluid":
        return bool(np.count_nonzero(table["generator"]))
    first, _, *others = table.get("blocks") or [table[name] for name in _NAMES["qbd"]]
    return bool(np.count_nonzero(first) and np.count_nonzero(others))


def _neighbours(case: Case) -> Iterator[Case]:
    table = dict(case.table or {})
    names, local = _NAMES.get(case.family), int(case.family != "fluid")
    blocks = np.array([table[name] for name in names] if names else table["blocks"], dtype=object)
    np.fill_diagonal(blocks[local], 0)
    speeds = table.get("rates", [])

    def rebuilt(moves: Any, rates: list[Any] = speeds) -> Case:
        moves = moves.copy()
        np.fill_diagonal(moves[local], 0)
        np.fill_diagonal(moves[local], (table.get("time") == "discrete") - moves.sum(axis=(0, 2)))
        parts = (
            dict(zip(names, moves.tolist(), strict=True)) if names else {"blocks": moves.tolist()}
        )
        return replace(case, table=table | parts | ({"rates": rates} if rates else {}))

    order = blocks.shape[1]
    for phase in range(order) if order > 1 else ():
        # Moves into the phase are lost, or lead to where it mostly leads.
        bypassed = blocks.copy()
        others = [j for j in range(order) if j != phase]
        heir = max(others, key=blocks[:, phase].sum(axis=0).__getitem__)
        bypassed[:, :, heir] += blocks[:, :, phase]
        for moves in (blocks, bypassed):
            yield rebuilt(moves[:, others][:, :, others], speeds[:phase] + speeds[phase + 1 :])
    if len(blocks) > 3:
        yield rebuilt(blocks[:-1])
    for index in zip(*np.nonzero(blocks), strict=True):
        for value in (0, *_rounder(blocks[index])):
            moves = blocks.copy()
            moves[index] = value
            yield rebuilt(moves)
    for k, speed in enumerate(speeds):
        for value in _rounder(abs(speed)) if speed else ():
            yield rebuilt(blocks, [*speeds[:k], value if speed > 0 else -value, *speeds[k + 1 :]])


def _rounder(value: Fraction) -> list[Any]:
    decade = Fraction(10) ** math.floor(math.log10(value))
    return [x for x in dict.fromkeys((1, decade, decade * round(value / decade))) if x != value]
