"""`mv.Baseline`: the scores, kept in a repository, that no later commit may fall behind."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mamverify.atomic import write_atomically
from mamverify.errors import ModelError, brief
from mamverify.experiments.storage.results import as_path
from mamverify.experiments.tracking.changes import DIGITS
from mamverify.experiments.tracking.choice import Choice, checked
from mamverify.experiments.tracking.series import Series
from mamverify.experiments.tracking.solver_series import series_of
from mamverify.experiments.tracking.trial import Score, Trial

if TYPE_CHECKING:
    from mamverify.experiments.tracking.audited import Audited

FORMAT = 1


class Baseline:
    """A file with a line of digits and iterations for each trial, as `mamverify init` writes it.

    Parameters
    ----------
    path
        The file. If it names a solver, paths in it start from the folder above its own.
    renewal
        The command that measures it again, for the message of a failure.

    Returns
    -------
    Baseline
        Its `lines` are the stored scores, and its `trials` the runs that they are held against.

    Examples
    --------
    >>> mv.Baseline("not-measured-yet.json").lines
    {}
    """

    def __init__(self, path: str | os.PathLike[str], renewal: str | None = None) -> None:
        self.path, self.renewal = as_path(path, "a baseline's file").resolve(), renewal
        self.audit: dict[str, Any] | None = None
        self.lines: dict[str, Score] = {}
        if self.path.exists():
            self._read()

    def _read(self) -> None:
        try:
            stored = json.loads(self.path.read_bytes())
            if (version := stored["format"]) == FORMAT:
                self.audit = stored.get("audit")
                self.lines = {name: _line(line) for name, line in stored["runs"].items()}
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise ModelError(f"{self.path} is not a baseline, or is damaged: {error}") from None
        if version != FORMAT:
            raise ModelError(
                f"{self.path} has format {brief(version)}, and this release reads format {FORMAT}"
            )

    @property
    def _choice(self) -> Choice:
        if self.audit is None:
            raise ModelError(
                f"{self.path} is missing or names no solver; `mamverify init` writes it"
            )
        return checked(self.audit)

    @cached_property
    def _audited(self) -> Audited:
        from mamverify.experiments.tracking.audited import Audited

        return Audited.of(self._choice, self.path.parents[1])

    @property
    def trials(self) -> list[Trial]:
        """The solver that the file names, on each of its cases."""
        return list(self._audited.trials.values())

    def series(self) -> type[Series]:
        """The asv benchmark of those trials."""
        return series_of(self._choice, self.path.parents[1], lambda: self._audited)

    def check(self, trial: Trial, benchmark: Any = None) -> Score:
        """The trial's score, or an AssertionError if it is behind its line.

        Given pytest-benchmark's fixture, it also records the score and the time. Seconds depend on
        the machine, and are never judged.
        """
        __tracebackhide__ = True
        remedy = f"run `{self.renewal}`" if self.renewal else "renew the baseline"
        line = self.lines.get(str(trial))
        score = {} if line is None else trial.score(trial.model)
        found = trial.losses(score, line or {})
        if benchmark is not None:
            benchmark.extra_info.update(score)
            benchmark.group = trial.model.family
            benchmark.disabled |= bool(found) or "digits" not in score
            # The fixture warns unless it is called, even when it times nothing.
            benchmark((lambda: None) if benchmark.disabled else trial.solve)
        if line is None:
            raise AssertionError(f"{trial} has no baseline; {remedy} and commit the result.")
        if found:
            raise AssertionError(
                f"{trial}: {'; '.join(found)}. If that is intended, {remedy} and commit the result."
            )
        return score

    def renew(self, trials: Iterable[Trial] | None = None, everything: bool = True) -> None:
        """Measure the trials, save a line for each, and print each one that got worse.

        Without `everything`, lines are only added and dropped, so no loss can be accepted.
        """
        old, new = self.lines, {}
        for trial in self.trials if trials is None else trials:
            before = old.get(name := str(trial))
            new[name] = trial.worst_score() if everything or before is None else before
            for loss in trial.losses(new[name], before or {}):
                print(f"worse: {trial}: {loss}")
        write_atomically(self.path, as_text(new, self.audit))
        self.lines = new
        added, dropped = len(new.keys() - old.keys()), len(old.keys() - new.keys())
        print(f"{self.path.name} has {len(new)} runs: {added} added, {dropped} dropped")


def _line(stored: Any) -> Score:
    """A run with no answer is stored as its status alone."""
    line = {"status": stored} if isinstance(stored, str) else dict(stored)
    for name in ("iterations", *DIGITS):
        if not isinstance(line.get(name, 0), int | float):
            raise ValueError(f"{name} is {brief(line[name])}, and not a number")
    return line


def as_text(lines: dict[str, Score], audit: dict[str, Any] | None) -> str:
    """A run to a line, so that a diff shows what moved."""
    stored = {name: line if "digits" in line else line["status"] for name, line in lines.items()}
    runs = ",\n".join(f"{json.dumps(name)}: {json.dumps(stored[name])}" for name in sorted(stored))
    heading = f'\n"audit": {json.dumps(audit)},\n' if audit else " "
    return f'{{"format": {FORMAT},{heading}"runs": {{\n{runs}\n}}}}\n'
