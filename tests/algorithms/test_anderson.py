"""Anderson's acceleration saves steps, and says so when it has not found the minimal solution."""

import warnings

import numpy as np
import pytest

import mamverify as mv
from mamverify.algorithms import catalogue
from tests.support.numbers import correct_digits
from tests.support.runs import model_of


def quietly(model, label="anderson", **options):
    with warnings.catch_warnings(action="ignore", category=mv.ConvergenceWarning):
        return mv.solve(model, label, max_iterations=200, **options)


def digits_of(solution, model):
    return correct_digits(solution.matrix, mv.reference(model, 30).matrix)


@pytest.mark.parametrize(
    "case",
    [
        "transient-small",
        "null-recurrent",
        "near-null-transient-1e-12",
        "weakly-coupled-1e-12",
        "mg1-null-recurrent",
        "mg1-near-null-transient-1e-8",
        "gim1-null-recurrent",
    ],
)
def test_it_finds_the_minimal_solution_beside_another(case):
    solution = quietly(model_of(case))
    assert solution.converged
    assert digits_of(solution, model_of(case)) >= 12


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("case", ["stiff", "stiff-null", "stiff-transient"])
def test_on_a_stiff_model_it_converges_only_if_it_has_the_digits(case, digits):
    solution = quietly(model_of(case), digits=digits)
    assert not solution.converged or digits_of(solution, model_of(case)) >= (digits or 12)


@pytest.mark.parametrize("tol", [None, 1e-8, 0.1])
def test_another_solution_is_not_called_converged(monkeypatch, tol):
    # G is 1/2, and 1 solves the equation too.
    module = "mamverify.algorithms.float64.mg1.perron_iterations"
    monkeypatch.setattr(f"{module}.perron_pair", lambda _model: (1.0, np.ones(1)))
    solution = quietly(mv.MG1([1, -3, 2]), tol=tol)
    assert (solution.G.item(), solution.status) == (1, "stagnated")
    assert "minimal solution" in solution.detail


def test_a_fluid_model_that_borrows_it_has_its_answer_checked_too():
    row = catalogue.family("fluid").algorithm("qbd-reduction")
    assert row.choose(qbd_algorithm="anderson").algorithm.extrapolates


def test_it_takes_a_fraction_of_the_plain_iterations_steps():
    model = model_of("map-ph-1")
    quick, plain = quietly(model), mv.solve(model, "u-based")
    assert quick.converged
    assert 5 * quick.iterations < plain.iterations
    assert not quick.G[:, ~model.down.any(axis=0)].any()


def test_a_tolerance_ends_it_early():
    model = model_of("tandem")
    rough, fine = (quietly(model, tol=tol) for tol in (1e-6, 1e-10))
    assert (rough.status, fine.status) == ("converged", "converged")
    assert rough.iterations < fine.iterations
