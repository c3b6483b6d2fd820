from dataclasses import replace
from types import SimpleNamespace

import pytest

import mamverify as mv
from mamverify.reports.path_pictures import counted_paths_figure
from mamverify.reports.path_tables import GALLERY, sketch
from mamverify.theory.paths.rules import RULES


def test_a_bare_command_draws_and_says_what_is_missing(command):
    finished = command("paths")
    lines = finished.out.splitlines()
    counted, missing = (line.split() for line in lines if line.startswith("newton"))
    assert finished.status == 0
    assert counted == ["newton", "1*", "1*", "2*", "2*", "2*", "3"]
    assert missing[:4] == ["newton", "1", "0.85", "0.45"]
    assert "/\\/\\/\\/\\" in finished.out
    assert max(map(len, lines)) <= 100


def test_a_sketch_has_a_stroke_for_each_move():
    assert sketch("ULUDDLD").splitlines() == [" _/\\   ", "/   \\_ ", "      \\"]


def test_many_paths_are_spread_over_several_tables(command):
    finished = command("paths", "--algorithm", "LR", *["--path", "UD" * 15 + "D"] * 5)
    assert finished.out.count("/\\" * 15) == 5
    assert max(map(len, finished.out.splitlines())) <= 100


def test_json_has_the_rules_and_the_gamblers_ruin(command):
    arguments = ("mm1", "--set", "load=1", "--algorithm", "u-based", "--path", "uudldd")
    (row,) = command("paths", *arguments, "--steps", 19, "--json").json["algorithms"]
    assert row["first_iterate"] == {"UUDLDD": 3}
    assert row["missing"][19] == pytest.approx(1 / 20)


def test_a_large_model_says_that_it_ran_in_float64(command):
    assert "float64" in command("paths", "jackson", "--algorithm", "newton").out


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml")])
@pytest.mark.slow
def test_the_picture_is_saved(command, tmp_path, suffix, start):
    file = tmp_path / f"picture.{suffix}"
    assert command("paths", "mm1", "--algorithm", "LR", "--out", file).status == 0
    assert file.read_bytes().startswith(start)


def test_the_picture_fills_just_the_counted_paths():
    rules = [RULES["u-based"], RULES["newton"]]
    missing = {"u-based": [1, 0.5, 0.25], "newton": [1, 0.1, 0]}
    u_based, newton, chart = counted_paths_figure("a $model", rules, GALLERY, 2, missing).axes
    assert (len(u_based.collections), len(newton.collections)) == (2, 5)
    assert list(u_based.lines[-1].get_ydata()) == [2, 2]
    assert [list(line.get_ydata()) for line in chart.lines[:2]] == [[1, 0.5, 0.25], [1, 0.1]]


def test_the_exact_check_passes(command):
    finished = command("paths", "transient-small", "--check", "--length", 7)
    assert (finished.status, finished.out.count("equal")) == (0, 5)
    assert "All 89 possible paths" in finished.out


def test_a_wrong_rule_exits_with_1(command, monkeypatch):
    monkeypatch.setitem(RULES, "newton", replace(RULES["u-based"], algorithm="newton"))
    arguments = ("paths", "--check", "--length", 5, "--algorithm", "newton")
    finished = command(*arguments)
    assert (finished.status, "G_1 DIFFERS at z^3" in finished.out) == (1, True)
    assert command(*arguments, "--json").json["algorithms"][0]["holds"] is False


def test_a_simulation_agrees(command):
    arguments = ("paths", "reducible", "--simulate", "--samples", 2000, "--seed", 3)
    finished, document = command(*arguments), command(*arguments, "--json").json
    assert (finished.status, "Agrees" in finished.out) == (0, True)
    assert (document["agrees"], document["samples"], document["seed"]) == (True, 2000, 3)
    assert document["lower"][2][2] < 0.5 < document["upper"][2][2]


def test_a_simulation_that_was_cut_off_does_not_claim_agreement(command):
    out = command("paths", "stiff", "--simulate", "--samples", 100, "--moves", 10).out
    assert "Inconclusive" in out
    assert "Agrees" not in out


def test_a_wrong_solver_exits_with_1(command, monkeypatch):
    solve = mv.solve
    monkeypatch.setattr(mv, "solve", lambda model: SimpleNamespace(matrix=solve(model).G.T))
    finished = command("paths", "samuelson", "--simulate", "--samples", 1000)
    assert finished.status == 1
    assert finished.out.count("OUT") == 16
    assert "Disagrees" in finished.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["samuelsen"], ["did you mean 'samuelson'"]),
        (["--algorithm", "newtn"], ["did you mean 'newton'"]),
        (["--algorithm", "IS"], ["invariant-subspace", "no rule"]),
        (["--path", "UD"], ["needs 1 more D"]),
        (["--steps", "-1"], ["--steps", "from 1 to 100"]),
        (["--out", "picture.txt"], [".png", "picture.txt"]),
        (["--seed", "0"], ["--seed needs --simulate"]),
        (["--length", "5"], ["--length needs --check"]),
        (["--check", "--out", "picture.png"], ["--out does not go with --check"]),
        (["--check", "--simulate"], ["--check does not go with --simulate"]),
        (["--simulate", "--confidence", "95"], ["between 0 and 1"]),
    ],
)
def test_bad_input_gets_one_line(command, arguments, words):
    assert command("paths", *arguments).is_one_error(*words)


def test_the_picture_never_replaces_the_model(command, tmp_path):
    path = tmp_path / "model.svg"
    path.write_text("down = 2; local = -3; up = 1")
    assert command("paths", path, "--out", path).is_one_error("overwrite the input")
