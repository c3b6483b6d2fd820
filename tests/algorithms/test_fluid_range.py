"""Fluid models whose rates span much of float64's range."""

import numpy as np
import pytest

import mamverify as mv


@pytest.mark.parametrize("unit", [1e140, 1.0, 1e-60])
def test_psi_does_not_depend_on_the_unit_of_time(unit):
    # X^2 - (2 + 2e-220) X + 1e-220 = 0, whose smaller root is 5e-221.
    model = mv.Riccati(A=2e-220 * unit, B=1e-220 * unit, C=unit, D=2 * unit)
    assert mv.solve(model).Psi[0, 0] == pytest.approx(5e-221, rel=1e-14, abs=0)


@pytest.mark.parametrize("name", ["matrix", "Psi"])
def test_rates_too_far_apart_for_float64_are_warned_of(name):
    model = mv.Riccati(A=2e148, B=1e-168, C=1e148, D=2e148)
    with pytest.warns(mv.AccuracyWarning, match="about 7 correct digits, as it underflows"):
        getattr(solution := mv.solve(model), name)
    assert solution.U[0, 0] == pytest.approx(-2e148, rel=1e-13, abs=0)
    assert float(mv.solve(model, digits=16).Psi[0, 0] * 10**317) == pytest.approx(2.5)


def test_an_unproved_matrix_is_not_what_cancellation_left():
    generator = np.array([[0, 1.8e5, 5.1e5], [3e5, 0, 6.9e140], [7.8e-130, 7.8e140, 0]])
    model = mv.Fluid(generator=generator, rates=[1, 1, -2], rows="normalize")
    assert mv.reference(model, 15, quantity="U").matrix[0, 0] == 0
