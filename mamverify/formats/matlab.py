"""MATLAB's .mat files, from version 4 to 7."""

import io
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from mamverify.formats.limits import require_unpacked_size
from mamverify.formats.variables import Pages, decoding, unusable

_HEADER_BYTES = 128
_COMPRESSED = 15


def read(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    with decoding(".mat"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        require_unpacked_size(_unpacked_size(content))
        loaded = loadmat(io.BytesIO(content))
        return {name: _value(v) for name, v in loaded.items() if not name.startswith("__")}


def _unpacked_size(content: bytes) -> int:
    """Each variable starts with its type and length, and a compressed one does so again inside."""
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        return len(content)
    position, total = _HEADER_BYTES, 0
    while position + 8 <= len(content):
        kind, length = struct.unpack_from(f"{order}II", content, position)
        start, position = position + 8, position + 8 + length
        if position > len(content):
            raise ValueError("it is cut short")
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(content[start : start + min(length, 4096)], 8)
            _, length = struct.unpack(f"{order}II", tag)
        total += length
    return total


def _value(loaded: Any) -> Any:
    if hasattr(loaded, "check_format"):
        loaded.check_format()  # indices out of range would be written out of range
    if hasattr(loaded, "toarray"):
        return loaded
    if type(loaded) is not np.ndarray:
        return unusable("it is an object, not a matrix")
    if loaded.dtype.names and loaded.size == 1:
        return {name: _value(loaded[name].item()) for name in loaded.dtype.names}
    if loaded.dtype.names:
        return unusable("it is an array of structs")
    if loaded.dtype == object:
        return [_value(cell) for cell in loaded.ravel(order="F")]
    if loaded.dtype.kind == "U":
        return "\n".join(loaded.ravel())
    return loaded.view(Pages)
