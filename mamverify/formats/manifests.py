"""The manifest of an export, from which an audit knows what to expect back."""

import contextlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mamverify.atomic import write_atomically
from mamverify.errors import ModelError, brief
from mamverify.formats.reading import Paths, naming, read_document
from mamverify.library import LIBRARY_VERSION

FORMAT = 1
RESTATED_FORMAT = 2
"""With `time`. A release that knows only format 1 would grade against the wrong model."""
MANIFEST = "manifest.json"


def write_manifest(folder: Path, cases: Iterable[str], time: str | None) -> None:
    manifest = {"format": FORMAT, "library_version": LIBRARY_VERSION, "cases": list(cases)}
    manifest |= {"format": RESTATED_FORMAT, "time": time} if time else {}
    write_atomically(folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")


def exported_cases(folder: Path) -> list[str] | None:
    """The cases that were exported to this folder, if any were."""
    return _of_this_library(folder).get("cases")


def exported_time(folder: Path) -> str | None:
    """The kind of time in which they were restated, if they were."""
    return _of_this_library(folder).get("time")


def is_exported(path: Paths) -> bool:
    """Whether a manifest beside this one file lists it."""
    first, *others = path if isinstance(path, list | tuple) else [path]
    with contextlib.suppress(ModelError):
        if isinstance(first, str | os.PathLike) and not others:
            return Path(first).stem in _manifest(Path(first).parent).get("cases", ())
    return False


def _of_this_library(folder: Path) -> dict[str, Any]:
    manifest = _manifest(folder)
    if manifest and manifest.get("library_version") != LIBRARY_VERSION:
        raise ModelError(
            f"{folder / MANIFEST}: its cases are from version "
            f"{brief(manifest.get('library_version'))} of the library, and this is version "
            f"{LIBRARY_VERSION}; export them to a new folder"
        )
    return manifest


def _manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        return {}
    with naming(path):
        manifest = dict(read_document(path))
        version = RESTATED_FORMAT if manifest.get("time") in ("discrete", "continuous") else FORMAT
        if manifest.get("format") != version or not isinstance(manifest.get("cases"), list):
            raise ModelError(f"it is not the manifest of an export in format {FORMAT} or 2")
    return manifest
