"""The answers from which a reference starts."""

from typing import Any

from mamverify.models.model import Model
from mamverify.numerics.exact import Floats
from mamverify.numerics.matrix import Matrix
from mamverify.numerics.progress import stage
from mamverify.numerics.unproved import NotProved
from mamverify.proof.linearisation import Linearisation
from mamverify.solving.choosers import choose
from mamverify.solving.runs import limits_for, run_algorithm
from mamverify.solving.solution import Solution
from mamverify.solving.twins import Multiprecision, twin_for

_FEW_COEFFICIENTS = 6


def accurate_solution(model: Model, digits: int | None) -> Solution:
    return _solution(model, "auto", twin_for(model, digits))


def quick_start(model: Model, guess: Floats | None = None) -> Linearisation | None:
    """A start that spares the `auto` solve, if one happens to be accurate in every entry."""
    if guess is not None and (near := Linearisation(model, guess)).is_close:
        return near
    # With many blocks `auto` costs so much more than `fastest` that the gamble pays.
    if len(model.float_equation().coefficients()) > _FEW_COEFFICIENTS:
        near = Linearisation(model, _solution(model, "fastest", twin_for(model, None)).iterate)
        return near if near.is_close else None
    return None


def _solution(model: Model, chooser: str, twin: Any) -> Solution:
    choice = choose(model, chooser)
    with stage(f"solving by {choice.label}"):
        return run_algorithm(model, choice, twin, limits_for(choice, twin))


def float_answer(model: Model) -> Floats:
    answer: Floats = _converged(accurate_solution(model, None))
    return answer


def unproved_solution(model: Model, digits: int) -> Solution:
    """`digits` may be more than a user can ask for, as a proof at null recurrence needs."""
    return _solution(model, "auto", Multiprecision.aiming_at(model, digits))


def multiprecision_answer(model: Model, digits: int) -> Matrix:
    answer: Matrix = _converged(unproved_solution(model, digits))
    return answer


def _converged(solution: Solution) -> Any:
    if not solution.converged:
        raise NotProved(f"{solution.label} ended with the status {solution.status!r}")
    return solution.iterate
