"""Writing matrices, in the format that the file's suffix names."""

import decimal
import io
import json
import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from mamverify.atomic import write_atomically
from mamverify.errors import ModelError, digit_count
from mamverify.numerics.decimals import dyadic_text, rational_text
from mamverify.numerics.scalars import read_rational

FORMAT = 1
BINARY_SUFFIXES = (".npy", ".npz", ".mat")

_ROUNDINGS = {
    None: decimal.ROUND_HALF_EVEN,
    "down": decimal.ROUND_FLOOR,
    "up": decimal.ROUND_CEILING,
}
_FLOAT_DIGITS = 17
_UNDATED_HEADER = b"MATLAB 5.0 MAT-file, written by mamverify".ljust(116)


def write_matrix(path: str | Path, name: str, matrix: Any, digits: int | None = None) -> None:
    """Save an ndarray or an `mpmath.matrix`, as `write_matrices` does."""
    write_matrices(path, {name: matrix}, digits)


def write_matrices(
    path: str | Path,
    matrices: Mapping[str, Any],
    digits: int | None = None,
    *,
    rounding: Mapping[str, str] | None = None,
    notes: Mapping[str, str] | None = None,
) -> None:
    """Save named matrices in one file, atomically.

    Text has `digits` significant digits, or by default all that the numbers hold. The binary
    formats hold float64. `rounding={"lower": "down", "upper": "up"}` keeps bounds true in either.
    `notes` are short texts to store beside the matrices.
    """
    suffix = check_output(path, several=len(matrices) > 1 or bool(notes))
    digits = digits if digits is None else digit_count(digits)
    convert: Callable[[Any, str | None], Any] = _floats
    if suffix not in BINARY_SUFFIXES:
        convert = partial(_texts, digits=digits, for_json=suffix == ".json")
    converted = {
        name: convert(_array(m), (rounding or {}).get(name)) for name, m in matrices.items()
    }
    write_atomically(Path(path), _ENCODERS[suffix](converted, notes or {}))


def check_output(path: str | Path, several: bool = False) -> str:
    """The suffix of a file that can be written. Call it before the work that fills the file."""
    suffix = Path(path).suffix.lower()
    if Path(path).is_dir():
        raise ModelError(f"{path} is a folder; name a file")
    if suffix not in _ENCODERS:
        raise ModelError(f"cannot write {path}: its suffix must be one of {' '.join(_ENCODERS)}")
    if several and suffix == ".npy":
        raise ModelError(f"cannot write {path}: .npy holds one matrix alone; use .npz")
    return suffix


def _array(matrix: Any) -> Any:
    if isinstance(matrix, np.ndarray):
        return np.atleast_2d(matrix)
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    return np.atleast_2d(np.array(rows, dtype=object))


def _floats(array: Any, direction: str | None) -> Any:
    if array.dtype != object:
        return array
    if any(entry.imag for entry in array.flat):
        return array.astype(complex)
    return np.reshape([_float(entry.real, direction) for entry in array.flat], array.shape)


def _float(number: Any, direction: str | None) -> float:
    nearest = float(number)
    if direction is None or math.isnan(nearest):
        return nearest
    if math.isinf(nearest):
        is_past = (nearest > 0) == (direction == "down") and number != nearest
        return math.nextafter(nearest, 0) if is_past else nearest
    # mpmath compares exactly, and holds numbers too small to be written as fractions.
    is_mpf = hasattr(number, "_mpf_")
    stored, exact = (nearest, number) if is_mpf else map(read_rational, (nearest, number))
    if stored > exact if direction == "down" else stored < exact:
        return math.nextafter(nearest, -math.inf if direction == "down" else math.inf)
    return nearest


def _texts(array: Any, direction: str | None, digits: int | None, for_json: bool) -> Any:
    if array.dtype.kind in "fiu" and digits is None and direction is None:
        # JSON has numbers for these. Longer decimals stay strings, which no parser rounds.
        stays_numeric = for_json and np.isfinite(array).all()
        return array if stays_numeric else np.frompyfunc(repr, 1, 1)(array.astype(object))
    digits = digits or max(map(_digits_held, array.flat))
    written = partial(_decimal, digits=digits, rounding=_ROUNDINGS[direction])

    def text(number: Any) -> str:
        real = written(number.real)
        if not number.imag:
            return real
        return f"{real}+{written(number.imag)}j".replace("+-", "-")

    return np.frompyfunc(text, 1, 1)(array)


def _digits_held(number: Any) -> int:
    bits = max(getattr(part, "_mpf_", [0])[-1] for part in (number.real, number.imag))
    return max(_FLOAT_DIGITS, math.ceil(bits * math.log10(2)) + 1)


def _decimal(number: Any, digits: int, rounding: str) -> str:
    sign, mantissa, exponent, _ = getattr(number, "_mpf_", (0, 0, 0, 0))
    if mantissa:
        return dyadic_text(int(-mantissa if sign else mantissa), int(exponent), digits, rounding)
    try:
        return rational_text(read_rational(number), digits, rounding)
    except ValueError:
        return str(float(number))


def _lines(
    matrices: Mapping[str, Any], notes: Mapping[str, str], delimiter: str, note: str, named: str
) -> str:
    """One matrix is bare rows, which any program loads. Stacked blocks stand side by side."""
    wide = {name: np.hstack(list(m)) if m.ndim == 3 else m for name, m in matrices.items()}
    rows = {name: "".join(delimiter.join(row) + "\n" for row in m) for name, m in wide.items()}
    if len(rows) == 1 and not notes:
        return next(iter(rows.values()))
    return "".join([*starmap(note.format, notes.items()), *starmap(named.format, rows.items())])


def _json(matrices: Mapping[str, Any], notes: Mapping[str, str]) -> str:
    lists = {name: matrix.tolist() for name, matrix in matrices.items()}
    return json.dumps({"format": FORMAT, **notes, **lists}) + "\n"


def _saved(save: Callable[..., None], /, *arguments: Any, **named: Any) -> bytes:
    save(buffer := io.BytesIO(), *arguments, **named)
    return buffer.getvalue()


def _mat(matrices: Mapping[str, Any], notes: Mapping[str, str]) -> bytes:
    from scipy.io import savemat

    # MATLAB counts the blocks of a stack by the last index.
    pages = {name: np.moveaxis(m, 0, -1) if m.ndim == 3 else m for name, m in matrices.items()}
    content = _saved(savemat, {**notes, **pages}, do_compression=True)
    return _UNDATED_HEADER + content[len(_UNDATED_HEADER) :]


_ENCODERS: dict[str, Callable[[Mapping[str, Any], Mapping[str, str]], str | bytes]] = {
    ".txt": partial(_lines, delimiter=" ", note="{} = '{}';\n", named="{} = [\n{}];\n"),
    ".csv": partial(_lines, delimiter=",", note="{} = '{}'\n", named="{}\n{}"),
    ".json": _json,
    ".npy": lambda matrices, _: _saved(np.save, *matrices.values(), allow_pickle=False),
    ".npz": lambda matrices, notes: _saved(np.savez, **{**notes, **matrices}),
    ".mat": _mat,
}
