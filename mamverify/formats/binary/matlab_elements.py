"""The bytes of a .mat file of version 5 to 7: tagged elements, some of which are compressed."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from mamverify.formats.limits import require_unpacked_size

_HEADER_BYTES = 128
_TAG_BYTES = 8
ARRAY, _COMPRESSED = 14, 15
CELL, STRUCT, CHARACTERS, SPARSE, OPAQUE = 1, 2, 4, 5, 17
DENSE = range(6, 16)
_PEEKED_BYTES = 4096
_PIECE_BYTES = 2**20


class Array(NamedTuple):
    kind: int
    flags: int
    shape: tuple[int, ...]
    name: str
    contents: list[tuple[int, memoryview]]
    """The elements after the name, each with its type."""


class Element(NamedTuple):
    """A variable. Its `start` has only the first bytes of its contents."""

    start: Array
    position: int
    unpacked_bytes: int


def array_in(body: memoryview, order: str) -> Array:
    """An array with no body at all is an empty matrix."""
    if not (parts := list(_elements(body, order))):
        return Array(DENSE[0], 0, (0, 0), "", [(9, body)])
    (flags,) = struct.unpack_from(f"{order}I", parts.pop(0)[1])
    kind = flags & 0xFF
    shape = () if kind == OPAQUE else _shape(parts.pop(0)[1], order)
    if kind != OPAQUE and (len(shape) < 2 or min(shape) < 0):
        raise ValueError("a variable in it is damaged")
    return Array(kind, flags, shape, bytes(parts[0][1]).decode("latin-1"), parts[1:])


def byte_order(file: IO[bytes]) -> str:
    file.seek(_HEADER_BYTES - 2)
    return "<" if file.read(2) == b"IM" else ">"


def elements(file: IO[bytes], order: str, position: int = _HEADER_BYTES) -> Iterator[Element]:
    end, unpacked = file.seek(0, io.SEEK_END), 0
    while position + _TAG_BYTES <= end:
        stored, length, start = _body(file, position, order, _PEEKED_BYTES)
        if position + _TAG_BYTES + stored > end:
            raise ValueError("it is cut short")
        require_unpacked_size(unpacked := unpacked + length)
        yield Element(array_in(start, order), position, length)
        position += _TAG_BYTES + stored


def whole(file: IO[bytes], element: Element, order: str) -> Array:
    _, length, body = _body(file, element.position, order)
    if len(body) != length:
        raise ValueError("a variable in it is damaged")
    return array_in(body, order)


def dense_shapes(file: IO[bytes], element: Element, order: str) -> Iterator[tuple[int, ...]]:
    """The shapes of the dense matrices in a cell or a struct, with one piece in memory at a time.

    The last few bytes are not looked at, since nothing large can start there.
    """
    window, at = b"", 0
    for piece in _pieces(file, element.position, order):
        window, at = window[at:] + piece, max(0, at - len(window))
        while at + _PEEKED_BYTES <= len(window):
            kind, length = struct.unpack_from(f"{order}II", window, at)
            at += _TAG_BYTES
            if kind != ARRAY:
                at += 0 if kind >> 16 else length + -length % _TAG_BYTES
            elif length:
                parts = _elements(memoryview(window)[at:], order)
                (_, flags), (_, sides) = next(parts), next(parts)
                if struct.unpack_from(f"{order}I", flags)[0] & 0xFF in DENSE:
                    yield _shape(sides, order)


def _pieces(file: IO[bytes], position: int, order: str) -> Iterator[bytes]:
    file.seek(position)
    kind, left = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
    stream, unpacked = zlib.decompressobj(), 0
    while packed := file.read(min(left, _PIECE_BYTES)):
        left -= len(packed)
        if kind != _COMPRESSED:
            yield packed
            continue
        while piece := stream.decompress(packed, _PIECE_BYTES):
            require_unpacked_size(unpacked := unpacked + len(piece))
            packed = stream.unconsumed_tail
            yield piece


def _shape(sides: bytes | memoryview, order: str) -> tuple[int, ...]:
    return tuple(side for (side,) in struct.iter_unpack(f"{order}i", sides))


def _body(
    file: IO[bytes], position: int, order: str, most: int | None = None
) -> tuple[int, int, memoryview]:
    """An array's length as stored, its length unpacked, and `most` of its unpacked bytes."""
    file.seek(position)
    kind, stored = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
    body = file.read(min(stored, most or stored))
    if kind != _COMPRESSED:
        return stored, stored, memoryview(body)
    stream = zlib.decompressobj()
    _, length = struct.unpack(f"{order}II", stream.decompress(body, _TAG_BYTES))
    require_unpacked_size(length)
    return stored, length, memoryview(stream.decompress(stream.unconsumed_tail, most or length + 1))


def _elements(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + _TAG_BYTES <= len(body):
        kind, length = struct.unpack_from(f"{order}II", body, position)
        if kind >> 16:  # up to four bytes of data are packed into the tag
            position += _TAG_BYTES
            yield kind & 0xFFFF, body[position - 4 : position][: kind >> 16]
            continue
        position += _TAG_BYTES
        yield kind, body[position : position + length]
        position += length + -length % _TAG_BYTES
