"""asv accepts the suite, its series say what the harness says, and missing cases are skipped."""

import itertools
import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mamverify as mv
from benchmarks import selection
from mamverify.algorithms import catalogue

ROOT = Path(__file__).parents[2]
CONFIG = json.loads((ROOT / "asv.conf.json").read_text())
# Every run, and every series.
BENCH = "track_iterations|'auto'|references|Memory|jobs"


def run(folder, *command, **environment):
    finished = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stdout[-5000:] + finished.stderr
    return finished.stdout


@pytest.mark.parametrize("suite", selection.SUITES)
def test_the_plan_has_every_algorithm_and_each_kind_of_case_that_a_family_offers(suite):
    plan = selection.plan(suite)["families"]
    for family in catalogue.families():
        chosen = plan[family.name]
        assert {row.name for row in family.algorithms} <= set(chosen["algorithms"])
        assert chosen["multiprecision"]
        for tag in ("quick", "near-null", "low-rank", "large-m"):
            offered = set(selection.cases(family, tag))
            assert not offered or offered & set(chosen["float64"]), (family.name, tag)


SETUP = """
from benchmarks.suite import float64, multiprecision, references

def outcome(benchmark, *parameters):
    try:
        (made := benchmark()).setup(*parameters)
    except NotImplementedError:
        return "skipped"
    return "failed" if hasattr(made, "row") and not made.has_answer else "runs"

print(
    outcome(float64.qbd, "samuelson", "newton"),
    outcome(references.Proof, "samuelson"),
    outcome(float64.qbd, "samuelson", "not-written-yet"),
    outcome(float64.qbd, "samuelson", "newton[shift=not-written-yet]"),
    outcome(multiprecision.qbd, "not-written-yet", "newton"),
    outcome(multiprecision.Memory, "not-written-yet"),
)
"""


@pytest.mark.slow
def test_a_case_that_a_commit_lacks_is_skipped_and_a_run_that_it_refuses_has_failed(tmp_path):
    outcomes = run(tmp_path, sys.executable, "-c", SETUP, PYTHONPATH=str(ROOT))
    assert outcomes.split() == ["runs"] * 2 + ["failed"] * 2 + ["skipped"] * 2


def test_the_suite_calls_only_public_names():
    for file in (ROOT / CONFIG["benchmark_dir"]).glob("*.py"):
        code = file.read_text()
        assert not re.search(r"(from|import) mamverify(?! as mv)", code), file
        assert set(re.findall(r"\bmv\.(\w+)", code)) <= set(mv.__all__), file


@pytest.fixture
def asv(tmp_path):
    """asv on this interpreter, with its own home, repository and results."""
    pytest.importorskip("asv")
    shutil.copy(ROOT / "asv.conf.json", tmp_path)
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    home = {"HOME": str(tmp_path), "MAMVERIFY_BENCH": BENCH, "MAMVERIFY_SECONDS": "0"}
    home["MAMVERIFY_PLAN"] = json.dumps(selection.plan("default"))
    run(tmp_path, "git", "init", **home)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    run(tmp_path, "git", *author, "commit", "--allow-empty", "--message=Start", **home)
    return lambda *arguments: run(
        tmp_path, sys.executable, "-m", "asv", *arguments, ASV_PYTHONPATH=str(ROOT), **home
    )


@pytest.mark.slow
def test_asv_checks_runs_and_publishes_the_suite(asv, tmp_path):
    asv("machine", "--yes")
    assert "No problems found" in asv("check", "--python=same")
    in_place = ("--python=same", "--set-commit-hash=HEAD", "--show-stderr")
    asv("run", *in_place, "--launch-method=forkserver", f"--bench={BENCH}")
    asv("publish")

    html = tmp_path / CONFIG["html_dir"]
    described = json.loads((html / "index.json").read_text())["benchmarks"]
    series = {}
    for graph in (html / "graphs").glob("arch-*/**/*.json"):
        if graph.stem in described:
            [(_, values)] = json.loads(graph.read_text())
            parameters = itertools.product(*described[graph.stem]["params"])
            series[graph.stem] = dict(zip(parameters, values, strict=True))
    assert series.keys() == described.keys()
    for name, values in series.items():
        assert any(value is not None and math.isfinite(value) for value in values.values()), name

    near_null = mv.load_case("near-null-1e-8").model
    auto = ("'near-null-1e-8'", "'auto'")
    assert series["float64.qbd.track_iterations"][auto] == mv.solve(near_null).iterations
    assert 1 <= series["float64.qbd.track_digits_lost"][auto] < 3
    assert series["float64.qbd.track_failed"][auto] == 0
    assert series["float64.qbd.track_relative_time"][auto] > 0
    assert (
        0 < series["float64.qbd.time_solve"][auto] < series["multiprecision.qbd.time_solve"][auto]
    )
    assert set(series["jobs.Job.track_failed"].values()) == {0}
    assert all(ratio > 0 for ratio in series["jobs.Job.track_time_over_numpy"].values())
    assert series["multiprecision.qbd.track_digits_lost"][auto] == 1
    assert series["multiprecision.qbd.track_monotonicity_violations"][auto] == 0
