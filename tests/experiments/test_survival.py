import json

import pytest

import mamverify as mv
from mamverify.experiments.storage.results import Results
from mamverify.experiments.survival import Survival
from mamverify.reports.comparison import Allowances, compared

pytestmark = pytest.mark.slow
ALGORITHMS = ["cyclic-reduction", "accurate-reduction"]


@pytest.fixture(scope="module")
def rows():
    return mv.run(["daigle-lucantoni"], ALGORITHMS, digits=[None])


def test_the_columns_are_the_verdicts_on_the_algorithms_own_distribution(rows):
    model = mv.load_case("daigle-lucantoni").model
    with pytest.warns(mv.AccuracyWarning):
        mean = mv.stationary(model, algorithm=ALGORITHMS[0]).mean
    assert rows.mean_digits[0] == pytest.approx(mv.verify(model, mean, quantity="mean").digits)
    assert rows.tail_digits[0] < rows.mean_digits[0] < 10 < rows.tail_digits[1]


def test_the_far_tail_is_at_a_round_level_and_needs_a_stable_model():
    model, unstable = mv.QBD(down=2, local=-3, up=1), mv.QBD(down=1, local=-3, up=2)
    assert Survival(model).columns(mv.solve(model))["tail_level"] == 100  # 2^-51 > 1e-20 > 2^-101
    assert Survival(unstable).columns(mv.solve(unstable)) == {}


def test_a_tail_too_far_to_walk_to_gives_way_to_a_nearer_one():
    model = mv.load_case("mg1-dense-1500-blocks").model
    assert mv.stationary(model).tail(1000) > 1e-20
    row = Survival(model).columns(mv.solve(model))
    assert (row["tail_level"], row["tail_digits"] > 12) == (10, True)


def test_the_report_shows_them(rows, tmp_path):
    report = mv.report(rows)
    report.save_tables(tmp_path)
    assert 'id="survival"' in report.html
    assert "far tail: median" in (tmp_path / "survival.tex").read_text()
    assert "mean & tail" in (tmp_path / "runs.tex").read_text()


def test_lost_digits_are_a_regression_and_an_older_run_is_not(rows, tmp_path):
    def worse(before, after):
        return {
            each.change.measure for each in compared(before, after, Allowances(0.5, 0, None)).worse
        }

    now = Results.of(rows).rows
    assert worse(now, [row | {"tail_digits": 2.0} for row in now]) == {"tail_digits"}
    added = ("mean_digits", "tail_digits", "tail_level")
    lines = [{"format": 1, "planned": 2}] + [
        {"index": index, "row": {k: v for k, v in row.items() if k not in added}}
        for index, row in enumerate(now)
    ]
    (tmp_path / "rows.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    older = Results.read(tmp_path).rows
    assert worse(now, older) == worse(older, now) == set()
    assert 'id="survival"' not in mv.report(tmp_path).html


@pytest.mark.filterwarnings("ignore::mamverify.ConvergenceWarning")
def test_a_matrix_that_gives_no_distribution_leaves_no_digit():
    """With Psi = 2, K is 0, and beyond that the density grows."""
    model = mv.Fluid(generator=[[-2, 2], [1, -1]], rates=[1, -1])
    for wrong in (2.0, 3.0):
        row = Survival(model).columns(mv.solve(model, lambda _, wrong=wrong: wrong))
        assert row["mean_digits"] == row["tail_digits"] == 0
