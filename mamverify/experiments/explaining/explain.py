"""`mv.explain`."""

import linecache
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mamverify.errors import ModelError, nonnegative_float, whole_number
from mamverify.experiments.audits.program import Program
from mamverify.experiments.audits.solver import Attempt, Solver, Task
from mamverify.experiments.budget import MOST_LINEAR_STEPS
from mamverify.experiments.explaining.causes import Inquiry
from mamverify.experiments.explaining.explanation import Explanation
from mamverify.experiments.explaining.runs import FLOAT64_DIGITS, Bench, Run
from mamverify.experiments.measure import Settings
from mamverify.experiments.sources import Source
from mamverify.formats.loading import is_file_name
from mamverify.formats.numerals import is_number
from mamverify.grading.verdict import is_path, verify
from mamverify.models.model import Model, require_model
from mamverify.numerics.progress import tick, watched
from mamverify.precision.trial import Trial
from mamverify.quantities.quantity import Quantity
from mamverify.solving.functions import is_function
from mamverify.solving.runs import choice_of, settle
from mamverify.solving.twins import Float64

ENOUGH_DIGITS = 13


def explain(
    solver: Any,
    model: Model,
    *,
    quantity: str | None = None,
    entrywise: bool = False,
    min_digits: float = ENOUGH_DIGITS,
    max_iterations: int = MOST_LINEAR_STEPS,
    time_limit: float | None = None,
    **options: Any,
) -> Explanation:
    """Say why a solver loses digits on a model, and on which of its lines.

    The function is run again with long arithmetic: on the exact model, on the model rounded to
    float64, and then with one source line at a time rounded to float64.

    Parameters
    ----------
    solver
        A function that takes the model, a label such as "mine.py:relaxed[omega=1.9]", or a name
        from the catalogue. For a bare answer, its file, or a program's command with {model} and
        {answer} in it, only the residual speaks.
    model
        Any model.
    quantity
        What the solver gives, if not the model's own matrix.
    entrywise
        Whether to count the digits of the worst entry, and not those of the largest.
    min_digits
        A solver with this many digits has nothing to explain.
    max_iterations
        The most iterates to take in each run.
    time_limit
        The most seconds on the clock for all the runs. Past it, `TimeLimitExceeded` is raised.
    **options
        These go to the solver.

    Returns
    -------
    Explanation
        With the `cause` and the `lines`.

    Examples
    --------
    >>> def school_formula(model):
    ...     down, up = model.down, model.up
    ...     return (down + up - ((down + up) ** 2 - 4 * down * up) ** 0.5) / (2 * up)
    >>> mv.explain(school_formula, mv.QBD(down=1, local="-1.000000003", up="3e-9")).cause
    'arithmetic'
    """
    model, wanted = require_model(model), nonnegative_float("min_digits", min_digits)
    if wanted > FLOAT64_DIGITS:
        raise ModelError(f"min_digits is {wanted:g}, but float64 holds only {FLOAT64_DIGITS:g}")
    if quantity is not None and Quantity.parse(quantity, model).name == model.unknown:
        quantity = None
    settings = Settings(max_iterations=whole_number("max_iterations", max_iterations, 1))
    bench = Bench(model, Task(settings, quantity), entrywise)
    linecache.checkcache()
    with watched("explain", time_limit):
        name, plain, inquire = _in_float64(solver, options, bench, time_limit)
        if plain.verdict is not None and "no-reference" in plain.verdict.codes:
            raise ModelError("the reference is in doubt, so no digits can be counted or explained")
        inquiry = Inquiry(name, bench, plain, wanted)
        if not inquiry.found.passed:
            inquire(inquiry)
    return inquiry.found


def _in_float64(
    solver: Any, options: dict[str, Any], bench: Bench, time_limit: float | None
) -> tuple[str, Run, Callable[[Inquiry], None]]:
    """The solver's name, its run, and the inquiry that a solver of its kind allows."""
    model, task, is_text = bench.model, bench.task, isinstance(solver, str)
    if is_text and "{model}" in solver:
        solver, is_text = Program(solver), False
    if is_text and solver.endswith(".py"):
        raise ModelError(f"name the function too, as in {solver}:solve")
    if is_function(solver) and not (is_text and os.path.isfile(solver)):  # noqa: PTH113
        choice, trial = choice_of(model, solver, options), Trial()
        plain = bench.run("float64", choice, trial)
        return choice.label, plain, lambda inquiry: inquiry.of_function(choice, trial)
    if is_text and not (is_file_name(solver) or is_number(solver)):
        if task.quantity is not None:
            raise ModelError(f"{solver} gives {model.unknown}, so leave the quantity out")
        choice, twin = choice_of(model, solver, options), Float64()
        ran, outcome = settle(model, choice, twin, task.settings.limits(choice, twin))
        plain = bench.graded(Attempt.of(outcome.iterate))
        return ran.label, plain, lambda inquiry: inquiry.of_catalogue(ran)
    if options:
        raise ModelError(f"only a function or an algorithm takes {next(iter(options))}")
    if isinstance(solver, Solver):
        task = replace(task, settings=replace(task.settings, time_limit=time_limit))
        attempt = solver.attempt(Source("model", model, ""), task)
        tick()
        return solver.name, bench.graded(attempt), Inquiry.of_answer
    plain = bench.graded(Attempt(""), verify(model, solver, quantity=task.quantity))
    return os.fspath(solver) if is_path(solver) else "The answer", plain, Inquiry.of_answer
