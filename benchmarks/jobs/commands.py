"""Each command as a process: its start against numpy's import, and its work against a script."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

import mamverify as mv
from benchmarks import plain_scripts, workloads
from benchmarks.jobs.job import Job, Sides

_FOLDER = tempfile.TemporaryDirectory()
_HERE = Path(_FOLDER.name)
_SMALL = {"down": [[0, 0], [3, 4]], "local": [[-6, 5], [3, -12]], "up": [[1, 0], [2, 0]]}
_SMALL["G"] = [[3 / 7, 4 / 7]] * 2
_SOLVER = """def rough(model):
    G = 0 * model.down
    for _ in range(20):
        G = model.down + model.local @ G + model.up @ G @ G
    return G
"""


def _python(*arguments: Any) -> Any:
    """What it prints, as JSON. A failed check is an answer too."""
    ended = subprocess.run([sys.executable, *arguments], capture_output=True, cwd=_HERE)
    if ended.returncode > 1 or b"Traceback" in ended.stderr:
        raise RuntimeError(ended.stderr.decode().strip())
    return json.loads(ended.stdout or "null")


def _command(line: str) -> Any:
    return _python("-m", "mamverify", *line.split())


def starting(line: str) -> Sides:
    def rows(name: str, mark: str) -> list[str]:
        return [mark.join(map(str, row)) for row in _SMALL[name]]

    texts = {
        "m": [f"{name} = [{'; '.join(rows(name, ' '))}];" for name in _SMALL],
        "csv": [line for name in _SMALL for line in (name, *rows(name, ","))],
        "toml": [f"{name} = {matrix}" for name, matrix in _SMALL.items()],
        "json": [json.dumps(_SMALL)],
    }
    for suffix, lines in texts.items():
        (_HERE / f"model.{suffix}").write_text("\n".join(lines))
    scipy.io.savemat(_HERE / "model.mat", _SMALL)

    def ours() -> None:
        command = [sys.executable, "-m", "mamverify", *line.split()]
        subprocess.run(command, capture_output=True, cwd=_HERE, check=True)

    return Sides(ours, {"import numpy": partial(_python, "-c", "import numpy")})


@cache
def _inputs(m: int) -> None:
    """A model of so many phases, an answer to it with about 6 digits, and a rough solver."""
    blocks = dict(zip(("down", "local", "up"), workloads.qbd(m, load=0.5), strict=True))
    np.savez(_HERE / f"{m}.npz", boundary="stay", **blocks)
    np.save(_HERE / f"G{m}.npy", mv.solve(mv.QBD(**blocks)).G.astype(np.float32))
    (_HERE / "mine.py").write_text(_SOLVER)


def working(
    size: int, line: str, pick: Callable[[Any], Any], script: str, digits: float, first: str
) -> Sides:
    """`first` is a command that makes the input. In each, # stands for the size."""
    line, script, first = (text.replace("#", str(size)) for text in (line, script, first))
    _inputs(size)
    if first:
        _command(f"{first} --force --json")
    peer = partial(_python, plain_scripts.__file__, *script.split())
    return Sides(lambda: pick(_command(f"{line} --json")), {"a numpy script": peer}, digits)


def _jobs(
    line: str,
    sizes: tuple[int, int],
    pick: Callable[[Any], Any],
    script: str,
    digits: float = 9,
    first: str = "",
    unit: str = "phases",
) -> list[Job]:
    prepare = partial(working, line=line, pick=pick, script=script, digits=digits, first=first)
    title = line.split()[0]
    return [Job("through a command", f"{title}, {n} {unit}", partial(prepare, n)) for n in sizes]


def _exported(written: dict[str, str]) -> Any:
    return json.loads((_HERE / next(iter(written.values()))).read_text())["down"]


def _reported(written: dict[str, list[str]]) -> int:
    page = (_HERE / written["files"][0]).read_text()
    return sum(name in page for name in _ALGORITHMS)


_STARTS = (
    *(f"{verb} model.m" for verb in ("solve", "verify")),
    "stationary model.m --set boundary=stay",
    "solve model.json",
    "verify model.csv",
    "stationary model.toml --set boundary=stay",
    "verify model.mat",
    "solve butools",
    "stationary bolch",
)
_ALGORITHMS = ("cyclic-reduction", "newton")
_SWEEP = "run dense --m 2..# --digits float64 --algorithm " + ",".join(_ALGORITHMS) + " --out run#"
_ROUGH = "digits_after #.npz 20"
JOBS = [
    *(Job("command", line, partial(starting, line)) for line in _STARTS),
    *(Job("listing", line, partial(starting, line)) for line in ("cases", "algorithms")),
    *_jobs("solve #.npz", (4, 300), lambda found: found["matrix"], "solve #.npz"),
    *_jobs("stationary #.npz --quantity mean", (4, 300), lambda f: f["mean"], "mean #.npz"),
    *_jobs("verify #.npz G#.npy", (4, 300), lambda f: f["digits"], "digits #.npz G#.npy", 2),
    *_jobs("reference #.npz --digits 30", (4, 50), lambda f: f["matrix"], "solve #.npz"),
    *_jobs(
        "check c#.json",
        (4, 20),
        lambda found: found["proved"],
        "is_within c#.json",
        first="reference #.npz --digits 20 --certificate c#.json",
    ),
    *_jobs(
        "table queue --set arrivals=1e-3..#e-3:1e-3 --set service=1 --set servers=2 --digits 12",
        (4, 300),
        lambda found: [row["mean"] for row in found["rows"]],
        "two_servers #",
        unit="rows",
    ),
    *_jobs("export #.npz --format json --out . --force", (4, 300), _exported, "export #.npz"),
    *_jobs(
        "paths #.npz --simulate --samples 2000",
        (4, 20),
        lambda found: found["matrix"],
        "simulate #.npz 2000",
        0.3,
    ),
    *_jobs(
        "run #.npz --algorithm natural --max-iterations 20 --digits float64 --force",
        (4, 50),
        lambda rows: rows[0]["digits"],
        _ROUGH,
        2,
    ),
    *_jobs("audit mine.py:rough --case #.npz", (4, 50), lambda rows: rows[0]["digits"], _ROUGH, 2),
    *_jobs("explain mine.py:rough #.npz", (4, 10), lambda found: found["digits"], _ROUGH, 2),
    *_jobs(
        "init mine.py:rough --case #.npz --force --install-from https://example.org/mamverify.git",
        (4, 50),
        lambda found: [line["digits"] for line in found["baseline"].values()],
        _ROUGH,
        0.8,
    ),
    *_jobs(
        "compare run# run#",
        (4, 20),
        lambda found: (found["compared"], len(found["worse"])),
        "compare run# run#",
        first=_SWEEP,
        unit="phases and fewer",
    ),
    *_jobs("report run#", (4, 20), _reported, "report run#", first=_SWEEP, unit="phases and fewer"),
]
