"""`stationary`, and `verify` and `audit` on what it gives. The model is M/E2/1, with mean 7/8."""

import shlex
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import mamverify as mv
from mamverify.reports.distribution_plot import figure

MODEL = """down = [0 0; 4 0]; local = [-5 4; 0 -5]; up = [1 0; 0 1];
boundary_local = [-1]; boundary_up = [1 0]; boundary_down = [0; 4];
"""
RESULTS = "G = [1 0; 1 0]; R = [0.3125 0.25; 0.0625 0.25]; pi0 = 0.5; QN = 0.75; cost = 17;"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.m").write_text(MODEL)
    Path("my work.m").write_text(MODEL + RESULTS)


def test_the_usual_quantities(command):
    found = command("stationary", "model.m", "--json").json
    assert (found["mean"], found["level(0)"]) == (pytest.approx(0.875), pytest.approx([0.5]))
    assert found["decay_rate"] == pytest.approx((9 + 17**0.5) / 32)
    assert found["certified"]
    assert "10 digits proved" in command("stationary", "model.m").out


def test_printed_bounds_bound(command):
    Path("mm1.m").write_text("down = 7; local = -9; up = 2; boundary = 'stay';")
    asked = ("stationary", "mm1.m", "--digits", 25, "--quantity", "tail(900)", "--quantity", "R")
    found = command(*asked, "--json").json
    bounds = found["bounds"]["tail(900)"]
    assert found["certified"]
    assert bounds["certified"]
    assert Fraction(bounds["lower"]) < Fraction(2, 7) ** 901 < Fraction(bounds["upper"])
    assert bounds["upper"] in command(*asked, "--bounds").out


def test_an_algorithm_is_certified_only_as_far_as_the_proof_bears_it_out(command, monkeypatch):
    asked = ("stationary", "model.m", "--digits", 20, "--quantity", "mean", "--algorithm", "newton")
    assert command(*asked, "--json").json["certified"]
    other = mv.stationary(mv.QBD(down=2, local=-3, up=1), 25)
    monkeypatch.setattr(mv, "stationary", lambda *_: other)
    finished = command(*asked)
    assert finished.status == 1
    assert "NOT certified: newton gets only" in finished.out


def test_a_warning_reaches_standard_error(command):
    finished = command("stationary", "model.m", "--quantity", "tail(2000)", "--json")
    assert "warning: tail(2000)" in finished.err
    assert "--digits 16" in finished.err
    assert len(finished.json["warnings"]) == 1


@pytest.mark.slow
def test_what_is_saved_verifies(command):
    assert command("stationary", "model.m", "--out", "p.mat").status == 0
    verdicts = command("verify", "model.m", "p.mat", "--all", "--json").json["verdicts"]
    assert len(verdicts) == 9
    assert all(verdict["passed"] for verdict in verdicts)


@pytest.mark.slow
def test_the_plot_shows_the_distribution(command):
    assert command("stationary", "fluid-small", "--plot", "p.svg").status == 0
    assert "<svg" in Path("p.svg").read_text()
    body, tail = figure(mv.stationary(mv.QBD(down=2, local=-3, up=1)), "").axes
    assert [bar.get_height() for bar in body.patches[:2]] == pytest.approx([0.5, 0.25])
    assert tail.lines[0].get_ydata()[30] == pytest.approx(2.0**-31, abs=0)
    body, _ = figure(mv.stationary(mv.QBD(down=1, local=-4, up=3, top=400)), "", 400).axes
    assert body.lines[0].get_ydata()[-3:] == pytest.approx([2 / 27, 2 / 9, 2 / 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stationary model.m --quantity varience", "did you mean 'variance'"),
        ("stationary model.m --plot p.gif", ".png, .pdf or .svg"),
        ("stationary model.m --bounds", "needs --digits"),
        ("stationary tree-three-phases", "no stationary distribution"),
        ("verify model.m 0.875", "--quantity mean"),
        ("verify model.m 0.875 --all", "pick from a file"),
        ("verify model.m --all", "none is named like a result"),
        ("verify model.m --quantity mean", "no mean"),
        ("audit math:sqrt --family tree --quantity mean", "no case has this quantity"),
        ("audit math:sqrt --tag quick --quantity tail", "tail takes the"),
    ],
)
def test_bad_input(command, arguments, message):
    finished = command(*arguments.split())
    assert finished.status == 2
    assert message in finished.err
    assert finished.err.count("\n") == 1


@pytest.mark.parametrize(
    ("answer", "quantity", "status"),
    [
        ("7/8", "mean", 0),
        ("-7/8", "mean", 1),
        ("1e-300", "mean", 1),
        ("[0.15625, 0.125]", "level(1)", 0),
        ("-4 4; 1 -5", "U", 0),
    ],
)
def test_an_answer_on_the_command_line(command, answer, quantity, status):
    assert command("verify", "model.m", answer, "--quantity", quantity).status == status


def test_a_workspace_names_what_it_did_not_judge(command):
    finished = command("verify", "my work.m", "--min-digits", 12, "--ignore", "cost")
    assert finished.status == 0
    assert "Only G was judged" in finished.out
    assert "not judged: cost" in finished.out
    offered = [line for line in finished.out.splitlines() if line.startswith("  mamverify ")]
    assert [command(*shlex.split(line)[1:]).status for line in offered] == [0, 0, 1]
    assert (
        command("verify", "my work.m", "--var", "pi0", "--ignore", "cost", "--json").json[
            "quantity"
        ]
        == "level(0)"
    )


def test_all_fails_if_one_does(command):
    finished = command("verify", "my work.m", "--all", "--ignore", "cost", "--json")
    passed = {verdict["variable"]: verdict["passed"] for verdict in finished.json["verdicts"]}
    assert passed == {"G": True, "R": True, "pi0": True, "QN": False}
    assert (finished.status, finished.json["unrecognised"]) == (1, ["cost"])


def test_a_block_is_not_taken_for_a_result(command):
    Path("dlu.m").write_text("D = 2; L = -3; U = 1; G = 1;")
    assert command("verify", "dlu.m", "--json").json["not_judged"] == []


@pytest.mark.slow
def test_an_audit_takes_the_cases_that_have_the_quantity():
    cases = {"stable": mv.load_model("model.m"), "unstable": mv.QBD(down=1, local=-3, up=2)}
    with pytest.warns(UserWarning, match="no mean: unstable"):
        rows = mv.audit(lambda _: 0.375, cases, quantity="mean")
    assert rows[["case", "findings"]].to_numpy().tolist() == [["stable", "number-waiting"]]
    assert mv.audit(mv.solve, [cases["stable"]], quantity="R").passed.all()


@pytest.mark.slow
def test_an_audit_of_a_folder_and_of_a_program(command):
    Path("answers").mkdir()
    Path("answers/model.m.txt").write_text("0.5 0.15625 0.125")
    asked = ("--case", "model.m", "--quantity", "distribution")
    assert "leaves out up to 0.22" in command("audit", "answers", *asked).out
    program = (
        f'{shlex.quote(sys.executable)} -c \'import sys; open(sys.argv[2], "w").write("7/8")\''
    )
    asked = ("--command", program + " {model} {answer}", "--format", "txt", "--case", "model.m")
    assert command("audit", *asked, "--quantity", "mean").status == 0


@pytest.mark.slow
def test_the_pytest_plugin(pytester):
    pytester.makepyfile("""
        import pytest, mamverify as mv

        @pytest.mark.mamverify("samuelson", quantity="mean")
        def test_marker(mamverify_case):
            mamverify_case.check(lambda model: mv.stationary(model).mean)

        @pytest.mark.mamverify("samuelson")
        def test_argument(mamverify_case):
            mamverify_case.check(lambda model: mv.solve(model).G, quantity="R")
    """)
    result = pytester.runpytest_inprocess()
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*g-instead-of-r*"])
