"""Ramaswami's recursion, of which the matrix-geometric law is the shortest case."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import accumulate, islice
from math import comb
from typing import Any

from mamverify.errors import ModelError
from mamverify.laws.linear import System
from mamverify.laws.numbers import Numbers, total
from mamverify.laws.perron import growth_rate, reached
from mamverify.numerics.progress import tick

_FEW_STEPS = 4
_STEP_OVERHEAD = 30  # in products of a row by a column
_MOST_WORK = 10**10  # in products of two numbers, which is some minutes


class Recursion:
    """For n >= 0, pi_n S = `sources`[n] + the sum over k >= 1 of pi_(n-k) `climbs`[k - 1].

    S is the M-matrix with off-diagonal entries -`returns` and the row sums `falls`. The state at
    level n is `pending`: side by side for each level from n on, the flow into it from below n.
    """

    def __init__(
        self,
        numbers: Numbers,
        sources: Sequence[Any],
        climbs: Sequence[Any],
        returns: Any,
        falls: Any,
    ) -> None:
        self._numbers, self._climbs = numbers, climbs
        self._order, self._length = falls.shape[0], max(len(sources), len(climbs))
        self._first = numbers.padded(numbers.block([sources]), self._order * self._length)
        self._all_climbs = numbers.padded(numbers.block([climbs]), self._order * self._length)
        self._returns, self._falls = returns, falls
        rises = total(climbs)
        leaks = falls - numbers.row_sums(rises)
        self._all_levels: Any = System(numbers, returns + rises, leaks)
        self._latest, self._powers = (0, self._first), list[list[Any]]()
        self._sums: tuple[int, list[Any]] = 0, []

    def rows(self, first: int, last: int) -> Any:
        """These levels, one below another. Many are found by doubling their number."""
        numbers, count = self._numbers, last + 1 - first
        if count <= self._order * self._length + _STEP_OVERHEAD:
            return numbers.block([[row] for row in islice(self._walk(first), count)])
        states = self._pending(first)
        for bit in range((count - 1).bit_length()):
            later = self._times_power(states[: count - states.shape[0], :], bit)
            states = numbers.block([[states], [later]])
        return states[:, : self._order] @ self._stay

    def sums(self, first: int, order: int) -> list[Any]:
        """For j from 0 to `order`, the sum of (n - first)^j pi_n over n >= first.

        The recursion, times that power and summed, gives each from the lower ones.
        """
        numbers, sums = self._numbers, self._sums[1] if self._sums[0] == first else []
        self._sums = first, sums
        for k in range(len(sums), order + 1):
            flows = [self._by_level(self._pending(first))]
            flows += [self._by_level(lower @ self._all_climbs) for lower in sums]
            weights = [n**k for n in range(self._length)]
            jumps = range(1, self._length + 1)
            weights += [comb(k, j) * jump ** (k - j) for j in range(k) for jump in jumps]
            known = numbers.table([weights]) @ numbers.block([[flow] for flow in flows])
            sums.append(self._all_levels.solve(known))
        return sums[: order + 1]

    def mass_from(self, first: int) -> Any:
        """The weight of all the levels from this one on, for the price of one product."""
        return self._numbers.sum(self._by_level(self._pending(first)) @ self._lasting)

    @property
    def decay_rate(self) -> Any:
        numbers, rates = self._numbers, [self._stay @ climb for climb in self._climbs]
        sources = numbers.ones(1, self._length) @ self._by_level(self._first) @ self._stay
        seen = reached(numbers, sources, total(rates))
        if not len(seen):
            return numbers.zeros(1, 1)
        return growth_rate(numbers, [rate[seen, :][:, seen] for rate in rates])

    @cached_property
    def _one_level(self) -> System:
        return System(self._numbers, self._returns, self._falls)

    @cached_property
    def _lasting(self) -> Any:
        return self._all_levels.solve_columns(self._numbers.ones(self._order))

    @cached_property
    def _stay(self) -> Any:
        return self._one_level.solve(self._numbers.identity(self._order))

    def _by_level(self, row: Any) -> Any:
        return row if self._length == 1 else row.reshape(self._length, self._order)

    def _step(self, pending: Any, level: int = _FEW_STEPS) -> tuple[Any, Any]:
        """The row of a level, and the next state. The whole inverse pays only for many levels."""
        tick()
        numbers, order = self._numbers, self._order
        flow = pending if self._length == 1 else pending[:, :order]
        row = self._one_level.solve(flow) if level < _FEW_STEPS else flow @ self._stay
        if self._length == 1:
            return row, row @ self._all_climbs
        return row, numbers.padded(pending[:, order:], pending.shape[1]) + row @ self._all_climbs

    def _walk(self, level: int) -> Iterator[Any]:
        pending = self._pending(level)
        while True:
            row, pending = self._step(pending, level)
            level += 1
            yield row

    def _pending(self, n: int) -> Any:
        """Leaps to a level that n alone decides and walks on, so no earlier question matters."""
        width = self._order * self._length
        stride = 2 ** (8 * width + 2 * _STEP_OVERHEAD).bit_length()
        landing = n - n % stride
        steps = n % stride + 2 * width * landing.bit_length()
        if steps * width * (self._order + _STEP_OVERHEAD) > _MOST_WORK:
            raise ModelError(f"level {n} is too far to reach on blocks so many or so large")
        level, pending = self._latest
        if not landing <= level <= n:
            bits = (bit for bit in range(landing.bit_length()) if landing >> bit & 1)
            level, pending = landing, reduce(self._times_power, bits, self._first)
        for walked in range(level, n):
            pending = self._step(pending, walked)[1]
        self._latest = n, pending
        return pending

    def _times_power(self, states: Any, bit: int) -> Any:
        """2^bit steps at once. Each block row of that power is one step on from the next row."""
        numbers, order = self._numbers, self._order
        while (known := len(self._powers)) <= bit:
            if known:
                last = self._squared(known - 1)
            else:
                before = numbers.zeros(order, order * (self._length - 1))
                last = self._step(numbers.block([[before, numbers.identity(order)]]))[1]
            rows = accumulate(range(self._length - 1), lambda r, _: self._step(r)[1], initial=last)
            self._powers.append([*rows][::-1])
        parts = numbers.split(states, [order] * self._length)
        return total(part @ row for part, row in zip(parts, self._powers[bit], strict=True))

    def _squared(self, bit: int) -> Any:
        """The last block row of the next power."""
        return self._times_power(self._powers[bit][-1], bit)
