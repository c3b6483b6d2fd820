"""One run of one algorithm, from its name and limits to its `Solution`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.step import Step
from mamverify.errors import ConvergenceWarning, ModelError, nonnegative_float, warn, whole_number
from mamverify.models.model import Model, require_model
from mamverify.numerics.machine import blas_threads, require_memory
from mamverify.numerics.matrix import Arithmetic
from mamverify.solving.choosers import choose
from mamverify.solving.confirming import confirmed
from mamverify.solving.course import follow, steps_of
from mamverify.solving.driver import Limits, Observer, Outcome
from mamverify.solving.functions import authored, is_function, option_names
from mamverify.solving.solution import Solution
from mamverify.solving.starts import started
from mamverify.solving.twins import Float64, Multiprecision, Twin, twin_for

_LINEAR_ITERATIONS = 100_000
_MATRICES_HELD = 24


def choice_of(model: Model, algorithm: Any, options: Mapping[str, Any] | None = None) -> Choice:
    """For a label of the catalogue, or a user's function."""
    if is_function(algorithm):
        return authored(algorithm, options)
    return choose(model, algorithm, options)


def limits_for(
    choice: Choice,
    twin: Twin,
    tol: object = None,
    max_iterations: object = None,
    time_limit: object = None,
    residual: object = None,
) -> Limits:
    if max_iterations is None:
        # At null recurrence a quadratic method gains one bit a step, down to the smallest entry.
        halvings = max(1200 + 4 * (twin.digits or 0), int(-4 * twin.log_epsilon))
        max_iterations = _LINEAR_ITERATIONS if choice.algorithm.order == "linear" else halvings
    return Limits(
        whole_number("max_iterations", max_iterations, 1),
        None if tol is None else nonnegative_float("tol", tol),
        None if time_limit is None else nonnegative_float("time_limit", time_limit),
        choice.algorithm.entrywise,
        None if residual is None else nonnegative_float("residual", residual),
    )


def twin_of(model: Model, choice: Choice, digits: object, engine: object = None) -> Twin:
    """Fewer digits than float64 has are asked of a function to see it in them, with no spare."""
    twin = twin_for(model, digits, engine)
    if is_function(choice) and twin.digits is not None and twin.digits < -Float64.log_epsilon:
        return Multiprecision(twin.digits, Arithmetic(twin.digits, twin.engine))
    return twin


def require_room(model: Model, choice: Choice, twin: Twin, memory_limit: int | None) -> None:
    entries = _MATRICES_HELD * max(model.shape) ** 2
    if choice.algorithm.entries_held is not None:
        entries += choice.algorithm.entries_held(model, choice.options)
    require_memory(f"{choice.label} on this model", entries * twin.bytes_per_entry, memory_limit)


def settle(
    model: Model,
    choice: Choice,
    twin: Twin,
    limits: Limits,
    observer: Observer | None = None,
    memory_limit: int | None = None,
) -> tuple[Choice, Outcome]:
    """What ran, and how it ended. A run is refused beforehand if it would not fit in memory."""
    admit = partial(require_room, model, twin=twin, memory_limit=memory_limit)
    admit(choice)
    equation, ready = twin.equation(model), started(model, choice, twin)
    ran, outcome = follow(ready, equation, twin, limits, observer, admit)
    # A solution tells of its start as that was given.
    return choice if ran is ready else ran, confirmed(outcome, ran, equation, twin, limits)


def iterates(model: Model, label: str, twin: Twin) -> Iterator[Any]:
    """X_1, X_2, ... of the algorithm with this label, in the twin's own matrix type."""
    for step in steps_of(choose(model, label), twin.equation(model), twin):
        yield step.form() if isinstance(step, Step) else step


def run_algorithm(
    model: Model, choice: Choice, twin: Twin, limits: Limits, observer: Observer | None = None
) -> Solution:
    """One run, with no warning."""
    ran, outcome = settle(model, choice, twin, limits, observer)
    return Solution(model, ran, twin, outcome)


def run_named(
    model: Model,
    algorithm: str | Callable[..., Any] = "auto",
    digits: int | None = None,
    engine: str | None = None,
    options: Mapping[str, Any] | None = None,
    limits: tuple[object, ...] = (),
    threads: int | None = 1,
    run: Callable[[Model, Choice, Twin, Limits], Solution] = run_algorithm,
) -> Solution:
    """Check a user's arguments, run the algorithm that they name, and warn if it did not converge.

    `limits` holds the tolerance, the most iterations, the time limit and the residual.
    """
    model, options = require_model(model), dict(options or {})
    for variable in ("z", "s"):
        if (point := options.pop(variable, None)) is not None:
            if is_function(algorithm) and variable in option_names(authored(algorithm, options)):
                raise ModelError(
                    f"{variable}= asks for a transform; give the function's own {variable} "
                    "by functools.partial, or in its label"
                )
            model = model.transformed(variable, point)
    threads = threads if threads is None else whole_number("threads", threads, 1, 4096)
    with blas_threads(threads):
        choice = choice_of(model, algorithm, options)
        twin = twin_of(model, choice, digits, engine)
        solution = run(model, choice, twin, limits_for(choice, twin, *limits))
    if not solution.converged:
        cause = f" ({solution.detail})" if solution.detail else ""
        steps = f" after {solution.iterations} iterations" if solution.iterations else ""
        ending = f"{solution.status}{steps}{cause}"
        warn(f"{solution.label} did not converge: {ending}", ConvergenceWarning)
    return solution
