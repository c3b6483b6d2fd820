"""A long finite chain, solved by doubling the stretches of it that repeat."""

from collections.abc import Iterator
from typing import Any

from mamverify.errors import Breakdown
from mamverify.laws.law import about, polynomial
from mamverify.laws.moves import ChainMoves
from mamverify.laws.numbers import Numbers, total
from mamverify.laws.spans import Crossings, Joined, Measure, Span, end_weights
from mamverify.models.levels.block_lists import spans
from mamverify.models.levels.chain import LevelChain
from mamverify.models.rewards import Piece
from mamverify.numerics.machine import require_memory

_MATRICES_HELD = 30


class _Groups:
    """The levels in groups, so that no move passes over one.

    Group n has `length` levels from n `length` on, but the `last` ends at the top.
    """

    def __init__(self, chain: ChainMoves, numbers: Numbers, least_length: int = 1) -> None:
        self._chain, self._numbers = chain, numbers
        blocks = [(j - i, block) for i, row in chain.own.items() for j, block in row.items()]
        blocks += chain.jumps.items()
        changes = (abs(k) for k, block in blocks if abs(k) > 1 and numbers.nonzero(block).any())
        self.length = min(max([least_length, *changes]), chain.top)
        self.last: int = chain.top // self.length
        states = self.length * chain.sizes[-1]
        entries = _MATRICES_HELD * self.last.bit_length() * states**2
        needed = entries * (16 if numbers.is_float else 150 + numbers.bits // 3)
        require_memory(f"a finite chain in groups of {states} states", needed)
        self._spans: dict[Any, Span] = {}

    def levels(self, group: int) -> range:
        return range(group * self.length, min((group + 1) * self.length, self._chain.top + 1))

    def size(self, level: int) -> int:
        return self._chain.sizes[min(level, self._chain.boundary)]

    def block(self, origin: int, target: int) -> Any:
        """The moves from one group to another."""
        rows, columns = (spans(self.levels(group), self.size) for group in (origin, target))
        parts = [
            ((place.start, columns[j].start), block)
            for i, place in rows.items()
            for j, block in self._chain.row(i).items()
            if j in columns
        ]
        return self._numbers.placed((rows[max(rows)].stop, columns[max(columns)].stop), parts)

    def span(self, low: int, high: int) -> Span:
        """It is cut at a power of two, so that most of its parts are ones that repeat."""
        repeats = low * self.length >= self._chain.boundary and high < self.last
        key = high - low if repeats else (low, high)
        if key not in self._spans:
            self._spans[key] = self._step(low) if high == low + 1 else self._joined(low, high)
        return self._spans[key]

    def _step(self, low: int) -> Span:
        up, down = self.block(low, low + 1), self.block(low + 1, low)
        back_low, back_high = (self._numbers.zeros(size, size) for size in up.shape)
        return Span(self._numbers, self.length, Crossings(up, down, back_low, back_high))

    def _joined(self, low: int, high: int) -> Span:
        middle = low + 2 ** ((high - low - 1).bit_length() - 1)
        levels = self.levels(middle)
        offsets = [level - levels[0] for level in levels for _ in range(self.size(level))]
        halves = self.span(low, middle), self.span(middle, high)
        return Joined(*halves, self.block(middle, middle), offsets)


class Doubled:
    """The two ends are solved first. Any level between is reached by halving the way to it.

    Its weights are the probabilities times `total`.
    """

    def __init__(self, model: LevelChain, numbers: Numbers) -> None:
        chain, self._numbers, self._top = ChainMoves(model, numbers), numbers, model.top
        groups = _Groups(chain, numbers)
        try:
            self._whole = groups.span(0, groups.last)
        except Breakdown:
            # A closed class that touches neither end touches the boundary, so that becomes an end.
            groups = _Groups(chain, numbers, least_length=chain.boundary)
            self._whole = groups.span(0, groups.last)
        self._groups = groups
        ends = groups.block(0, 0), groups.block(groups.last, groups.last)
        self._ends = end_weights(numbers, self._whole.crossings, *ends)
        self.total = self.gathered(polynomial(0, None, [1]))

    def rows(self, first: int, last: int) -> list[Any]:
        """Of those of these levels that the chain has."""
        return [
            row
            for start, _, weights, _ in self._parts(first, last, keeps_stretches=False)
            for level, row in self._levels_of(start, weights)
            if first <= level <= last
        ]

    def up_to(self, last: int) -> Any:
        """A row that starts with the levels up to this one. Like stretches are halved at once."""
        low, high = self._ends
        return self._numbers.block([[low, *self._inside(self._whole, low, high, last), high]])

    def _parts(
        self, first: int, last: int, keeps_stretches: bool
    ) -> Iterator[tuple[int, Span | None, Any, Any]]:
        """In order, the groups that hold these levels, or whole stretches that lie among them.

        Each comes with its lowest level, and its weights or those of the stretch's ends.
        """
        length, (low, high) = self._groups.length, self._ends
        pending: list[tuple[int, Span | None, Any, Any]] = [
            (self._groups.last * length, None, high, None),
            (0, self._whole, low, high),
            (0, None, low, None),
        ]
        while pending:
            start, span, low, high = part = pending.pop()
            if span is None:
                if start <= last and first < start + length:
                    yield part
            elif isinstance(span, Joined) and start + length <= last and first < start + span.width:
                if keeps_stretches and first <= start and start + span.width - 1 <= last:
                    yield part
                    continue
                seam, middle = start + span.first.width, span.middle(low, high)
                pending.append((seam, span.second, middle, high))
                pending += [(seam, None, middle, None), (start, span.first, low, middle)]

    def _levels_of(self, start: int, row: Any) -> Iterator[tuple[int, Any]]:
        levels = self._groups.levels(start // self._groups.length)
        for level, place in spans(levels, self._groups.size).items():
            yield level, row if len(levels) == 1 else row[:, place]

    def _inside(self, span: Span, low: Any, high: Any, needed: int) -> list[Any]:
        """The groups within a stretch, at least as high as `needed`, for each row of weights."""
        if not isinstance(span, Joined) or needed < self._groups.length:
            return []
        middle, block, rest = span.middle(low, high), self._numbers.block, needed - span.first.width
        if span.first is not span.second or rest < span.second.width - self._groups.length:
            below = self._inside(span.first, low, middle, needed)
            return [*below, middle, *self._inside(span.second, middle, high, rest)]
        halves = self._inside(
            span.first, block([[low], [middle]]), block([[middle], [high]]), needed
        )
        if not halves:
            return [middle]
        both, count = block([halves]), low.shape[0]
        return [both[:count, :], middle, both[count:, :]]

    def gathered(self, piece: Piece) -> Any:
        numbers, terms = self._numbers, [self._numbers.zeros(1, 1)]
        last = self._top if piece.last is None else piece.last
        for start, span, low, high in self._parts(piece.first, last, keeps_stretches=True):
            if span is None:
                for level, row in self._levels_of(start, low):
                    if piece.first <= level <= last:
                        terms.append(
                            numbers.sum(row * numbers.matrix(about(piece, level)[:, :1].T))
                        )
            elif len(coefficients := about(piece, start)) == 1:
                sums = span.total(Measure(coefficients.shape[1] - 1), low, high)
                terms.append(sums @ numbers.matrix(coefficients.T))
            else:  # the weights must not move with the stretch, or no two would share their sums
                for power, column in enumerate(piece.coefficients.T):
                    measure = Measure(power, weights=tuple(column))
                    sums = measure.moved(span.total(measure, low, high), start, numbers)
                    terms.append(sums[:, power:])
        return total(terms)
