"""Judging each cell of a paper's table as it is printed."""

from __future__ import annotations

import contextlib
import pkgutil
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import MAX_PREC, Decimal
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from mamverify import laws
from mamverify.errors import ModelError, TimeLimitExceeded
from mamverify.experiments.tables.cells import UNSTABLE, Cell, Request, argument_of, context_for
from mamverify.experiments.tables.headings import Claim, Headings, squeezed
from mamverify.experiments.tables.prover import MOST_ROWS, Prover
from mamverify.experiments.tables.subjects import Point
from mamverify.formats.numerals import Row
from mamverify.formats.printed_tables import heading_in, number_in, read_rows
from mamverify.formats.reading import naming
from mamverify.grading.diagnosis import Finding
from mamverify.grading.verdict import slips_in_print
from mamverify.laws.law import Law
from mamverify.numerics.progress import watched
from mamverify.numerics.scalars import rational
from mamverify.quantities.offers import measures_of

RIGHT, CUT, WRONG, NOT_JUDGED, EMPTY = "right", "cut", "wrong", "not judged", "empty"

_NO_VALUE = re.compile(r"[-\u2014.*]*|n/?a|nan|refused", re.I)
_INFINITE = re.compile(r"\+?(?:inf|infinity|\u221e)|unstable", re.I)
_EXACT_DIGITS, _MORE_SHOWN = 30, 2
_MOST_EXAMINED, _ENOUGH_TO_SHARE = 12, 3


class Judged(NamedTuple):
    claim: Claim
    request: Request
    cell: Cell
    outcome: str
    truth: str
    """The true value to two more digits than were printed, or why there is none."""


class Shared(NamedTuple):
    quantity: str
    finding: Finding
    cells: int
    examined: int


@dataclass(frozen=True)
class Check:
    cells: list[Judged]
    findings: list[Shared]
    model_summary: str
    """Of the first model that has a value."""

    @property
    def counts(self) -> Counter[str]:
        return Counter(cell.outcome for cell in self.cells)

    @property
    def passed(self) -> bool:
        counts = self.counts
        return bool(counts[RIGHT] or counts[CUT]) and not (counts[WRONG] or counts[NOT_JUDGED])


def check_table(
    prover: Prover,
    path: Any,
    fixed: Point,
    mapped: Mapping[str, str],
    ignored: Collection[str] = (),
    quantity: str | None = None,
    across: str | None = None,
    down: str | None = None,
) -> Check:
    """`fixed` has the parameters that the table does not state."""
    subject = prover.subject
    headings = Headings(
        subject,
        _usual_names().__contains__,
        {squeezed(heading_in(heading)): name for heading, name in mapped.items()},
        {squeezed(heading_in(heading)) for heading in ignored},
        quantity,
        across,
        down,
    )
    with naming(path):
        rows = read_rows(path)
        names = {*_usual_names(), *_own_names(headings, rows, fixed)}
        claims = replace(headings, is_quantity=names.__contains__).claims(rows)
        if len({tuple(claim.values.items()) for claim in claims}) > MOST_ROWS:
            raise ModelError(f"it has more than {MOST_ROWS} models, which is the limit of a sweep")
    arguments = {argument_of(claim.quantity) for claim in claims}
    free = [name for name in arguments if name and name not in subject.parameters]
    stated = {name for claim in claims for name in claim.values}
    for name in stated.union(fixed).difference(free):
        subject.require(name)
    if twice := [name for name in fixed if all(name in claim.values for claim in claims)]:
        raise ModelError(f"{twice[0]} is in the table, so it cannot be set as well")
    requests = [Request.of({**fixed, **claim.values}, claim.quantity, free) for claim in claims]
    numbers = [_interval(claim.printed) for claim in claims]
    digits = max((number.digits for number in numbers if number), default=1)

    def open_among(cells: list[Cell]) -> list[int]:
        pairs = enumerate(zip(numbers, cells, strict=True))
        return [k for k, (number, cell) in pairs if number and number.is_open_for(cell)]

    cells = prover.settled(requests, digits + _MORE_SHOWN, open_among)
    judged = [
        Judged(claim, request, cell, _outcome(claim.printed, number, cell), _truth(number, cell))
        for claim, request, number, cell in zip(claims, requests, numbers, cells, strict=True)
    ]
    first = next((each.request.point for each in judged if each.cell.value is not None), None)
    summary = "" if first is None else subject.build(first).summary()
    return Check(judged, list(_shared_findings(prover, judged)), summary)


@cache
def _usual_names() -> set[str]:
    """The quantities of any model."""

    def offered(kind: type[Law]) -> Iterator[str]:
        for name, offer in getattr(kind, "offers", {}).items():
            if not isinstance(offer, str):
                yield from (f"{name}.{inner}" for inner in offered(offer))
            else:
                yield f"{name}()" if offer else name

    for module in pkgutil.walk_packages(laws.__path__, "mamverify.laws."):
        import_module(module.name)  # a law is otherwise loaded only when a model needs it
    kinds: list[Any] = [Law]
    names = {"rate()", "G", "R", "Psi"}
    while kinds:
        names.update(offered(kind := kinds.pop()))
        kinds += kind.__subclasses__()
    return names


def _own_names(headings: Headings, rows: Sequence[Row], fixed: Point) -> Collection[str]:
    """Only a model knows its measures, and building one may take the values of a row."""
    with contextlib.suppress(ModelError):
        return measures_of(headings.subject.build(fixed))
    with contextlib.suppress(ModelError):
        first = replace(
            headings, is_quantity=lambda n: n.isidentifier() or n in _usual_names()
        ).claims(rows)[0]
        return measures_of(headings.subject.build({**fixed, **first.values}))
    return ()


@dataclass(frozen=True)
class _Interval:
    """The values that round to a printed number, and those that may be cut to it."""

    least: Decimal
    most: Decimal
    cut: tuple[Decimal, Decimal]
    digits: int
    place: int

    def is_open_for(self, cell: Cell) -> bool:
        edges = (self.least, self.most, *self.cut)
        is_inside = self.least <= cell.lower and cell.upper <= self.most
        return (
            cell.value is not None
            and not is_inside
            and any(cell.lower <= e <= cell.upper for e in edges)
        )

    def outcome(self, cell: Cell) -> str:
        """Bounds that still hold an edge are those of a tie, which rounds either way."""
        if cell.lower <= self.most and cell.upper >= self.least:
            return RIGHT
        # With only one digit shown, a cut could be wrong by half of the value, or by all of it.
        is_cut = self.digits > 1 and self.cut[0] < cell.lower and cell.upper < self.cut[1]
        return CUT if is_cut else WRONG


def _interval(printed: str) -> _Interval | None:
    if (text := number_in(printed)) is None:
        return None
    exact = context_for(MAX_PREC)
    if "/" in text:  # a fraction claims to be exact
        fraction = rational(text)
        number = context_for(_EXACT_DIGITS).divide(int(fraction.p), int(fraction.q))
        place = number.adjusted() + 1 - _EXACT_DIGITS
    else:
        place = int((number := Decimal(text)).as_tuple().exponent)
    half, unit = Decimal((0, (5,), place - 1)), Decimal((number.is_signed(), (1,), place))
    least, most = sorted((number, exact.add(number, unit)))
    digits = max(number.adjusted() + 1 - place, 1)
    return _Interval(
        exact.subtract(number, half), exact.add(number, half), (least, most), digits, place
    )


def _outcome(printed: str, number: _Interval | None, cell: Cell) -> str:
    is_infinite = _INFINITE.fullmatch(printed)
    if _NO_VALUE.fullmatch(printed):
        return EMPTY
    if not (number or is_infinite):
        return NOT_JUDGED
    if cell.status == UNSTABLE:
        return RIGHT if is_infinite else WRONG
    if cell.value is None:
        return NOT_JUDGED
    if number and cell.is_whole:
        return RIGHT if number.outcome(cell) == RIGHT else WRONG
    return number.outcome(cell) if number else WRONG


def _truth(number: _Interval | None, cell: Cell) -> str:
    if cell.value is None:
        return f"{cell.status}: {cell.note}"
    if cell.is_whole or not cell.value:
        return f"{cell.value:.0f}"
    # Only digits that the bounds share.
    for digits in range((number.digits if number else 4) + _MORE_SHOWN, 0, -1):
        lower, upper = map(context_for(digits).plus, (cell.lower, cell.upper))
        if lower == upper:
            break
    return format(upper, "g")


def _shared_findings(prover: Prover, judged: Sequence[Judged]) -> Iterator[Shared]:
    """The mistakes that give most of a quantity's wrong cells."""
    wrong: dict[str, list[Judged]] = {}
    for each in judged:
        if each.outcome == WRONG and each.cell.value is not None and number_in(each.claim.printed):
            wrong.setdefault(each.claim.quantity, []).append(each)
    for quantity, cells in wrong.items():
        examined = cells[:: -(-len(cells) // _MOST_EXAMINED)]
        found: dict[str, list[Finding]] = {}
        for each in examined:
            with (
                contextlib.suppress(ModelError, TimeLimitExceeded),
                watched("looking for causes", prover.time_limit),
            ):
                model, text = (
                    prover.subject.build(each.request.point),
                    number_in(each.claim.printed),
                )
                is_one_of_many = len(examined) >= _ENOUGH_TO_SHARE
                for finding in slips_in_print(
                    model, each.request.quantity, str(text), is_one_of_many
                ):
                    found.setdefault(finding.code, []).append(finding)
        for findings in found.values():
            if 2 * len(findings) > len(examined):
                yield Shared(quantity, findings[0], len(findings), len(examined))
