"""A solution whose R, K, U, T and decay rate have their digits."""

import contextlib
import math
import time
from functools import partial
from typing import Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.evaluation.answers import FLOAT_DIGITS, Assured, Graded
from mamverify.laws.build import law_type
from mamverify.models.model import Model, require_model
from mamverify.numerics.graphs import SeveralClasses
from mamverify.numerics.machine import blas_threads
from mamverify.numerics.rounding import SMALLEST_NORMAL
from mamverify.proof.evaluator import Evaluator
from mamverify.proof.starting_values import accurate_solution
from mamverify.proof.unknown import DIGITS_OF_A_FLOAT, quick_bounds
from mamverify.quantities.quantity import Quantity
from mamverify.solving.choosers import choose
from mamverify.solving.driver import Outcome
from mamverify.solving.runs import require_room
from mamverify.solving.solution import Solution
from mamverify.solving.stopping import CONVERGED
from mamverify.solving.twins import Multiprecision, twin_for

# Within so many decades of 1, no product of a few rates leaves the range of float64.
_SAFE_DECADES = 50
_SPARE_DIGITS = 3
_MENDED = "the rates are too far apart for float64, so the answer was found in multiprecision"
_REFINED = "found in float64, and then refined and proved"


def assured(solution: Solution, is_own: bool) -> Solution:
    """`is_own` says that the user chose the algorithm, its limits or its engine."""
    model, digits = solution.model, solution.digits
    if is_own or not solution.converged:
        answers: Assured = Graded(model, digits, solution.engine, partial(_itself, solution))
    else:
        answers = Assured(model, digits)
        if digits is None and _strains_float64(model):
            _mend(solution, answers)
    solution.assure = partial(_value, answers)
    return solution


def _itself(solution: Solution, _model: Model) -> Solution:
    return solution


def solved_by_proof(model: Model, digits: int) -> Solution | None:
    """`auto` in float64, refined to these digits and proved. None where that does not work."""
    twin, began = twin_for(require_model(model), digits), time.process_time()
    if model.unprovable is not None:
        return None
    require_room(model, choice := choose(model, "auto"), twin, None)
    assert isinstance(twin, Multiprecision)
    with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        with blas_threads(1):
            if not (rough := accurate_solution(model, None)).converged:
                return None
            bounds = quick_bounds(model.chain, digits + _SPARE_DIGITS, rough.iterate)
        value, cpu_time = twin.arithmetic.convert(bounds.value), time.process_time() - began
        extras = {name: partial(_by_product, model, digits, name) for name in rough.extras}
        outcome = Outcome(value, rough.iterations, CONVERGED, cpu_time, _REFINED, extras)
        return assured(Solution(model, choice, twin, outcome), is_own=False)
    return None


def _by_product(model: Model, digits: int, name: str) -> Any:
    """Only a run in multiprecision has it, so that is made if it is asked for."""
    extra = accurate_solution(model, digits).extras[name]
    return extra() if callable(extra) else extra


def _value(answers: Assured, solution: Solution, name: str) -> Any:
    if name == "matrix":
        return solution.twin.export(solution.iterate)
    if name != "decay_rate":
        return answers.packed(answers.entries(Quantity(name, is_matrix=True)))
    if _has_law(solution.model):
        with contextlib.suppress(SeveralClasses):
            return answers.entries(Quantity(name)).tolist()[0][0]
    return answers.entries(Quantity(name, is_matrix=True)).tolist()[0][0]


def _has_law(model: Model) -> bool:
    try:
        model.require_stationary()
    except ModelError:
        return False
    return law_type(model) is not None


def _strains_float64(model: Model) -> bool:
    if model.unprovable is not None:
        return False
    fastest = math.log10(max(abs(c).max() for c in model.float_equation().rates()) or 1)
    decades = max(fastest, model.spread - fastest, model.spread)
    return decades > min(_SAFE_DECADES, model.float_spread)


def _mend(solution: Solution, answers: Assured) -> None:
    """Put the true answer in the place of one that `auto` lost on the way."""
    unknown = Quantity(solution.model.unknown, is_matrix=True)
    truth = Evaluator(solution.model).enclosure(unknown, DIGITS_OF_A_FLOAT)
    if truth.doubt:
        truth.doubt.warn(unknown.name)
        return
    floats = truth.value.to_floats()
    if not SMALLEST_NORMAL <= abs(floats).max() < math.inf:
        answers.exported(truth.value, unknown)  # which warns if float64 cannot hold it
    if answers.agreement(solution.iterate, truth.value) < FLOAT_DIGITS:
        solution.iterate, solution.detail = floats, _MENDED
