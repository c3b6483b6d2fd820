"""Exact arrays.

An exact array is a float64 array, taken at its binary value, or an object array of rationals.
Floats stay floats for as long as they can, so that a large model costs only numpy work.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from mamverify.errors import ModelError, brief, position
from mamverify.numerics.error_free import Floats as Floats
from mamverify.numerics.error_free import leading_bits
from mamverify.numerics.scalars import SMALLEST_FLOAT, ComplexRational, read_rational, rounded

Exact: TypeAlias = NDArray[Any]
EPSILON = float(np.finfo(np.float64).eps)

_ZERO = fmpq(0)
_MANY_ENTRIES = 256
_FAR_FROM_OVERFLOW = 1e290


def exact_matrix(value: Any, name: str) -> Exact:
    """A private, checked copy of a user's matrix. A scalar is a matrix of order one."""
    array = _as_array(value, name)
    if array.size == 1 and array.ndim < 2:
        array = array.reshape(1, 1)
    if array.ndim != 2:
        raise ModelError(f"{name} must be a matrix, given as rows, but has shape {array.shape}")
    if array.size == 0:
        raise ModelError(f"{name} is empty")
    return _checked_entries(array, name)


def float_stack(values: Collection[Any]) -> Floats | None:
    """One private 3-D copy, if these are square float64 arrays of one shape.

    Hundreds of blocks can then be checked in a few calls. Their entries are not checked here.
    """
    if {type(value) for value in values} != {np.ndarray}:
        return None
    kinds = {(value.shape, value.dtype.char) for value in values}
    shape, kind = kinds.pop()
    if kinds or kind != "d" or len(shape) != 2 or not shape[0] == shape[1] > 0:
        return None
    return np.array(list(values), order="C")


def exact_vector(value: Any, name: str) -> Exact:
    """A private, checked copy of a user's vector, which may be a row or a column."""
    array = _as_array(value, name)
    if array.size == 0:
        raise ModelError(f"{name} is empty")
    if array.size != max(array.shape, default=1):
        raise ModelError(f"{name} must be a vector, but has shape {array.shape}")
    return _checked_entries(array.reshape(-1), name)


def _as_array(value: Any, name: str) -> NDArray[Any]:
    if isinstance(value, np.ndarray):
        if type(value) is not np.ndarray and np.ma.is_masked(value):
            raise ModelError(f"{name} has masked entries")
        return np.asarray(value)
    if value is None:
        raise ModelError(f"{name} is missing")
    if hasattr(value, "toarray"):
        return np.asarray(value.toarray())
    if hasattr(value, "iloc"):  # else pandas rounds integer columns that lie beside floats
        value = value.to_numpy(dtype=object)
    if hasattr(value, "tolist"):
        value = value.tolist()
    try:
        array = np.array(value, dtype=object)
    except ValueError:
        array = None
    if array is None or any(isinstance(entry, list | tuple | np.ndarray) for entry in array.flat):
        raise ModelError(f"the rows of {name} differ in length")
    if all(_is_float(entry) for entry in array.flat):
        return array.astype(np.float64)
    return array


def _is_float(entry: object) -> bool:
    return isinstance(entry, float) or (isinstance(entry, int) and abs(entry) <= 2**53)


def _checked_entries(array: NDArray[Any], name: str) -> Exact:
    kind = array.dtype.kind
    if (kind in "fb" and array.itemsize <= 8) or (kind in "iu" and abs(array * 1.0).max() < 2**53):
        floats = np.array(array, dtype=np.float64, order="C")
        if np.isfinite(floats).all():
            return floats
    if kind == "O" and set(map(type, array.flat)) == {fmpq}:
        return array.copy()
    exact = np.empty(array.shape, dtype=object)
    for index, entry in np.ndenumerate(array):
        try:
            exact[index] = read_rational(entry)
        except ValueError as error:
            shown = brief(entry.item() if isinstance(entry, np.generic) else entry)
            raise ModelError(f"{name} has {shown} in {position(index)}, {error}") from None
    return exact


def of_each(function: Callable[[Any], Any], values: Exact) -> list[Any]:
    """A Kronecker product repeats its factor's very objects, so each is taken once."""
    keys = [*map(id, objects := values.ravel().tolist())]
    found = {key: function(value) for key, value in dict(zip(keys, objects, strict=True)).items()}
    return [*map(found.__getitem__, keys)]


def to_floats(exact: Exact) -> Floats:
    """Round to float64 or complex128. A float array comes back itself, not as a copy."""
    if exact.dtype != object:
        return exact
    if exact.size < _MANY_ENTRIES:
        return np.array([rounded(entry) for entry in exact.flat]).reshape(exact.shape)
    nonzero = exact.astype(bool)  # a large exact block is mostly sparse
    entries = np.array(of_each(rounded, exact[nonzero]))
    floats = np.zeros(exact.shape, dtype=entries.dtype)
    floats[nonzero] = entries
    return floats


def decades(*arrays: Floats) -> float:
    """log10 of the ratio of the largest entry to the least that is not zero, in size."""
    sizes = abs(np.concatenate([array.ravel() for array in arrays]))
    sizes = sizes[sizes > 0]
    return math.log10(sizes.max()) - math.log10(sizes.min()) if sizes.size else 0.0


def without_underflow(rounded_result: Floats, original: Floats) -> Floats:
    """A rescaled copy of `original`, in which no entry has vanished that was not zero."""
    lost = (rounded_result == 0) & (original != 0)
    return np.where(lost, SMALLEST_FLOAT, rounded_result) if lost.any() else rounded_result


def to_rationals(exact: Exact) -> Exact:
    """The same values as objects, on which numpy's arithmetic is exact."""
    if exact.dtype == object:
        return exact
    rationals, nonzero = np.full(exact.shape, _ZERO), exact != 0
    entries = (fmpq(*x.as_integer_ratio()) for x in exact[nonzero].tolist())
    rationals[nonzero] = np.fromiter(entries, dtype=object)
    return rationals


def joined(parts: Sequence[Exact]) -> Exact:
    """Side by side, and in rationals unless all are floats."""
    if len(parts) == 1:
        return parts[0]
    is_mixed = any(part.dtype == object for part in parts)
    return np.concatenate([*map(to_rationals, parts)] if is_mixed else parts, axis=-1)


def rational_matrix(exact: Exact) -> fmpq_mat:
    return fmpq_mat(*exact.shape, to_rationals(exact).ravel().tolist())


def solved(matrix: Exact, right: Exact) -> Exact:
    """The vector x with `matrix` x = `right`, in rationals. It may raise ZeroDivisionError."""
    return np.array(rational_matrix(matrix).solve(rational_matrix(right[:, None])).entries())


def lossless_floats(exact: Exact) -> Exact:
    """The same real values in float64, if that holds them all."""
    is_lossless = exact.dtype == object and all(of_each(_is_a_float, exact))
    return to_floats(exact).astype(float) if is_lossless else exact


def _is_a_float(value: fmpq) -> bool:
    numerator, denominator = int(value.p), int(value.q)
    if denominator & (denominator - 1) or max(abs(numerator), denominator) >> 1000:
        return False
    return float(numerator) == numerator


def rows_divided(exact: Exact, divisors: Exact) -> Exact:
    """A real matrix with each row divided, exactly, by its own rational."""
    if exact.dtype == object or exact.size < _MANY_ENTRIES:
        return to_rationals(exact) / divisors[:, None]
    # A float is an integer times one of a few powers of two, so an entry costs one product.
    fractions, exponents = np.frexp(exact)
    distinct, index = np.unique(exponents, return_inverse=True)
    powers = np.array([fmpq(2) ** (exponent - 53) for exponent in distinct.tolist()])
    scales = np.take_along_axis(powers / divisors[:, None], index.reshape(exact.shape), axis=1)
    return scales * np.ldexp(fractions, 53).astype(np.int64).astype(object)


def is_complex(exact: Exact) -> bool:
    if exact.dtype != object:
        return exact.dtype.kind == "c"
    return any(isinstance(entry, ComplexRational) for entry in exact.flat)


def row_sums(exact: Exact) -> Exact:
    """Each row's exact sum, as a vector of rationals."""
    if exact.dtype == object:
        return np.asarray(exact.sum(axis=1, where=exact.astype(bool), initial=_ZERO))
    if not abs(exact).max(initial=0) < _FAR_FROM_OVERFLOW:
        return row_sums(to_rationals(exact))
    sums, rest = np.full(len(exact), _ZERO), exact
    while rest.any():
        leading = leading_bits(rest)
        sums, rest = sums + to_rationals(leading.sum(axis=1)), rest - leading
    return sums


def with_diagonal(exact: Exact, diagonal: Exact) -> Exact:
    """A copy with this diagonal of rationals. It stays in float64 if that loses nothing."""
    if exact.dtype != object and not is_complex(diagonal):
        diagonal = lossless_floats(diagonal)
    result = (to_rationals(exact) if diagonal.dtype == object else exact).copy()
    np.fill_diagonal(result, diagonal)
    return result


def require_shape(exact: Exact, name: str, shape: tuple[int, ...], reason: str) -> None:
    if exact.shape != shape:
        has, needs = (" x ".join(map(str, sizes)) for sizes in (exact.shape, shape))
        raise ModelError(f"{name} is {has}, but must be {needs} {reason}")


def require_square(exact: Exact, name: str) -> None:
    rows, columns = exact.shape
    if rows != columns:
        raise ModelError(f"{name} is {rows} x {columns}, but must be square")


def require_alike(blocks: Mapping[str, Exact], name: str) -> None:
    """All must be square, and of the size of the one with this name."""
    require_square(blocks[name], name)
    for other, block in blocks.items():
        require_shape(block, other, blocks[name].shape, f"like {name}")
