"""The package as a whole: which part may import which, and what a wheel holds."""

import ast
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import mamverify as mv

ROOT = Path(__file__).parents[1]


def parts_imported_by(part):
    trees = [ast.parse(path.read_bytes()) for path in (ROOT / "mamverify" / part).rglob("*.py")]
    imports = [
        node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)
    ]
    names = [f"{node.module}.{alias.name}" for node in imports for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("mamverify.")}


@pytest.mark.parametrize("part", ["models", "float64", "multiprecision"])
def test_the_models_stand_alone_and_the_twins_apart(part):
    # A fluid model's reduction to a QBD looks its inner algorithm up in the catalogue.
    allowed = {"models"} if part == "models" else {"models", "catalogue", part}
    assert {part} <= parts_imported_by(part) <= allowed


def test_solving_loads_neither_pandas_nor_matplotlib():
    program = (
        "import sys, mamverify as mv; mv.solve(mv.load_case('mm1').model).residual\n"
        "print({'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@pytest.mark.slow
def test_a_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")

    def output(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment)

    folder = output("-c", "import mamverify.library as l; print(l.directory())").decode().strip()
    assert Path(folder) == tmp_path / "site" / "mamverify" / "cases"
    assert len(json.loads(output("-m", "mamverify", "cases", "--json"))) == len(mv.case_names())
    output("-m", "mamverify", "run", "butools", "--algorithm", "auto", "--out", "results")
    assert list((tmp_path / "results").glob("*.html"))
