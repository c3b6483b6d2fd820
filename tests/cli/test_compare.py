import json
import re
import shlex

import pytest

import mamverify as mv
from mamverify.reports.text import printable
from tests.support.sweeps import AWKWARD_NAME, SAMPLE, row, save

NO_ANSWER = dict.fromkeys(("digits", "entrywise_digits", "iterations", "cpu_time", "monotone"))
AUDITED = {"status": "answered", "iterations": None, "passed": True, "findings": ""}


@pytest.fixture
def compare(command, tmp_path):
    def run(before, after, *options):
        return command(
            "compare", save(tmp_path / "a", *before), save(tmp_path / "b", *after), *options
        )

    return run


def test_a_run_is_no_worse_than_itself(command):
    finished = command("compare", SAMPLE, SAMPLE, "--time")
    assert (finished.status, finished.out) == (0, "Runs that got worse: none. Compared: 8.\n")


@pytest.mark.parametrize(
    ("before", "after", "options", "worse"),
    [
        ({}, {"digits": 14.0}, "", "digits"),
        ({}, {"digits": 14.0}, "--allow-digits 2", ""),
        ({}, {"entrywise_digits": 3.0}, "", "entrywise_digits"),
        ({"digits": 30.0}, {"digits": 15.1}, "", ""),
        ({"precision": 50, "digits": 60.0}, {"precision": 50, "digits": 52.0}, "", ""),
        ({"precision": 50, "digits": 60.0}, {"precision": 50, "digits": 48.0}, "", "digits"),
        ({}, {"iterations": 9}, "", "iterations"),
        ({}, {"iterations": 9}, "--allow-iterations 1", ""),
        ({}, {"status": "stagnated"}, "", "status"),
        ({"status": "iteration limit", "digits": 3.0}, {"iterations": 900}, "", ""),
        ({"status": "stagnated"}, {"status": "breakdown"}, "", "status"),
        ({}, {"status": "failed"} | NO_ANSWER, "--time", "status digits entrywise_digits"),
        ({"status": "skipped"} | NO_ANSWER, {}, "--time", ""),
        ({}, {"negative_entries": 2}, "", "negative_entries"),
        ({}, {"monotone": False, "certified": False}, "", "monotone certified"),
        ({}, {"cpu_time": 9.0}, "", ""),
        ({}, {"cpu_time": 0.02}, "--time", "cpu_time"),
        ({}, {"cpu_time": 0.02}, "--time-factor 3", ""),
        ({"status": "time limit"}, {"status": "time limit", "digits": 2.0}, "", ""),
        (AUDITED, AUDITED | {"algorithm": "renamed"}, "", ""),
        (AUDITED, AUDITED | {"passed": False, "findings": "transposed"}, "", "passed findings"),
    ],
)
def test_what_counts_as_worse(compare, before, after, options, worse):
    finished = compare([row(**before)], [row(**after)], "--json", *options.split())
    assert [each["measure"] for each in finished.json["worse"]] == worse.split()
    assert finished.status == (1 if worse else 0)


def test_a_lost_run_is_worse_and_a_new_one_is_not(compare):
    assert compare([row()], [row(), row(case="b", digits=1.0)]).status == 0
    finished = compare([row(), row(case=AWKWARD_NAME)], [row(digits=9.99)])
    assert finished.status == 1
    assert "missing" in finished.out
    assert "15.5" in finished.out
    assert "9.9" in finished.out
    assert "\x1b" not in finished.out


def test_bad_input(compare, command, tmp_path):
    assert compare([row()], [row(case="b")]).is_one_error("no run in common")
    assert compare([row()], [row()], "--time-factor", 0).is_one_error("at least 1")
    assert compare([row()], [row()], "--allow-digits", "nan").is_one_error("--allow-digits")
    assert command("compare", SAMPLE, tmp_path / "absent").is_one_error("no saved run")


def test_gains_are_listed_and_fail_nothing(compare):
    finished = compare([row(digits=9.0, status="stagnated")], [row()], "--json")
    assert [each["measure"] for each in finished.json["better"]] == ["status", "digits"]
    assert finished.status == 0


def test_the_summary_has_losses_gains_and_a_command_for_each_loss(compare):
    mine = AUDITED | {"twin": "external", "solver": "mine.py:f[omega=1.9]", "iterations": 9}
    before = [row(case=case, **mine) for case in ("bolch", "mm1", "small", "samuelson")]
    before[2] |= {"quantity": "R"}
    after = [
        before[0] | {"digits": 11.0, "entrywise_digits": 10.0},
        before[1] | {"iterations": 5},
        before[2] | {"entrywise_digits": 4.0},
    ]
    finished = compare(before, after, "--markdown")
    worse, better = finished.out.split("### Better")
    assert finished.status == 1
    assert "| bolch | newton | float64 | digits | 15.5 | 11.0 |" in worse
    assert "| mm1 | newton | float64 | iterations | 9 | 5 |" in better
    assert [line for line in worse.splitlines() if line.startswith("mamverify")] == [
        "mamverify explain 'mine.py:f[omega=1.9]' bolch",
        "mamverify explain 'mine.py:f[omega=1.9]' small --quantity=R --entrywise",
    ]


def test_names_stay_text_in_the_summary(compare):
    name = f"```\n# {AWKWARD_NAME}"
    rows = [row(case="bolch", algorithm=name, digits=digits) for digits in (15.0, 3.0)]
    table, fenced = compare(rows[:1], rows[1:], "--markdown").out.split("\n````sh\n")
    assert not re.search(r"(?<!\\)[<`\[]", table)
    assert len(fenced.splitlines()) == 2
    assert shlex.split(fenced)[:4] == ["mamverify", "explain", printable(name), "bolch"]


def test_baselines_are_compared_as_the_gate_would(command, tmp_path):
    base = SAMPLE.with_name("baseline-format-1.json")
    head, stored = tmp_path / "head.json", json.loads(base.read_text())
    line = stored["runs"]["samuelson"]
    for lost, steps, status in (0.9, 8, 0), (1.1, 0, 1), (0, 9, 1):
        new = line | {"digits": line["digits"] - lost, "iterations": line["iterations"] + steps}
        head.write_text(json.dumps(stored | {"runs": stored["runs"] | {"samuelson": new}}))
        finished = command("compare", base, head, "--markdown")
        assert finished.status == status == len(mv.Baseline(base).trials[0].losses(new, line))
    assert f"mamverify explain {stored['audit']['solver']} samuelson" in finished.out
    assert command("compare", base, SAMPLE).is_one_error("baseline")
    assert command("compare", base, tmp_path / "absent.json").is_one_error("no baseline")
