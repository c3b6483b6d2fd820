"""MATLAB's .mat files, from version 4 to 7.

scipy's reader of versions 5 to 7 crashes the process on a damaged file, and fails on some variables
that Octave writes. So it reads only version 4.
"""

import io
import math
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import IO, Any

import numpy as np

from mamverify.errors import ModelError
from mamverify.formats.binary import matlab_elements as mat
from mamverify.formats.binary.matlab_strings import string
from mamverify.formats.limits import MAX_CONTAINER_BYTES, require_sizes, require_unpacked_size
from mamverify.formats.variables import Deferred, Pages, Unusable, collected, decoding

_HARMLESS_BYTES = 2**27  # this much may be unpacked before it is counted
_LOGICAL, _COMPLEX = 0x200, 0x800
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_TEXTS = {1: "latin-1", 2: "latin-1", 4: "utf-16{}", 16: "utf-8", 17: "utf-16{}", 18: "utf-32{}"}


def read_version_4(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    with decoding(".mat"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = loadmat(io.BytesIO(content))
        return {name: "\n".join(v) if v.dtype.kind == "U" else v for name, v in loaded.items()}


def read(opened: Callable[[], IO[bytes]]) -> dict[str, Any]:
    with decoding(".mat"), opened() as file:
        order = mat.byte_order(file)
        listed = list(mat.elements(file, order))

    def whole(element: mat.Element) -> mat.Array:
        """A cell or a struct is unpacked whole, so a large one's matrices are counted first."""
        with decoding(".mat"), opened() as file:
            if element.start.kind not in (mat.SPARSE, *mat.DENSE):
                require_unpacked_size(element.unpacked_bytes, MAX_CONTAINER_BYTES)
                if element.unpacked_bytes > _HARMLESS_BYTES:
                    require_sizes(mat.dense_shapes(file, element, order))
            return mat.whole(file, element, order)

    @cache
    def store() -> list[Any]:
        """The variable with no name is a file in itself, whose one field is an object of cells."""
        inner = io.BytesIO(whole(next(e for e in listed if not e.start.name)).contents[0][1])
        fields = mat.whole(inner, next(mat.elements(inner, order, 8)), order)
        cells = _members(_members(fields, order)[0], order)[0]
        return _members(cells, order)

    def value(array: mat.Array) -> Any:
        if array.kind in (mat.SPARSE, *mat.DENSE):
            return Deferred(array.shape, partial(_matrix, array, order))
        if array.kind == mat.CHARACTERS:
            return _text(array, order)
        if array.kind in (mat.CELL, mat.STRUCT):
            return _container(array, list(map(value, _members(array, order))), order)
        if array.kind == mat.OPAQUE and bytes(array.contents[1][1]) == b"string":
            reference = _matrix(_members(array, order)[0], order)
            return string(reference, lambda k: _matrix(store()[k], order))
        return Unusable("it is an object, not a matrix")

    def loaded(element: mat.Element) -> Any:
        with decoding(".mat"):
            return value(whole(element))

    values: dict[str, Any] = {}
    for element in (element for element in listed if element.start.name):
        kind, name = element.start.kind, element.start.name
        if kind in (mat.SPARSE, *mat.DENSE):
            values[name] = Deferred(element.start.shape, partial(lambda e: loaded(e)(), element))
        elif kind == mat.CELL and element.unpacked_bytes > _HARMLESS_BYTES:
            values[name] = partial(loaded, element)
        else:
            try:
                values[name] = loaded(element)
            except ModelError as error:
                values[name] = Unusable(str(error))
    return values


def _members(array: mat.Array, order: str) -> list[mat.Array]:
    return [mat.array_in(body, order) for kind, body in array.contents if kind == mat.ARRAY]


def _container(array: mat.Array, members: list[Any], order: str) -> Any:
    """A list of cells, or the fields of a struct, or a list of such structs."""
    names = [""]
    if array.kind == mat.STRUCT:
        width, text = int(_numbers(*array.contents[0], order)[0]), bytes(array.contents[1][1])
        padded = (text[start : start + width] for start in range(0, len(text), width or 1))
        names = [name.partition(b"\0")[0].decode("latin-1") for name in padded]
    if len(members) != math.prod(array.shape) * len(names):
        raise ValueError("a variable in it is damaged")
    if array.kind == mat.CELL or not names:
        return members
    starts = range(0, len(members), len(names))
    structs = [collected(zip(names, members[k : k + len(names)], strict=True)) for k in starts]
    return structs[0] if len(structs) == 1 else structs


def _text(array: mat.Array, order: str) -> str:
    kind, data = array.contents[0]
    text = str(data, _TEXTS[kind].format("-le" if order == "<" else "-be"), "replace")
    return "\n".join(text[row :: array.shape[0]] for row in range(min(array.shape[0], len(text))))


def _numbers(kind: int, data: memoryview, order: str) -> Any:
    return np.frombuffer(data, order + _NUMBERS[kind]).astype(_NUMBERS[kind])


def _matrix(array: mat.Array, order: str) -> Any:
    with decoding(".mat"):
        is_sparse = array.kind == mat.SPARSE
        places = [_numbers(*part, order) for part in array.contents[: 2 * is_sparse]]
        if is_sparse and array.flags & _LOGICAL:  # MATLAB misstates the type of these
            return from_columns(array.shape, np.ones(len(places[0])), *places)
        entries = _numbers(*array.contents[len(places)], order)
        if array.flags & _COMPLEX:
            entries = entries + 1j * _numbers(*array.contents[len(places) + 1], order)
        if is_sparse:
            return from_columns(array.shape, entries, *places)
        entries = entries.astype(bool) if array.flags & _LOGICAL else entries
        return entries.reshape(array.shape, order="F").view(Pages)


def from_columns(shape: tuple[int, ...], entries: Any, rows: Any, starts: Any) -> Any:
    """A sparse matrix in full, from the entries' rows and the place where each column starts."""
    count, matrix = int(starts[-1]), np.zeros(shape, entries.dtype)
    lengths = np.diff(starts.astype(np.int64))
    if starts[0] or count > len(rows) or lengths.min(initial=0) < 0 or (rows[:count] < 0).any():
        raise ValueError("a sparse matrix in it is damaged")
    matrix[rows[:count], np.repeat(np.arange(shape[1]), lengths)] = entries[:count]
    return matrix
