"""Call a user's function on a model, and take its answer or its iterates."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import gmpy2
import numpy as np

from mamverify.errors import Breakdown, ModelError
from mamverify.models.model import Model
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.precision import entries as raw
from mamverify.precision.calls import counterpart_of
from mamverify.precision.engine import as_balls
from mamverify.precision.exact_model import PreciseModel
from mamverify.precision.plain import holds, is_inexact, mapped
from mamverify.precision.trial import Trial
from mamverify.precision.values import Operands, Value, lifted
from mamverify.precision.working import CONSTANT, MODEL, STORED, Origin, Working, at_work


class LeftPrecision(ModelError):
    """The answer was computed from float64 values. The message names the file and the line."""


def at_digits(
    function: Callable[..., Any],
    model: Model,
    digits: int | None,
    options: Mapping[str, Any] | None = None,
    trial: Trial | None = None,
) -> Any:
    """`function(model, **options)` on the exact model, with this many digits and no guard digits.

    The answer comes back as a `Matrix`, or in a trial as floats, and iterates as a generator of
    those. With no digits it runs as numpy runs it, but counted, and within the time limit.
    """
    work = Working(digits and math.ceil(digits * math.log2(10)), trial)
    given: Any = PreciseModel(model, work) if digits else model
    named = {name: mapped(partial(_option, work), x) for name, x in (options or {}).items()}
    taken = partial(_answer, work, digits)
    with at_work(work):
        result = counterpart_of(function)(given, **named)
        return _steps(work, result, taken) if isinstance(result, Iterator) else taken(result)


def _steps(
    work: Working, iterates: Iterator[Any], taken: Callable[[Any], Any]
) -> Generator[Any, None, Any]:
    while True:
        with at_work(work):
            try:
                iterate = taken(counterpart_of(iterates.__next__)())
            except StopIteration as end:
                return taken(end.value)
        yield iterate


def _option(work: Working, value: Any) -> Any:
    """An option is part of the question, so a float in it that is no constant counts as it is."""
    if work.is_native:
        return value
    if isinstance(value, Matrix):
        return lifted(value.to_rationals(), MODEL, work)
    if not is_inexact(value) or (isinstance(value, float) and raw.as_written(value) is not None):
        return value
    with work.computing():
        return lifted(Operands(work).unwrap(value), CONSTANT, work)


def _answer(work: Working, digits: int | None, result: Any) -> Any:
    if digits is None or result is None or isinstance(result, str | dict | bool):
        return result  # for the driver to say what is wrong with it
    if not isinstance(result, Value) and hasattr(result, "matrix"):
        matrix = _answer(work, digits, result.matrix)
        return SimpleNamespace(matrix=matrix, iterations=getattr(result, "iterations", None))
    if not isinstance(result, Value) and not is_inexact(result) and hasattr(result, "tolist"):
        result = result.tolist()
    if work.untracked and not holds(lambda part: isinstance(part, Value), result):
        raise _refusal(work.untracked, work)
    operands = Operands(work)
    with work.computing():
        unwrapped = operands.unwrap(result)
        if operands.origin.how or operands.origin == STORED:
            raise _refusal(operands.origin, work)
        try:
            entries = np.asarray(raw.entries(unwrapped))
        except (TypeError, ValueError):
            raise ModelError("the answer must be one matrix of numbers") from None
    if entries.ndim > 2 or not entries.size:
        raise ModelError(f"the answer must be one matrix, but has shape {entries.shape}")
    if not all(map(gmpy2.is_finite, entries.flat)):
        raise Breakdown("an iterate is not finite")
    arithmetic, entries = Arithmetic(digits), entries.reshape(len(np.atleast_1d(entries)), -1)
    if work.trial:
        return raw.to_floats(entries)
    return Matrix(as_balls(entries), arithmetic, arithmetic.engine)


def _refusal(origin: Origin, work: Working) -> LeftPrecision:
    cause = f"{origin.place}: {origin.how}, and the answer depends on that"
    if not origin.place.number:
        cause = "the answer comes from float64 values made before the run, and not from the model"
    refusal = LeftPrecision(f"{cause}, so it cannot be had at another precision")
    if work.trial:
        work.trial.refusal = refusal
    return refusal
