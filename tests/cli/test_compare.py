import pytest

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
