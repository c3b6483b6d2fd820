"""A short command's time is mostly imports, so it must not load what it does not use."""

import json
import subprocess
import sys

import scipy.io

BLOCKS = {"down": [[0, 0], [3, 4]], "local": [[-6, 5], [3, -12]], "up": [[1, 0], [2, 0]]}
BLOCKS |= {"G": [[3 / 7, 4 / 7]] * 2}
HEAVY = {
    *("scipy.io", "scipy.linalg", "scipy.sparse", "scipy.special", "h5py", "openpyxl"),
    *("mpmath", "gmpy2", "rich", "psutil", "pandas", "matplotlib", "joblib", "jinja2"),
    *(f"mamverify.{name}" for name in ("theory", "precision", "experiments", "cli.run")),
    *(f"mamverify.laws.{name}" for name in ("continuous", "queues", "level_dependent")),
    *(f"mamverify.algorithms.catalogue.{name}" for name in ("fluid", "tree", "giph1")),
}
PROGRAM = """
import json, sys
from mamverify.cli import main
for line in sys.argv[1:]:
    try:
        main(line.split())
    except SystemExit as ending:
        assert not ending.code, line
print(json.dumps(list(sys.modules)))
"""


def test_small_commands_load_nothing_heavy(tmp_path):
    assignments = "\n".join(f"{name} = {matrix}" for name, matrix in BLOCKS.items())
    texts = {"json": json.dumps(BLOCKS), "toml": assignments, "m": assignments.replace("], [", ";")}
    texts["m"] = texts["m"].replace("[[", "[").replace("]]", "]")
    texts["csv"] = texts["m"].replace(" = [", "\n").replace(";", "\n").replace("]", "")
    for suffix, text in texts.items():
        (tmp_path / f"a.{suffix}").write_text(text)
    scipy.io.savemat(tmp_path / "a.mat", BLOCKS)
    verbs = ("solve", "verify", "stationary --set boundary=stay")
    lines = [f"{verb} a.{suffix}" for verb in verbs for suffix in (*texts, "mat")]
    lines += [f"{verb} {case}" for verb in ("solve", "stationary") for case in ("butools", "bolch")]
    finished = subprocess.run(
        [sys.executable, "-c", PROGRAM, *lines], cwd=tmp_path, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stderr
    assert not HEAVY.intersection(json.loads(finished.stdout.splitlines()[-1]))
