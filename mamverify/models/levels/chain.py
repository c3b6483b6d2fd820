"""What QBD, M/G/1-type and GI/M/1-type chains share: one row of blocks, repeated on each level."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from flint import fmpq

from mamverify.errors import ModelError, whole_number
from mamverify.models.boundary import Boundaries
from mamverify.models.closure import Change
from mamverify.models.equation import from_below
from mamverify.models.given import rounding_in
from mamverify.models.levels.head import Head
from mamverify.models.model import Conservation, Noise
from mamverify.models.phases import ModulatedModel, PhaseProcess
from mamverify.models.rows import BlockRow
from mamverify.models.transforms import discount, keeps_signs
from mamverify.numerics.decimal_matrices import decimals_or_exact
from mamverify.numerics.exact import Exact, Floats, float_stack, require_alike
from mamverify.numerics.graphs import Booleans, Indices, Pattern, reachable
from mamverify.numerics.progress import tick

HIGHEST_TOP = 10**18


class LevelChain(ModulatedModel):
    """A chain in which block i changes the level by `steps[i]`. `head` has its boundary levels."""

    equation_type: ClassVar[Any]
    head: Head
    group = 1
    """How many of the levels that the user counts make one of those that the blocks move by."""

    def __init__(
        self, blocks: Mapping[str, Any], steps: Sequence[int], time: str | None, rows: str | None
    ) -> None:
        local = list(blocks)[steps.index(0)]
        stack = float_stack(blocks.values())
        if stack is None:
            exact = {name: decimals_or_exact(block, name) for name, block in blocks.items()}
            require_alike(exact, local)
        else:
            exact = dict(zip(blocks, stack, strict=True))

        self.steps, self.rounding = tuple(steps), rounding_in(*blocks.values())
        self.row = BlockRow(exact, local, time, rows, stack)
        self.time = self.row.time
        self.order = len(self.row.deficit)
        self.is_conservative = not self.row.deficit.any()
        self.phases = PhaseProcess.of(self.row, steps)
        for phases in self.phases.classes:
            self._require_free_level(phases)

    def set_ends(self, head: Head, top: Any) -> None:
        self.head = head
        if top is not None:
            is_whole = isinstance(top, float) and top.is_integer()  # as 1e6 is
            self.top = whole_number("top", int(top) if is_whole else top, 1, HIGHEST_TOP)
            if self.top < len(head.sizes):
                raise ModelError(
                    f"top is {self.top}, but boundary lists levels 0 to {len(head.sizes) - 1}; "
                    "the top must lie above them"
                )

    @property
    def blocks(self) -> Floats:
        """A 3-D copy of the blocks as the model's own time has them: probabilities, or rates."""
        stated = self.row.stack.copy()
        stated[1] = self.row.stated(1)
        return stated

    @property
    def boundary(self) -> Any:
        """Level 0 as a `Boundary` of float64 copies, or a list if there are several such levels."""
        levels = self.head.boundaries(self.head.stated())
        return levels if len(levels) > 1 else levels[0]

    @abstractmethod
    def _block_arguments(self, blocks: Sequence[Exact]) -> dict[str, Any]:
        """The constructor's arguments for these blocks, which are in the order of `head.row`."""

    def with_blocks(self, blocks: Sequence[Exact], **others: Any) -> Self:
        """A chain of this class. The `others` are those of its constructor."""
        return type(self)(**self._block_arguments(blocks), **others)

    def arguments(self) -> dict[str, Any]:
        self.row.as_given()  # refuses a transform
        blocks = self._block_arguments(self.head.row.as_given())
        settings = {"top": self.top, "time": self.time, "rows": self.head.row.rows}
        return {**blocks, "boundary": self.head.as_given(), **settings}

    def summary(self) -> str:
        count = len(self.head.sizes)
        if self.head.is_default:
            boundary = "a move below level 0 stays in it"
        else:
            boundary = "its own boundary at " + (
                f"levels 0 to {count - 1}" if count > 1 else "level 0"
            )
        phases = len(self.head.row.deficit)
        size = "1 phase" if phases == 1 else f"{phases} phases"
        return f"{super().summary()}, {size}, {self.time} time; {boundary}"

    def changes(self) -> list[Change]:
        return self.head.row.changes() + self.head.changes()

    def require_stationary(self) -> None:
        super().require_stationary()
        if (level := self.head.leaky_level) is not None:
            raise ModelError(
                f"level {level} loses probability, so there is no stationary distribution"
            )

    def _require_free_level(self, phases: Indices) -> None:
        """Refuse a closed class in which the phase fixes the level, as nothing can be inverted."""
        moving = (block for step, block in zip(self.steps, self.row.floats, strict=True) if step)
        if any(b.diagonal()[phases].any() for b in moving) or self.row.deficit[phases].any():
            return
        height, pending = np.full(self.order, np.nan), [phases[0]]
        height[phases[0]] = 0
        while pending:
            phase = pending.pop()
            for step, block in zip(self.steps, self.row.floats, strict=True):
                targets = block[phase] > 0
                unseen = targets & np.isnan(height)
                height[unseen] = height[phase] + step
                if (height[targets] != height[phase] + step).any():
                    return
                pending += np.flatnonzero(unseen).tolist()
        listed = ", ".join(str(phase + 1) for phase in phases[:8]) + ", ..." * (len(phases) > 8)
        raise ModelError(
            f"once the chain is in the closed class of phases {{{listed}}} (counted from 1), its "
            "level stays within a bounded range; remove those phases or give them a way out"
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.order, self.order

    @property
    def cancelled_digits(self) -> float:
        return self.phases.cancelled_digits(
            self.row.deficit, self.row.floats[self.row.local].diagonal()
        )

    @property
    def spread(self) -> float:
        return self.phases.spread

    @property
    def is_proven_recurrent(self) -> bool:
        return self.is_conservative and max(self.phases.proven_signs) <= 0

    def conservation(self) -> Conservation | None:
        ones = np.ones(self.order)
        return Conservation(ones, ones) if self.is_proven_recurrent else None

    def float_equation(self) -> Any:
        return self.equation_type(self, tuple(self.row.floats), self.row.deficit[:, None])

    def exact_equation(self) -> Any:
        blocks, deficit = self.row.exact
        return self.equation_type(self, tuple(blocks), deficit[:, None])

    @cached_property
    def support(self) -> Booleans:
        """The U-based iteration from zero, on the patterns of the blocks, which R has mirrored.

        A step takes in every path that does not fall below its level, so few steps are needed.
        """
        is_mirrored = self.unknown == "R"
        first, *others = (Pattern(block.T if is_mirrored else block) for block in self.row.nonzero)
        nonzero, within = first.nonzero, np.zeros_like(first.nonzero)
        while not nonzero.all():
            tick()
            returns = from_below(others, Pattern(nonzero)).nonzero
            if not (returns > within).any():
                break
            within = reachable(within | returns)
            nonzero = (Pattern(within) @ first).nonzero
        return np.ascontiguousarray(nonzero.T if is_mirrored else nonzero)

    def require_shiftable(self) -> None:
        if not self.is_conservative:
            raise ModelError("a shift needs a root at 1, which a killed chain or a transform lacks")
        if len(self.phases.classes) > 1:
            raise ModelError(
                f"a shift moves one root at 1, but the phases have {len(self.phases.classes)} "
                "closed classes, each with its own"
            )

    def transformed(self, variable: str, value: object) -> Self:
        self.require_unbounded(f"a transform in {variable}")
        return self._discounted(*discount(variable, value, self.time))

    def killed(self, rate: fmpq) -> Self:
        return self._discounted(fmpq(1), rate)

    def _discounted(self, factor: Any, killing: Any) -> Self:
        if not killing:
            return self
        other = copy.copy(self)
        other.__dict__.pop("support", None)
        other.row = self.row.discounted(factor, killing)
        other.is_conservative = False
        other.is_nonnegative = self.is_nonnegative and keeps_signs(factor, killing)
        return other

    def perturbed(self, noise: Noise) -> Self:
        row = self.row if self.group == 1 else self.head.row
        blocks = [noise(block) for block in row.floats]
        local, deficit = blocks[row.local], noise(row.deficit)
        np.fill_diagonal(local, 0)
        leaving = sum(block.sum(axis=1) for block in blocks)
        np.fill_diagonal(local, -(leaving + deficit))
        # Only a stationary distribution depends on the boundary, and a chain that leaks has none.
        boundary: Boundaries = None
        if not (self.head.is_default or deficit.any()) and self.head.is_conservative:
            boundary = self.head.boundaries({k: noise(b) for k, b in self.head.floats().items()})
        rows = "substochastic" if deficit.any() else "normalize"
        return self.with_blocks(
            blocks, boundary=boundary, top=self.top, time="continuous", rows=rows
        )
