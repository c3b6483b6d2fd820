"""Proven bounds on a model's own matrix, by the quickest way that works."""

import contextlib
import math
from types import ModuleType

import numpy as np

import mamverify
from mamverify.errors import ModelError
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.models.equation import NonPolynomialEquation
from mamverify.models.model import Model
from mamverify.numerics.balls import Balls
from mamverify.numerics.exact import Floats
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.progress import stage
from mamverify.numerics.rounding import MAGNIFIED
from mamverify.numerics.unproved import NotProved
from mamverify.proof import cache as disk
from mamverify.proof.critical import bounds_at_null_recurrence
from mamverify.proof.enclosure import Enclosure
from mamverify.proof.float_proof import MOST_DIGITS, float_enclosure, suits_float_proof
from mamverify.proof.killing import bounds_by_killing
from mamverify.proof.linearisation import Linearisation
from mamverify.proof.newton import bounds_by_newton
from mamverify.proof.plain_proof import plain_bounds
from mamverify.proof.refinement import refined_bounds
from mamverify.proof.starting_values import float_answer

DIGITS_OF_A_FLOAT = 16


def proved_unknown(model: Model, digits: int, cache: bool) -> Enclosure:
    if not cache or model.family == "level-dependent":  # no key holds all of its levels
        return unknown_bounds(model, digits)
    key = disk.key(model, f"{model.unknown} {mamverify.__version__}", digits)
    if (bounds := disk.load(key)) is None:
        disk.store(key, bounds := unknown_bounds(model, digits))
    return bounds


def _own_proof(model: Model) -> ModuleType | None:
    """Of a family whose equation is no polynomial. The other families never load these."""
    if not isinstance(model.float_equation(), NonPolynomialEquation):
        return None
    from mamverify.proof import giph1, level_dependent

    return {"giph1": giph1, "level-dependent": level_dependent}[model.family]


def unknown_in_floats(model: Model, digits: float) -> FloatBounds:
    """Bounds that float64 alone can prove, or an `ArithmeticError`."""
    if own := _own_proof(model):
        bounds: FloatBounds = own.rate_matrix_in_floats(model)
        return bounds
    if np.count_nonzero(model.support) == model.shape[0] and _is_stochastic(model):
        return FloatBounds.of(1.0 * model.support)  # each row has one entry
    if model.recurrence == "null":
        raise NotProved("null recurrence has no proof in float64")
    near = Linearisation(model, float_answer(model))
    with contextlib.suppress(NotProved):
        return plain_bounds(near, digits)
    found = float_enclosure(near, DIGITS_OF_A_FLOAT)
    if found.digits < DIGITS_OF_A_FLOAT - 2:
        raise NotProved("the proof in float64 falls short")
    return (FloatBounds.of(found.high) + FloatBounds(found.low, found.radius)).divided(MAGNIFIED)


def _is_stochastic(model: Model) -> bool:
    if (kept := model.conservation()) is None or kept.on_left:
        return False
    return bool((kept.weights == 1).all() and (kept.totals == 1).all())


def float_bounds(model: Model, digits: float, cache: bool) -> FloatBounds:
    """The matrix in float64, close enough for quantities of so many digits."""
    with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError, ModelError):
        return unknown_in_floats(model, digits)
    bounds = proved_unknown(model, DIGITS_OF_A_FLOAT, cache)
    return BoundNumbers().of_balls(Balls.spanning(bounds.lower, bounds.upper))


def unknown_bounds(model: Model, digits: int) -> Enclosure:
    try:
        return quick_bounds(model, digits)
    except (ArithmeticError, np.linalg.LinAlgError):
        if isinstance(model.float_equation(), NonPolynomialEquation):
            raise
    with stage("solving with killing"):
        return bounds_by_killing(model, digits)


def quick_bounds(model: Model, digits: int, answer: Floats | None = None) -> Enclosure:
    """By the ways that start from a float64 `answer`, any of which may fail."""
    if own := _own_proof(model):
        bounds: Enclosure = own.rate_matrix_bounds(model, digits)
        return bounds
    if math.isinf(model.cancelled_digits):
        return bounds_at_null_recurrence(model, digits)
    near = Linearisation(model, float_answer(model) if answer is None else answer)
    with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
        return _by_float_proof(near, digits) or refined_bounds(near, digits)
    return bounds_by_newton(near, digits)


def _by_float_proof(near: Linearisation, digits: int) -> Enclosure | None:
    with contextlib.suppress(ArithmeticError):
        if digits <= MOST_DIGITS and suits_float_proof(near.model):
            bounds = float_enclosure(near, digits)
            if bounds.digits >= digits and not bounds.is_tiny.any():
                return bounds.exactly()
    return None
