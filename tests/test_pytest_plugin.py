import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import mamverify as mv

PLUGIN = "mamverify.pytest_plugin"


@pytest.fixture
def run(pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    # pytester unloads what a run imports, and a compiled module cannot be loaded twice.
    mv.audit, mv.verify(mv.load_case("mm1").model, 1)

    def run(marker, solver):
        pytester.makepyfile(f"""
            import pytest, mamverify as mv

            @pytest.mark.mamverify({marker})
            def test_solver(mamverify_case):
                mamverify_case.check({solver})

            def test_something_else():
                assert True
        """)
        return pytester.runpytest_inprocess("-p", PLUGIN, "--strict-markers", "-v")

    return run


def test_one_test_for_each_case(run):
    names = mv.case_names("qbd", "well-conditioned")
    result = run('family="qbd", tags="well-conditioned"', "lambda model: mv.solve(model).G")
    result.assert_outcomes(passed=len(names) + 1)
    result.stdout.fnmatch_lines([f"*test_solver[[]{name}[]] PASSED*" for name in names])


def test_a_failure_shows_the_verdict_unless_it_is_expected(run):
    result = run('"butools", "bolch", "mm1", xfail="bolch"', "lambda model: mv.solve(model).G.T")
    result.assert_outcomes(passed=2, failed=1, xfailed=1)
    result.stdout.fnmatch_lines(["butools: Failed*", "transposed: *"])


@pytest.mark.parametrize(
    ("marker", "advice"), [('famly="qbd"', "family"), ('"mm1", xfail=["mm2"]', "mm1")]
)
def test_a_slip_in_the_marker_is_one_line(run, marker, advice):
    result = run(marker, "print")
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines([f"test_solver: unknown *did you mean '{advice}'?"])


def test_the_plugin_is_registered_and_loads_nothing_heavy():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["pytest11"] == {"mamverify": PLUGIN}
    code = (
        f"import pytest, sys; m = sys.modules; old = {{*m}}; import {PLUGIN}; print(*{{*m}} - old)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert set(loaded.stdout.split()) == {"mamverify", "lazy_loader", PLUGIN}
