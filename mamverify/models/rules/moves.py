"""A user's rule, read one phase at a time as formulas in the level."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from mamverify.errors import ModelError, brief
from mamverify.models.banded import LONGEST_JUMP
from mamverify.models.given import rounding_in
from mamverify.numerics.exact import EPSILON
from mamverify.numerics.piecewise import Piecewise, Reader, are_close, as_ratio
from mamverify.numerics.ratios import LEVEL, ZERO, Ratio
from mamverify.numerics.scalars import rational, read_rational, shown
from mamverify.numerics.symbolic import Range, Symbol

Phase: TypeAlias = tuple[Any, ...]
"""What follows the level in a state."""

_MOST_MOVES = 100_000
_ONE_AND_ROUNDING = Ratio.of(1 + 8 * EPSILON)


class Move(NamedTuple):
    step: int
    phase: Phase
    rate: Ratio
    label: str | None = None


Moves: TypeAlias = tuple[Move, ...]


class Rule(dict[Phase, Piecewise[Moves]]):
    """`rule[phase].at(n)` has the moves out of a state, and the levels where they are the same."""

    def __init__(self, function: Callable[..., Any], time: str) -> None:
        self.function, self.time = function, time
        self.floats: set[float] = set()
        """The rates that were given as floats."""

    def __missing__(self, phase: Phase) -> Piecewise[Moves]:
        return self.setdefault(phase, Piecewise(self.function, _MoveReader(self, phase)))

    @property
    def obstacle(self) -> str | None:
        return next(filter(None, (reading.obstacle for reading in self.values())), None)

    @property
    def rounding(self) -> float:
        return rounding_in(list(self.floats))


def split_state(state: Any) -> tuple[Any, Phase]:
    """The level and the phase. A state may be a level alone."""
    level, *phase = (state or [None]) if isinstance(state, tuple | list) else [state]
    return level, tuple(phase)


def shown_state(level: Any, phase: Phase) -> str:
    return brief((level, *phase)) if phase else f"({level})"


class _MoveReader(Reader[Moves]):
    def __init__(self, rule: Rule, phase: Phase) -> None:
        self._rule, self._phase = rule, phase

    def name(self, n: int) -> str:
        return f"the rule, at the state {shown_state(n, self._phase)},"

    def call(self, function: Callable[..., Any], level: Any) -> Any:
        found = function(level, *self._phase)
        entries = found.items() if isinstance(found, dict) else () if found is None else found
        return list(islice(entries, _MOST_MOVES + 1))

    def read(self, result: Any, n: int, levels: Range | None) -> Moves:
        if len(result) > _MOST_MOVES:
            raise ModelError(f"{self.name(n)} gives more than {_MOST_MOVES:,} moves")
        moves = tuple(filter(None, (self._move(entry, n, levels) for entry in result)))
        if self._rule.time == "discrete":
            total = sum((move.rate for move in moves), ZERO)
            if _sign(total - _ONE_AND_ROUNDING, levels) > 0:
                largest = max(moves, key=lambda move: move.rate(n))
                raise ModelError(
                    f"the probabilities of the moves from {shown_state(n, self._phase)} add up to "
                    f"{shown(total(n), 15)}, which is above 1; the largest is "
                    f"{shown(largest.rate(n))}, to {shown_state(n + largest.step, largest.phase)}"
                )
        return moves

    def _move(self, entry: Any, n: int, levels: Range | None) -> Move | None:
        if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
            raise ModelError(
                f"{self.name(n)} gives {brief(entry)}, but a move is a state and a rate, "
                "and perhaps a label, as in: yield (n + 1, phase), 2.5"
            )
        (level, phase), given, label = split_state(entry[0]), entry[1], (*entry, None)[2]

        def refusal(fault: str) -> ModelError:
            origin, target = shown_state(n, self._phase), shown_state(level, phase)
            return ModelError(f"the move from {origin} to {target} {fault}")

        kind = "probability" if self._rule.time == "discrete" else "rate"
        try:
            rate = as_ratio(given, levels)
        except ValueError as error:
            raise refusal(f"has the {kind} {brief(given)}, {error}") from None
        if not (sign := _sign(rate, levels)):
            return None
        if sign < 0:
            raise refusal(f"has a negative {kind}, {shown(rate(n))}")
        if isinstance(given, float):
            self._rule.floats.add(given)
        if not (label is None or isinstance(label, str)):
            raise refusal(f"has the label {brief(label)}, which is no text")
        if len(phase) != len(self._phase):
            raise refusal("changes the number of entries in a state")
        try:
            hash(phase)
        except TypeError:
            raise refusal("leads to a state that cannot be hashed; use tuples, not lists") from None
        return Move(self._step(level, n, levels, refusal), phase, rate, label)

    def _step(self, level: Any, n: int, levels: Range | None, refusal: Any) -> int:
        if levels is None:
            step = level - n if type(level) is int else _exact_level(level, refusal) - n
        else:
            change = as_ratio(level, levels) - LEVEL
            if not change.is_constant:
                raise ModelError(
                    f"from the phase {brief(self._phase)} it jumps by a number of levels that "
                    "depends on the level; let it jump by a fixed number, or give the level a top"
                )
            step = change(0)
        if step != int(step):
            raise refusal("leads to a level that is no whole number")
        if step < 0 and (level < -0.5 if isinstance(level, Symbol) else n + step < 0):
            raise refusal("leads below level 0")
        if abs(step) > LONGEST_JUMP:
            raise refusal(f"changes the level by more than {LONGEST_JUMP:,}")
        return int(step)

    def gives(self, formula: Moves, result: Any, n: int) -> bool:
        """The formula has been checked, so moves that match it need not be."""
        try:
            rated = [(read_rational(rate), state, *label) for state, rate, *label in result]
            moves = (move for move in rated if move[0])
            return all(
                (n + step, phase) == split_state(state)
                and own == (*label, None)[0]
                and are_close(exact(n), rate)
                for (step, phase, exact, own), (rate, state, *label) in zip(
                    formula, moves, strict=True
                )
            )
        except (TypeError, ValueError):
            return False


def _exact_level(level: Any, refusal: Any) -> fmpq:
    try:
        return rational(None if isinstance(level, str) else level)
    except ModelError:
        raise refusal("does not begin with a level, which is a whole number") from None


def _sign(value: Ratio, levels: Range | None) -> int:
    return levels.sign(value) if levels else value.leading_sign
