import os
import re
import signal

import psutil
import pytest

import mamverify as mv
from mamverify.algorithms import catalogue
from mamverify.cli.ranges import values_in
from mamverify.cli.selection import plan_from
from mamverify.experiments.measure import Subject
from mamverify.experiments.sweeps.workers import objection
from tests.support.sweeps import assert_same_but_for_time, saved_count, start_command, wait_until


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_run_prints_tables_saves_everything_and_keeps_the_run_before(command, tmp_path):
    first = command("run", "stiff-cycle", "--max-iterations", 40)
    assert first.status == 0
    assert max(map(len, first.out.splitlines())) <= 100
    assert "the level falls on average" in first.out
    assert "iteration limit" in first.out
    for algorithm in catalogue.family("qbd").algorithms:
        assert first.out.count(f"\n{algorithm.name} ") == 2
    files = {
        name: (tmp_path / "results" / name).read_bytes() for name in ("rows.csv", "report.html")
    }

    second = command("run", "--case", "dense", "--m", "2..3", "--algorithm", "CR", "--json")
    shown = [(row["m"], row["parameter_m"], row["precision"]) for row in second.json]
    assert shown == [(2, 2, None), (2, 2, 50), (3, 3, None), (3, 3, 50)]
    assert "earlier" in second.err
    assert {name: (tmp_path / "results/earlier/1" / name).read_bytes() for name in files} == files
    assert command("run", "--resume", "--json").json == second.json


@pytest.mark.slow
def test_a_run_that_names_no_case_prints_findings_and_its_rows_only_on_request(command):
    chosen = "--family", "tree", "--tag", "published", "--algorithm", "newton"
    brief = command("run", *chosen, "--digits", "float64")
    assert brief.status == 0
    assert len(brief.out.splitlines()) <= 24
    assert re.search(r"tree-nine-phases-critical +none +1 of 1 +newton \(\d\.\d\)", brief.out)
    assert "\nnewton " not in brief.out
    rows = command("run", "--resume", "--json").json
    assert command("run", "--resume", "--verbose").out.count("\nnewton ") == len(rows)


def test_options_choose_cases():
    def names(**options):
        return [source.name for source in plan_from(options).sources]

    assert names(everything=True) == mv.case_names()
    assert names(family="qbd", tags=["stiff"]) == mv.case_names("qbd", "stiff")
    assert names(cases=["mm1"], family="qbd") == ["mm1"]
    assert names(cases=["low-rank"], rank=["1", "3"], parameters=["load=0.5"]) == [
        "low-rank[rank=1,load=0.5]",
        "low-rank[rank=3,load=0.5]",
    ]
    assert names(family="qbd", tags=["near-null"], drift=["-1e-9"]) == ["near-null[drift=-1e-9]"]


@pytest.mark.parametrize(
    ("options", "is_left_out"),
    [
        ({"everything": True}, True),
        ({"family": "qbd", "tags": ["published"]}, True),
        ({"family": "qbd", "tags": ["published"], "time_limit": 120}, False),
        ({"family": "qbd", "cases": ["jackson"]}, False),
    ],
)
def test_a_survey_leaves_out_slow_runs_but_a_name_or_a_limit_brings_them_back(options, is_left_out):
    plan = plan_from(options | {"algorithms": ["cyclic-reduction"]})
    runs = [run for run in plan if run.source.name == "jackson"]
    subject = Subject("jackson", runs[0].source.build())
    quick, slow = (objection(subject, r.algorithm, r.settings, r.is_of_a_survey) for r in runs)
    assert quick is None
    assert ("name the case" in (slow or "")) == is_left_out


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..3,10", "1 2 3 10"),
        ("50..10:20", "50 30 10"),
        ("8..100:x2", "8 16 32 64"),
        ("-1e-2..-1e-8:x100", "-0.01 -1e-4 -1e-6 -1e-8"),
        ("1e-2..1e-4:x0.1", "0.01 1e-3 1e-4"),
        ("0.1..0.3:0.1", "0.1 0.2 0.3"),
        ("-1..1", "-1 0 1"),
        ("4..4:x2", "4"),
        ("1/3, up", "1/3 up"),
    ],
)
def test_ranges(text, values):
    assert values_in("--m", text) == values.split()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("samuelsen", "did you mean 'samuelson'"),
        ("--tag near-nul", "did you mean 'near-null'"),
        ("--tag transient --tag positive-recurrent", "no case has the tags"),
        ("--algorithm newtn", "did you mean 'newton'"),
        ("--digits fifty", "--digits takes float64"),
        ("--digits 1000000", "digits must be"),
        ("dense --m 1..5:0", "a range is like"),
        ("dense --m 1..5:x1", "a range is like"),
        ("dense --m 1..nan", "a range is like"),
        ("dense --m 1..2..3", "a range is like"),
        ("dense --m 1..1e9", "more than 10000 values"),
        ("near-null --drift -1e-2..1e-2:x10", "a range is like"),
        ("near-null --drift 2", "near-null[drift=2]"),
        ("dense --set load", "NAME=VALUE"),
        ("--resume", "no saved run"),
        ("mm1 --resume", "no saved run"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(command, tmp_path, arguments, words):
    assert command("run", *arguments.split()).is_one_error(words)
    assert not list(tmp_path.iterdir())


def test_a_file_is_no_folder_to_save_in(command, tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert command("run", "mm1", "--out", "notes").is_one_error("notes is a file")


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_the_worker_starts_ends_the_run_in_one_line(ending):
    def is_importing(process):
        return any("numpy" in part.path for part in process.memory_maps())

    with start_command("run", "samuelson") as run:
        wait_until(lambda: any(map(is_importing, workers_of(run))))
        os.killpg(run.pid, ending)
        _, complaint = run.communicate(timeout=120)
    assert run.returncode == 130
    (last,) = complaint.splitlines()
    assert last.startswith("Interrupted.")


def workers_of(run):
    children = psutil.Process(run.pid).children()
    return [child for child in children if "--process-name" in child.cmdline()]


@pytest.mark.slow
def test_resume_after_ctrl_c_and_after_a_kill(command, tmp_path):
    cases, folder = ["samuelson", "stiff-cycle"], tmp_path / "results"
    with start_command("run", *cases, "--max-iterations", 40, "--jobs", 2) as run:
        wait_until(lambda: saved_count(folder) >= 2)
        os.killpg(run.pid, signal.SIGINT)
        _, complaint = run.communicate(timeout=120)
    assert run.returncode == 130
    assert "mamverify run --resume --out results" in complaint
    assert "Traceback" not in complaint

    so_far = saved_count(folder)
    with start_command("run", "--resume") as run:
        wait_until(lambda: saved_count(folder) > so_far)
        workers = workers_of(run)
        run.kill()
        run.communicate(timeout=120)  # it returns once the workers have let go of the pipes too
    assert workers
    assert command("report").status == 0
    assert "These results are incomplete" in (folder / "report.html").read_text()

    assert command("run", "--resume").status == 0
    serial = mv.run(cases, max_iterations=40)
    assert saved_count(folder) == len(serial)
    assert_same_but_for_time(mv.load_results(folder), serial)
