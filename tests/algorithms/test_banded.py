"""Skipping what lies far from a band changes the cost of a step, and not the step."""

import numpy as np
import pytest

import mamverify as mv
from mamverify.algorithms.float64.banded import Banded
from tests.support.runs import iterates


def fading(height, width, seed, offset=0):
    distance = abs(np.subtract.outer(np.arange(height) + offset, np.arange(width)))
    return np.random.default_rng(seed).normal(size=(height, width)) * 0.03**distance


def neighbours(order, seed):
    """Rates of moving to the next phase and to the one before."""
    rates = np.random.default_rng(seed).uniform(0.05, 0.1, (2, order - 1))
    return np.diag(rates[0], 1) + np.diag(rates[1], -1)


def qbd(moves, down, up, killing=0):
    local = moves - np.diag(moves.sum(axis=1) + down + up + killing)
    rows = "substochastic" if killing else None
    return mv.QBD(down=np.diag(down), local=local, up=np.diag(up), rows=rows)


def fluid(moves, rates):
    return mv.Fluid(generator=moves - np.diag(moves.sum(axis=1)), rates=rates)


@pytest.fixture
def narrow_products(monkeypatch):
    """For each product of bands, whether it skipped anything."""
    seen, multiply = [], Banded.__matmul__
    monkeypatch.setattr(
        Banded, "__matmul__", lambda a, b: seen.append(a.is_narrow) or multiply(a, b)
    )
    return seen


@pytest.mark.parametrize("offset", [0, 120, -90])
@pytest.mark.parametrize("scale", [1, 1e-100, 1e100])
def test_a_product_of_bands_is_the_whole_product(offset, scale):
    left, right = scale * fading(170, 131, 1, offset), fading(131, 150, 2, -offset)
    assert Banded(left).is_narrow
    assert abs(Banded(left) @ Banded(right) - left @ right).max() < 1e-14 * scale


@pytest.mark.parametrize("entry", [1e-20, np.inf, np.nan])
def test_a_lone_entry_far_from_the_band_is_kept(entry):
    left = np.eye(200)
    left[3, 190] = entry
    with np.errstate(invalid="ignore"):
        np.testing.assert_equal((Banded(left) @ Banded(np.eye(200)))[3, 190], entry)


@pytest.mark.parametrize(("load", "killing"), [(0.8, 0), (1.3, 0), (1, 0.01)])
def test_a_banded_qbd_keeps_its_steps(load, killing, narrow_products):
    model = qbd(neighbours(200, 3), np.ones(200), load * np.linspace(0.9, 1.1, 200), killing)
    skipping, whole = (iterates(model, f"{name}-reduction", 6) for name in ("compressed", "thin"))
    assert any(narrow_products)
    assert abs(np.array(skipping) - whole).max() < 1e-14


@pytest.mark.parametrize(("lowest", "highest"), [(-3, 2), (-2, 3)])
def test_a_banded_fluid_model_keeps_its_digits(lowest, highest, narrow_products):
    moves = neighbours(300, 4)
    model = fluid(moves + moves.T, np.linspace(lowest, highest, 300))
    Psi = mv.solve(model, "compressed-doubling").Psi
    assert any(narrow_products)
    assert abs(Psi - mv.solve(model, "accurate-doubling").Psi).max() < 1e-13


def test_a_negligible_move_counts_when_it_is_the_only_way_back(narrow_products):
    moves = neighbours(192, 5)
    moves[95, 96] = moves[96, 95] = 0
    moves[0, 191] = moves[191, 0] = 1e-30
    model = qbd(moves + moves.T, np.repeat([1.0, 4.0], 96), np.repeat([2.0, 1.0], 96))
    G = mv.solve(model, "compressed-reduction", max_iterations=200).G
    assert any(narrow_products)
    assert abs(G - mv.solve(model, "accurate-reduction", max_iterations=200).G).max() < 1e-12
