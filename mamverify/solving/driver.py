"""The one loop that runs every algorithm: it stops it, times it and names how it ended."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from mamverify.algorithms.step import Step, log10, log_ratio
from mamverify.errors import TimeLimitExceeded
from mamverify.models.equation import Equation
from mamverify.numerics.progress import deadline, tick
from mamverify.solving import stopping
from mamverify.solving.residual import ResidualRule
from mamverify.solving.twins import Twin

_GRACE_SECONDS = 1.0
# A doubling whose first steps are below rounding gains 30 powers of ten in so many.
_IDLE_STEPS = 100

Observer: TypeAlias = Callable[[Any, float], None]
"""Is shown each iterate and the CPU time so far, with the clock stopped."""


@dataclass(frozen=True)
class Limits:
    max_iterations: int
    tol: float | None = None
    time_limit: float | None = None
    """In seconds of CPU time, observing included. A step may overrun it by about a second."""
    entrywise: bool = False
    residual: float | None = None
    is_wall_clock: bool = False
    """Whether the time limit counts waiting too."""

    @property
    def rule(self) -> float | None:
        """The user's own bound on the step or the residual, if one stops the run."""
        return self.residual if self.tol is None else self.tol


@dataclass(frozen=True)
class Outcome:
    iterate: Any
    iterations: int
    status: str
    cpu_time: float
    detail: str = ""
    extras: Mapping[str, Any] = field(default_factory=dict)
    has_stopped_itself: bool = False
    call: Any = None
    """The `Call`, if the algorithm is a user's function."""


def drive(
    iterates: Iterable[Any],
    equation: Equation[Any] | None,
    twin: Twin,
    limits: Limits,
    observer: Observer | None = None,
    start: Any = None,
) -> Outcome:
    """Run until a status is reached. An algorithm that runs out of iterates has converged.

    What it returns then, if anything, is its answer. `start` is the X_0 that it was given, if it
    was given one. With no equation, the iterates are those of anything at all.
    """
    run = _Run(equation, twin, limits, observer)
    if start is not None:
        run.last = run.best = _Iterate(start)
    with np.errstate(all="ignore"):
        return run.finish(iter(iterates))


class _Iterate:
    """A step whose matrix is formed at most once."""

    __slots__ = ("formed", "lost_mass", "step")

    def __init__(self, yielded: Any) -> None:
        is_step = isinstance(yielded, Step)
        self.step: Step[Any] = yielded if is_step else Step.of(yielded)
        self.formed = None if is_step else yielded
        self.lost_mass: float | None = None

    @property
    def matrix(self) -> Any:
        if self.formed is None:
            self.formed = self.step.form()
        return self.formed


class _Run:
    def __init__(
        self, equation: Equation[Any] | None, twin: Twin, limits: Limits, observer: Observer | None
    ) -> None:
        self.equation, self.twin, self.limits, self.observer = equation, twin, limits, observer
        self.progress = stopping.Progress(twin.log_epsilon, twin.log_target)
        self.residual_rule = None
        if equation is not None and limits.residual is not None:
            self.residual_rule = ResidualRule(equation, twin, limits.residual)
        self.shape = (1, 1) if equation is None else equation.model.shape
        self.has_rule = limits.rule is not None
        self.count = self.idle_steps = 0
        self.has_stopped_itself = False
        self.last = self.best = _Iterate(Step(lambda: twin.zeros(self.shape)))
        self.clock = time.monotonic if limits.is_wall_clock else time.process_time
        self.began, self.started, self.paused = self.clock(), time.process_time(), 0.0

    def finish(self, iterates: Iterator[Any]) -> Outcome:
        detail = ""
        try:
            status = self._within_time(iterates)
            final = self.best if status == stopping.STAGNATED else self.last
            self._require_finite(self.twin.log_norm(final.matrix))
            if status == stopping.CONVERGED and (detail := self._objection(final)):
                status = stopping.STAGNATED
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            status, detail, final = stopping.BREAKDOWN, str(error), self._salvaged()
        seconds, extras = self._cpu_time(), final.step.extras
        return Outcome(
            final.matrix, self.count, status, seconds, detail, extras, self.has_stopped_itself
        )

    def _within_time(self, iterates: Iterator[Any]) -> str:
        """A step that runs well past the time limit is abandoned."""
        limit = self.limits.time_limit
        allowed = None if limit is None else limit + _GRACE_SECONDS
        try:
            with deadline(allowed, self.clock):
                return self._loop(iterates)
        except TimeLimitExceeded:
            if not self._has_taken(allowed):
                raise  # the limit is that of some larger work
            return stopping.TIME_LIMIT

    def _has_taken(self, seconds: float | None) -> bool:
        return seconds is not None and self.clock() - self.began >= seconds

    def _loop(self, iterates: Iterator[Any]) -> str:
        while True:
            try:
                current = _Iterate(next(iterates))
            except StopIteration as end:
                return self._own_end(end.value)
            status = self._judge(current)
            self.count, self.last = self.count + 1, current
            if self.progress.is_at_best:
                self.best = current
            if self.observer is not None:
                self._observe(self.observer, current)
            if status is not None:
                return status
            if self.count >= self.limits.max_iterations:
                return stopping.ITERATION_LIMIT
            if self._has_taken(self.limits.time_limit):
                return stopping.TIME_LIMIT
            tick(f"step {self.count + 1}")

    def _own_end(self, answer: Any) -> str:
        self.has_stopped_itself = True
        if answer is None:
            return stopping.CONVERGED
        self.last = _Iterate(answer)
        is_late = self._has_taken(self.limits.time_limit)
        return stopping.TIME_LIMIT if is_late else stopping.CONVERGED

    def _judge(self, current: _Iterate) -> str | None:
        remainder, has_rule = current.step.log_remainder, self.has_rule
        if not has_rule and remainder is not None:
            self.progress.record(remainder)
            has_converged = self.progress.remainder_is_negligible
        elif not has_rule and current.step.log_change is not None:
            self.progress.record(current.step.log_change)
            has_converged = self.progress.changes_are_negligible
        else:
            X, before = current.matrix, self.last.matrix
            change = X - before if X.shape == before.shape else X
            log_change = self._require_finite(self.twin.log_norm(change))
            if self._is_idle(log_change, remainder):
                return None
            if self.limits.entrywise and not has_rule:
                self.progress.record(self.twin.log_entrywise_change(X, change))
            else:
                self.progress.record(log_ratio(log_change, self.twin.log_norm(X)))
            if has_rule:
                has_converged = self._meets_rule(X, log_change)
            else:
                has_converged = self.progress.changes_are_negligible
                if has_converged and self._deserves_patience(current):
                    self.progress.forget()
                    return None
        if has_converged:
            return stopping.CONVERGED
        if self.progress.has_stalled:
            at_noise = not has_rule and self.progress.reached_noise
            return stopping.CONVERGED if at_noise else stopping.STAGNATED
        return None

    def _meets_rule(self, X: Any, log_change: float) -> bool:
        if self.limits.tol is not None and log_change <= log10(self.limits.tol):
            return True
        if self.residual_rule is None:
            return False
        paused_at = time.process_time()
        is_met = self.residual_rule.is_met(X)
        self.paused += time.process_time() - paused_at
        return is_met

    def _deserves_patience(self, current: _Iterate) -> bool:
        """Steps may vanish long before the limit, and an algorithm with no bound cannot say so."""
        if self.idle_steps == _IDLE_STEPS or not self._falls_short(current):
            return False
        self.idle_steps += 1
        return True

    def _is_idle(self, log_change: float, log_remainder: float | None) -> bool:
        """Whether a step changed nothing although, by the algorithm's own bound, much is to come.

        A reduction's first steps do that if the level rises only by long jumps.
        """
        is_far = log_remainder is not None and log_remainder > self.twin.log_target / 3
        return is_far and log_change <= self.twin.log_epsilon + 1

    def _objection(self, final: _Iterate) -> str:
        """Why a run that has come to its end has not converged, if it has not."""
        if self.has_stopped_itself and self.residual_rule is not None:
            is_met = self._meets_rule(final.matrix, np.inf)
            return "" if is_met else "it stopped by itself, at a larger residual"
        return stopping.RULED_OUT if self._falls_short(final) else ""

    def _falls_short(self, iterate: _Iterate) -> bool:
        """Steps can sink below rounding far from the limit, as slow phases make them."""
        if self.equation is None or self.has_rule or self.limits.entrywise:
            return False
        if iterate.lost_mass is None:
            iterate.lost_mass = self.equation.lost_mass(self.twin.floats(iterate.matrix))
        return iterate.lost_mass > max(1e-5, 10**self.twin.log_noise)

    def _require_finite(self, log_size: float) -> float:
        if not log_size < max(300, -2 * self.twin.log_epsilon):
            raise FloatingPointError("an iterate is not finite")
        return log_size

    def _salvaged(self) -> _Iterate:
        for candidate in (self.last, self.best):
            try:
                self._require_finite(self.twin.log_norm(candidate.matrix))
            except (ArithmeticError, np.linalg.LinAlgError):
                continue
            return candidate
        return _Iterate(self.twin.zeros(self.shape))

    def _observe(self, observer: Observer, current: _Iterate) -> None:
        cpu_time, paused_at = self._cpu_time(), time.process_time()
        # Not kept, so that a traced run pays for its final matrix as a plain one does.
        observer(current.step.form() if current.formed is None else current.formed, cpu_time)
        self.paused += time.process_time() - paused_at

    def _cpu_time(self) -> float:
        return time.process_time() - self.started - self.paused
