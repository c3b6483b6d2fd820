import itertools
import time

import numpy as np
import pytest

import mamverify as mv
from mamverify.algorithms.catalogue.rows import Family
from mamverify.experiments.measure import Settings, Subject, measure
from tests.support.numbers import correct_digits
from tests.support.runs import model_of


@pytest.fixture
def replace_algorithm(monkeypatch):
    """Runs `broken(the real iterates)` in place of every algorithm but the reference's."""

    def replace(broken):
        real = Family.function

        def function(family, twin, name):
            found = real(family, twin, name)
            if name != "u-based":
                return found
            return lambda equation, **options: broken(found(equation, **options))

        monkeypatch.setattr(Family, "function", function)

    return replace


def row_of(case, algorithm="u-based", **settings):
    return measure(Subject(case, model_of(case)), algorithm, Settings(**settings)).row


def test_an_iteration_limit_warns_and_returns_that_iterate():
    with pytest.warns(mv.ConvergenceWarning, match="iteration limit after 2"):
        solution = mv.solve(mv.QBD(down=2, local=-3, up=1), "u-based", max_iterations=2)
    assert (solution.status, solution.converged) == ("iteration limit", False)
    assert pytest.approx(6 / 7) == solution.G


def test_a_time_limit():
    with pytest.warns(mv.ConvergenceWarning):
        solution = mv.solve(model_of("mm1-null"), "natural", time_limit=0)
    assert (solution.status, solution.iterations) == ("time limit", 1)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("algorithm", ["cyclic-reduction", "ramaswami-reduction"])
def test_a_step_that_repeats_an_early_iterate_does_not_meet_a_tolerance(algorithm, digits):
    model = model_of("mg1-batch")
    solution = mv.solve(model, algorithm, digits, tol=1e-14)
    assert correct_digits(solution.G, mv.reference(model, 20).matrix) > 13


def test_a_tolerance_below_rounding_stagnates():
    with pytest.warns(mv.ConvergenceWarning):
        solution = mv.solve(model_of("dense"), "newton", tol=1e-30)
    assert solution.status == "stagnated"
    assert correct_digits(solution.G, mv.reference(model_of("dense"), 20).matrix) > 13


@pytest.mark.parametrize("algorithm", ["traditional", "u-based", "lowest-trough"])
def test_steps_that_vanish_far_from_the_limit_are_not_convergence(algorithm):
    # The second phase climbs for 1e20 steps before it turns round.
    model = mv.load_case("latouche-ramaswami", p="1e-20").model
    with pytest.warns(mv.ConvergenceWarning):
        assert not mv.solve(model, algorithm, max_iterations=500).converged


@pytest.mark.parametrize("fault", [np.nan, np.inf])
def test_a_breakdown_keeps_the_last_good_iterate(replace_algorithm, fault):
    replace_algorithm(lambda steps: itertools.chain([next(steps)], [np.full((1, 1), fault)]))
    with pytest.warns(mv.ConvergenceWarning, match="breakdown"):
        solution = mv.solve(mv.QBD(down=2, local=-3, up=1), "u-based")
    assert (solution.iterations, solution.G.item()) == (1, pytest.approx(2 / 3))


def test_the_monotonicity_check_catches_a_step_backwards(replace_algorithm):
    assert row_of("butools", digits=30)["monotone"]
    replace_algorithm(lambda steps: (G * "1/2" if n == 3 else G for n, G in enumerate(steps)))
    row = row_of("butools", digits=30)
    assert (row["status"], row["monotone_in_theory"], row["monotone"]) == ("converged", True, False)
    assert (row["monotonicity_violations"], row["max_overshoot"]) == (1, 0)
    assert row["max_decrease"] > 0.2


def test_the_monotonicity_check_catches_a_tiny_overshoot(replace_algorithm):
    replace_algorithm(lambda steps: (G + "1e-25" for G in steps))
    row = row_of("butools", digits=30)
    assert (row["monotone"], row["max_decrease"]) == (False, 0)
    assert row["max_overshoot"] == pytest.approx(1e-25, rel=1e-6, abs=0)


def test_a_run_that_raises_or_is_too_large_is_a_row(replace_algorithm):
    refused = row_of("dense-100", "newton[linear_solver=direct-sum]", memory_limit=2**30)
    assert refused["status"] == "refused"
    assert "2.2 GiB" in refused["detail"]
    replace_algorithm(lambda steps: ({}[n] for n, _ in enumerate(steps)))
    assert row_of("butools")["status"] == "failed"


def test_measuring_is_not_timed(monkeypatch):
    from mamverify.grading.trace import Watch

    clock = [0.0]
    monkeypatch.setattr(time, "process_time", lambda: clock[0])
    monkeypatch.setattr(Watch, "__call__", lambda *_: clock.__setitem__(0, clock[0] + 1))
    assert row_of("butools")["cpu_time"] == 0
    assert clock[0] > 5


def test_the_harness_sees_the_digits_that_plain_cyclic_reduction_loses():
    row = row_of("near-null-1e-8", "cyclic-reduction")
    assert row["residual"] < 1e-14
    assert row["digits"] < 11 < 15 < row["attainable_digits"]


def test_a_trace_shows_the_order_and_rate_of_convergence():
    model = mv.QBD(down=2, local=-3, up=1)
    linear = mv.solve(model, "u-based", trace=True)
    assert list(linear.trace.iteration) == list(range(1, linear.iterations + 1))
    assert linear.trace.error[2] == pytest.approx(1 / 15)
    assert (linear.trace.rate[20], linear.trace.order[20]) == pytest.approx(
        (0.5, 1), rel=1e-4, abs=0
    )
    quadratic = mv.solve(model, "logarithmic-reduction", digits=100, trace=True).trace
    assert quadratic.order[6] == pytest.approx(2, rel=1e-4, abs=0)
    assert mv.solve(model).trace is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"algorithm": "newtn"}, "did you mean 'newton'"),
        ({"algorithm": None}, "unknown qbd algorithm"),
        ({"algorithm": "newton", "shift": "on"}, "did you mean 'one'"),
        ({"algorithm": "newton", "shfit": "one"}, "did you mean 'shift'"),
        ({"algorithm": "lowest-trough", "shift": "one"}, "lowest-trough: unknown option 'shift'"),
        ({"shift": "one"}, "auto chooses its own options"),
        ({"digit": 30}, "did you mean 'digits'"),
        ({"digits": 0}, "digits must be a whole number from 1 to 10000"),
        ({"digits": 10**9}, "digits must be"),
        ({"digits": 30.5}, "digits must be"),
        ({"digits": True}, "digits must be"),
        ({"digits": 30, "engine": "flnt"}, "did you mean 'flint'"),
        ({"engine": "mpmath"}, "pass digits="),
        ({"tol": -1}, "tol must be"),
        ({"tol": np.nan}, "tol must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"z": 1.5}, "unit disc"),
        ({"z": "half"}, "not a number"),
        ({"s": 1}, "pass z instead"),
        ({"algorithm": "newton", "shift": "one", "z": 0.5}, "a shift needs"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, words):
    with pytest.raises(mv.ModelError, match=words):
        mv.solve(model_of("samuelson"), **arguments)


def test_a_case_is_not_a_model():
    with pytest.raises(mv.ModelError, match=r"\.model"):
        mv.solve(mv.load_case("mm1"))


@pytest.mark.parametrize("limit", [[[1.5]], [[-0.1]]])
def test_a_limit_that_is_no_probability_is_not_convergence(replace_algorithm, limit):
    replace_algorithm(lambda _: itertools.repeat(np.array(limit)))
    with pytest.warns(mv.ConvergenceWarning, match="theory rules out"):
        assert mv.solve(model_of("mm1-transient"), "u-based").status == "stagnated"


@pytest.mark.parametrize("jumps", [1, 2])
def test_a_transient_limit_that_rounding_has_moved_is_not_convergence(jumps):
    stiff = model_of("stiff-transient")
    rises = [stiff.up / jumps] * jumps
    model = mv.MG1([stiff.down, stiff.local, *rises]) if jumps > 1 else stiff
    with pytest.warns(mv.ConvergenceWarning, match="theory rules out"):
        moved = mv.solve(model, "u-based")
    right = mv.solve(model, "u-based", digits=16)
    assert right.converged
    assert abs(moved.G - np.array(right.G.tolist(), dtype=float)).max() > 1e-5
