"""Proven references on disk, found by the content of the exact model.

An entry is gzipped JSON. It is written under another name and then renamed, so processes can share
the folder, and one that is damaged in any way counts as absent.
It holds only a model's own matrix, so no formula's result is ever served from it.
"""

import contextlib
import gzip
import hashlib
import json
import os
import zlib
from pathlib import Path

from mamverify.atomic import write_atomically
from mamverify.models.model import Model
from mamverify.numerics.matrix import Arithmetic, Matrix
from mamverify.proof.enclosure import Enclosure

FORMAT = 3
_PARTS = ("value", "lower", "upper")


def directory() -> Path:
    if chosen := os.environ.get("MAMVERIFY_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("mamverify") / "references"


def key(model: Model, matrix: str, digits: int) -> str:
    equation = model.exact_equation()
    digest = hashlib.sha256(f"{model.family} {type(equation).__name__} {matrix} {digits}".encode())
    for exact in equation.coefficients():
        digest.update(f"|{exact.shape} {exact.dtype == object}|".encode())
        if exact.dtype == object:
            digest.update(" ".join(map(str, exact.flat)).encode())
        else:
            digest.update(exact.astype("<f8").tobytes())
    return digest.hexdigest()


def load(key: str) -> Enclosure | None:
    try:
        entry = json.loads(gzip.decompress((directory() / f"{key}.json.gz").read_bytes()))
        if entry["format"] != FORMAT or entry["key"] != key:
            return None
        arithmetic, shape = Arithmetic(entry["working_digits"]), tuple(entry["shape"])
        value, lower, upper = (_decoded(entry[part], arithmetic, shape) for part in _PARTS)
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError, AttributeError):
        return None
    return Enclosure(value, lower, upper)


def store(key: str, bounds: Enclosure) -> None:
    """A cache that cannot be written to costs time, and nothing else."""
    entry = {
        "format": FORMAT,
        "key": key,
        "working_digits": bounds.value.arithmetic.digits,
        "shape": bounds.value.shape,
        **{part: _encoded(getattr(bounds, part)) for part in _PARTS},
    }
    with contextlib.suppress(OSError):
        packed = gzip.compress(json.dumps(entry).encode(), compresslevel=1, mtime=0)
        write_atomically(directory() / f"{key}.json.gz", packed)


def _encoded(matrix: Matrix) -> str:
    return " ".join(f"{mantissa:x}p{exponent}" for mantissa, exponent in matrix.dyadics())


def _decoded(text: str, arithmetic: Arithmetic, shape: tuple[int, int]) -> Matrix:
    pairs = (number.split("p") for number in text.split())
    return arithmetic.from_dyadics([(int(m, 16), int(e)) for m, e in pairs], shape)
