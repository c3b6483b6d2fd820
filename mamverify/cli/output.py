"""How commands speak: JSON, errors and exit statuses."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mamverify.errors import TimeLimitExceeded
from mamverify.numerics.progress import watched
from mamverify.reports.terminal import console, say
from mamverify.reports.text import printable

FAILED_CHECK = 1
BAD_INPUT = 2
INTERRUPTED = 130

notes: list[str] = []
"""Those of the command that is running, which its JSON repeats."""


def say_note(sentence: str) -> None:
    notes.append(sentence)
    print(f"note: {printable(sentence)}", file=sys.stderr)


def complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def introduce(name: str, model: Any) -> None:
    say(f"{printable(name)}. {model.describe()}")


@contextmanager
def progress_bar(title: str, total: int | None, done: int = 0) -> Iterator[Callable[..., None]]:
    """Gives the function that advances it, which may take a new title."""
    from rich import progress

    screen, words = console(stderr=True), progress.TextColumn("{task.description}", markup=False)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress(
        *columns, words, console=screen, transient=True, disable=not screen.is_terminal
    ) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda now=title: bar.update(task, advance=1, description=printable(now)[:40])


@contextmanager
def working(title: str, time_limit: float | None, as_json: bool) -> Iterator[None]:
    """Show the progress of the block on a terminal, and end the command if its time runs out."""
    try:
        with watched(title, time_limit):
            yield
    except TimeLimitExceeded as error:
        if as_json:
            outcome = {"status": "time limit", "detail": str(error)}
            print_json({**outcome, "passed": False, "certified": False})
        complain(str(error))
        sys.exit(FAILED_CHECK)


def note_rounding(path: Path, digits: int | None) -> None:
    from mamverify.formats.writing import BINARY_SUFFIXES

    if digits is not None and digits > 16 and path.suffix.lower() in BINARY_SUFFIXES:
        say_note(f"{path} holds float64; .txt, .csv and .json keep all {digits} digits")


def present(as_json: bool, document: Any, lines: Iterable[str]) -> None:
    if as_json:
        print_json(document)
    else:
        print(*map(printable, lines), sep="\n")


def print_json(document: Any) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return str(value).strip("()")
    return None if isinstance(value, float) and not math.isfinite(value) else value
