"""The most that a file may hold. Each limit is checked before the memory is taken."""

import math
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np

from mamverify.errors import ModelError

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**31
MAX_CONTAINER_BYTES = 3 * 2**28
MAX_WORKBOOK_BYTES = 2**28
MAX_EMPTY_CELLS = 500_000
MAX_ORDER = 5000
MAX_ENTRIES = 100_000_000
MAX_TEXT_NUMBERS = (MAX_ORDER + 1) ** 2 - 1
MAX_NESTING = 8

_CHUNK_BYTES = 2**22
_IS_IN_A_NUMBER = bytes(byte in b"0123456789.eEdD+-/" for byte in range(256))


def require_size(shape: Sequence[int]) -> None:
    """One side may be longer than an order can be, since blocks may stand side by side."""
    sides = sorted(map(int, shape))
    size = " x ".join(map(str, shape))
    if len(sides) > 1 and sides[-2] > MAX_ORDER:
        raise ModelError(f"it is {size}, past the limit of {MAX_ORDER} phases")
    if math.prod(sides) > MAX_ENTRIES:
        raise ModelError(f"it is {size}, past the limit of {MAX_ENTRIES:,} entries")


def require_sizes(shapes: Iterable[Sequence[int]]) -> None:
    total = 0
    for shape in shapes:
        require_size(shape)
        total += math.prod(map(int, shape))
    if total > MAX_ENTRIES:
        raise ModelError(
            f"the blocks have {total:,} entries in all, past the limit of {MAX_ENTRIES:,} entries"
        )


def require_unpacked_size(size: int, limit: int | None = None) -> None:
    limit = limit or MAX_UNPACKED_BYTES
    if size > limit:
        raise ModelError(
            f"it unpacks to more than the limit of {limit / 2**30:g} GiB; "
            "save only the variables that are needed, as .mat or .npz"
        )


def require_few_numbers(text: IO[bytes]) -> None:
    """Count where numbers start, a chunk at a time. Zero bytes are those of UTF-16 and UTF-32."""
    count, last = 0, b"\0"
    while chunk := text.read(_CHUNK_BYTES):
        marks = last + chunk.translate(_IS_IN_A_NUMBER, b"\0")
        inside, last = np.frombuffer(marks, dtype=bool), marks[-1:]
        count += int(np.count_nonzero(inside[1:] > inside[:-1]))
        if count > MAX_TEXT_NUMBERS:
            raise ModelError(
                f"it is past the limit for text, which is one matrix of {MAX_ORDER} phases or as "
                "many numbers; save large blocks as .mat or .npz"
            )
