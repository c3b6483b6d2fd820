"""What stands for each function of numpy, scipy and `math`, on `Entries`."""

import cmath
import inspect
import itertools
import math
import operator
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

import gmpy2
import numpy as np
import scipy.fft
import scipy.fftpack
import scipy.linalg
from gmpy2 import mpc, mpfr

from mamverify.precision import linear_algebra
from mamverify.precision.entries import (
    each,
    entries,
    imag,
    is_complex,
    is_entries,
    of_kind,
    plain,
    real,
)
from mamverify.precision.plain import holds, mapped
from mamverify.precision.working import tolerance


class Kind(Enum):
    EXACT = auto()
    """It moves, picks or tests entries."""
    ROUNDS = auto()
    LINEAR_ALGEBRA = auto()
    """On a line that is rounded to float64, LAPACK and BLAS do this themselves."""


class Counterpart(NamedTuple):
    function: Callable[..., Any]
    kind: Kind
    writes: bool = False
    """Whether it changes its first argument."""


def _of(module: Any, names: str) -> list[Any]:
    return [getattr(module, name) for name in names.split() if hasattr(module, name)]


# These work on arrays of objects as they are.
_MOVING = _of(
    np,
    """append array array_equal array_equiv array_split asanyarray asarray
    ascontiguousarray asfortranarray asmatrix atleast_1d atleast_2d atleast_3d block bmat
    broadcast_arrays broadcast_to choose column_stack compress concatenate copy delete
    diag diag_indices_from diagflat diagonal dsplit dstack expand_dims extract flip
    fliplr flipud full hsplit hstack insert isin matrix matrix_transpose meshgrid moveaxis ndim
    pad ravel repeat reshape resize roll rollaxis rot90 searchsorted select shape size split
    squeeze stack swapaxes take take_along_axis tile transpose tril trim_zeros triu unique vsplit
    vstack full_like ones_like zeros_like""",
) + _of(scipy.linalg, "block_diag")
_WRITING = _of(np, "copyto fill_diagonal place put put_along_axis putmask")
_SUMMING = _of(
    np,
    """average convolve cross cumprod cumsum diff ediff1d einsum inner kron mean median outer
    polyadd polyder polymul polysub polyval prod sum tensordot trace ptp trapezoid
    vander var vdot vecdot""",
)
_TESTING = _of(np, "all any argwhere count_nonzero flatnonzero nonzero")
_HINTS = ("overwrite_a", "overwrite_b", "overwrite_x", "check_finite", "lapack_driver")
_ORDERING = _of(np, "amax amin argmax argmin argsort clip max min sort")


def _moving(function: Any, *arguments: Any, **options: Any) -> Any:
    """What comes of complex entries is complex, even if it holds only zeros."""
    result = function(*arguments, **options)
    if not holds(is_complex, arguments):
        return result
    return mapped(lambda x: of_kind(entries(x), complex) if is_entries(x) else x, result)


class _Ordered(tuple[Any, Any]):
    """numpy orders complex numbers by their real parts, and then by their imaginary ones."""


def _ordering(function: Any, *arguments: Any, **options: Any) -> Any:
    if any(is_entries(x) and np.any(x != x) for x in arguments):
        raise TypeError("objects would pass over NaN, where floats pass it on")
    if not any(map(is_complex, arguments)):
        return function(*arguments, **options)
    keys = (
        each(lambda z: _Ordered((z.real, z.imag)))(entries(x)) if np.ndim(x) or k == 0 else x
        for k, x in enumerate(arguments)
    )
    result = function(*keys, **options)
    if isinstance(result, _Ordered):
        return mpc(*result)
    return each(lambda pair: mpc(*pair))(result) if np.asarray(result).dtype == object else result


def _by_position(function: Any, *vectors: Any) -> Any:
    """Arrange the entries' positions, counted from 1, and let the entries follow."""
    parts = [np.ravel(entries(vector)) for vector in vectors]
    if any(map(is_complex, parts)):
        raise TypeError("scipy may take conjugates")
    ends = np.cumsum([1, *map(len, parts)])
    return np.concatenate([[mpfr(0)], *parts])[function(*map(np.arange, ends[:-1], ends[1:]))]


def _of_truth(function: Any, values: Any, *arguments: Any, **options: Any) -> Any:
    return function(np.not_equal(values, 0), *arguments, **options)


def _compare(test: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    if is_complex(left) or is_complex(right):
        return np.where(
            real(left) == real(right), test(imag(left), imag(right)), test(real(left), real(right))
        )[()]
    result = test(left, right)
    return np.bool_(result) if isinstance(result, bool) else result


def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = entries(a), entries(b)
    return _compare(operator.le, abs(a - b), atol + rtol * abs(b)) & _is_finite(b) | (a == b)


def _math_isclose(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0) -> bool:
    allowed = max(rel_tol * max(abs(a), abs(b)), abs_tol)
    return bool(a == b or (gmpy2.is_finite(a - b) and _compare(operator.le, abs(a - b), allowed)))


def _rounded(a: Any, decimals: int = 0) -> Any:
    scale = mpfr(10) ** decimals
    return each(lambda x: gmpy2.rint(x * scale) / scale)(entries(a))


def _real_if_close(a: Any, tol: Any = 100) -> Any:
    return real(a) if np.all(abs(imag(a)) < (tol * tolerance() if tol > 1 else tol)) else a


def _spacing(x: Any) -> Any:
    return each(lambda value: tolerance() * mpfr(2) ** (gmpy2.get_exp(value) - 1))(x)


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    return start + entries(np.arange(num)) * (stop - start) / max(1, num - endpoint)


def _arange(start: Any, stop: Any = None, step: Any = 1) -> Any:
    start, stop = (0, start) if stop is None else (start, stop)
    count = len(np.arange(float(start), float(stop), float(step)))
    return start + entries(np.arange(count)) * step


def _finite_part(x: Any, nan: Any = 0) -> Any:
    return each(lambda value: nan if gmpy2.is_nan(value) else value)(x)


def _test(function: Any) -> Any:
    return lambda x: np.asanyarray(each(function)(x)).astype(bool)[()]


_is_finite = _test(gmpy2.is_finite)
_LIKE_IN_GMPY2 = "sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh hypot"
_INVERSES = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
_FUNCTIONS = {name: getattr(gmpy2, name) for name in _LIKE_IN_GMPY2.split()}
_FUNCTIONS |= {prefix + f: getattr(gmpy2, "a" + f) for f in _INVERSES for prefix in ("a", "arc")}

_COMPARISONS = {
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
}
_EXACT_UFUNCS: dict[Any, Any] = {
    **{f: f for f in _of(np, "absolute conjugate equal negative not_equal positive sign")},
    **{f: partial(_ordering, f) for f in (np.maximum, np.minimum)},
    **{f: partial(_compare, test) for f, test in _COMPARISONS.items()},
    np.fmax: each(gmpy2.maxnum, 2),
    np.fmin: each(gmpy2.minnum, 2),
    np.fabs: np.absolute,
    np.copysign: each(gmpy2.copy_sign, 2),
    np.floor: each(gmpy2.floor),
    np.ceil: each(gmpy2.ceil),
    np.rint: each(gmpy2.rint),
    np.trunc: each(gmpy2.trunc),
    np.ldexp: lambda x, power: x * mpfr(2) ** power,
    np.isfinite: _is_finite,
    np.isnan: _test(gmpy2.is_nan),
    np.isinf: _test(gmpy2.is_infinite),
}
_ROUNDING_UFUNCS: dict[Any, Any] = {
    **{f: f for f in _of(np, "add subtract multiply divide floor_divide remainder power square")},
    **{getattr(np, name): each(f, getattr(np, name).nin) for name, f in _FUNCTIONS.items()},
    np.float_power: np.power,
    np.reciprocal: lambda x: 1 / x,
}


def _ufunc(function: Any, *operands: Any, **options: Any) -> Any:
    return function(*(entries(x) if np.ndim(x) else entries(x).item() for x in operands), **options)


def _log(x: Any, base: Any = None) -> Any:
    return gmpy2.log(x) if base is None else gmpy2.log(x) / gmpy2.log(base)


def _in_domain(original: Any, function: Any, *arguments: Any) -> Any:
    """`math` raises where gmpy2 gives NaN."""
    result = function(*arguments)
    return result if gmpy2.is_finite(result) else original(*map(float, arguments))


def _linear_algebra(prefix: str, *modules: Any) -> Iterator[tuple[Any, Counterpart]]:
    ours = dict(inspect.getmembers(linear_algebra, inspect.isfunction))
    for module, name in itertools.product(modules, ours):
        if name in module.__all__ and ours[name].__module__ == linear_algebra.__name__:
            function = _adapted(ours.get(prefix + name, ours[name]), keeps_matrices=not prefix)
            yield getattr(module, name), Counterpart(function, Kind.LINEAR_ALGEBRA)


def _adapted(function: Any, keeps_matrices: bool) -> Any:
    kinds = (each.annotation for each in inspect.signature(function).parameters.values())
    count = len(list(itertools.takewhile("Entries".__eq__, kinds)))
    is_product = function.__name__ in ("matmul", "dot")

    def adapted(*arguments: Any, **options: Any) -> Any:
        given = arguments[:count]
        options = {name: value for name, value in options.items() if name not in _HINTS}
        result = function(*map(plain, given), *arguments[count:], **options)
        deciding = given if is_product else given[-1:]
        if not (keeps_matrices and any(isinstance(each, np.matrix) for each in deciding)):
            return result
        return mapped(lambda x: np.asmatrix(x) if is_product or np.ndim(x) == 2 else x, result)

    return adapted


_EXACT: dict[Any, Any] = {
    **{f: partial(_moving, f) for f in _MOVING},
    **{f: partial(_ordering, f) for f in _ORDERING},
    **{f: partial(_ufunc, g) for f, g in _EXACT_UFUNCS.items()},
    np.empty_like: partial(_moving, np.zeros_like),
    **{f: partial(_of_truth, f) for f in _TESTING},
    np.where: partial(_moving, partial(_of_truth, np.where)),
    **{f: partial(_by_position, f) for f in _of(scipy.linalg, "circulant hankel toeplitz")},
    np.spacing: _spacing,
    np.real: real,
    np.imag: imag,
    np.real_if_close: _real_if_close,
    np.isreal: lambda x: imag(x) == 0,
    np.iscomplex: lambda x: imag(x) != 0,
    np.nan_to_num: _finite_part,
    np.isclose: _isclose,
    np.allclose: lambda *values, **tolerances: bool(np.all(_isclose(*values, **tolerances))),
    math.isclose: _math_isclose,
    math.fabs: abs,
    math.floor: lambda x: int(gmpy2.floor(x)),
    math.ceil: lambda x: int(gmpy2.ceil(x)),
    math.ldexp: _EXACT_UFUNCS[np.ldexp],
    math.copysign: lambda x, sign: gmpy2.copy_sign(mpfr(x), mpfr(sign)),
}
_ROUNDING: dict[Any, Any] = {
    **{f: f for f in (*_SUMMING, math.prod)},
    **{f: partial(_ufunc, g) for f, g in _ROUNDING_UFUNCS.items()},
    **{
        original: partial(_in_domain, original, function)
        for name, function in (_FUNCTIONS | {"log": _log, "gamma": gmpy2.gamma}).items()
        for original in _of(math, name)
    },
    **{f: lambda z, f=f: _FUNCTIONS[f.__name__](mpc(z)) for f in _of(cmath, "exp log sqrt")},
    **dict.fromkeys((np.round, np.around), _rounded),
    math.pow: lambda x, y: mpfr(x) ** y,
    np.std: lambda *given, **options: each(gmpy2.sqrt)(np.var(*given, **options)),
    np.nansum: lambda a, *axis, **options: np.sum(_finite_part(a), *axis, **options),
    math.fsum: gmpy2.fsum,
    math.lgamma: lambda x: gmpy2.lgamma(x)[0],
    np.angle: each(lambda z: gmpy2.phase(mpc(z))),
    np.linspace: _linspace,
    np.arange: _arange,
}

COUNTERPARTS: dict[Any, Counterpart] = {
    **{f: Counterpart(g, Kind.EXACT) for f, g in _EXACT.items()},
    **{f: Counterpart(f, Kind.EXACT, writes=True) for f in _WRITING},
    **{f: Counterpart(g, Kind.ROUNDS) for f, g in _ROUNDING.items()},
    **dict(_linear_algebra("", np, np.linalg, np.fft)),
    **dict(_linear_algebra("scipy_", scipy.linalg, scipy.fft)),
}
for _name in ("fft", "ifft"):  # its real transforms pack their results in another way
    COUNTERPARTS[getattr(scipy.fftpack, _name)] = COUNTERPARTS[getattr(scipy.fft, _name)]
# Such as np.add.reduce and np.multiply.outer.
COUNTERPARTS |= {
    method: Counterpart(method, COUNTERPARTS[ufunc].kind, writes=method.__name__ == "at")
    for ufunc in _of(np, "add subtract multiply divide maximum minimum")
    for method in _of(ufunc, "reduce accumulate outer at")
}

DTYPE_POSITIONS = {
    **dict.fromkeys(_of(np, "array asanyarray asarray ascontiguousarray asfortranarray"), 1),
    **dict.fromkeys(_of(np, "asmatrix matrix empty_like ones_like zeros_like"), 1),
    **dict.fromkeys(_of(np, "full full_like"), 2),
}
"""Where a dtype may be given without its name."""
