"""What a report says is what its rows say, and saving it destroys nothing."""

import json
import re

import pytest

import mamverify as mv
from mamverify.reports.markup import markdown_text
from tests.support.sweeps import row, save

AUDITED = {"twin": "external", "passed": True, "findings": ""}


def swept(*loads, **columns):
    return [
        row(case=f"mm1[load={x}]", generator="mm1", parameters=f"load={x}", **columns)
        for x in loads
    ]


def test_an_error_too_small_for_a_float_is_not_zero(tmp_path):
    report = mv.report(save(tmp_path, *swept(0.5, 0.6, precision=500, digits=500.5)))
    [file] = report.save_tables(tmp_path, "error", "md")
    assert "| 0.5 | 3.2e-501 |" in file.read_text()


def test_close_values_of_a_swept_parameter_stay_apart_in_a_chart(tmp_path):
    page = mv.report(save(tmp_path, *swept(0.9999, 0.99999))).html
    [group] = json.loads(re.search('id="sweeps-data">(.*?)</script>', page)[1])
    assert [x for x, _ in group["charts"][0]["series"][0]["points"]] == [0.9999, 0.99999]


def test_an_audit_qualifies_its_passes_and_gives_each_command_a_line(tmp_path):
    rows = [
        row(case="a", **AUDITED, certified=False),
        row(case="b", **AUDITED, probability_judged=0.75),
        *(row(case=c, **AUDITED | {"passed": False}, explain=f"explain {c}") for c in "cd"),
    ]
    page = mv.report(save(tmp_path, *rows, command="audit")).html
    assert re.search("passes 2 of 4 cases, 1 of them .* not proved, 1 only .* 0.25 of", page)
    assert "explain c\nexplain d" in page


def test_the_digits_of_two_quantities_are_not_compared(command, tmp_path):
    base, head = (save(tmp_path / q, row(**AUDITED, quantity=q)) for q in ("G", "mean"))
    assert command("compare", base, head).is_one_error("no run in common")


def test_a_name_does_not_become_a_link():
    assert markdown_text("https://a.org www.a.org") == r"https\://a.org www\.a.org"


def test_saving_changes_no_file_without_force(tmp_path):
    report = mv.report(save(tmp_path / "run", row()))
    (mine := tmp_path / "runs.tex").write_text("mine")
    with pytest.raises(mv.ModelError, match=r"runs\.tex exists.*force=True"):
        report.save_tables(tmp_path)
    assert mine.read_text() == "mine"
    assert report.save_tables(tmp_path, force=True) == report.save_tables(tmp_path)
    assert "tabular" in mine.read_text()
