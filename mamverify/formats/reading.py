"""From files to their variables. The content tells the format, since suffixes often mislead."""

import io
import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

from mamverify.errors import ModelError, brief
from mamverify.formats import text
from mamverify.formats.binary import matlab, numpy_files, workbooks
from mamverify.formats.limits import MAX_FILE_BYTES, require_few_numbers
from mamverify.formats.text.titles import name_of_source
from mamverify.formats.variables import Unusable, introduced_by, merged

OnePath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = OnePath | Sequence[OnePath]
"""A file, a folder, or several files."""

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NOT_READ = {
    b"Octave-1-": "it is in Octave's binary format; save it with -v7 or -text",
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "it is a pickle, which could run code; save it with numpy.savez",
    ),
}
_DATA_SUFFIXES = ".csv .dat .json .mat .mm .mtx .npy .npz .tex .toml .tsv .txt .xls .xlsx"
_SCRIPT_SUFFIXES = (".m", ".py", ".r", ".jl")
_MOST_FILES = 2000


def naming(path: Paths) -> AbstractContextManager[None]:
    """Put the file's name before any complaint about its content."""
    return introduced_by(f"{shown(path)}:")


def shown(path: Paths) -> str:
    return ", ".join(map(str, path)) if isinstance(path, list | tuple) else str(path)


def read_document(path: Paths) -> dict[str, Any]:
    """The values in a file, a folder or several files by name, as `Variables` takes them."""
    paths = list(path) if isinstance(path, list | tuple) else [path]
    if not paths or not all(isinstance(one, str | os.PathLike) for one in paths):
        raise ModelError(f"expected the name of a file, or a list of them, not {brief(path)}")
    files = [Path(one) for one in paths]  # type: ignore[arg-type]
    if len(files) > 1:
        return merged((name_of_source(file.stem), _named_document(file)) for file in files)
    return _folder(files[0]) if os.path.isdir(files[0]) else _document(files[0])  # noqa: PTH112


def _named_document(file: Path) -> dict[str, Any]:
    with introduced_by(f"in {file.name},"):
        return _document(file)


def _folder(folder: Path) -> dict[str, Any]:
    """A file that cannot be read matters only if it is wanted. Scripts are for making the data."""
    files = [
        file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] not in ".~"
    ]
    data = [file for file in files if file.suffix.lower() in ("", *_DATA_SUFFIXES.split())]
    scripts = [file for file in files if file.suffix.lower() in _SCRIPT_SUFFIXES]
    if not 0 < len(data or scripts) <= _MOST_FILES:
        raise ModelError(f"it cannot be read as a folder of 1 to {_MOST_FILES} files of matrices")
    documents = []
    for file in data or scripts:
        try:
            values = _named_document(file)
        except ModelError as error:
            values = {"matrix1": Unusable(str(error))}
        documents.append((name_of_source(file.stem), values))
    return merged(documents)


def _document(path: Path) -> dict[str, Any]:
    try:
        document = _parsed(opener(path), path.suffix.lower())
    except FileNotFoundError:
        raise ModelError("there is no such file") from None
    except OSError as error:
        raise ModelError(f"it cannot be read ({error.strerror})") from None
    if not document:
        raise ModelError("it holds no numbers that form a matrix, outside any comments")
    return document


def opener(path: Path) -> Callable[[], IO[bytes]]:
    """A large variable is read only when it is used. A pipe, though, can be read only once."""
    with path.open("rb") as file:
        content = None if file.seekable() and path.is_file() else file.read(MAX_FILE_BYTES + 1)
    if (path.stat().st_size if content is None else len(content)) > MAX_FILE_BYTES:
        raise ModelError(f"it is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB")
    return (lambda: path.open("rb")) if content is None else partial(io.BytesIO, content)


def _parsed(opened: Callable[[], IO[bytes]], suffix: str) -> dict[str, Any]:
    def content(size: int = -1) -> bytes:
        with opened() as file:
            return file.read(size)

    start = content(1024)
    if start.startswith(_HDF5) or start.startswith(_HDF5, 512):
        from mamverify.formats.binary import hdf5

        return hdf5.read(content())
    if start.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(opened)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with opened() as file:
            is_workbook = workbooks.is_xlsx(file)
        return workbooks.read(content()) if is_workbook else numpy_files.read_npz(opened)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return workbooks.read(content())
    if start[126:128] in (b"IM", b"MI") and b"\0" in start[124:126]:
        return matlab.read(opened)
    for signature, reason in _NOT_READ.items():
        if start.startswith(signature):
            raise ModelError(reason)
    if suffix == ".mat" and b"\0" in start[:4]:  # version 4 has no signature
        return matlab.read_version_4(content())
    with opened() as file:
        require_few_numbers(file)
    if "\0" in (decoded := text.decoded(content())):
        raise ModelError("it is neither text nor a whole .mat, .npy, .npz or Excel file")
    return text.read(decoded, suffix)
