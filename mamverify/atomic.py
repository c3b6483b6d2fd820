"""Writing a file so that a reader sees all of it or none, and nobody's work is replaced."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mamverify.errors import ModelError

_protected: ContextVar[tuple[Path, ...]] = ContextVar("protected", default=())


def write_atomically(path: Path, content: str | bytes) -> None:
    write_together({path: content})


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """If one of the files is protected and would change, none is written."""
    encoded = {path: c.encode() if isinstance(c, str) else c for path, c in files.items()}
    for path, content in encoded.items():
        is_protected = any(map(path.resolve().is_relative_to, _protected.get()))
        if is_protected and path.is_file() and path.read_bytes() != content:
            raise already_there(path)
    for path, content in encoded.items():
        _write(path, content)


@contextmanager
def protecting(paths: Iterable[Path]) -> Iterator[None]:
    """Within the block, refuse to change these files, or a file in these folders."""
    token = _protected.set((*_protected.get(), *(path.resolve() for path in paths)))
    try:
        yield
    finally:
        _protected.reset(token)


def already_there(path: Path) -> ModelError:
    return ModelError(f"{path} exists; name another file, or give --force to replace it")


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
