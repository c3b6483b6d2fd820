"""QBDs whose blocks depend on the level."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from mamverify.errors import Doubt, ModelError, whole_number
from mamverify.models.closure import Change
from mamverify.models.equation import M, NonPolynomialEquation
from mamverify.models.level_dependent.blocks import Block, Derived, read_blocks
from mamverify.models.level_dependent.drift import Drift, find_drift, is_transient
from mamverify.models.level_dependent.heights import rare_height
from mamverify.models.level_dependent.outlook import (
    Look,
    blocks_around,
    last_climb,
    log_growth,
    looks,
)
from mamverify.models.level_dependent.paths import Support, support
from mamverify.models.level_dependent.rows import FLOAT_DIGITS, NAMES, LevelRows
from mamverify.models.level_dependent.table import grouping, stacked, unstacked
from mamverify.models.model import Model, Noise
from mamverify.models.rewards import Phases, numbered
from mamverify.numerics.exact import Exact, Floats, decades, row_sums, to_rationals, with_diagonal
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.piecewise import Formula

_FEW_LEVELS = 200  # so many are solved whole in the time that a drift function takes
_FAR = 2**30
_LEAST_FALL = 1e-6
_NO_DRIFT = "no drift function was found, so nothing bounds the levels that a truncation leaves out"


@dataclass(frozen=True, eq=False)
class LevelDependentEquation(NonPolynomialEquation[M]):
    """up(0) + X (local(1) + R_1 down(2)) = 0, where R_1 obeys the same one level higher.

    There is no end to the coefficients, so `blocks(n)` gives down, local and up of level n, in
    generator form, when they are asked for.
    """

    model: LevelDependentQBD
    blocks: Callable[[int], list[M]]

    def map(self, convert: Callable[[M], Any]) -> Any:
        return dataclasses.replace(self, blocks=lambda n: list(map(convert, self.blocks(n))))

    def coefficients(self) -> list[M]:
        """Those of the two levels that X joins."""
        return [*self.blocks(0), *self.blocks(1)]


class LevelDependentQBD(Model):
    """A QBD in which `down(n)`, `local(n)` and `up(n)` are the blocks that leave level n.

    R is R_0, with pi_1 = pi_0 R_0: the time spent in each phase of level 1 before the chain is
    back in level 0, per unit of time there.

    The functions are run on a symbolic level, so what is proved holds for all levels. That needs
    a finite chain, or functions written with + - * /, whole powers, comparisons, min and max.

    Parameters
    ----------
    down, local, up
        Each is a function of n, or one matrix for all levels. Levels may differ in size, `down(0)`
        is never asked for, and the chain ends at the first level whose `up` is None or zero.
    time
        "discrete" or "continuous". By default it is read from level 0.
    rows
        "normalize" closes each row, so that in continuous time the diagonal may be left at zero.
    min_level
        The first truncation to try.
    max_level
        The highest truncation to try, for each 16 digits.

    Returns
    -------
    LevelDependentQBD
        Its solution has R_0 and G_1. `from_level(n)` is the chain whose solution has R_n and
        G_(n+1).

    Examples
    --------
    >>> servers = mv.LevelDependentQBD(down=lambda n: n, local=lambda n: -3 - n, up=3)
    >>> round(mv.stationary(servers).mean, 12)
    3.0
    >>> print(mv.solve(servers.from_level(5)).R)
    [[0.5]]
    """

    family = "level-dependent"
    unknown = "R"
    group = 1
    """How many of the levels that the user counts make one of those that the blocks move by."""
    single_levels: list[Phases] | None = None
    """The phases of the levels that the user counts, for a chain that rules have built."""

    def __init__(
        self,
        *,
        down: Any,
        local: Any,
        up: Any,
        time: str | None = None,
        rows: str | None = None,
        min_level: int = 1,
        max_level: int | None = None,
    ) -> None:
        blocks = dict(zip(NAMES, map(read_blocks, (down, local, up), NAMES), strict=True))
        self.rows = LevelRows(blocks, time, rows, min_level, max_level)
        self.time = self.rows[0].time
        if self.rows.last == 0:
            raise ModelError("up(0) is zero or missing, so the chain never leaves level 0")
        self._shape = self.rows.stretch(0).size, self.rows.stretch(1).size

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        model = cls(**unstacked(table))
        model.group, model.single_levels = grouping(table)
        return model

    def from_level(self, n: int) -> LevelDependentQBD:
        """The chain on the levels from n up, counted from 0 again. Its R is R_n, and its G G_(n+1).

        A move down from level n leaves the chain where it is.
        """
        n = whole_number("the level", n, 0, self.rows.limit)
        if (last := self.rows.last_up_to(n)) is not None and last <= n:
            raise ModelError(f"the chain ends at level {last}, so it has no level {n + 1}")
        lowered = {name: Derived(partial(self._lowered, name, n), self.rows) for name in NAMES}
        return self.replace(**lowered, min_level=max(1, self.rows.min_level - n))

    def _lowered(self, name: str, by: int, n: int) -> Formula[Block | None]:
        if n:
            first, last, block = self.rows.blocks[name].at(n + by)
            return Formula(max(first - by, 1), last - by, block and block.lowered(by))
        down, local, up = self.rows[by].exact[0]
        staying = to_rationals(local.diagonal()) + row_sums(down) + int(self.time == "discrete")
        return Formula(0, 0, Block(up if name == "up" else with_diagonal(local, staying)))

    def arguments(self) -> dict[str, Any]:
        rows = self.rows
        limits = {"min_level": rows.min_level, "max_level": rows.max_level}
        return {**rows.blocks, "time": self.time, "rows": rows.closing, **limits}

    def replace(self, **changes: Any) -> Any:
        other: Any = super().replace(**changes)
        if not changes.keys() & set(NAMES):
            other.group, other.single_levels = self.group, self.single_levels
        return other

    @cached_property
    def drift_function(self) -> Drift | None:
        """The proof that the chain comes down from its high levels, if one is found."""
        is_long = self.rows.are_all_known and (self.rows.last or math.inf) > _FEW_LEVELS
        return find_drift(self.rows.stretches) if is_long else None

    @property
    def is_proved_transient(self) -> bool:
        return self.unprovable is _NO_DRIFT and is_transient(self.rows.stretches)

    @property
    def is_finite(self) -> bool:
        return self.rows.are_all_known and self.rows.last is not None

    @cached_property
    def _height(self) -> int | str:
        """A level that paths from level 1 hardly ever pass, or why there is none."""
        try:
            with np.errstate(all="ignore"):
                self._require_a_fall()
                return rare_height(self.rows)
        except ModelError as error:
            return str(error)

    def _require_a_fall(self) -> None:
        """Refuse a chain whose last formula does not bring it down, wherever that may begin."""
        if self.unprovable is _NO_DRIFT:
            blocks = blocks_around(self.rows, self.rows.stretches[-1].first * _FAR)
            if blocks is None or not log_growth(*blocks) < -_LEAST_FALL:
                cause = (
                    "the chain is transient: far up, the level rises on average"
                    if self.is_proved_transient
                    else "the chain seems unstable: far up, the level hardly falls on average, as "
                    "in one that is transient, null recurrent, or has a heavy tail"
                )
                raise ModelError(
                    f"{cause}, so no truncation up to level {self.rows.limit} settles, whatever "
                    "max_level is"
                )

    def settled(self) -> int:
        """That level. It refuses a chain that has none, at float64's speed."""
        if isinstance(self._height, str):
            raise ModelError(self._height)
        return self._height

    @cached_property
    def _looks(self) -> list[Look]:
        """At the levels above one that a path from level 1 hardly ever passes."""
        with np.errstate(all="ignore"):
            return list(looks(self.rows, self.settled()))

    @cached_property
    def _support(self) -> Support:
        def levels() -> Iterator[tuple[int, list[Booleans]]]:
            if self.rows.are_all_known:
                yield from (
                    (s.first, [b.nonzero for b in s.given]) for s in self.rows.stretches[1:]
                )
            else:
                yield from ((look.level, look.patterns) for look in self._looks)

        return support(self.rows, self.settled(), levels())

    @property
    def zeros_settle_at(self) -> int:
        """A truncation below this level may leave a zero where R or G has none."""
        return self._support.height

    def truncations(self, digits: int) -> Iterator[tuple[int, bool]]:
        """Levels that double, and whether each is high enough to leave no entry wrongly zero."""
        height, top = self.zeros_settle_at, 0
        while top != self.rows.last:
            top = self.rows.truncation_above(top, digits)
            yield top, top >= height

    @cached_property
    def last_peak(self) -> int:
        """A level above which the probabilities fall. Without a proof, that is from a sample."""
        if not self.unprovable:
            return self.drift_function.level if self.drift_function else self.rows.last or 0
        if (climb := last_climb(self._looks)) >= self.rows.limit:
            raise ModelError(
                f"no truncation up to level {self.rows.limit} settles: the probabilities seem to "
                f"rise again near level {climb}; pass the model a max_level well above that, "
                "unless the chain never comes back from there"
            )
        return max(climb, self.settled() // 2, self.zeros_settle_at, self.rows.min_level)

    @property
    def highest_level(self) -> Any:
        """The last that the user counts and that level 0 leads to. It may be infinity."""
        if self.rows.last is None:
            return math.inf
        last = (self.rows.last + 1) * self.group - 1
        return min(last, self.single_levels[-1].last) if self.single_levels else last

    def single_sizes(self, top: int) -> list[int]:
        """Of the levels that the user counts, within the blocks up to `top`."""
        end, sizes = (top + 1) * self.group, []
        for first, last, phases in self.phase_ranges():
            sizes += [len(phases)] * (min(last + 1, end) - first)
            if last + 1 >= end:
                break
        return sizes

    def phase_ranges(self) -> Iterable[Phases]:
        return self.single_levels or (numbered(s.first, s.last, s.size) for s in self.rows)

    @property
    def doubt(self) -> Doubt | None:
        """If a zero in R may be fed from above the highest truncation."""
        return self._support.doubt

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @property
    def drift(self) -> float:
        """NaN, as each level has its own."""
        return math.nan

    @property
    def recurrence(self) -> str:
        """It is "positive" if that is proved, and else "undecided"."""
        return "undecided" if self.unprovable else "positive"

    @property
    def cancelled_digits(self) -> float:
        """log10 of the levels needed for each digit, which is what it comes to for a QBD."""
        top = 1 if isinstance(self._height, str) else self._height
        return max(0.0, math.log10(top / FLOAT_DIGITS))

    @property
    def spread(self) -> float:
        """That of levels 0 and 1."""
        return decades(*self.float_equation().coefficients())

    @cached_property
    def support(self) -> Booleans:
        return self._support.R

    @property
    def unprovable(self) -> str | None:
        if not self.rows.are_all_known:
            return f"its levels are truncated without a bound, as {self.rows.obstacle}"
        return None if self.is_finite or self.drift_function else _NO_DRIFT

    def float_equation(self) -> LevelDependentEquation[Floats]:
        return LevelDependentEquation(self, self.rows.floats)

    def exact_equation(self) -> LevelDependentEquation[Exact]:
        return LevelDependentEquation(self, lambda n: self.rows[n].exact[0])

    def changes(self) -> list[Change]:
        """Those of every level that has been read."""
        return self.rows.changes()

    def arrays(self) -> dict[str, Floats]:
        """A finite chain: the levels that float64 needs."""
        top = rare_height(self.rows, max(self.last_peak, 1))
        arrays = stacked(self.rows, top)
        if self.group > 1:
            singles = np.array(self.single_sizes(top), dtype=float)
            arrays |= {"group": np.array([float(self.group)]), "single_sizes": singles}
        return arrays

    def perturbed(self, noise: Noise) -> LevelDependentQBD:
        def noisy(name: str, n: int) -> Formula[Block | None]:
            first, last, block = self.rows.blocks[name].at(n)
            return Formula(first, last, block and block.scaled(noise(np.ones(block.shape))))

        blocks = {name: Derived(partial(noisy, name), self.rows) for name in NAMES}
        other = self.replace(**blocks, rows="normalize")
        other.group, other.single_levels = self.group, self.single_levels
        return other

    def require_stationary(self) -> None:
        if self.unplaced:
            raise ModelError(self.unplaced)
        _ = self.last_peak

    def summary(self) -> str:
        end = f"levels 0 to {self.highest_level}" if self.is_finite else "no top"
        return f"Level-dependent QBD, {end}"

    def describe(self) -> str:
        if self.is_finite:
            return f"The chain ends at level {self.highest_level}, so it is positive recurrent."
        if self.drift_function:
            above = (self.last_peak + 1) * self.group - 1
            return (
                f"A drift function shows that the level falls from above {above}, "
                "so the model is positive recurrent."
            )
        if isinstance(self._height, str):
            return f"Recurrence is undecided, as {self._height}."
        return (
            f"In float64 the levels above {self._height} are too rare to matter, but recurrence "
            f"is undecided: {self.unprovable}."
        )
