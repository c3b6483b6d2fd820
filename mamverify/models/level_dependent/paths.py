"""Which states of a level-dependent QBD lead to which, and so which entries of R and G vanish."""

import contextlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mamverify.errors import Doubt, ModelError
from mamverify.models.level_dependent.rows import FLOAT_DIGITS, LevelRows, Stretch
from mamverify.numerics.graphs import Booleans, Indices, boolean_product


def listed(runs: list[tuple[Stretch, range]]) -> tuple[Indices, Indices, Indices]:
    """The moves' origins and targets, and the levels' first states, numbered from 0."""
    sizes = np.repeat([0, *(s.size for s, _ in runs)], [1, *(len(levels) for _, levels in runs)])
    origins, targets, starts, level = [], [], sizes.cumsum(), 0
    for stretch, levels in runs:
        i, steps, j = stretch.places
        own = starts[level : (level := level + len(levels)), None]
        shifts = np.array([-stretch.rates[0].shape[1], 0, stretch.size])[steps + 1]
        origins.append((own + i).ravel())
        targets.append((own + (shifts + j)).ravel())
    return np.concatenate(origins), np.concatenate(targets), starts


def outline(
    rows: LevelRows, low: int, top: int, is_open: bool = True
) -> tuple[Indices, Indices, Indices]:
    """The same of these levels, and if it `is_open`, one for each stretch.

    That one stands for all the stretch's levels above `top`, so it has every path of theirs.
    No move comes twice.
    """
    above = list[Stretch]()
    if is_open and top != rows.last:
        known = rows.stretches if rows.are_all_known else [rows.stretch(top + 1)]
        above = [stretch for stretch in known if stretch.last > top]
    origins, targets, starts = listed([*rows.between(low, top), *((s, range(1)) for s in above)])
    kept = (targets >= 0) & (targets < starts[-1])
    pairs = [np.array([origins[kept], targets[kept]])]
    for stretch, start in zip(above, starts[top + 1 - low : -1], strict=True):
        down, local, up = (block.nonzero for block in stretch.rates)
        if not rows.are_all_known:
            pairs.append(start + np.argwhere(~local).T)
        elif stretch.first < stretch.last:
            pairs.append(start + np.argwhere((down | up) > local).T)
    origins, targets = np.concatenate(pairs, axis=1)
    return origins, targets, starts


def patterns(rows: LevelRows, top: int, level: int = 1, is_open: bool = False) -> list[Booleans]:
    """Of R_(level - 1) and G_level, by the paths in the `outline`."""
    from scipy.sparse import csgraph, csr_array  # slow to load

    origins, targets, starts = outline(rows, level, top, is_open)
    graph = csr_array((np.ones(len(origins)), (origins, targets)), (starts[-1],) * 2)
    classes = csgraph.connected_components(graph, connection="strong")[1][: starts[1]]
    visits = np.zeros((starts[1],) * 2, dtype=bool)
    for label, phase in zip(*np.unique(classes, return_index=True), strict=True):
        reached = csgraph.breadth_first_order(graph, phase, return_predecessors=False)
        visits[np.ix_(classes == label, reached[reached < starts[1]])] = True
    up, down = rows.stretch(level - 1).given[2], rows.stretch(level).given[0]
    return [boolean_product(up.nonzero, visits), boolean_product(visits, down.nonzero)]


class Support(NamedTuple):
    R: Booleans
    height: int
    """A truncation below this level may leave a zero where R_0 or G_1 has none."""
    doubt: Doubt | None = None


def support(rows: LevelRows, settled: int, levels: Iterable[tuple[int, list[Booleans]]]) -> Support:
    """A zero is certain if it stays one with every path that the high levels could have.

    Otherwise the levels are followed past the last of these `levels` with a new move, and on
    until twice as many levels open no new way down.
    """
    found = patterns(rows, settled)
    if settled == rows.last or _same(found, patterns(rows, settled, is_open=True)):
        return Support(found[0], 1)
    newest, top = _novelty(levels), settled
    with contextlib.suppress(ModelError):
        while top < newest:
            top = rows.truncation_above(top, FLOAT_DIGITS)
    base, unseen = top, newest if newest > top else None
    while top != rows.last:
        try:
            lower, top = top, rows.truncation_above(top, FLOAT_DIGITS)
        except ModelError:
            break
        if _same(patterns(rows, lower, base), patterns(rows, top, base)):
            break
    whole, height = patterns(rows, top), settled
    while not _same(found, whole):
        height = min(2 * height, top)
        found = patterns(rows, height)
    doubt = None
    if unseen and not _same(whole, patterns(rows, top, is_open=True)):
        cause = f"a move first seen at level {unseen} may feed entries that come out as zero"
        doubt = Doubt(0, cause, "pass the model a max_level well above that")
    return Support(whole[0], 1 if height == settled else height, doubt)


def _novelty(levels: Iterable[tuple[int, list[Booleans]]]) -> int:
    """The last with a kind of move that lower ones of its size lack."""
    seen, newest = dict[Any, Booleans](), 0
    for level, blocks in levels:
        for way, block in enumerate(blocks):
            known = seen.setdefault((way, block.shape), block)
            if (block > known).any():
                seen[way, block.shape], newest = known | block, level
    return newest


def _same(first: list[Booleans], second: list[Booleans]) -> bool:
    return all(map(np.array_equal, first, second))
