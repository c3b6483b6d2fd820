"""From the runs of a solver to the cause of its loss, to the lines, and to a remedy."""

import contextlib
import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import Choice
from mamverify.errors import ModelError
from mamverify.experiments.explaining.explanation import Explanation, Line, figure
from mamverify.experiments.explaining.runs import FLOAT64_DIGITS, LONG_DIGITS, Bench, Run
from mamverify.experiments.explaining.stops import Stops
from mamverify.grading.findings import SYMPTOMS
from mamverify.models.fluid.base import PsiModel
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.models.restating import time_of
from mamverify.precision.places import Place
from mamverify.precision.trial import WITH_IDENTITY, Trial
from mamverify.solving.stopping import ITERATION_LIMIT

# Rounding is a matter of luck, so figures as close as this are alike.
_ALIKE = 1.5
_MANY = 4
_ROUNDING = 1e-14
_LONGER_DIGITS = 4 * LONG_DIGITS
_MANY_OPERATIONS = 3000
_METHOD, _INPUT = "exact arithmetic", "exact arithmetic on the rounded model"
_SHIFT = (
    "a shift. Near null recurrence two roots almost meet, {}. A shift moves the known root away."
)
_INVERSES = frozenset({"inv", "solve", "lu_factor", "lu_solve", "subtract" + WITH_IDENTITY})


class Inquiry:
    """`found` starts from what the run in float64, `plain`, showed."""

    def __init__(self, name: str, bench: Bench, plain: Run, wanted: float) -> None:
        if plain.verdict is not None and "not-minimal" in plain.verdict.codes:
            wanted = FLOAT64_DIGITS  # another solution is wrong, however near it lies
        self._bench, self._plain, self._wanted = bench, plain, wanted
        passed = plain.verdict is not None and plain.digits >= wanted
        sentences = ["There is no loss to explain."] if passed else []
        if plain.verdict is None:
            sentences.append(f"In float64 it gives no answer: {plain.attempt.detail}.")
        elif not plain.verdict.certified:
            sentences.append("The digits are counted against a reference that is not proved.")
        self.found = Explanation(
            solver=name,
            digits=plain.digits,
            passed=passed,
            sentences=sentences,
            is_entrywise=bench.is_entrywise,
        )

    def _note(self, *sentences: str, **facts: Any) -> None:
        self.found = replace(self.found, sentences=[*self.found.sentences, *sentences], **facts)

    def of_function(self, choice: Choice, watched: Trial) -> None:
        stops = Stops(self._bench, choice, self._plain, watched)
        # Thousands of steps take minutes in long arithmetic, and float64 can show them too few.
        is_long = watched.operations > _MANY_OPERATIONS
        if stops.is_cut_off():
            return self._by_method(None, None)
        if is_long and (stop := stops.evident()):
            return self._by_method(None, stop)

        digits, trial = LONG_DIGITS, watched.again()
        method = self._bench.run(_METHOD, choice, trial, digits)
        is_unmoved = method.digits > 0 and abs(method.digits - self._plain.digits) < 0.1
        if not (method.digits >= self._wanted or is_unmoved):  # these digits may be too few
            longer = self._bench.run(_METHOD, choice, watched.again(), _LONGER_DIGITS)
            if not longer.digits <= method.digits + 0.1 and not math.isnan(longer.digits):
                digits, method = _LONGER_DIGITS, longer
        if self._accounts_for_it(method, self._wanted):
            stop = stops.likely() or stops.evident() or (None if is_long else stops.hidden())
            return self._by_method(method, stop)
        rounded = self._bench.run(_INPUT, choice, watched.again(is_input_rounded=True), digits)
        if self._by_rounding(method, rounded) == "input":
            return None

        lines = []
        for count, place in enumerate(trial.arithmetic, 1):
            title = f"rounding line {count} of {len(trial.arithmetic)}"
            run = self._bench.run(title, choice, watched.again(rounded=place), digits)
            lines.append(Line.at(place, run.digits))
        lines.sort(key=lambda line: math.inf if math.isnan(line.digits) else line.digits)
        return self._by_lines(lines, self._midway(method.digits), trial)

    def of_catalogue(self, choice: Choice) -> None:
        method = self._bench.by_twin(_METHOD, choice, is_input_rounded=False)
        if self._accounts_for_it(method, self._wanted):
            self._by_method(method, None)
        elif self._by_rounding(method, self._bench.by_twin(_INPUT, choice, True)) == "arithmetic":
            self._advise("Lines are followed only in a function of your own.")

    def of_answer(self) -> None:
        """With no code to run again, only the residual speaks."""
        if self._plain.verdict is not None:
            self._note(_what_a_residual_tells(self._bench.model, self._plain.verdict.residual))

    def _accounts_for_it(self, run: Run, enough: float) -> bool:
        return not run.digits >= min(enough, self._plain.digits + _ALIKE)

    def _midway(self, method_digits: float) -> float:
        """A run with fewer digits has lost over half of what rounding loses in all."""
        return (self._plain.digits + method_digits) / 2

    def _by_method(self, method: Run | None, stop: Line | None) -> None:
        is_slow = stop is not None or self._plain.attempt.status == ITERATION_LIMIT
        self._note(
            _fault_of_method(method or self._plain, self._plain, stop),
            cause="method",
            method_digits=method and method.digits,
            stop=stop,
        )
        if is_slow and self._bench.model.cancelled_digits >= 2 and _can_shift(self._bench.model):
            self._note(remedies=[_SHIFT.format("so that steps are small long before the error is")])

    def _by_rounding(self, method: Run, rounded: Run) -> str:
        """Whether the input's or the arithmetic's."""
        is_input = self._accounts_for_it(rounded, self._midway(method.digits))
        cause = "input" if is_input else "arithmetic"
        self._note(cause=cause, method_digits=method.digits, input_digits=rounded.digits)
        if is_input:
            self._by_input(method, rounded)
        if method.digits < self._wanted:
            left = figure(method.digits)
            self._note(f"The method has a loss of its own, and leaves {left} digits.")
        return cause

    def _by_input(self, method: Run, rounded: Run) -> None:
        assert method.verdict is not None
        verdict, is_entrywise = method.verdict, self._bench.is_entrywise
        attainable = (
            verdict.attainable_entrywise_digits if is_entrywise else verdict.attainable_digits
        )
        lost = (
            "The digits are lost before the first operation, when the model is rounded to float64."
        )
        if attainable < rounded.digits + _ALIKE:
            self._note(
                f"{lost} Any method keeps only about {attainable:.0f} digits of this model in "
                "float64, so more need a higher precision."
            )
        else:
            self._advise(
                f"{lost} Its rows then miss their sums, and this method takes that at face value. "
                f"One that keeps the rows closed can have about {attainable:.0f} digits."
            )

    def _by_lines(self, lines: list[Line], harmless: float, trial: Trial) -> None:
        worst = [line for line in lines if line.digits < min(harmless, lines[0].digits + _ALIKE)]
        if not worst:
            sentence = "No line loses them alone, so none is to blame. It takes several together."
        elif len(worst) >= _MANY:
            sentence = (
                f"{len(worst)} lines are alike, and none is to blame: each leaves from "
                f"{figure(worst[0].digits)} to {figure(worst[-1].digits)} digits if it alone is "
                "rounded. The method is sensitive to any rounding on this model."
            )
        else:
            files = itertools.groupby(worst, lambda line: line.file)
            named = [
                f"line {line.number}" if k else str(line)
                for _, group in files
                for k, line in enumerate(group)
            ]
            left = " and ".join(figure(line.digits) for line in worst)
            sentence = f"The loss is at {' and at '.join(named)}. Rounded alone, "
            sentence += f"{'they leave' if worst[1:] else 'it leaves'} {left} digits."
        operations = {name for line in worst for name in trial.arithmetic[Place(*line[:2])]}
        blamed = worst if len(worst) < _MANY else []
        self._advise(sentence, operations, lines=lines, blamed=blamed)

    def _advise(self, sentence: str, operations: set[str] | None = None, **facts: Any) -> None:
        remedies = _remedies(self._bench.model, self._plain.digits, operations)
        self._note(sentence, remedies=list(remedies), **facts)


def _fault_of_method(method: Run, plain: Run, stop: Line | None) -> str:
    attempt, verdict = method.attempt, method.verdict
    if stop is not None:
        quoted = f" ({stop.source})" if stop.source else ""
        longer = f"If that loop goes on for longer, it has {figure(stop.digits)} digits."
        return f"It stops too soon, at {stop}{quoted}. {longer}"
    if verdict is None and attempt.detail == plain.attempt.detail:
        return "Exact arithmetic does not help."
    if verdict is None:
        return f"In exact arithmetic, {attempt.detail}."
    if attempt.status == ITERATION_LIMIT:
        return f"It is too slow, and has not converged after {attempt.columns['iterations']} steps."
    if findings := [f for f in verdict.findings if f.code not in SYMPTOMS]:
        return "Exact arithmetic does not help. " + " ".join(map(str, findings))
    return (
        "Exact arithmetic does not help, and no loop was found that stops too soon. Look for a "
        "slip in a formula, or an approximation that is built into the method."
    )


def _what_a_residual_tells(model: Model, residual: float) -> str:
    if math.isnan(residual):
        return "This answer has no residual, so nothing tells why."
    relative = residual / max(abs(x).sum(axis=1).max() for x in model.float_equation().rates())
    opening = f"Its residual is {relative:.0e} times the size of the coefficients"
    if relative <= _ROUNDING:
        return (
            f"{opening}, which is no more than rounding leaves. So it solves the equation as well "
            "as float64 can show, and no test on the residual would see its error."
        )
    return (
        f"{opening}, which is more than rounding the true answer would leave. So it does not solve "
        "this equation. The residual cannot tell whether the solver stopped too soon, solved "
        "another equation or lost digits to rounding."
    )


def _remedies(model: Model, digits: float, operations: Collection[str] | None) -> Iterator[str]:
    """`operations` are those of the lines that lose digits, or None if the input loses them.

    A property of the model counts if it accounts for a third of the loss that leaves `digits`.
    """
    lost = FLOAT64_DIGITS - digits
    is_near_null, is_stiff = (3 * d >= lost for d in (model.cancelled_digits, model.spread))
    if operations and "add" + WITH_IDENTITY in operations and time_of(model) == "continuous":
        yield (
            "do not uniformise. In I + Q/c, a slow rate is rounded as if it were as large as c. "
            "The same iteration works on the rates themselves."
        )
    if is_near_null and _can_shift(model):
        yield _SHIFT.format("and an error in the row sums is magnified by their nearness")
    is_by_inverse = operations is None or not _INVERSES.isdisjoint(operations)
    if (is_near_null or is_stiff or operations is None) and is_by_inverse and model.is_nonnegative:
        rows = catalogue.family(model.family).algorithms
        example = next((row.name for row in rows if row.name.startswith("accurate")), None)
        yield (
            "a subtraction-free inverse. Take each diagonal entry from the sum of the rest of its "
            "row, as GTH elimination does, so that no rounding can open a row"
            + (f". The catalogue's {example} does this." if example else ".")
        )


def _can_shift(model: Model) -> bool:
    chain = model.chain
    if isinstance(chain, LevelChain | PsiModel):
        with contextlib.suppress(ModelError):
            chain.require_shiftable()
            return True
    return False
