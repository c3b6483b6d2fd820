"""Which entries of a quantity an answer holds, and in what order."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, pairwise
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.grading.answers import Answer, WrongShape
from mamverify.grading.quantities.estimates import Estimates
from mamverify.numerics.exact import EPSILON, Floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.matrix import Matrix
from mamverify.quantities.arguments import MOST_LEVELS
from mamverify.quantities.quantity import Quantity

_PLAINLY_FITS = 1e-6


@dataclass(frozen=True, eq=False)
class Layout:
    """The answer has this `shape`, and holds entries of `quantity`, row by row."""

    quantity: Quantity
    shape: tuple[int, int]
    is_summed: bool = False
    """Whether each entry is a sum over phases."""
    levels: Sequence[int] = ()
    """For a distribution: the levels that the answer holds. The last may lack some phases."""
    sizes: Any = ()
    """For a distribution: how many phases each level has, from level 0 on."""
    judged: str = ""

    @property
    def stem(self) -> str:
        """The quantity's name without the law that it belongs to: "mean" for "wait.mean"."""
        return "" if self.quantity.formula else self.quantity.name.rpartition(".")[2]

    @property
    def last_level(self) -> int | None:
        return max(self.levels, default=None)

    def holds_all_up_to(self, level: int) -> bool:
        """Whether the answer has every phase of levels 0 to this one."""
        is_long_enough = self.is_summed or np.prod(self.shape) >= self.sizes[: level + 1].sum()
        return bool(is_long_enough and (np.array(self.levels) <= level).sum() > level)

    def of(self, value: Any) -> Any:
        """The answer's part of a quantity that is no distribution."""
        return value.sum(keepdims=True) if self.is_summed else value

    def of_levels(self, level: Callable[[int], Any]) -> Any:
        """A distribution with these rows, laid out as the answer is."""
        rows, size = [self.of(level(n)) for n in self.levels], np.prod(self.shape)
        return np.concatenate([*rows, np.zeros(size)])[:size].reshape(self.shape)

    @cached_property
    def _places(self) -> tuple[Any, Any]:
        """Where the answer's phases are in the distribution, and where its levels end."""
        sizes = self.sizes[list(self.levels)]
        ends, ends_in_whole = sizes.cumsum(), self.sizes.cumsum()[list(self.levels)]
        places = np.arange(ends[-1]) + np.repeat(ends_in_whole - ends, sizes)
        return places if self.is_summed else places[: np.prod(self.shape)], ends

    def of_truth(self, truth: Matrix) -> Matrix:
        """The same in multiprecision. Sums of probabilities keep the digits of their terms."""
        if not self.levels:
            return truth.sum() if self.is_summed else truth
        places, ends = self._places
        is_held = places < truth.shape[1]  # the levels above a top are not
        held = truth[:, places * is_held].where(is_held[None])
        if not self.is_summed:
            return held.reshape(*self.shape)
        sums = [held[:, start:end].sum().dyadics()[0] for start, end in pairwise([0, *ends])]
        return truth.arithmetic.from_dyadics(sums, self.shape)

    def of_bounds(self, truth: FloatBounds) -> FloatBounds:
        """The same for bounds in float64, which a sum widens by its rounding."""

        def laid_out(whole: Floats) -> Any:
            if not self.levels:
                return self.of(whole)
            places, ends = self._places
            held = np.append(whole, 0).take(places, mode="clip")
            held = np.add.reduceat(held, [0, *ends[:-1]]) if self.is_summed else held
            return held.reshape(self.shape)

        terms = max(self.sizes if self.levels else truth.mid.shape) if self.is_summed else 0
        radius = laid_out(truth.radius + terms * EPSILON * abs(truth.mid))
        return FloatBounds(laid_out(truth.mid), radius * (1 + 2 * terms * EPSILON))

    def value(self, estimates: Estimates) -> Any:
        if self.levels:
            return self.of_levels(estimates.level)
        return self.of(estimates.value(self.quantity))


def fixed_layout(
    quantity: Quantity, shape: tuple[int, int], given: Answer, has_probabilities: bool
) -> tuple[Layout, Answer]:
    """For a quantity of this shape. One number for a row by phase is taken as the row's sum."""
    if has_probabilities and given.values.size == 1 < shape[1]:
        judged = f"The answer is one number, so it was judged as the sum of {shape[1]} phases."
        return Layout(quantity, (1, 1), is_summed=True, judged=judged), given.shaped((1, 1))
    if shape == (1, 1) and given.values.size > 1:
        raise WrongShape(f"{quantity} is one number, but the answer has {given.values.size}")
    return Layout(quantity, shape), given.shaped(shape)


def distribution_layout(
    quantity: Quantity, estimates: Estimates, given: Answer, truth: Callable[[Layout], Floats]
) -> tuple[Layout, Answer]:
    """Of the ways in which the answer's shape can hold a distribution, the one that fits best."""
    given = replace(given, is_ragged=False).rearranged(np.squeeze).rearranged(np.atleast_2d)
    if given.values.ndim > 2:
        raise WrongShape("the answer must be levels in a row, or one level to a row")
    readings = _readings(estimates, given)
    if quantity.arguments:
        last = int(quantity.arguments[0])
        readings = (x for x in readings if x[0].last_level == last and x[0].holds_all_up_to(last))
    if (usual := next(readings, None)) is None:
        levels = f"levels 0 to {quantity.arguments[0]}" if quantity.arguments else "the levels"
        first, second = _sizes(estimates, 2)
        raise WrongShape(
            "the answer is {} x {}, but must have ".format(*given.values.shape)
            + f"{levels} in a row, or one to a row; level 0 has {first} phases, and level 1 has "
            f"{second}"
        )
    if _misfit(truth(usual[0]), usual[1]) < _PLAINLY_FITS or not (others := list(readings)):
        return usual

    def misfit(reading: tuple[Layout, Answer]) -> float:
        """Sums are the less usual reading, so they must fit clearly better."""
        layout, answer = reading
        return _misfit(layout.value(estimates).astype(float), answer) * (1 + 2 * layout.is_summed)

    return min(usual, *others, key=misfit)


def _readings(estimates: Estimates, given: Answer) -> Iterator[tuple[Layout, Answer]]:
    if min(given.values.shape) == 1:
        row, length = given.rearranged(lambda array: array.reshape(1, -1)), given.values.size
        yield _in_a_row(estimates, length), row
        may_be_sums = estimates.has_levels and 1 < length <= MOST_LEVELS
        if may_be_sums and _sizes(estimates, length).max() > 1:
            yield _summed(estimates, range(length)), row
        return
    tables = {"row": given, "column": given.rearranged(np.transpose)}
    for line, table in tables.items():
        if (levels := _numbering(table, line)) is not None:
            rest = table.rearranged(lambda array: array[:, 1:])
            yield from _by_level(estimates, rest, levels, line)
    for line, table in tables.items():
        yield from _by_level(estimates, table, range(len(table.values)), line)


def _numbering(table: Answer, line: str) -> list[int] | None:
    """The levels that the first entries name, if they are different whole numbers."""
    is_finite = ~table.not_finite[:, 0]
    numbers = table.floats[is_finite, 0]
    is_whole = not np.iscomplexobj(numbers) and (abs(np.rint(numbers)) == numbers).all()
    if not (is_whole and numbers.any() and len(set(numbers)) == len(numbers)):
        return None
    if not is_finite.all():
        raise ModelError(
            f"the answer numbers its levels, but {line} {is_finite.argmin() + 1} (counted from 1) "
            "has NaN or infinity for its level"
        )
    _require_reach(numbers.max())
    return [int(number) for number in numbers]


def _by_level(
    estimates: Estimates, table: Answer, levels: Sequence[int], line: str
) -> Iterator[tuple[Layout, Answer]]:
    height, width = table.values.shape
    if (_sizes(estimates, max(levels) + 1)[list(levels)] == width).all():
        yield _layout(estimates, levels, (height, width), f"one to a {line}"), table
    elif width == 1 and estimates.has_levels:
        yield _summed(estimates, levels), table.rearranged(np.transpose)


def _sizes(estimates: Estimates, levels: int) -> Any:
    """Past the boundary of a chain whose levels repeat, no level need be computed to know."""
    head = getattr(estimates.model, "head", None)
    if head is None or estimates.part:
        return np.array([len(estimates.level(n)) for n in range(levels)])
    return np.append(head.sizes, np.full(levels, head.size(len(head.sizes))))[:levels]


def _in_a_row(estimates: Estimates, length: int) -> Layout:
    for levels in (2**power for power in count()):
        if (ends := _sizes(estimates, levels).cumsum())[-1] >= length:
            break
    last = int(np.searchsorted(ends, length))
    how = "side by side"
    if missing := int(ends[last]) - length:
        how += f", without the last {missing} of level {last}'s phases"
    return _layout(estimates, range(last + 1), (1, length), how)


def _summed(estimates: Estimates, levels: Sequence[int]) -> Layout:
    layout = _layout(estimates, levels, (1, len(levels)), "each summed over its phases")
    return replace(layout, is_summed=True)


def _layout(
    estimates: Estimates, levels: Sequence[int], shape: tuple[int, int], how: str
) -> Layout:
    first, last, top = min(levels), max(levels), estimates.model.top
    _require_reach(last)
    name = f"{estimates.part}.distribution".lstrip(".")
    quantity = Quantity(name, (last if top is None else min(last, top),))
    which = "levels" if len(levels) > last - first else f"{len(levels)} of the levels"
    judged = f"The answer was judged as {which} {first} to {last}, {how}."
    judged = judged if last else "The answer ends in level 0."
    return Layout(quantity, shape, False, levels, _sizes(estimates, last + 1), judged)


def _require_reach(last: float) -> None:
    if last > MOST_LEVELS:
        raise WrongShape(f"the answer goes to level {last:.0f}, and {MOST_LEVELS} is the most")


def _misfit(truth: Floats, given: Answer) -> float:
    """The largest error, as it is or in proportion."""
    answer = abs(given.floats)
    return min(float(abs(answer * x - truth).max()) for x in (1, truth.sum() / answer.sum()))
