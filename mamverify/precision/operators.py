"""The operators and methods of values. Each is a function of numpy's, and so has a counterpart."""

import operator
from fractions import Fraction
from functools import partialmethod
from typing import Any

import numpy as np
from gmpy2 import mpc, mpfr

from mamverify.precision.computing import compute, compute_by, left_by
from mamverify.precision.counterparts import Counterpart, Kind
from mamverify.precision.plain import INEXACT
from mamverify.precision.trial import WITH_IDENTITY
from mamverify.precision.values import Array, Mark, Value, held
from mamverify.precision.working import CONSTANT, Origin, Working, current

_FOUR_RULES = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "truediv": np.divide}
ARITHMETIC: dict[str, Any] = _FOUR_RULES | {
    "floordiv": np.floor_divide,
    "mod": np.remainder,
    "pow": np.power,
    "matmul": np.matmul,
}
_BINARY = ARITHMETIC | {"lt": np.less, "le": np.less_equal, "eq": np.equal, "ne": np.not_equal}
_BINARY |= {"gt": np.greater, "ge": np.greater_equal}
_AS_FUNCTIONS = """all any argmax argmin argsort clip conj conjugate cumprod cumsum dot max mean min
    nonzero prod put round std sum trace var"""
_MOVING = """copy diagonal flatten getA getA1 getT item ravel repeat reshape squeeze swapaxes take
    tolist transpose"""


def is_matrix(value: Any) -> bool:
    return isinstance(value.entries if isinstance(value, Value) else value, np.matrix)


def is_numeric(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biufc"
    return isinstance(value, (Value, int, *INEXACT, np.integer, np.bool_, Fraction, mpfr, mpc))


def operate(name: str, left: Any, right: Any) -> Any:
    """`left` and `right` under the operator of this name, such as "mul"."""
    function, work = _BINARY[name], current()
    if name == "pow" and is_matrix(left):
        function = np.linalg.matrix_power
    elif name == "pow" and type(left) is int:  # numpy refuses 10 ** -3
        left = Fraction(left)
    elif name == "mul" and (is_matrix(left) or is_matrix(right)) and np.ndim(left) * np.ndim(right):
        is_row = is_matrix(left) and np.ndim(right) == 1
        function, right = np.dot, compute(np.asmatrix, right) if is_row else right
    elif name in _FOUR_RULES and work and not work.is_native:
        if work.trial and (_is_identity(left) or _is_identity(right)):
            work.trial.rounds(function.__name__ + WITH_IDENTITY)
        first, second = _at_hand(left, work), _at_hand(right, work)
        if first and second:  # the commonest call of all needs none of the checks in `compute`
            work.step()
            is_scalar = not (isinstance(left, Array) or isinstance(right, Array))
            with work.computing(work.is_rounding(function.__name__)):
                result = (getattr(operator, name) if is_scalar else function)(first[0], second[0])
            return held(result, Mark(max(first[1], second[1]), work.bits))
    return compute(function, left, right)


def _is_identity(value: Any) -> bool:
    if isinstance(value, int | float):
        return value == 1
    is_candidate = isinstance(value, Array) and value.mark.origin == CONSTANT and value.ndim == 2
    return is_candidate and bool((value.entries == np.eye(*value.shape, dtype=np.int_)).all())


def _at_hand(value: Any, work: Working) -> tuple[Any, Origin] | None:
    if isinstance(value, Value):
        return (value.entries, value.mark.origin) if value.mark.bits == work.bits else None
    return (mpfr(value, max(2, value.bit_length())), CONSTANT) if type(value) is int else None


def _operator(name: str, form: str = "") -> Any:
    """`form` is "r" for the reflected operator, and "i" for the one that works in place."""

    def method(self: Any, other: Any) -> Any:
        if not (is_numeric(other) or isinstance(other, list | tuple)):
            return NotImplemented
        result = operate(name, other, self) if form == "r" else operate(name, self, other)
        if form == "i":
            self[...], result = result, self
        return result

    return method


def _by_function(function: Any) -> Any:
    return lambda self, /, *arguments, **options: compute(function, self, *arguments, **options)


def _moving(name: str) -> Any:
    def move(entries: Any, *arguments: Any, **options: Any) -> Any:
        return getattr(np.asanyarray(entries), name)(*arguments, **options)

    moving = Counterpart(move, Kind.EXACT)
    return lambda self, /, *given, **named: compute_by(moving, move, self, *given, **named)


def _ufunc(_self: Value, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
    return compute(ufunc if method == "__call__" else getattr(ufunc, method), *operands, **options)


def _part(function: Any, unit: complex) -> property:
    """The real or the imaginary part. What is written to it reaches the array, as in numpy."""

    def put(self: Any, part: Any) -> None:
        self[...] = self - unit * compute(function, self) + unit * compute(np.asarray, part)

    def get(self: Any) -> Any:
        if self.dtype != complex:
            return self if unit == 1 else compute(function, self)
        part = compute(function, self)
        part.mark.on_change = lambda: put(self, part)
        return part

    return property(get, put)


def _astype(self: Value, dtype: Any, *_order: Any, **_options: Any) -> Any:
    copy = compute(np.array, self, dtype=dtype, subok=True)
    return left_by("astype", copy) if np.dtype(dtype) == float else copy


def _view(self: Array, kind: Any = None) -> Any:
    if kind in (None, np.ndarray, np.matrix):
        return Array(self.entries.view(kind or type(self.entries)), self.mark)
    return compute(np.ndarray.view, self, kind)


def _inverse(self: Array) -> Any:
    if not is_matrix(self):
        raise AttributeError("'numpy.ndarray' object has no attribute 'I'")
    return compute(np.linalg.inv if len(self) == self.shape[1] else np.linalg.pinv, self)


METHODS = {name: _by_function(getattr(np, name)) for name in _AS_FUNCTIONS.split()}
METHODS |= {name: _moving(name) for name in _MOVING.split()}
"""These serve plain arrays too."""
_OF_VALUES = METHODS | {
    **{f"__{name}__": _operator(name) for name in _BINARY},
    **{f"__r{name}__": _operator(name, "r") for name in ARITHMETIC},
    "__neg__": _by_function(np.negative),
    "__pos__": _by_function(np.positive),
    "__abs__": _by_function(np.absolute),
    "__divmod__": lambda self, other: (self // other, self % other),
    **dict.fromkeys(("__copy__", "__deepcopy__"), lambda self, _memo=None: self.copy()),
    "__array_ufunc__": _ufunc,
    "__array_function__": lambda _self, f, _types, given, named: compute(f, *given, **named),
    "real": _part(np.real, 1),
    "imag": _part(np.imag, 1j),
    "astype": _astype,
}
_OF_ARRAYS = {
    **{f"__i{name}__": _operator(name, "i") for name in ARITHMETIC},
    "fill": partialmethod(Array.__setitem__, ...),
    "sort": lambda self, axis=-1: self.__setitem__(..., compute(np.sort, self, axis)),
    "view": _view,
    "getI": _inverse,
    "getH": lambda self: self.conj().T,
    "I": property(_inverse),
    "H": property(lambda self: self.getH()),
}
for _kind, _attributes in ((Value, _OF_VALUES), (Array, _OF_ARRAYS)):
    for _name, _attribute in _attributes.items():
        setattr(_kind, _name, _attribute)
