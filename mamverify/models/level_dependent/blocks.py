"""Blocks whose entries are exact formulas in the level."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from mamverify.numerics.exact import Exact, exact_matrix, row_sums, rows_divided, to_rationals
from mamverify.numerics.graphs import Booleans
from mamverify.numerics.piecewise import Formula, Formulas, Piecewise, Reader, are_close, as_ratio
from mamverify.numerics.ratios import ZERO, Ratio
from mamverify.numerics.sparse import Sparse
from mamverify.numerics.symbolic import Range, Symbol

Entry: TypeAlias = tuple[int, int, Ratio]


class Block:
    """`fixed` plus the entries that vary. Where it is used, no entry changes its sign."""

    def __init__(self, fixed: Exact, varying: Sequence[Entry] = ()) -> None:
        self.fixed, self.varying, self.shape = fixed, varying, fixed.shape

    @classmethod
    def of(cls, shape: tuple[int, int], entries: Iterable[Entry]) -> Block:
        """Entries in one place add up."""
        sums: dict[tuple[int, int], Ratio] = {}
        for i, j, rate in entries:
            sums[i, j] = sums[i, j] + rate if (i, j) in sums else rate
        fixed = ((i, j, rate(0)) for (i, j), rate in sums.items() if rate.is_constant)
        varying = [(i, j, rate) for (i, j), rate in sums.items() if not rate.is_constant]
        return cls(Sparse.of(shape, fixed).dense(), varying)

    @cached_property
    def places(self) -> tuple[Any, Any]:
        rows, columns = (np.array([entry[k] for entry in self.varying], np.intp) for k in (0, 1))
        return rows, columns

    def at(self, n: int) -> Exact:
        if not self.varying:
            return self.fixed
        block = self._rationals.copy()
        block[self.places] = [rate(n) for *_, rate in self.varying]
        return block

    @cached_property
    def _rationals(self) -> Exact:
        return to_rationals(self.fixed)

    @cached_property
    def nonzero(self) -> Booleans:
        marks = self.fixed.astype(bool)
        marks[self.places] = True
        return marks

    @cached_property
    def row_sums(self) -> list[Ratio]:
        sums = list(map(Ratio.of, row_sums(self.fixed)))
        for i, _, rate in self.varying:
            sums[i] += rate
        return sums

    def off_diagonal(self) -> Block:
        fixed = self.fixed.copy()
        np.fill_diagonal(fixed, ZERO(0) if fixed.dtype == object else 0)
        return Block(fixed, [entry for entry in self.varying if entry[0] != entry[1]])

    def divided(self, divisors: Sequence[Ratio]) -> Block:
        """Each row by its own."""
        if all(divisor.is_constant for divisor in divisors):
            fixed = rows_divided(self.fixed, np.array([divisor(0) for divisor in divisors]))
            return Block(fixed, [(i, j, rate / divisors[i]) for i, j, rate in self.varying])
        constants = [(i, j, Ratio.of(self.fixed[i, j])) for i, j in np.argwhere(self.fixed)]
        entries = [(i, j, rate / divisors[i]) for i, j, rate in [*constants, *self.varying]]
        return Block.of(self.shape, entries)

    def scaled(self, factors: Exact) -> Block:
        """Each entry by its own. The fixed ones are rounded, if they are floats."""
        fixed = self.fixed * (to_rationals(factors) if self.fixed.dtype == object else factors)
        return Block(fixed, [(i, j, rate * Ratio.of(factors[i, j])) for i, j, rate in self.varying])

    def lowered(self, by: int) -> Block:
        """As a function of the level less `by`."""
        return Block(self.fixed, [(i, j, rate.substituted(by)) for i, j, rate in self.varying])


Blocks: TypeAlias = Formulas[Block | None]
"""One of down, local and up, on every level."""


class Derived(Blocks):
    """Blocks that are computed from `source`, and so can be read as far as that can."""

    def __init__(self, find: Callable[[int], Formula[Block | None]], source: Any = None) -> None:
        super().__init__()
        self._finder, self._source = find, source

    def _find(self, n: int) -> Formula[Block | None]:
        found = self._finder(n)
        self.obstacle = self._source and self._source.obstacle
        return found


def read_blocks(given: Any, name: str) -> Blocks:
    if isinstance(given, Formulas):
        return given
    if callable(given):
        return Piecewise(given, _BlockReader(name))
    return Derived(partial(_on_every_level, Block(exact_matrix(given, name))))


def _on_every_level(block: Block, _level: int) -> Formula[Block | None]:
    return Formula(0, math.inf, block)


class _BlockReader(Reader[Block | None]):
    def __init__(self, name: str) -> None:
        self._name = name

    def name(self, n: int) -> str:
        return f"{self._name}({n})"

    def read(self, result: Any, n: int, levels: Range | None) -> Block | None:
        if result is None:
            return None
        if levels is None or getattr(result, "dtype", object) != object:  # noqa: E721
            return Block(exact_matrix(result, self.name(n)))
        entries = np.array(result, dtype=object, ndmin=2)
        varying = []
        for i, j in np.argwhere(np.frompyfunc(type, 1, 1)(entries) == Symbol).tolist():
            rate = as_ratio(entries[i, j], levels)
            is_varying = levels.sign(rate) and not rate.is_constant
            entries[i, j] = rate(0) if rate.is_constant and rate else 0
            if is_varying:
                varying.append((i, j, rate))
        return Block(exact_matrix(entries.tolist(), self.name(n)), varying)

    def gives(self, formula: Block | None, result: Any, n: int) -> bool:
        plain = self.read(result, n, None)
        if formula is None or plain is None:
            return formula is plain
        if formula.shape != plain.shape:
            return False
        exact, rounded = formula.fixed, plain.fixed
        if exact.dtype != rounded.dtype:
            exact, rounded = to_rationals(exact), to_rationals(rounded)
        differs = exact != rounded
        differs[formula.places] = False
        values = [*to_rationals(exact[differs]), *(rate(n) for *_, rate in formula.varying)]
        given = to_rationals(np.append(rounded[differs], rounded[formula.places]))
        return all(map(are_close, values, given))
