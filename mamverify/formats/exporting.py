"""Models as files, for solvers in other languages, and the function that MATLAB calls."""

import inspect
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mamverify.atomic import protecting, write_atomically
from mamverify.errors import ModelError, one_of
from mamverify.formats.layouts import UNKNOWN
from mamverify.formats.layouts.beside_blocks import NO_BOUNDARY, NOT_BUILT_IN
from mamverify.formats.manifests import exported_cases, exported_time, write_manifest
from mamverify.formats.settings import STAY
from mamverify.formats.writing import write_matrices
from mamverify.library import load_case
from mamverify.models.banded import Banded
from mamverify.models.fluid.model import Fluid
from mamverify.models.levels.chain import LevelChain
from mamverify.models.model import Model
from mamverify.models.queues.queue import Queue
from mamverify.models.restating import in_time

MODEL_FORMATS = ("mat", "npz", "json", "txt", "csv")

_PARTS = {(0, 0): "local", (0, 1): "up", (1, 0): "down"}


def model_suffix(file_format: str) -> str:
    return "." + one_of("format", file_format.lower().removeprefix("."), MODEL_FORMATS)


def write_model(path: Path, model: Model) -> None:
    """The model's arrays in float64, with the words that `load_model` needs to rebuild it."""
    arrays, notes = _arrays(model.chain), _notes(model.chain, path.suffix)
    if isinstance(model, Queue) and isinstance(model.chain, LevelChain):
        arrays["phases"] = np.array([np.hstack(phase) for phase in model.phases_at(model.servers)])
    has_blocks = any(name.startswith("boundary") for name in arrays)
    if isinstance(model.chain, LevelChain | Fluid) and not has_blocks:
        notes["boundary"] = UNKNOWN if model.unplaced else STAY
    write_matrices(path, arrays, notes=notes)


def _arrays(model: Model) -> dict[str, Any]:
    arrays = model.arrays()
    if isinstance(model, Banded):
        arrays |= {f"jumps_{step}".replace("-", "m"): block for step, block in model.jumps.items()}
    if isinstance(model, LevelChain) and not model.head.is_default:
        moves = dict(sorted(model.head.stated().items()))
        names = _PARTS if moves.keys() == _PARTS.keys() else {}
        arrays |= {f"boundary_{names.get((i, j), f'{i}_{j}')}": b for (i, j), b in moves.items()}
    elif isinstance(model, Fluid) and model.boundary is not None:
        arrays["boundary"] = model.boundary
    if model.top is not None:
        is_past_floats = isinstance(model.top, int) and model.top > 2**53
        arrays["top"] = np.array([[model.top if is_past_floats else float(model.top)]])
    return arrays


def _notes(model: Model, suffix: str) -> dict[str, str]:
    accepted = inspect.signature(type(model)).parameters
    notes = {"family": model.family}
    if "time" in accepted and (time := getattr(model, "time", None)):
        notes["time"] = time
    if "rows" in accepted and not model.is_conservative:
        # Loaded into Octave, a variable called rows would hide the function.
        notes["row_sums" if suffix in (".mat", ".txt") else "rows"] = "substochastic"
    return notes


def export_model(path: Path, model: Model) -> None:
    """Blocks with no boundary may be exported, but not without a part that their file may hold."""
    if (refusal := model.unplaced) and (NO_BOUNDARY not in refusal or NOT_BUILT_IN in refusal):
        raise ModelError(refusal)
    write_model(path, model)


def export_cases(
    names: Sequence[str],
    folder: Path,
    file_format: str = "mat",
    time: str | None = None,
    force: bool = False,
) -> list[Path]:
    """A file for each case, and a manifest, which keeps the cases that it had."""
    suffix = model_suffix(file_format)
    paths = {name: folder / f"{name}{suffix}" for name in names}
    listed = exported_cases(folder) or []
    if listed and (before := exported_time(folder)) != time:
        raise ModelError(
            f"the cases in {folder} are in {before or 'their own'} time; choose a new folder"
        )
    with protecting([] if force else paths.values()):
        # Those that exist come first, so that a refusal leaves nothing half done.
        for name in sorted(paths, key=lambda name: not paths[name].exists()):
            write_model(paths[name], in_time(load_case(name).model, time))
    write_manifest(folder, dict.fromkeys([*listed, *names]), time)
    return list(paths.values())


def write_matlab_function(folder: Path, force: bool = False) -> Path:
    """It names this Python, since MATLAB often starts without the user's PATH."""
    path, python = folder / "mamverify.m", "'" + sys.executable.replace("'", "''") + "'"
    if not (python.isascii() and python.isprintable()):  # code pages agree only on ASCII
        python = f"native2unicode(uint8({list(sys.executable.encode())}), 'UTF-8')"
    text = Path(__file__).with_name(path.name).read_text(encoding="ascii")
    with protecting([] if force else [path]):
        write_atomically(path, text.replace("PYTHON_AT_EXPORT", python))
    return path
