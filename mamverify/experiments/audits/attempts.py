"""A function's run by the driver, as the attempt that an audit judges."""

from dataclasses import replace
from typing import Any

from mamverify.algorithms.catalogue.rows import Choice
from mamverify.algorithms.step import Step
from mamverify.errors import ModelError
from mamverify.experiments.audits.solver import BAD_ANSWER, FAILED, Attempt, Task
from mamverify.experiments.budget import MOST_LINEAR_STEPS, measured
from mamverify.experiments.measure import Subject, ending
from mamverify.experiments.plot_data import course_of
from mamverify.grading.answers import Answer, held_by
from mamverify.models.model import Model
from mamverify.numerics.exact import to_floats
from mamverify.numerics.machine import blas_threads
from mamverify.quantities.quantity import Quantity
from mamverify.solving.calls import Call, Fault
from mamverify.solving.driver import Outcome, drive
from mamverify.solving.functions import with_float_input
from mamverify.solving.stopping import BREAKDOWN, CONVERGED, STAGNATED
from mamverify.solving.twins import Float64

# The verdict gives the others, from a model that the function cannot have changed.
_OF_THE_RUN = """iterations cpu_time order monotone monotonicity_violations first_fall max_decrease
    max_overshoot"""


def attempt_in_hand(subject: Subject, choice: Choice, task: Task, is_graded: bool) -> Attempt:
    """In a worker. With a reference for the model's own matrix, this is a run of a sweep."""
    if not is_graded:
        return attempt_once(choice, subject.model, task, subject)
    found = measured(subject, _as_asked(choice, task), task.settings, True, task.is_brief)
    if found.fault is not None:
        attempt = _of_fault(found.fault)
    elif (outcome := found.outcome) is not None:
        # A run that stalls is judged by its best iterate, which need not be its last.
        is_last = outcome.status in (CONVERGED, BREAKDOWN) or outcome.has_stopped_itself
        attempt = _of_outcome(outcome, outcome.call.given if is_last else outcome.iterate)
    else:
        attempt = Attempt(FAILED, found.row["detail"])
    columns = {name: found.row.get(name) for name in _OF_THE_RUN.split()}
    return replace(attempt, columns=columns, plot_data=found.plot_data)


def attempt_once(
    choice: Choice, model: Model, task: Task, watched: Subject | None = None
) -> Attempt:
    """For any quantity, and with no need of a reference."""
    wanted = Quantity.parse(task.quantity or model.unknown, model)
    choice, settings = _as_asked(choice, task), task.settings
    settings = replace(settings, max_iterations=settings.max_iterations or MOST_LINEAR_STEPS)
    twin = settings.twin(model, choice)
    answers: list[Answer] = []

    def as_row(result: Any) -> Any:
        answers[:] = [Answer.of(_exported(held_by(result, model, wanted)))]
        if answers[0].not_finite.any():
            raise FloatingPointError("an iterate is not finite")
        row = answers[0].values.reshape(1, -1)
        return to_floats(row) if isinstance(twin, Float64) else twin.arithmetic.matrix(row)

    is_own = wanted.name == model.unknown
    call = Call(choice, model, twin, None if is_own else as_row)
    watch = watched.watch(wanted, twin, task.has_float_input) if watched else None
    equation = twin.equation(model) if is_own else None
    try:
        with blas_threads(1):
            limits = settings.limits(choice, twin)
            outcome = call.finished(drive(call, equation, twin, limits, watch))
    except Fault as fault:
        return _of_fault(fault)
    except ModelError as refusal:
        return Attempt(FAILED, str(refusal))
    attempt = _of_outcome(outcome, answers[0] if answers else call.given)
    columns, plot_data = course_of(watch)
    times = {name: ending(outcome)[name] for name in ("iterations", "cpu_time")}
    return replace(attempt, columns=columns | times, plot_data=plot_data)


def _as_asked(choice: Choice, task: Task) -> Choice:
    return with_float_input(choice) if task.has_float_input else choice


def _exported(result: Any) -> Any:
    return result.form() if isinstance(result, Step) else result


def _of_fault(fault: Fault) -> Attempt:
    """The verdict reads more forms of an answer, and says more of a bad one."""
    if fault.status != BAD_ANSWER:
        return Attempt(fault.status, fault.detail)
    attempt = Attempt.of(_exported(fault.call.given))
    if fault.call.has_returned:
        return attempt
    return replace(attempt, status=BAD_ANSWER, detail=attempt.detail or fault.detail)


def _of_outcome(outcome: Outcome, result: Any) -> Attempt:
    """Whether a run that has settled is right is for the verdict to say."""
    if outcome.call.error is not None:
        return Attempt(FAILED, outcome.call.error)
    if outcome.call.given is None:
        return Attempt(outcome.status, outcome.detail)
    attempt = Attempt.of(_exported(result))
    if outcome.status in (CONVERGED, STAGNATED):
        return attempt
    if outcome.status == BREAKDOWN:
        return replace(attempt, status=BAD_ANSWER, detail=outcome.detail)
    detail = f"stopped after {outcome.iterations} iterates; max_iterations can raise that limit"
    return replace(attempt, status=outcome.status, detail=detail)
