"""Any program that reads a model from one file and writes its answer to another."""

import math
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

from mamverify.errors import ModelError, brief
from mamverify.experiments import clock
from mamverify.experiments.audits.saved import attempt_in
from mamverify.experiments.audits.solver import CRASHED, Attempt, Solver, Task
from mamverify.experiments.sources import Source
from mamverify.experiments.spawning import ONE_THREAD, ending, kill_with_descendants
from mamverify.formats.exporting import model_suffix, write_model
from mamverify.models.model import Model
from mamverify.numerics.importing import one_line
from mamverify.solving.calls import BAD_ANSWER, FAILED, NO_ANSWER
from mamverify.solving.stopping import TIME_LIMIT

_SHELL_WORDS = ("|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", ">{answer}", "<{model}")
_TAIL_BYTES = 4000
_PLACEHOLDER = re.compile(r"\{(model|answer)\}")
# Octave 7 prints this as it exits, whatever happened before.
_NOISE = "ignoring const execution_exception"


class Program(Solver):
    def __init__(self, command: str, file_format: str = "mat", variable: str | None = None) -> None:
        self.command, self.words = command, _words(command)
        self.suffix, self.variable = model_suffix(file_format), variable
        named = [word for word in self.words if "{" not in word and not word.startswith("-")]
        self.name = " ".join(Path(word).name for word in named)[:60]

    def arguments(self, case: str) -> list[str]:
        file_format = [] if self.suffix == ".mat" else ["--format", self.suffix[1:]]
        variable = ["--var", self.variable] if self.variable else []
        return ["--command", self.command, *file_format, *variable]

    def attempt(self, source: Source, task: Task) -> Attempt:
        model, time_limit = source.build(), task.settings.time_limit
        with tempfile.TemporaryDirectory(prefix="mamverify-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            paths = {role: folder / f"{role}{self.suffix}" for role in ("model", "answer")}
            write_model(paths["model"], model)
            words = [_PLACEHOLDER.sub(lambda m: str(paths[m[1]]), word) for word in self.words]
            exit_code, seconds = _run(words, folder / "output", time_limit)
            if exit_code is None:
                return Attempt(TIME_LIMIT, f"stopped after {time_limit:g} s")
            attempt = self._ended(exit_code, paths["answer"], model, task.quantity)
        # Most of that can be an interpreter's start-up, so it is never the row's `cpu_time`.
        return replace(attempt, columns={**attempt.columns, "process_time": seconds})

    def _ended(self, exit_code: int, path: Path, model: Model, quantity: str | None) -> Attempt:
        said = _last_words(path.with_name("output"))
        if exit_code:
            return Attempt(CRASHED if exit_code < 0 else FAILED, ending(exit_code) + said)
        # numpy.save, for one, adds a suffix of its own.
        written = sorted(path.parent.glob("answer*"))
        answer = path if path in written else next(iter(written), None)
        if answer is None:
            return Attempt(NO_ANSWER, "it wrote no answer" + said)
        try:
            return attempt_in(answer, model, quantity, self.variable)
        except ModelError as error:
            return Attempt(BAD_ANSWER, str(error).replace(f"{path.parent}{os.sep}", ""))


def _words(command: str) -> list[str]:
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise ModelError(f"the command cannot be split into words: {error}") from None
    for placeholder in ("{model}", "{answer}"):
        if placeholder not in command:
            raise ModelError(f"the command needs {placeholder}, where that file's name goes")
    if misplaced := [word for word in words if word in _SHELL_WORDS]:
        raise ModelError(f"the command is run without a shell, so put {misplaced[0]} in a script")
    if shutil.which(words[0]) is None:
        raise ModelError(f"the program {brief(words[0])} is not found, or cannot be run")
    return words


def _run(words: list[str], output: Path, time_limit: float | None) -> tuple[int | None, float]:
    """The exit code, or None past the time limit, and the CPU time, which Windows does not keep."""
    before = clock.children_time()
    with output.open("wb") as file:
        process = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            env=ONE_THREAD | dict(os.environ),
            start_new_session=True,
        )
    try:
        exit_code = process.wait(time_limit)
    except subprocess.TimeoutExpired:
        exit_code = None
    finally:
        kill_with_descendants(process.pid)
        process.wait()
    return exit_code, (clock.children_time() - before) or math.nan


def _last_words(output: Path) -> str:
    """The last error that the program printed, or else its last line, ready to append."""
    with output.open("rb") as file:
        file.seek(max(0, output.stat().st_size - _TAIL_BYTES))
        text = file.read().decode(errors="replace")
    lines = [line for line in text.splitlines() if line.strip() and _NOISE not in line]
    errors = [line for line in lines if "error" in line.lower() and "called from" not in line]
    return f": {one_line((errors or lines)[-1])}" if lines else ""
