"""Solvers that yield. All but the last test call them in this process, which costs no start."""

import itertools
import time

import numpy as np
import pytest

import mamverify as mv
from mamverify.experiments.storage.results import Results


def u_based(model):
    local = model.local - np.eye(model.order) * (model.time == "discrete")
    G = np.zeros(model.shape)
    while True:
        G[:] = np.linalg.solve(-local - model.up @ G, model.down)
        yield G


def heron(model):
    """Newton's method for 2 - 3x + x^2 = 0."""
    x = 0.0
    yield x
    for _ in range(9):
        x -= (2 - 3 * x + x * x) / (2 * x - 3)
        yield x


QUEUE = {"queue": mv.QBD(down=2, local=-3, up=1)}


def test_an_endless_solver_gets_what_the_catalogue_gets(here, tmp_path):
    row = mv.audit(u_based, "butools", out=tmp_path).iloc[0]
    ours = mv.solve(mv.load_case("butools").model, "u-based", trace=True)
    assert (row.status, row.passed, row.monotone) == ("answered", True, True)
    assert row.iterations == ours.iterations
    assert row.order == pytest.approx(1, abs=0.05)
    errors = Results.read(tmp_path).entries[0].trace["error"]
    assert errors[:5] == pytest.approx(list(ours.trace["error"][:5]), rel=1e-5, abs=0)


def test_a_solver_that_ends_is_counted_from_zero_until_it_settles(here):
    row = mv.audit(heron, QUEUE).iloc[0]
    assert (row.passed, row.iterations) == (True, 7)
    assert row.order == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("iterates", "status", "passed", "monotone"),
    [
        ([0.5, 1.5, 1.0], "answered", True, False),
        ([0.5, 1.0, 0.9], "answered", False, False),
        ([0.5, np.nan], "bad answer", False, True),
        ([0.5, np.eye(2)], "bad answer", False, True),
        ([0.5, "x"], "bad answer", False, True),
        (itertools.cycle([0.25, 0.5]), "iteration limit", False, False),
    ],
)
def test_how_the_iterates_end(here, iterates, status, passed, monotone):
    row = mv.audit(lambda model: iter(iterates), QUEUE, max_iterations=20).iloc[0]
    assert (row.status, row.passed, row.monotone) == (status, passed, monotone)


def test_no_iterate_is_no_answer(here):
    assert mv.audit(lambda model: iter(()), QUEUE).status[0] == "no answer"


def test_exact_iterates_are_followed_to_the_digits_asked_for(here):
    def thirds(model):
        return ("0." + "9" * 3 * n for n in itertools.count(1))

    row = mv.audit(thirds, QUEUE, min_digits=40).iloc[0]
    assert row.passed
    assert 14 <= row.iterations <= 20


def test_the_iterates_of_another_quantity(here):
    row = mv.audit(lambda model: (1 - 0.1**n for n in range(1, 14)), QUEUE, quantity="mean").iloc[0]
    assert (row.passed, row.iterations, row.monotone) == (True, 13, True)


@pytest.mark.slow
def test_a_solver_that_hangs_keeps_the_iterates_that_it_gave():
    def hangs(model):
        yield from (0.9, 0.99)
        time.sleep(600)

    row = mv.audit(hangs, QUEUE, time_limit=1.5).iloc[0]
    assert (row.status, row.passed, row.iterations) == ("time limit", False, 2)
    assert row.digits == pytest.approx(2)


def test_iterates_that_cannot_be_measured_are_not_called_monotone(here):
    def total(model):
        yield from (mv.stationary(model).level(0).sum() * share for share in (1, 0.5, 1, 1))

    (row,) = mv.audit(total, "samuelson", quantity="level(0)").itertuples()
    assert row.passed
    assert str(row.monotone) == "<NA>"
