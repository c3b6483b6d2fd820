"""The gate fails on a real loss, and not on another machine's rounding."""

import pytest

import mamverify as mv
from mamverify.algorithms.catalogue.rows import Family
from tests.benchmarks.baseline import BASELINE, check
from tests.benchmarks.runs import Run, all_runs

ROWS = BASELINE.lines
U_BASED = Run("qbd", "samuelson", "u-based")
SCORED = [run for run in all_runs() if "digits" in ROWS.get(str(run), {})]
NEAR_NULL = [run for run in SCORED if run.case == "near-null-1e-8"]


class Once:
    """Stands in for the benchmark fixture, so that sabotaged runs stay out of the timings."""

    disabled = False

    def __init__(self):
        self.extra_info = {}

    def __call__(self, function, *arguments):
        return function(*arguments)


@pytest.fixture
def sabotage(monkeypatch):
    """Replaces u-based by another algorithm, or changes each of its iterates."""
    genuine = Family.function

    def install(algorithm="u-based", change=lambda X: X):
        def function(family, twin, name):
            if name != "u-based":
                return genuine(family, twin, name)
            steps = genuine(family, twin, algorithm)
            return lambda equation, **options: map(change, steps(equation, **options))

        monkeypatch.setattr(Family, "function", function)

    return install


@pytest.fixture
def fresh(tmp_path):
    return mv.Baseline(tmp_path / "baseline.json")


def test_a_sound_run_passes_and_records_its_score():
    benchmark = Once()
    check(U_BASED, benchmark)
    assert benchmark.group == "qbd"
    assert benchmark.extra_info["iterations"] == mv.solve(U_BASED.model, "u-based").iterations
    assert benchmark.extra_info["digits"] > 13


def test_a_loss_of_digits_fails(sabotage):
    sabotage(change=lambda X: X * (1 - 1e-12))
    with pytest.raises(AssertionError, match=r": digits fell from 1\d\.\d to 1[12]\."):
        check(U_BASED)


def test_a_loss_in_the_small_entries_alone_fails(sabotage, fresh):
    run = Run("qbd", "graded", "u-based")
    fresh.lines[str(run)] = run.score(run.model)
    sabotage(change=lambda X: X + 1e-17)
    with pytest.raises(AssertionError, match=": entrywise_digits fell"):
        fresh.check(run)


def test_slower_convergence_to_the_same_answer_fails(sabotage):
    sabotage("traditional")
    with pytest.raises(AssertionError, match=r": iterations rose .* `make new-baseline`"):
        check(U_BASED)


def test_a_wrong_answer_fails_even_if_the_baseline_accepts_it(sabotage, fresh):
    sabotage(change=lambda X: X * (1 - 1e-9))
    run = Run("qbd", "small", "u-based")
    fresh.renew([run])
    with pytest.raises(AssertionError, match="the answer is wrong"):
        check(run, baseline=fresh)


def test_multiprecision_has_no_digit_to_spare():
    row = {"status": "converged", "iterations": 8, "digits": 50, "entrywise_digits": 50}
    found = Run("qbd", "bolch", "newton", 50).losses(row | {"digits": 49.9}, row)
    assert found == ["digits fell from 50 to 49.9"]


def test_a_run_without_a_row_names_the_command_that_adds_it():
    with pytest.raises(AssertionError, match="has no baseline; run `make baseline`"):
        check(Run("qbd", "mm2", "u-based", 20))


def test_adding_rows_keeps_the_others_and_only_a_full_renewal_accepts_a_loss(fresh, capsys):
    newton = Run("qbd", "samuelson", "newton")
    better = {"status": "converged", "iterations": 5, "digits": 14, "entrywise_digits": 14}
    fresh.lines = {str(U_BASED): better, "a run that is gone": better}

    fresh.renew([U_BASED, newton], everything=False)
    assert mv.Baseline(fresh.path).lines.keys() == {str(U_BASED), str(newton)}
    assert mv.Baseline(fresh.path).lines[str(U_BASED)] == better
    assert capsys.readouterr().out == "baseline.json has 2 runs: 1 added, 1 dropped\n"

    fresh.renew([U_BASED, newton])
    assert "worse: samuelson u-based float64: iterations rose from 5" in capsys.readouterr().out
    mv.Baseline(fresh.path).check(U_BASED)


@pytest.mark.parametrize("run", NEAR_NULL, ids=str)
def test_other_rounding_passes(run):
    """Renumbering the phases changes the order of every sum, as another BLAS would."""
    model = mv.QBD(**{name: block[::-1, ::-1] for name, block in run.model.arrays().items()})
    assert run.losses(run.score(model), ROWS[str(run)]) == []
