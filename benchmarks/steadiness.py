"""False alarms of the timing series, over commits that change nothing, and one real slowdown.

`python -m benchmarks.steadiness` gives a small solver a repository and the suite of `init`. It
measures ten commits that add a text file, and one that makes the solver do 30% more work. The
solver's first call is slow, as that of a compiled one is. Another process multiplies large matrices
in bursts.

`python -m benchmarks.steadiness BENCH SAMPLING` does that for a part of our own suite, with the
variables of dashboard.mk. There the last commit makes `mv.solve` take 30% more CPU time.
"""

import contextlib
import itertools
import json
import multiprocessing
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mamverify as mv
from benchmarks import selection
from mamverify.experiments.spawning import ONE_THREAD

CHECKOUT = Path(mv.__file__).parents[1]
CASES = ("bolch", "samuelson", "small", "tandem", "dense-100")
IDLE_COMMITS = 10
SERIES = ("time_solve", "track_relative_time")
SOLVER = """
import functools
import numpy as np

@functools.cache
def compile_once():
    return sum(range(10**7))

def g_matrix(model):
    compile_once()
    local = model.local - (model.time == "discrete") * np.eye(len(model.local))
    G = np.zeros_like(model.down)
    for _ in range({work}):
        G = np.linalg.solve(-local - model.up @ G, model.down)
    return G
"""
SLOWED_SUITE = """
import time
import mamverify as mv

def slowed(*given, solve=mv.solve, **options):
    start = time.process_time()
    solve(*given, **options)
    end = start + (time.process_time() - start) * {work} / 100
    while time.process_time() < end:
        pass

mv.solve = slowed
"""


def bursts() -> None:
    matrix = np.ones((1500, 1500))
    while True:
        end = time.monotonic() + random.uniform(1, 8)
        while time.monotonic() < end:
            matrix @ matrix
        time.sleep(random.uniform(1, 8))


def run(*words: str) -> str:
    ours = str(CHECKOUT)
    settings = {"HOME": str(Path.cwd()), "PYTHONPATH": ours, "ASV_PYTHONPATH": ours}
    return subprocess.check_output(words, env=os.environ | settings, text=True)


def asv(*words: str) -> str:
    return run(sys.executable, "-m", "asv", *words)


def set_up_theirs() -> tuple[Path, str]:
    """The file that each commit writes, and its text."""
    Path("solver.py").write_text(SOLVER.format(work=100))
    cases = (f"--case={case}" for case in CASES)
    run(sys.executable, "-m", "mamverify", "init", "solver.py:g_matrix", *cases)
    return Path("solver.py"), SOLVER


def set_up_ours(sampling: str) -> tuple[Path, str]:
    shutil.copy(CHECKOUT / "asv.conf.json", ".")
    shutil.copytree(CHECKOUT / "benchmarks", "benchmarks")
    plan = json.dumps(selection.plan("default"))
    os.environ.update(MAMVERIFY_PLAN=plan, MAMVERIFY_SECONDS=sampling)
    return Path("benchmarks/suite/slowed.py"), SLOWED_SUITE


def measured_commit(number: int, file: Path, text: str) -> str:
    file.write_text(text)
    Path(f"note-{number}.txt").touch()
    run("git", "add", str(file), f"note-{number}.txt")
    run("git", "-c", "user.name=a", "-c", "user.email=a@example.org", "commit", "-m", str(number))
    commit = run("git", "rev-parse", "HEAD").strip()
    chosen = f"--bench={os.environ['MAMVERIFY_BENCH']}"
    asv("run", "--python=same", "--launch-method=forkserver", f"--set-commit-hash={commit}", chosen)
    return commit


def times(commit: str, series: str) -> list[float]:
    [file] = Path(".asv/results").glob(f"*/{commit[:8]}-*.json")
    results = sorted(json.loads(file.read_text())["results"].items())
    return [time for name, [found, *_] in results if name.endswith(series) for time in found]


def report(commits: list[str]) -> None:
    tables = [asv("compare", *pair, "--factor", "1.2") for pair in itertools.pairwise(commits)]
    for series in SERIES:
        *false, true = (len(re.findall(rf"^\| \+ .*{series}", t, re.MULTILINE)) for t in tables)
        points = zip(*(times(commit, series) for commit in commits[:-1]), strict=True)
        spreads = [max(t) / min(t) - 1 for t in points if all(time and time > 0 for time in t)]
        print(
            f"{series}: {sum(false)} false alarms in {len(false) * len(spreads)}; the slowdown is "
            f"caught at {true} of {len(spreads)} points; a point's spread is "
            f"{statistics.median(spreads):.0%} in the median and {max(spreads):.0%} at most"
        )


def main(bench: str = "", sampling: str = "") -> None:
    os.environ.update(ONE_THREAD, MAMVERIFY_BENCH=f"(?=.*({'|'.join(SERIES)})).*({bench})")
    multiprocessing.get_context("spawn").Process(target=bursts, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run("git", "init", "--quiet", "--initial-branch=main")
        file, text = set_up_ours(sampling) if bench else set_up_theirs()
        asv("machine", "--yes")
        works = enumerate([100] * (1 + IDLE_COMMITS) + [130])
        report([measured_commit(n, file, text.format(work=work)) for n, work in works])


if __name__ == "__main__":
    main(*sys.argv[1:])
