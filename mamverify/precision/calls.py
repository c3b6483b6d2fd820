"""What each call and operator of a user's code does in a run.

A function is known by its identity when it is called, so it does not matter how it was imported.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import gmpy2
import numpy as np

from mamverify.models.equation import Equation
from mamverify.precision import entries as raw
from mamverify.precision import rewriting
from mamverify.precision.computing import compute, left_by
from mamverify.precision.operators import ARITHMETIC, METHODS, is_matrix, is_numeric, operate
from mamverify.precision.places import is_users, module_of, takes_any_number
from mamverify.precision.plain import is_inexact
from mamverify.precision.trial import Trial
from mamverify.precision.values import Array, StandIn, Value, lifted, to_floats
from mamverify.precision.working import CONSTANT, Working, current, leak

_CACHED = type(lru_cache(abs))


def counterpart_of(function: Any) -> Any:
    """What is called in place of `function`."""
    work = current()
    if work is None or not callable(function):
        return function
    work.step()
    if isinstance(function, MethodType):
        if isinstance(function.__self__, Value | StandIn | Equation):
            return function
        if _is_users(function.__func__):
            return MethodType(_copy(function.__func__), function.__self__)
    elif _is_users(function):
        return _copy(function)
    elif isinstance(function, partial):
        if function.func in (compute, _called, *METHODS.values()):
            return function
        return partial(counterpart_of(function.func), *function.args, **function.keywords)
    elif isinstance(function, FunctionType) and hasattr(function, "dispatch"):  # singledispatch
        return lambda first, /, *more, **named: _called(
            function.dispatch(type(_represented(first))), first, *more, **named
        )
    elif isinstance(function, _CACHED):  # whose cache may hold float64, and must not hold ours
        return counterpart_of(function.__wrapped__)
    elif _is_users(call := type(function).__call__):
        return MethodType(_copy(call), function)
    elif isinstance(function, type) and _is_users(getattr(function, "__init__", None)):
        return partial(_constructed, function) if call is type.__call__ else function
    if _follows_stops(work) and isinstance(function, Hashable) and function in _STOPS:
        return partial(_STOPS[function], work.trial, function)
    if work.is_native:
        return function
    if isinstance(function, Hashable) and function in _BUILT_INS:
        return partial(_BUILT_INS[function], work, function)
    owner = getattr(function, "__self__", None)
    if isinstance(owner, np.ndarray | np.generic) and is_numeric(owner):
        method = METHODS.get(function.__name__)
        return partial(method, owner) if method else partial(compute, function)
    module = module_of(function)
    name = getattr(function, "__name__", "")
    if module in ("numpy", "numpy.matlib") and name in _BY_NAME:
        return partial(_BY_NAME[name], function)
    if takes_any_number(module) or (isinstance(function, type) and _is_users_class(function)):
        return function
    return partial(compute, function)


def _called(function: Any, /, *arguments: Any, **options: Any) -> Any:
    return counterpart_of(function)(*arguments, **options)


def _is_users(function: Any) -> bool:
    if not isinstance(function, FunctionType):
        return False
    return is_users(function.__globals__.get("__name__") or "", function.__code__.co_filename)


def _is_users_class(kind: type) -> bool:
    """Such as an exception or a named tuple. A compiled class computes where we cannot see."""
    is_heap_type = bool(kind.__flags__ & 1 << 9) and not kind.__flags__ & 1 << 8
    return is_heap_type and is_users(kind.__module__, "<class>")


def _copy(function: Any) -> Any:
    """The function with rewritten code, and its own globals, closure and defaults."""
    old = function.__code__
    code = _rewritten(old, old.co_filename, old.co_linetable)
    if code is old:
        return function
    copy = FunctionType(
        code, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


@lru_cache(maxsize=1024)
def _rewritten(code: CodeType, *_unseen_by_equality: Any) -> CodeType:
    return code if rewriting.is_rewritten(code) else rewriting.rewritten(code, _HOOKS)


def _constructed(kind: Any, /, *arguments: Any, **options: Any) -> Any:
    made = kind.__new__(kind, *arguments, **options)
    if isinstance(made, kind):
        _called(made.__init__, *arguments, **options)
    return made


def _operation(name: str, function: Callable[[Any, Any], Any], operands: tuple[Any, Any]) -> Any:
    """Python's own floats are precise too: 1 / m may be all that holds an answer to 16 digits."""
    left, right = operands
    work = current()
    if work is None:
        return function(left, right)
    method = getattr(type(left), f"__{function.__name__}__", None)
    if _is_users(method) and (result := _copy(method)(left, right)) is not NotImplemented:
        return result
    if work.is_native:
        work.step()
        return function(left, right)
    if isinstance(left, str):
        return function(left, to_floats(right))
    if isinstance(left, Value) or isinstance(right, Value):
        return function(left, right)
    result = function(left, right)
    is_in_place = result is left and isinstance(left, np.ndarray)
    if is_inexact(result) and is_numeric(left) and is_numeric(right):
        if not is_in_place:
            return operate(name, left, right)
        work.lose_track("an array that was made before the run is changed in float64")
    return result


def _follows_stops(work: Working) -> bool:
    return work.trial is not None and (work.is_native or work.trial.delayed is not None)


def _comparison(test: Callable[[Any, Any], Any], operands: tuple[Any, Any]) -> Any:
    work = current()
    if work and work.trial and _follows_stops(work) and all(map(is_numeric, operands)):
        return work.trial.compare(test, *operands)
    return test(*operands)


_STOPS: dict[Any, Any] = {
    range: Trial.steps,
    **dict.fromkeys((np.allclose, np.isclose), Trial.closeness),
}


def _attribute(name: str, owner: Any) -> Any:
    """A property of the user's is one more of their functions."""
    found = getattr(type(owner), name, None)
    if isinstance(found, property) and _is_users(found.fget):
        return _copy(found.fget)(owner)
    if (
        isinstance(found, functools.cached_property)
        and _is_users(found.func)
        and name not in vars(owner)
    ):
        vars(owner)[name] = _copy(found.func)(owner)
    return getattr(owner, name)


class _Stacker:
    """`np.r_` or `np.c_`. They stack the entries' positions, and the entries then follow."""

    def __init__(self, stacker: Any) -> None:
        self._stacker = stacker

    def __getitem__(self, key: Any) -> Any:
        parts, positions, count = [], [], 0
        for item in key if isinstance(key, tuple) else (key,):
            if not isinstance(item, str):
                parts.append(compute(np.asanyarray, np.r_[item] if type(item) is slice else item))
                item = count + np.arange(parts[-1].size).reshape(parts[-1].shape)
                count += item.size
            positions.append(item)
        joined = compute(np.concatenate, [np.ravel(part) for part in parts])
        result = joined[np.asarray(order := self._stacker[tuple(positions)])]
        return compute(np.asmatrix, result) if any(map(is_matrix, (order, *parts))) else result


def _container(container: Any) -> Any:
    work, is_stacker = current(), container is np.r_ or container is np.c_
    return _Stacker(container) if is_stacker and work and not work.is_native else container


# Functions whose counterparts need the values themselves, and not just their entries.


def _conversion(work: Working, kind: Any, *arguments: Any) -> Any:
    """`float`, `complex`, or one of numpy's scalar types."""
    name = kind.__name__
    if len(arguments) == 2:
        return _conversion(work, kind, arguments[0] + operate("mul", arguments[1], 1j))
    if not (arguments and is_numeric(arguments[0])):
        number = kind(*arguments)
        if np.ndim(number) == 0 and raw.as_written(float(number.real)) is not None:
            return number
        return lifted(number, leak(f"{name} gives float64"), work)
    value = compute(np.array, arguments[0], dtype=kind)
    if kind in (float, complex) and isinstance(value, Array):
        value = value.item()
    return left_by(name, value) if np.finfo(kind).bits == 64 else value


def _finfo(work: Working, finfo: Any, dtype: Any) -> Any:
    real = finfo(getattr(dtype, "dtype", dtype) if isinstance(dtype, Value) else dtype)
    if real.bits < 64 or work.trial:
        return real
    facts = {name: getattr(real, name) for name in dir(real) if not name.startswith("_")}
    with work.computing():
        digits = int(-gmpy2.log10(work.epsilon))
        sizes = {
            "eps": work.epsilon,
            "epsneg": work.epsilon / 2,
            "resolution": gmpy2.exp10(-digits),
        }
    facts |= {name: lifted(size, CONSTANT, work) for name, size in sizes.items()}
    return SimpleNamespace(**facts | {"precision": digits, "nmant": work.bits - 1})


def _represented(value: Any) -> Any:
    """Something of the type that this value stands for."""
    if isinstance(value, Array):
        return np.empty((0, 0)).view(np.matrix if is_matrix(value) else np.ndarray)
    if isinstance(value, Value):
        return to_floats(value)
    return value.model if isinstance(value, StandIn) else value


def _of_type(_work: Working, function: Any, value: Any, *others: Any) -> Any:
    return function(_represented(value), *others)


def _higher_order(_work: Working, function: Any, /, *arguments: Any, **options: Any) -> Any:
    def hooked(each: Any) -> Any:
        return partial(_called, each) if callable(each) else each

    return function(*map(hooked, arguments), **{k: hooked(v) for k, v in options.items()})


def _like_operator(name: str, _work: Working, function: Any, *operands: Any) -> Any:
    return _operation(name, function, operands) if len(operands) == 2 else function(*operands)


def _sum(_work: Working, _builtin: Any, items: Any, /, start: Any = 0) -> Any:
    return functools.reduce(lambda *pair: _operation("add", operator.add, pair), items, start)


def _fromiter(_work: Working, _numpy: Any, items: Any, dtype: Any, count: int = -1) -> Any:
    taken = itertools.islice(items, None if count < 0 else count)
    return compute(np.array, list(taken), dtype=dtype)


def _fromfunction(
    _work: Working, _numpy: Any, function: Any, shape: Any, dtype: Any = float
) -> Any:
    return _called(function, *compute(np.indices, shape, dtype=dtype))


def _empty(empty: Any, *arguments: Any, **options: Any) -> Any:
    """What an empty array happens to hold has not been computed in float64."""

    @functools.wraps(empty)
    def cleared(*arguments: Any, **options: Any) -> Any:
        array = empty(*arguments, **options)
        return np.zeros_like(array) if is_inexact(array) else array

    return compute(cleared, *arguments, **options)


# Importing numpy.matlib would change numpy, and give a warning.
_BY_NAME: dict[str, Any] = {"empty": _empty, "repmat": lambda _, a, *n: compute(np.tile, a, n)}
_BUILT_INS: dict[Any, Any] = {
    **dict.fromkeys((float, np.float64, np.float32, np.float16, np.longdouble), _conversion),
    **dict.fromkeys((complex, np.complex128, np.complex64), _conversion),
    **dict.fromkeys((isinstance, type), _of_type),
    **dict.fromkeys(
        (map, functools.reduce, itertools.starmap, itertools.accumulate), _higher_order
    ),
    **{getattr(operator, name): partial(_like_operator, name) for name in ARITHMETIC},
    pow: partial(_like_operator, "pow"),
    sum: _sum,
    np.fromiter: _fromiter,
    np.fromfunction: _fromfunction,
    np.finfo: _finfo,
}
_HOOKS = rewriting.Hooks(counterpart_of, _attribute, _container, _operation, _comparison)
