"""Logarithmic reduction on factored blocks: what the thin and compressed reductions share.

G = fall_0 + rise_0 (fall_1 + rise_1 (...)) is summed from the inside, and only on demand, since
then every product has a factor as thin as G. A step's iterate is in weights on the rows of the
first fall's right factor, and its remainder bounds what any row has misplaced or has yet to count.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from mamverify.algorithms.float64.banded import SMALLEST_BANDED, Banded, skipping_while_safe
from mamverify.algorithms.float64.factored import SMALLEST_FACTORED, Factored
from mamverify.algorithms.float64.linear import largest, norm, row_sums
from mamverify.algorithms.float64.qbd.remainder import descent
from mamverify.algorithms.float64.qbd.walk import Walk
from mamverify.algorithms.step import Step, log10
from mamverify.models.qbd import QBDEquation
from mamverify.numerics import m_matrix
from mamverify.numerics.exact import EPSILON, Floats

_Layer = Callable[[Floats], Floats]

_WORTH_COMPRESSING = 90  # phases, and twice as many if neither block has shown a low rank
_SAFE_DOUBLINGS = 9
_AGREEMENT = 3e-14


def first_walk(equation: QBDEquation[Floats]) -> Walk:
    model, (down, local, up) = equation.model, equation.blocks
    killed = equation.deficit[:, 0]
    stay = m_matrix.inverse(local, model.row.sums[0] + model.row.sums[2] + killed)
    fall, rise = (Factored.on_its_columns(block) for block in (down, up))
    return Walk(
        fall.with_left(_times(stay, fall.left)),
        rise.with_left(_times(stay, rise.left)),
        None if model.is_conservative else stay @ killed,
    )


def _times(stay: Floats, block: Floats) -> Floats:
    """A large block with one entry to a column, such as a diagonal one, needs no product."""
    if len(block) >= 200 and (is_move := block != 0).sum(axis=0).max() <= 1:
        rows = is_move.argmax(axis=0)
        return stay.take(rows, axis=1) * block[rows, np.arange(len(rows))]
    return stay @ block


def on_a_qbd(equation: QBDEquation[Floats], walk: Walk, compress: bool) -> Iterator[Step[Floats]]:
    model = equation.model
    is_recurrent = model.is_conservative and model.recurrence != "transient"
    by_phase = None if model.phases.is_irreducible else partial(descent, model)
    is_signed = not model.is_nonnegative
    if model.order < SMALLEST_FACTORED and (is_recurrent or (walk.die is None and not by_phase)):
        return _small(walk.fall.left, walk.rise.left, is_recurrent)
    compress = compress and not is_signed
    is_banded = (
        compress
        and min(walk.fall.rank, walk.rise.rank) == len(walk.fall.left) >= 2 * SMALLEST_BANDED
        and Banded(walk.fall.left).is_narrow
    )
    run = partial(reduction, walk, is_recurrent, compress, by_phase, is_signed)
    return skipping_while_safe(run, is_banded)


def _small(fall: Floats, rise: Floats, is_closed: bool) -> Iterator[Step[Floats]]:
    """The steps of `reduction` on whole blocks, where Python's own time is most of the cost."""
    layers: tuple[_Layer, ...] = ()
    climb, reached = 1.0, np.ones(len(fall))
    while True:
        climb *= largest(rises := row_sums(rise))
        share = unlikeness(fall, rises, climb, falls=2) if is_closed else _two_descents(fall)
        form = partial(_summed, layers, Factored(fall), rises, reached if is_closed else None)
        yield Step(form, log10(climb * share))
        layers += (partial(_one_level_out, fall, rise.dot),)
        reached, twice_down, twice_up = reached.dot(rise), fall.dot(fall), rise.dot(rise)
        stay = m_matrix.inverse(fall.dot(rise) + rise.dot(fall), row_sums(twice_down + twice_up))
        fall, rise = stay.dot(twice_down), stay.dot(twice_up)


class _Stage(NamedTuple):
    """The walk on every 2^k-th level, and the way back from its G to the first one's."""

    walk: Walk
    layers: tuple[_Layer, ...]
    climb: float
    """A bound on the chance of reaching this stage."""
    reached: Floats
    """In which phases that is done."""


def reduction(
    walk: Walk,
    is_closed: bool,
    compress: bool,
    by_phase: Callable[[Floats], Floats] | None = None,
    has_signs: bool = False,
    may_skip: bool = False,
) -> Iterator[Step[Floats]]:
    """If it `is_closed`, the paths not yet counted are taken to end as the last counted ones do.

    `by_phase` bounds the chance of a descent in reducible phases, which then keep their meaning.
    Each doubling can double the rounding that compression leaves. So a long run is repeated from
    there with other rounding, and without compression if the two differ.
    """
    run = partial(_stages, is_closed=is_closed, by_phase=by_phase, has_signs=has_signs)
    start = last_exact = _Stage(walk, (), 1.0, np.ones(len(walk.fall.left)))
    for stage, missing, inner in run(start, sketch=int(compress), may_skip=may_skip):
        if not stage.walk.is_signed:
            last_exact = stage
        known, depth = len(last_exact.layers), len(stage.layers) - len(last_exact.layers)
        if missing < EPSILON and depth > _SAFE_DOUBLINGS and not walk.is_signed:
            other, _, its_inner = next(islice(run(last_exact, sketch=-1), depth, None))
            ours = _summed(stage.layers[known:], *inner)
            theirs = _summed(other.layers[known:], *its_inner)
            if not abs(ours - theirs).max() <= _AGREEMENT * ours.max():
                break
        yield Step(partial(_summed, stage.layers, *inner), log10(missing))
    for stage, missing, inner in islice(run(last_exact, sketch=0), depth, None):
        yield Step(partial(_summed, stage.layers, *inner), log10(missing))


def _stages(
    stage: _Stage,
    sketch: int,
    is_closed: bool,
    by_phase: Callable[[Floats], Floats] | None,
    has_signs: bool,
    may_skip: bool = False,
) -> Iterator[tuple[_Stage, float, tuple[Factored, Floats, Floats | None]]]:
    """Each stage, its bound and its innermost term. A `sketch` of 0 compresses nothing."""
    while True:
        walk, layers, climb, reached = stage
        fall, rise = walk.fall.left, walk.rise.left
        rises = row_sums(rise)
        most_rise = norm(rise) if has_signs or walk.is_signed else largest(rises)
        if is_closed:
            share = most_rise * unlikeness(fall, rises, climb * most_rise, falls=2)
        elif by_phase is None:
            share = most_rise * _two_descents(fall)
        else:
            descents = by_phase(abs(fall).sum(axis=1))
            share = float((abs(rise) @ walk.rise.landed(descents**2)).max())
        start = row_sums(fall) if has_signs else reached  # whose own sum may then cancel
        yield stage, climb * share, (walk.fall, rises, start if is_closed else None)

        is_large, basis = len(fall) >= SMALLEST_FACTORED and by_phase is None, None
        is_whole = walk.fall.rank == walk.rise.rank == len(fall)
        if sketch and is_large and layers and len(fall) >= _WORTH_COMPRESSING * (1 + is_whole):
            walk, basis = _compressed(walk, min(climb, 1), min(most_rise, 1), sketch)
        onwards = walk.rise
        if is_large and walk.fall.rank + onwards.rank <= 0.85 * len(fall):
            walk = walk.on_landings()
            onwards = walk.rise.with_left(onwards.left)
        in_bands = walk.doubled_in_bands() if may_skip else None
        may_skip = in_bands is not None
        stage = _Stage(
            in_bands or walk.doubled(may_subtract=bool(sketch)),
            (*layers, partial(_one_level_out, fall, partial(_after, onwards, basis, may_skip))),
            climb * most_rise,
            walk.rise.spread(reached.dot(onwards.left)),
        )


def _compressed(
    walk: Walk, climb: float, most_rise: float, sketch: int
) -> tuple[Walk, Floats | None]:
    """With lower ranks where they have fallen, and the fall's new right factor if it has one.

    An error here reaches G only with the chance `climb`, and one in the fall needs a rise too.
    """
    order = len(walk.fall.left)
    slack = EPSILON / max(climb, EPSILON)
    slacks = slack * walk.fall.left.max() / max(most_rise, EPSILON), slack
    fall, rise = (
        block.compressed(int(min(0.45 * order, 0.75 * block.rank)), allowed, sketch)
        for block, allowed in zip(walk[:2], slacks, strict=True)
    )
    if fall is None and rise is None:
        return walk, None
    fewer = Walk(fall[0] if fall else walk.fall, rise[0] if rise else walk.rise, walk.die, True)
    return fewer, fall[1] if fall else None


def _two_descents(fall: Floats) -> float:
    """A walk that steps down with probability at most d gets one step down with at most 2d."""
    return min(1, 2 * norm(fall)) ** 2


def unlikeness(fall: Floats, rises: Floats, weight: float, falls: int = 1) -> float:
    """A bound on how far apart so many falls can land. It is 1 if it is sure to matter at `weight`.

    Each fall after the first shrinks the spread as the first does, over the chance of falling.
    """
    column = fall[0].argmax()
    first, last = fall.item(0, column), fall.item(-1, column)
    sample = abs(first * (1 - rises.item(-1)) - last * (1 - rises.item(0)))
    if (sample - 8 * EPSILON) * min(1, 4 * sample) ** (falls - 1) * weight > EPSILON:
        return 1.0
    sums = row_sums(fall)
    if not len(falling := sums.nonzero()[0]):
        return 1.0
    landings = (fall if len(falling) == len(fall) else fall[falling]) / sums[falling][:, None]
    highest, lowest = landings.max(axis=0), landings.min(axis=0)
    spread = min(1.0, float(np.maximum(highest - lowest - 16 * EPSILON * abs(highest), 0).sum()))
    return spread * min(1.0, 4 * spread / max(sums.min(), EPSILON**2)) ** (falls - 1)


def _after(rise: Factored, basis: Floats | None, in_bands: bool, inner: Floats) -> Floats:
    total = Banded(rise.left) @ Banded(inner) if in_bands else rise.left.dot(rise.landed(inner))
    return total if basis is None else total @ basis


def _one_level_out(fall: Floats, after_rise: _Layer, inner: Floats) -> Floats:
    total = after_rise(inner)
    total += fall
    return total


def _summed(
    layers: tuple[_Layer, ...], fall: Factored, rises: Floats, reached: Floats | None
) -> Floats:
    """With `reached`, a path that rises lands as one does that falls three times from there.

    If no path can fall from there, it starts where paths do fall.
    """
    total = fall.left
    if reached is not None and (sums := row_sums(total)).dot(sums) > 0:
        landing = (reached if reached.dot(sums) > 0 else sums).dot(total)
        for _ in range(2):
            later = fall.spread(landing / landing.sum()).dot(total)
            landing = later if later.sum() > 0 else landing
        total = total + rises[:, None] * (landing / landing.sum())
    for layer in reversed(layers):
        total = layer(total)
    return total
