"""A chooser's trial: given up soon if it will not pay, and never trusted where it can deceive."""

import numpy as np
import pytest

import mamverify as mv
from benchmarks import workloads
from mamverify.solving.choosers import choose, skip_free
from mamverify.solving.course import Trial
from mamverify.solving.runs import limits_for, run_algorithm
from mamverify.solving.twins import twin_for
from tests.support.numbers import entrywise_digits


def on_trial(model, allowance, digits=None, observer=None, tol=None, **more):
    first, otherwise = (choose(model, name) for name in ("u-based", "accurate-reduction"))
    trial = Trial(first.algorithm, first.options, allowance, otherwise, **more)
    twin = twin_for(model, digits)
    return run_algorithm(model, trial, twin, limits_for(trial, twin, tol), observer)


def walk(load):
    return mv.QBD(down=[[1]], local=[[-1 - load]], up=[[load]])


@pytest.mark.parametrize("digits", [None, 25])
@pytest.mark.parametrize(("load", "label"), [(0.25, "u-based"), (0.96875, "accurate-reduction")])
def test_the_result_and_the_observer_have_what_ran_last(load, label, digits):
    seen = []
    solution = on_trial(walk(load), 100, digits, lambda X, _: seen.append(X))
    assert (solution.label, solution.iterations) == (label, len(seen))
    assert abs(solution.G[0, 0] - 1) < 10.0 ** -(digits or 14)


def test_a_slow_rate_ends_a_trial_long_before_its_allowance(monkeypatch):
    solves = []
    monkeypatch.setattr(
        "mamverify.algorithms.float64.qbd.iterations.solve",
        lambda A, B: solves.append(A) or np.linalg.solve(A, B),
    )
    assert on_trial(walk(0.999), 500).label == "accurate-reduction"
    assert 0 < len(solves) < 60


def test_a_tolerance_stops_a_trial_and_an_unsound_answer_does_not_count():
    assert on_trial(walk(0.25), 100, tol=1e-3).iterations < 8
    assert on_trial(walk(0.25), 100, is_sound=lambda _: False).label == "accurate-reduction"


@pytest.mark.parametrize(
    ("load", "label"), [(0.2, "accurate-iteration"), (0.95, "refined-quasi-newton")]
)
def test_long_jumps_with_phases_that_seldom_change_need_no_doubling(load, label):
    model = mv.MG1(workloads.dominant_mg1(12, 100, load))
    solution = mv.solve(model)
    assert solution.label == label
    assert entrywise_digits(solution.G, mv.reference(model, 16).matrix) > 13


def test_an_iteration_that_only_seems_to_have_stopped_is_refused():
    # Phase 3 climbs for ages, and then ends in phase 1 twice as often as in phase 2.
    blocks = np.array([np.diag([2.0, 2, 1]), np.zeros((3, 3)), np.diag([1.0, 1, 2])])
    blocks[1, 2, :2], blocks[1, :2, 2] = [2e-20, 1e-20], 1e-22
    model = mv.MG1(blocks, time="continuous", rows="normalize")
    stuck = mv.solve(model, "accurate-iteration")
    assert stuck.converged
    assert abs(stuck.G - mv.solve(model, "ramaswami-reduction").G).max() > 0.01
    assert not skip_free.contracts(model, stuck.G)


@pytest.mark.slow
def test_the_small_entries_of_a_large_r_keep_13_digits():
    model = mv.load_case("gim1-multiserver-jobs", servers=80, big=40).model
    solution = mv.solve(model)
    assert solution.label == "accurate-iteration"
    assert entrywise_digits(solution.R, mv.reference(model, 16).matrix) > 13.3
