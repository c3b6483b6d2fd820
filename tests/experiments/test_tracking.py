import itertools
import math
import shlex
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import mamverify as mv
from mamverify.experiments.tracking import origin, scaffold, timing

SAMPLE = Path(__file__).with_name("samples") / "baseline-format-1.json"
LINE = {"status": "answered", "passed": True, "iterations": 20, "digits": 10.5}


def test_a_baseline_of_format_1_opens_whole():
    baseline = mv.Baseline(SAMPLE)
    assert list(map(str, baseline.trials)) == list(baseline.lines)
    assert baseline.lines["samuelson"]["iterations"] == 78


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', "has format 2"),
        ('"runs"', "runs", "damaged"),
        ("14.4", '"14.4"', "not a number"),
        ('"solver"', '"command": "a", "solver"', "either a solver or a command"),
        ('"cases"', '"case"', "did you mean"),
    ],
)
def test_a_damaged_baseline_says_why(tmp_path, old, new, cause):
    (tmp_path / "b.json").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(mv.ModelError, match=cause):
        mv.Baseline(tmp_path / "b.json").series()


@pytest.mark.parametrize(
    ("change", "loss"),
    [
        ({"digits": 10.0}, None),
        ({"digits": 9.9, "passed": False}, "no longer passes"),
        ({"iterations": 30}, "iterations rose"),
        ({"iterations": 30, "digits": 15.0}, None),
        ({"iterations": 200, "digits": 12.0}, "iterations rose"),
    ],
)
def test_what_counts_as_a_loss(change, loss):
    found = mv.Baseline(SAMPLE).trials[0].losses(LINE | change, LINE)
    assert [loss in text for text in found] == [True] * bool(loss)


def test_a_lucky_last_rounding_buys_no_steps():
    line = LINE | {"digits": 14.6}
    found = mv.Baseline(SAMPLE).trials[0].losses(line | {"digits": 16.0, "iterations": 26}, line)
    assert found == ["iterations rose from 20 to 26"]


def test_a_measure_that_a_score_lacks_is_a_gap(machine):
    (series := machine.Solver()).setup()
    assert math.isnan(series.track_entrywise_digits_lost())


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A machine whose clock moves only by `work`, and a series whose first call is slow."""
    state = SimpleNamespace(now=0.0, tick=1e-9, loads=itertools.repeat(1), is_compiled=False)

    def work(seconds):
        state.now += seconds * next(state.loads)

    class Solver(mv.Series):
        results, seconds = tmp_path, 0.003

        def score(self):
            return {"digits": 16}

        def solve(self):
            work(self.seconds if state.is_compiled else 1000)
            state.is_compiled = True

    monkeypatch.setattr(time, "process_time", lambda: state.now // state.tick * state.tick)
    monkeypatch.setattr(timing, "tick", lambda: state.tick)
    monkeypatch.setattr(timing, "kernel_of", lambda m: lambda: work(0.001))
    state.Solver = Solver
    return state


@pytest.mark.parametrize("tick", [1e-9, 0.015625])
def test_relative_time_cancels_a_load_that_changes_on_any_clock(machine, tick):
    machine.tick, machine.loads = tick, (2 + math.sin(n / 300) for n in itertools.count())
    (series := machine.Solver()).setup()
    assert series.track_relative_time() == pytest.approx(3, rel=0.1, abs=0)


def test_the_seconds_that_asv_reads_move_with_the_solver_and_not_with_the_load(machine):
    TimeBenchmark = pytest.importorskip("asv_runner.benchmarks.time").TimeBenchmark

    def samples(load, seconds):
        series, machine.loads = machine.Solver(), itertools.repeat(load)
        series.seconds = seconds
        benchmark = TimeBenchmark("solve", series.time_solve, [series.time_solve, series])
        benchmark.do_setup()
        return benchmark.do_run()["samples"]

    for load, seconds in (1, 0.003), (2, 0.003), (2, 0.004):
        assert samples(load, seconds) == pytest.approx([seconds], rel=1e-3, abs=0)


def test_only_an_origin_that_any_machine_can_read_is_named(tmp_path):
    git = {"url": "https://example.org/m.git", "vcs_info": {"vcs": "git", "commit_id": "abc"}}
    for recorded, wanted in [
        ({"url": tmp_path.as_uri(), "dir_info": {"editable": True}}, None),
        (git | {"url": tmp_path.as_uri()}, None),
        ({"url": "https://example.org/m.whl", "archive_info": {}}, "https://example.org/m.whl"),
        (git | {"subdirectory": "py"}, "git+https://example.org/m.git@abc#subdirectory=py"),
    ]:
        assert origin.requirement_from(recorded) == wanted


def test_a_package_in_a_folder_of_its_repository_is_installed_for_each_commit(tmp_path):
    (tmp_path / ".git").mkdir()
    (root := tmp_path / "python").mkdir()
    (root / "pyproject.toml").write_text('[project]\nname = "mine"')
    found = scaffold.configuration(root, "git+https://example.org/m.git@abc")
    assert (found["project"], found["repo"], found["repo_subdir"]) == ("mine", "..", "python")
    installed = [shlex.split(command)[-1] for command in found["install_command"]]
    assert installed == ["git+https://example.org/m.git@abc", "{build_dir}"]


def test_paths_inside_the_repository_become_relative(monkeypatch):
    root = Path("/a/b")
    monkeypatch.setattr(sys, "prefix", str(root / ".venv"))
    kept = f"{root / '.venv' / 'python'} {root}c /x{root}"
    assert scaffold.portable(f"{kept} {root}/run.py '{root}'", root) == f"{kept} ./run.py '.'"


def test_a_series_scores_a_run_as_the_solver_and_the_verdict_do():
    model = mv.load_case("samuelson").model
    score = mv.Series.score_of(model, "u-based", None, 20)
    with pytest.warns(mv.ConvergenceWarning):
        solution = mv.solve(model, "u-based", max_iterations=20)
    assert (score["iterations"], score["monotonicity_violations"]) == (20, 0)
    assert score["digits"] == pytest.approx(mv.verify(model, solution.G).digits, abs=1e-6)
