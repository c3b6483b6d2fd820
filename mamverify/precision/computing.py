"""A call of a library's function: by its counterpart if it has one, and else in float64."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mamverify.precision import entries as raw
from mamverify.precision.counterparts import COUNTERPARTS, DTYPE_POSITIONS, Counterpart, Kind
from mamverify.precision.places import module_of
from mamverify.precision.plain import holds, is_inexact, is_whole, mapped
from mamverify.precision.values import Array, Operands, StandIn, Value, lifted, to_floats
from mamverify.precision.working import CONSTANT, MODEL, Working, current, leak

_HOLDS_NO_FLOAT = (type(None), int, str, bytes, slice, type, np.dtype, np.generic)
_NOT_PROVIDED_FOR = (TypeError, ValueError, AttributeError, IndexError)


def compute(function: Any, /, *arguments: Any, **options: Any) -> Any:
    return compute_by(COUNTERPARTS.get(function), function, *arguments, **options)


def compute_by(
    counterpart: Counterpart | None, function: Any, /, *arguments: Any, **options: Any
) -> Any:
    work = current()
    if work is None or work.is_native:  # the user's code has kept this value from an earlier run
        return function(*to_floats(arguments), **to_floats(options))
    work.step()
    if counterpart is not None:
        # The arguments are read more than once, which would use an iterator up.
        arguments = tuple(list(x) if isinstance(x, Iterator) else x for x in arguments)
        try:
            return _precisely(work, function, counterpart, arguments, dict(options))
        except np.linalg.LinAlgError:
            raise
        except _NOT_PROVIDED_FOR:
            pass  # if the call is at fault, numpy says so in its own words
    return _in_float64(work, function, arguments, options)


def _precisely(
    work: Working, function: Any, counterpart: Counterpart, arguments: Any, options: dict[str, Any]
) -> Any:
    dtype, out = options.pop("dtype", None), options.pop("out", None)
    if len(arguments) > (position := DTYPE_POSITIONS.get(function, len(arguments))):
        arguments, dtype = arguments[:position], arguments[position]
    where: Any = ...
    if function is np.dot or isinstance(function, np.ufunc):
        count, where = getattr(function, "nin", 2), options.pop("where", ...)
        arguments, out = arguments[:count], arguments[count] if len(arguments) > count else out
    out = out[0] if isinstance(out, tuple) else out
    if counterpart.writes:  # on a copy, so that the array keeps its kind and gets its mark
        out, arguments = arguments[0], (compute(np.copy, arguments[0]), *arguments[1:])
    if out is not None and not isinstance(out, Array):
        raise TypeError("the array to be written is not one of ours")
    if dtype is not None and np.dtype(dtype).kind not in "fcO":
        raise TypeError("the result is to hold no floats")

    operands = Operands(work)
    with work.computing():
        given, named = list(operands.unwrap(arguments)), operands.unwrap(options)
        if not operands.has_floats:  # whole numbers stay so, unless they lead to floats
            with np.errstate(all="ignore"):
                result = function(*arguments, **options)
            if holds(is_inexact, result):
                given[0] = raw.entries(given[0])[()]
            elif out is None and dtype in (None, object):
                return result
        is_rounded = counterpart.kind is not Kind.EXACT and work.is_rounding(function.__name__)
        if is_rounded and counterpart.kind is Kind.LINEAR_ALGEBRA:
            floats = mapped(lambda x: raw.to_floats(x) if raw.is_entries(x) else x, (given, named))
            result = function(*floats[0], **floats[1])
            result = mapped(lambda part: raw.entries(part) if is_inexact(part) else part, result)
        else:
            with work.computing(is_rounded):
                result = counterpart.function(*given, **named)
        result = given[0] if counterpart.writes else result
        if dtype is not None:
            result = _cast(raw.entries(result), np.dtype(dtype), operands, work)
        result = operands.wrap(result)
    if out is not None:
        mask = where if where is ... else np.broadcast_to(where, out.shape)
        out[mask] = compute(np.broadcast_to, result, out.shape)[mask]
        return None if counterpart.writes else out
    return result


def _cast(result: Any, dtype: np.dtype[Any], operands: Operands, work: Working) -> raw.Entries:
    """float and complex mean the working precision. A shorter type is a line that rounds."""
    if dtype.kind == "O":
        return result
    result = raw.of_kind(result, dtype)
    if np.finfo(dtype).bits >= 64 or (work.trial and not work.is_rounding("cast")):
        return result
    if not work.trial:
        operands.origin = max(operands.origin, leak(f"values are rounded to {dtype}"))
    return raw.entries(raw.to_floats(result).astype(dtype))


def left_by(how: str, value: Any) -> Any:
    """The value in float64. Whole numbers that owe nothing to the model lose nothing by that."""
    work = current()
    if work is None or not isinstance(value, Value):
        return value
    floats, earlier = to_floats(value), value.mark.origin
    if earlier == CONSTANT and is_whole(floats):
        return value
    if work.trial:  # in which this is one more line that rounds
        return lifted(floats, earlier, work) if work.is_rounding("cast") else value
    return lifted(floats, earlier if earlier.how else leak(f"{how} rounds to float64"), work)


def _in_float64(work: Working, function: Any, arguments: Any, options: Mapping[str, Any]) -> Any:
    """Call a function that has no counterpart, and mark all that comes of it."""
    copies: list[tuple[Value, Any]] = []

    def lowered(value: Any) -> Any:
        if isinstance(value, Value):
            copies.append((value, to_floats(value)))
            return copies[-1][1]
        return value.model if isinstance(value, StandIn) else value

    name = getattr(function, "__name__", type(function).__name__)
    here, inputs = leak(f"{name} computes in float64"), (arguments, dict(options))
    given, named = mapped(lowered, inputs)
    # The library may call the user's code back, with floats of its own.
    outer, work.untracked = work.untracked, here
    try:
        result = function(*given, **named)
    finally:
        work.untracked = outer if work.untracked is here else work.untracked
    sees_model = holds(lambda x: isinstance(x, StandIn), inputs)
    source = max([MODEL if sees_model else CONSTANT, *(v.mark.origin for v, _ in copies)])
    is_random = module_of(function).startswith(("numpy.random", "random"))

    def marked(part: Any) -> Any:
        floats = to_floats(part) if isinstance(part, Value) else part
        if not is_inexact(floats):
            is_array = isinstance(floats, np.ndarray) and floats.dtype != object
            if source != CONSTANT and not (is_array or isinstance(floats, _HOLDS_NO_FLOAT)):
                work.untracked = here
            return floats
        if np.finfo(np.result_type(floats)).bits < 64:
            return lifted(floats, here._replace(how=f"{name} gives {floats.dtype}"), work)
        if source == CONSTANT and (is_random or is_whole(floats)):
            return lifted(floats, CONSTANT, work)
        return lifted(floats, source if source.how else here, work)

    for value, floats in copies:
        if isinstance(value, Array) and not np.array_equal(floats, to_floats(value), True):
            value[...] = marked(floats)
    if copies and holds(lambda x: isinstance(x, np.ndarray) and is_inexact(x), inputs):
        work.untracked = here  # it may have written to that array
    return mapped(marked, result)
