"""Python's advice, such as rows="normalize", as the command line or MATLAB would spell it."""

import os
import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mamverify.cli.output import say_note
from mamverify.errors import ModelError

MATLAB_CALL = "MAMVERIFY_CALL"
"""The environment variable that is set while mamverify.m runs a command."""

typed: list[str] = []
"""The arguments of the command that is running."""

_KEYWORD = re.compile(r'\b(convention|family|time|rows|variable)="(\w+)"')


@contextmanager
def in_flags(variable_flag: str = "--var", noted: type[Warning] | None = None) -> Iterator[None]:
    """Reword any refusal, and print the notes on a file, or else all warnings of this kind."""
    from mamverify.formats.variables import ReadingNote

    noted = noted or ReadingNote

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, noted):
            say_note(as_flags(str(message), variable_flag))
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", noted)
        usual, warnings.showwarning = warnings.showwarning, show
        try:
            yield
        except ModelError as error:
            raise ModelError(as_flags(str(error), variable_flag)) from None


def as_flags(message: str, variable_flag: str = "--var") -> str:
    from mamverify.formats.advice import reworded

    message = reworded(message, _as_advice)
    return _KEYWORD.sub(r"--\1 \2", message).replace("--variable", variable_flag)


def command_with(*words: str) -> str:
    """The command that is running, with these words too."""
    end = typed.index("--") if "--" in typed else len(typed)
    return shlex.join(["mamverify", *typed[:end], *words, *typed[end:]])


def _as_advice(flags: list[tuple[str, str]]) -> str:
    if os.environ.get(MATLAB_CALL):
        quoted = ("'" + word.replace("'", "''") + "'" for pair in flags for word in pair)
        return f"add the options {', '.join(quoted)}"
    words = (word for flag, value in flags for word in (f"--{flag}", value))
    return f"run `{command_with(*words)}`"
