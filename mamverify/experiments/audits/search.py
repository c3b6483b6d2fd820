"""Looking for models that break a solver, and shrinking one of each kind of failure."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from mamverify.atomic import write_atomically
from mamverify.errors import ModelError, whole_number
from mamverify.experiments.audits.solver import ANSWERED, CRASHED, FAILED
from mamverify.experiments.sources import Source
from mamverify.experiments.storage.results import Entry, Row
from mamverify.grading.findings import SYMPTOMS
from mamverify.library.case import Case
from mamverify.library.case_text import case_text
from mamverify.quantities.quantity import Quantity
from mamverify.solving.stopping import ITERATION_LIMIT, TIME_LIMIT

_MOST_MODELS = 1_000_000
_SHRINKING_BUDGET = 400
"""Models to try for each kind of failure. Slow endings cost more."""
_SHRINKING_SECONDS = 120
_COSTS = {TIME_LIMIT: 40, ITERATION_LIMIT: 15, CRASHED: 10}
_DRAWS_FOR_A_MODEL = 5
_HARDLY_RIGHT = 2
_FALLING = "iterates-fall"
_NOT_ITS_FAULT = {"no-reference", "limit-of-float64"}
_NAMES = {"qbd": ("down", "local", "up"), "fluid": ("generator",)}


class _Enough(BaseException):
    """Ends a run of hypothesis, which would take an `Exception` for a failure."""


class Search:
    """`judge` gives the entry of an audit for any source."""

    def __init__(
        self,
        judge: Callable[[int, Source], Entry],
        families: Iterable[str],
        count: int,
        seed: int,
        quantity: str | None,
        time: str | None,
    ) -> None:
        try:
            strategies = import_module("mamverify.strategies")
        except ImportError as error:
            raise ModelError(str(error)) from None
        self.count = whole_number("search", count, 1, _MOST_MODELS)
        self.seed = whole_number("seed", seed, 0, 2**64)
        asked = set(families)
        if not (known := [family for family in strategies.FAMILIES if family in asked]):
            raise ModelError(f"a search draws only the families {', '.join(strategies.FAMILIES)}")
        self._cases = strategies.cases(known, time=time).filter(lambda c: _has(c, quantity))
        self._judge, self._quantity = judge, quantity
        self._rows: dict[str, Row] = {}
        self._smallest: dict[str, Case] = {}
        self.kinds: Counter[str] = Counter()
        self.tried = self.passed = self.undecided = 0

    def explore(self, on_progress: Callable[[], object] = lambda: None) -> None:
        """Try the models, each different from the others, and count each kind of failure."""

        import hypothesis
        from hypothesis import configuration

        @hypothesis.seed(self.seed)
        @hypothesis.settings(
            max_examples=_DRAWS_FOR_A_MODEL * self.count,
            phases=[hypothesis.Phase.generate],
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
            derandomize=False,
            database=None,
            deadline=None,
        )
        @hypothesis.given(self._cases)
        def count(case: Case) -> None:
            if case_text(case) not in self._rows:
                row = self._row(case)
                self.tried += 1
                self.kinds.update(self._kinds(row))
                self.passed += row["passed"]
                self.undecided += not (row["passed"] or self._failure(row))
                on_progress()
            if self.tried == self.count:
                raise _Enough

        # Hypothesis would leave a folder of its own among the user's files.
        with tempfile.TemporaryDirectory() as folder, contextlib.suppress(_Enough):
            configuration.set_hypothesis_home_dir(folder)
            try:
                count()
            finally:
                configuration.set_hypothesis_home_dir(None)

    def shrunk(self, kind: str) -> tuple[Case, Row]:
        """After a step that works, those that have just failed are tried last."""
        case, start = self._smallest[kind], 0
        budget, deadline = _SHRINKING_BUDGET, monotonic() + _SHRINKING_SECONDS
        while True:
            steps = list(enumerate(simpler(case)))
            for place, other in steps[start:] + steps[:start]:
                may_try = budget > 0 and monotonic() < deadline
                if may_try and _has(other, self._quantity) and _size(other) < _size(case):
                    budget -= _COSTS.get((row := self._row(other))["status"], 1)
                    if kind in self._kinds(row):
                        case, start = other, place * (_size(other)[0] == _size(case)[0])
                        break
            else:
                return replace(case, name=kind), self._row(case)

    def _row(self, case: Case) -> Row:
        if (text := case_text(case)) not in self._rows:
            self._rows[text] = self._judge(0, Source(case.name, case, text)).row
            for kind in self._kinds(self._rows[text]):
                self._smallest[kind] = min(self._smallest.get(kind, case), case, key=_size)
        return self._rows[text]

    def _kinds(self, row: Row) -> list[str]:
        """Iterates may fall whether or not they reach the answer."""
        falling = "" if row["first_fall"] is None else f"{row['family']}-{_FALLING}"
        return [kind for kind in (self._failure(row), falling) if kind]

    def _failure(self, row: Row) -> str:
        """Empty if the solver passes, or if no solver in float64 could be expected to."""
        codes = row["findings"].split(", ")
        if row["passed"] or _NOT_ITS_FAULT.intersection(codes):
            return ""
        if row["status"] == FAILED and (error := re.match(r"(\w+)(:| \(|$)", row["detail"])):
            words = f"raises {error[1]}"
        elif row["status"] != ANSWERED:
            words = row["status"]
        else:
            causes = [code for code in codes if code not in SYMPTOMS]
            loss = "wrong answer" if row["digits"] < _HARDLY_RIGHT else "digits lost"
            words = next(filter(None, causes), loss)
        return f"{row['family']} {words}".replace(" ", "-")


def _size(case: Case) -> tuple[int, int, int]:
    """The phases, then the length of the text, then the sum of its digits."""
    text, table = case_text(case), case.table or {}
    phases = len(table["rates"]) if "rates" in table else case.model.shape[0]
    return phases, len(text), sum(int(digit) for digit in text if digit.isdigit())


def _has(case: Case, quantity: str | None) -> bool:
    try:
        Quantity.parse(quantity or case.model.unknown, case.model).require_of(case.model)
    except ModelError:
        return False
    return True


def failure_rows(
    search: Search, folder: Path | None, commands: Callable[[Row, Path], Row], force: bool = False
) -> list[Row]:
    """A row for each kind. Each model is saved once it is shrunk; only `force` replaces a file."""
    rows = []
    for kind, count in search.kinds.most_common():
        case, row = search.shrunk(kind)
        case = replace(case, source=f"A search with seed {search.seed}")
        row = row | {"case": kind, "kind": kind, "count": count, "model": case_text(case)}
        if kind.endswith(_FALLING):
            first, most = row["first_fall"], row["max_decrease"]
            row["detail"] = f"An entry first falls at step {first}; the largest fall is {most:.1e}."
        for n in itertools.count(1) if folder is not None else ():
            path = Path(folder or "") / (f"{kind}-{n}.toml" if n > 1 else f"{kind}.toml")
            to_run = commands(row, path)
            text = case_text(replace(case, notes=to_run["command"]))
            is_ours = path.is_file() and (force or path.read_bytes() == text.encode())
            if is_ours or not path.exists():
                write_atomically(path, text)
                row |= {"file": str(path), **to_run}
                break
        rows.append(row)
    return rows


def simpler(case: Case) -> Iterator[Case]:
    """The boldest steps come first. Some of these cases may be no valid model."""
    return filter(_is_lively, _neighbours(case))


def _is_lively(case: Case) -> bool:
    """A model whose level cannot turn would seem a mere trick."""
    table = case.table or {}
    if case.family == "fluid":
        return bool(np.count_nonzero(table["generator"]))
    first, _, *others = table.get("blocks") or [table[name] for name in _NAMES["qbd"]]
    return bool(np.count_nonzero(first) and np.count_nonzero(others))


def _neighbours(case: Case) -> Iterator[Case]:
    table = dict(case.table or {})
    names, local = _NAMES.get(case.family), int(case.family != "fluid")
    blocks = np.array([table[name] for name in names] if names else table["blocks"], dtype=object)
    np.fill_diagonal(blocks[local], 0)
    speeds = table.get("rates", [])

    def rebuilt(moves: Any, rates: list[Any] = speeds) -> Case:
        moves = moves.copy()
        np.fill_diagonal(moves[local], 0)
        np.fill_diagonal(moves[local], (table.get("time") == "discrete") - moves.sum(axis=(0, 2)))
        parts = (
            dict(zip(names, moves.tolist(), strict=True)) if names else {"blocks": moves.tolist()}
        )
        return replace(case, table=table | parts | ({"rates": rates} if rates else {}))

    order = blocks.shape[1]
    for phase in range(order) if order > 1 else ():
        # Moves into the phase are lost, or lead to where it mostly leads.
        bypassed = blocks.copy()
        others = [j for j in range(order) if j != phase]
        heir = max(others, key=blocks[:, phase].sum(axis=0).__getitem__)
        bypassed[:, :, heir] += blocks[:, :, phase]
        for moves in (blocks, bypassed):
            yield rebuilt(moves[:, others][:, :, others], speeds[:phase] + speeds[phase + 1 :])
    if len(blocks) > 3:
        yield rebuilt(blocks[:-1])
    for index in zip(*np.nonzero(blocks), strict=True):
        for value in (0, *_rounder(blocks[index])):
            moves = blocks.copy()
            moves[index] = value
            yield rebuilt(moves)
    for k, speed in enumerate(speeds):
        for value in _rounder(abs(speed)) if speed else ():
            yield rebuilt(blocks, [*speeds[:k], value if speed > 0 else -value, *speeds[k + 1 :]])


def _rounder(value: Fraction) -> list[Any]:
    decade = Fraction(10) ** math.floor(math.log10(value))
    return [x for x in dict.fromkeys((1, decade, decade * round(value / decade))) if x != value]
