"""The answer that a report opens with: who is fastest at full accuracy, and who loses digits."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, TypeVar

from mamverify.experiments.storage.results import SKIPPED, Row
from mamverify.solving.stopping import BREAKDOWN, ITERATION_LIMIT, TIME_LIMIT

FULL, LOSES, UNFINISHED, NO_ANSWER = "full accuracy", "loses digits", "unfinished", "no answer"
RULE = (
    "Full accuracy is within 2 digits of what float64 can attain on the model, "
    "or all the digits asked for in multiprecision."
)
FLOAT64_DIGITS = 16.0
_SPARE_DIGITS = 2
# The worst of many small entries is rounded more often than the largest one is.
_SPARE_ENTRYWISE_DIGITS = 1

Item = TypeVar("Item")


def grouped(items: Iterable[Item], key: Callable[[Item], Any] | str) -> dict[Any, list[Item]]:
    """By a function or a row's column, in the order of first appearance."""
    of: Any = itemgetter(key) if isinstance(key, str) else key
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(of(item), []).append(item)
    return groups


def precision_name(row: Row) -> str:
    return "float64" if row["precision"] is None else f"{row['precision']} digits"


def in_precision(name: str) -> str:
    return f"{'in' if name == 'float64' else 'at'} {name}"


def best_digits(row: Row) -> float:
    """The most that can be expected of this run."""
    attainable = FLOAT64_DIGITS if row["attainable_digits"] is None else row["attainable_digits"]
    return row["precision"] or min(attainable, FLOAT64_DIGITS)


def _aim(row: Row) -> float:
    """An answer with no correct digit is never accurate, however ill-conditioned the model."""
    return max(1, best_digits(row) - (0 if row["precision"] else _SPARE_DIGITS))


def outcome(row: Row) -> str:
    if row["digits"] is None:
        return UNFINISHED if row["status"] == TIME_LIMIT else NO_ANSWER
    if row["digits"] >= _aim(row) and row.get("passed") is not False:
        return FULL
    return LOSES if is_finished(row) else UNFINISHED


def is_finished(row: Row) -> bool:
    """Whether it has an answer, and was neither cut short nor broke down."""
    is_cut_short = row["status"] in (ITERATION_LIMIT, TIME_LIMIT, BREAKDOWN)
    return row["digits"] is not None and not is_cut_short


def _keeps_every_entry(row: Row) -> bool:
    is_close = (row["entrywise_digits"] or 0) >= _aim(row) - _SPARE_ENTRYWISE_DIGITS
    return is_close and not row["negative_entries"]


def _fastest(rows: Iterable[Row]) -> Row | None:
    return min(
        rows, key=lambda r: math.inf if r["cpu_time"] is None else r["cpu_time"], default=None
    )


@dataclass(frozen=True)
class Standing:
    """The runs on one case at one precision."""

    rows: Sequence[Row]

    @property
    def first(self) -> Row:
        return self.rows[0]

    @property
    def is_unproven(self) -> bool:
        return any(row["certified"] is False for row in self.rows)

    @property
    def was_run(self) -> bool:
        return any(row["status"] != SKIPPED for row in self.rows)

    @property
    def fastest(self) -> Row | None:
        return _fastest(self.that(FULL))

    @property
    def fastest_in_every_entry(self) -> Row | None:
        return _fastest(self.right_in_every_entry())

    def winners(self) -> list[Row]:
        return [self.fastest] if self.fastest else []

    def right_in_every_entry(self) -> list[Row]:
        return [row for row in self.that(FULL) if _keeps_every_entry(row)]

    def losers(self) -> list[Row]:
        return self.that(LOSES)

    def that(self, *outcomes: str) -> list[Row]:
        return [row for row in self.rows if outcome(row) in outcomes]


def standings(rows: Iterable[Row]) -> dict[str, list[Standing]]:
    """By precision, a standing for each case."""
    return {
        precision: [Standing(runs) for runs in grouped(group, "case").values()]
        for precision, group in grouped(rows, precision_name).items()
    }


@dataclass(frozen=True)
class Leaders:
    """Algorithms of one family that each do something on `count` of its `cases`."""

    family: str | None
    algorithms: list[str]
    count: int
    cases: int


def leaders(cases: Sequence[Standing], picked: Callable[[Standing], list[Row]]) -> Leaders | None:
    """Those whose runs are picked on the most cases."""
    counts = Counter((row["family"], row["algorithm"]) for case in cases for row in picked(case))
    if not counts:
        return None
    (family, _), most = counts.most_common(1)[0]
    tied = [name for (of, name), count in counts.items() if (of, count) == (family, most)]
    among = sum(case.first["family"] == family for case in cases if case.was_run)
    return Leaders(family, tied, most, among)
