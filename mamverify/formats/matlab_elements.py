"""Checking a .mat file of version 5 to 7 before scipy reads it.

scipy trusts the type that each element claims to have, and a damaged one crashes the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from mamverify.formats.limits import require_unpacked_size

_HEADER_BYTES = 128
_TAG_BYTES = 8
_ARRAY, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHARACTER_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS = 4, 5, 15
_COMPLEX_FLAG = 0x800


def check_elements(content: bytes) -> None:
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:  # version 4, which scipy reads in Python
        return
    position, unpacked, view = _HEADER_BYTES, 0, memoryview(content)
    while position + _TAG_BYTES <= len(content):
        kind, length = struct.unpack_from(f"{order}II", content, position)
        start, position = position + _TAG_BYTES, position + _TAG_BYTES + length
        if position > len(content):
            raise ValueError("it is cut short")
        body, stream = view[start:position], zlib.decompressobj()
        if kind == _COMPRESSED:
            _, length = struct.unpack(f"{order}II", stream.decompress(body, _TAG_BYTES))
        unpacked += length
        require_unpacked_size(unpacked)
        if kind == _COMPRESSED:
            body = memoryview(stream.decompress(stream.unconsumed_tail, length + 1))
        _check_array(body, order)


def _check_array(body: memoryview, order: str) -> None:
    """Its flags, shape and name come first. Then come its data, or the arrays that it holds."""
    elements = list(_elements(body, order))
    if not elements:
        return
    (flags,) = struct.unpack_from(f"{order}I", body, _TAG_BYTES)
    array_class, kinds = flags & 0xFF, [kind for kind, _ in elements]
    if array_class <= _LAST_NUMERIC_CLASS:
        sides = [side for (side,) in struct.iter_unpack(f"{order}i", elements[1][1])]
        if array_class < _CHARACTER_CLASS:
            # scipy makes room for all the cells or structs that are claimed, before it reads any.
            is_whole = math.prod(sides) <= len(body)
        else:
            needed = 4 + 2 * (array_class == _SPARSE_CLASS) + bool(flags & _COMPLEX_FLAG)
            is_whole = len(kinds) >= needed and _DATA_TYPES.issuperset(kinds[:needed])
        if not (sides and is_whole):
            raise ValueError("a variable in it is damaged")
    for kind, inner in elements:
        if kind == _ARRAY:
            _check_array(inner, order)


def _elements(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + _TAG_BYTES <= len(body):
        kind, length = struct.unpack_from(f"{order}II", body, position)
        if kind >> 16:  # up to four bytes of data are packed into the tag
            kind, length = kind & 0xFFFF, 0
        position += _TAG_BYTES
        yield kind, body[position : position + length]
        position += length + -length % _TAG_BYTES
