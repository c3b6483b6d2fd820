"""Structure changes the cost of a step, and not the step."""

import numpy as np
import pytest

import mamverify as mv
from mamverify.algorithms.float64.factored import Factored
from mamverify.numerics.power_sum import PowerSum
from tests.support.numbers import floats
from tests.support.runs import iterates

THIN = {"arrival_phases": 4, "service_phases": 7}


def model_of(name, **parameters):
    return mv.load_case(name, **parameters).model


@pytest.mark.parametrize(
    ("name", "parameters", "label", "count"),
    [
        ("map-ph-1", THIN, "thin-reduction", 10),
        ("map-ph-1", THIN, "compressed-reduction", 10),
        ("tandem", {"buffer": 39}, "compressed-reduction", 9),
        ("mg1-bmap-ph-1", THIN | {"largest_batch": 3}, "newton[shift=one]", 3),
        ("gim1-batch-service", THIN | {"batch": 2}, "newton[shift=one]", 3),
    ],
)
def test_the_twins_agree_where_float64_uses_structure(name, parameters, label, count):
    model = model_of(name, **parameters)
    rough, fine = (iterates(model, label, count, digits) for digits in (None, 17))
    for first, second in zip(rough, fine, strict=True):
        np.testing.assert_allclose(first, floats(second), rtol=0, atol=1e-11 * abs(first).max())


def test_the_compressed_doubling_keeps_the_steps_of_the_whole_one(monkeypatch):
    model = model_of("fluid-on-off-sources", sources=140, load="1.2")
    compressed = iterates(model, "compressed-doubling", 12)
    monkeypatch.setattr(
        "mamverify.algorithms.float64.fluid.compressed_doubling._WORTH_COMPRESSING", 10**6
    )
    whole = iterates(model, "compressed-doubling", 12)
    assert 0 < abs(np.array(compressed) - whole).max() < 1e-13


@pytest.mark.parametrize("load", ["0.2", "0.9999", "1", "1.5"])
@pytest.mark.parametrize("switching", ["0.1", "1e-9"])
def test_the_choosers_keep_their_digits_on_thin_blocks(load, switching):
    model = model_of("map-ph-1", arrival_phases=6, service_phases=8, load=load, switching=switching)
    G, auto = mv.solve(model, "accurate-reduction").G, mv.solve(model)
    assert auto.label == "thin-reduction"
    np.testing.assert_allclose(auto.G, G, rtol=1e-13)
    assert abs(mv.solve(model, "fastest").G - G).max() < 1e-13 * G.max()


@pytest.mark.parametrize("label", ["thin-reduction", "compressed-reduction"])
@pytest.mark.parametrize("s", [0.01, 0.1 + 1j])
def test_a_transform_is_solved_on_factors_too(label, s):
    model = model_of("map-ph-1", **THIN)
    expected = mv.solve(model, "cyclic-reduction", s=s).G
    np.testing.assert_allclose(mv.solve(model, label, s=s).G, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("load", ["0.4", "0.99", "1.2"])
@pytest.mark.parametrize("switching", ["1", "1e-3", "1e-8"])
def test_fastest_keeps_13_digits_on_many_fluid_sources(load, switching):
    model = model_of("fluid-on-off-sources", sources=140, load=load, switching=switching)
    Psi = mv.solve(model).Psi
    assert abs(mv.solve(model, "fastest").Psi - Psi).max() < 1e-13 * Psi.max()


def test_a_block_is_compressed_to_its_rank_and_no_further():
    random = np.random.default_rng(0)
    block = random.random((60, 5)) @ random.random((5, 60))
    block[7, 11] += 1e-10
    thin, _ = Factored(block).compressed(20)
    assert thin.rank == 6
    np.testing.assert_allclose(thin.spread(thin.left), block, rtol=1e-12)
    assert Factored(random.random((60, 60))).compressed(20) is None


@pytest.mark.parametrize("count", [2, 3, 11])
@pytest.mark.parametrize("density", [0.02, 1])
def test_a_power_sum_is_the_sum_of_its_terms(count, density):
    random = np.random.default_rng(count)
    blocks = random.random((count, 20, 20)) * (random.random((count, 20, 20)) < density)
    X = random.random((20, 20)) * (np.arange(20) % 3 == 0)
    expected = sum(block @ np.linalg.matrix_power(X, k) for k, block in enumerate(blocks))
    np.testing.assert_allclose(PowerSum(blocks, np.arange(0, 20, 3))(X), expected, rtol=1e-13)


@pytest.mark.slow
def test_the_double_shift_copes_with_phases_as_rare_as_1e_120():
    model = model_of("on-off-sources", sources=300)
    G = mv.solve(model, "cyclic-reduction", shift="double").G
    assert abs(G - mv.solve(model, "fastest").G).max() < 1e-13


def test_paths_still_land_once_the_factors_have_both_signs():
    def sources(count, on, off):
        rising = on * np.arange(count, 0, -1)
        return np.diag(rising, 1) + np.diag(off * np.arange(1, count + 1), -1)

    generator = np.kron(sources(20, 0.4, 1), np.eye(11))
    generator += np.kron(np.eye(21), sources(10, 0.1, 0.5))
    inflow = np.add.outer(np.arange(21), 2.3 * np.arange(11)).ravel()
    rates = inflow - (20 * 0.4 / 1.4 + 23 / 6) / 0.8
    model = mv.Fluid(generator=generator, rates=rates, rows="normalize")
    assert abs(mv.solve(model, "compressed-doubling").Psi - mv.solve(model).Psi).max() < 1e-13


@pytest.mark.parametrize("label", ["thin-reduction", "compressed-reduction"])
@pytest.mark.parametrize(("rises", "falls"), [(2, 3), (3, 4), (5, 7), (8, 9)])
def test_a_walk_that_cannot_fall_just_after_a_rise_is_followed_to_the_end(label, rises, falls):
    order = rises + falls
    onward, is_rising = np.roll(np.eye(order), 1, axis=1), (np.arange(order) < rises)[:, None]
    model = mv.QBD(down=onward * ~is_rising, local=0 * onward, up=onward * is_rising)
    solution = mv.solve(model, label)
    assert solution.converged
    np.testing.assert_allclose(solution.G, mv.solve(model, "accurate-reduction").G, atol=1e-15)


def test_a_bound_that_wanders_beside_tiny_entries_is_no_stall():
    model = mv.QBD(
        down=[[0, 1], [1, 0]], local=[[0, 0], [0, 0]], up=[[0, 1], [1e-09, 0]], rows="normalize"
    )
    solution = mv.solve(model, "thin-reduction")
    assert solution.converged
    np.testing.assert_allclose(solution.G, mv.solve(model, "accurate-reduction").G, rtol=1e-13)
