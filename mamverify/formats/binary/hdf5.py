"""MATLAB's version 7.3 files, which are HDF5 with every array transposed."""

import io
from functools import partial
from typing import Any

import h5py
import numpy as np

from mamverify.errors import ModelError
from mamverify.formats.binary.matlab import from_columns
from mamverify.formats.binary.matlab_strings import string
from mamverify.formats.limits import require_size, require_unpacked_size
from mamverify.formats.variables import Deferred, Pages, Unusable, decoding

_KIND = "version 7.3 .mat"
_NUMERIC = ("double", "single", "int", "uint")


def read(content: bytes) -> dict[str, Any]:
    with decoding(_KIND):
        file = h5py.File(io.BytesIO(content), "r")
        # Other programs do not transpose, and a guess could turn G into its transpose.
        if not content.startswith(b"MATLAB"):
            raise ModelError("it is HDF5, but not MATLAB's; save it as .mat (-v7) or .npz")
        return _fields(file)


def _fields(group: Any) -> dict[str, Any]:
    return {name: _value(group[name]) for name in _own_members(group)}


def _own_members(group: Any) -> list[str]:
    """A link may lead to another file."""
    names = (name for name in group if not name.startswith("#"))
    return [name for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)]


def _value(node: Any) -> Any:
    kind = node.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1
        return Deferred(shape, partial(_sparse, node, shape))
    if isinstance(node, h5py.Group):
        return partial(_structs, node) if _is_array_of_structs(node) else _fields(node)
    if node.attrs.get("MATLAB_empty"):
        return np.zeros((0, 0))
    if kind == "cell":
        return partial(_cells, node)
    if kind == "char":
        return _stored(node).astype("<u2").tobytes().decode("utf-16-le", errors="replace")
    if kind == "logical":
        return Deferred(node.shape[::-1], lambda: _stored(node).T.astype(bool).view(Pages))
    if kind.startswith(_NUMERIC):
        return Deferred(node.shape[::-1], lambda: _stored(node).T.view(Pages))
    if kind == "string":
        file = node.file
        return string(_stored(node), lambda k: _stored(file[file["#subsystem#/MCOS"][0, k]]))
    return Unusable(f"it is a MATLAB {kind}, not a matrix")


def _is_array_of_structs(group: Any) -> bool:
    """Each of its fields is then a list of references, with no class of its own."""
    first = next((group[name] for name in _own_members(group)), None)
    if not isinstance(first, h5py.Dataset):
        return False
    return bool(h5py.check_ref_dtype(first.dtype)) and "MATLAB_class" not in first.attrs


def _structs(group: Any) -> list[dict[str, Any]]:
    with decoding(_KIND):
        fields = {name: _cells(group[name]) for name in _own_members(group)}
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]


def _stored(dataset: Any) -> Any:
    with decoding(_KIND):
        if dataset.external or dataset.is_virtual:
            raise ModelError("its numbers are in another file")
        require_size(dataset.shape)
        require_unpacked_size(dataset.nbytes)
        values = np.asarray(dataset[()])
        return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _cells(dataset: Any) -> list[Any]:
    with decoding(_KIND):
        nodes = [dataset.file[reference] for reference in _stored(dataset).flat]
        require_unpacked_size(sum(getattr(node, "nbytes", 0) for node in nodes))
        return [_value(node) for node in nodes]


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    with decoding(_KIND):
        if "data" not in group:
            return np.zeros(shape)
        return from_columns(shape, *(_stored(group[part]) for part in ("data", "ir", "jc")))
