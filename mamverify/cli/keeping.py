"""No command replaces a file without --force, unless its content would not change.

What a command will write is known only after its work. So a file that exists is refused at once,
unless the same command wrote just that content before, as a receipt in the cache then shows. In
that case the work is done, and the file is compared with the result.
"""

import contextlib
from collections.abc import Iterable
from pathlib import Path

import click

from mamverify.atomic import already_there, protecting
from mamverify.errors import ModelError

_NO_PART_OF_THE_CONTENT = ("force", "as_json", "time_limit", "jobs", "cache")


def keep(*outputs: Path | None, force: bool, inputs: Iterable[str | Path] = ()) -> None:
    """Call it before the work, with each file that the command may write.

    Not even --force replaces an input. A folder among the outputs has its files compared when they
    are written.
    """
    paths = [path for path in outputs if path is not None]
    if len({path.resolve() for path in paths}) < len(paths):
        raise ModelError("two outputs name the same file")
    context, sources = click.get_current_context(), list(inputs)
    for path in filter(Path.is_file, paths):
        _refuse_inputs(path, sources)
        if not (force or _receipt(context, path).exists()):
            raise already_there(path)
    if not force:
        context.with_resource(protecting(paths))
    before = {path: _identity(path) for path in paths}

    @context.call_on_close
    def leave_receipts() -> None:
        for path in filter(Path.is_file, paths):
            if _identity(path) != before[path]:
                with contextlib.suppress(OSError):
                    receipt = _receipt(context, path)
                    receipt.parent.mkdir(parents=True, exist_ok=True)
                    receipt.touch()


def _refuse_inputs(output: Path, inputs: Iterable[str | Path]) -> None:
    # A model's name may end in its parameters, as in queue.m[servers=3].
    names = (name for given in map(str, inputs) for name in (given, given.rpartition("[")[0]))
    for source in map(Path, filter(None, names)):
        with contextlib.suppress(OSError):  # an input may be a case's name, or a number
            if any(map(output.samefile, source.iterdir() if source.is_dir() else [source])):
                raise ModelError(f"writing {output} would overwrite the input {source}")


def _identity(path: Path) -> int | None:
    """It changes with each atomic write."""
    return path.stat().st_ino if path.is_file() else None


def _receipt(context: click.Context, path: Path) -> Path:
    import hashlib

    from mamverify.proof.cache import directory

    asked = sorted(
        item for item in context.params.items() if item[0] not in _NO_PART_OF_THE_CONTENT
    )
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(repr((context.command.name, asked)).encode(errors="backslashreplace"))
    return directory() / "written" / digest.hexdigest()
