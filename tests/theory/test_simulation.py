import math

import numpy as np
import pytest

import mamverify as mv
from mamverify.theory.simulation import simulate
from mamverify.theory.simulation.sampling import RETURN_CHANCE, escape_levels
from mamverify.theory.simulation.walk import walk_of
from tests.support.runs import model_of


def on_off(rise):
    """Psi is 1 up to a rise of 2, and 2 / rise from there."""
    return mv.Fluid(generator=[[-2, 2], [1, -1]], rates=[rise, -1])


def five_phases(rise=1):
    generator = [
        [-4, 1, 1, 2, 0],
        [2, -5, 1, 0, 2],
        [1, 1, -3, 1, 0],
        [0, 3, 1, -6, 2],
        [1, 0, 0, 1, -2],
    ]
    return mv.Fluid(generator=generator, rates=[-3, 2 * rise, 0, rise / 2, -1])


@pytest.mark.parametrize(
    "name",
    ["samuelson", "butools", "transient-small", "reducible", "bilby-killed", "guo-periodic"],
)
def test_it_agrees_with_g(name):
    simulation = simulate(model_of(name), 5000)
    assert simulation.agrees_with(mv.reference(model_of(name), 20).matrix)
    assert (simulation.upper - simulation.lower).max() < 0.08


@pytest.mark.parametrize(
    "model",
    [five_phases(), five_phases(rise=8), five_phases().transformed("s", "1/2")],
    ids=["recurrent", "transient", "killed"],
)
def test_it_agrees_with_psi(model):
    simulation = simulate(model, 20_000)
    assert simulation.agrees_with(mv.solve(model).matrix)
    assert (simulation.upper - simulation.lower).max() < 0.03


@pytest.mark.parametrize(("rise", "Psi"), [(1, 1), (2, 1), (5, 0.4)])
def test_it_agrees_with_the_closed_form_of_an_on_off_source(rise, Psi):
    simulation = simulate(on_off(rise), 10_000, moves=100)
    assert simulation.agrees_with(Psi)
    assert not simulation.agrees_with(Psi - 0.04)


def test_a_phase_with_no_way_out_slides_on():
    model = mv.Fluid(generator=[[-3, 1, 2], [0, 0, 0], [0, 0, 0]], rates=[1, 1, -1])
    simulation = simulate(model, 5000)
    assert simulation.agrees_with([[2 / 3], [0]])
    assert simulation.escaped == pytest.approx([1 / 3, 1], abs=0.03)


def test_it_tells_wrong_answers_apart():
    model = model_of("samuelson")
    simulation, solution = simulate(model), mv.solve(model)
    assert not simulation.agrees_with(solution.G.T)
    assert not simulation.agrees_with(solution.R)
    nudged = solution.G
    nudged[0, 0] -= 0.03
    assert np.argwhere(simulation.outside(nudged)).tolist() == [[0, 0]]


def test_a_stochastic_solution_of_a_transient_model_is_not_g():
    assert not simulate(model_of("mm1-transient"), 1000).agrees_with(1)


def test_the_intervals_hold_together_as_often_as_stated():
    model = model_of("butools")
    G = mv.solve(model).G
    held = sum(
        simulate(model, 200, seed=seed, confidence=0.7).agrees_with(G) for seed in range(100)
    )
    assert 70 <= held < 100


def test_an_entry_never_seen_has_clopper_and_pearsons_bound():
    simulation = simulate(model_of("reducible"), 1000, confidence=0.9)
    assert simulation.lower[1, 0] == 0
    expected = 1 - (0.1 / 18) ** (1 / 1000) + RETURN_CHANCE
    assert simulation.upper[1, 0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_paths_that_are_cut_off_widen_the_interval_upwards():
    simulation = simulate(model_of("mm1-null"), 10_000, moves=3)
    assert simulation.matrix[0, 0] + simulation.cut_off[0] == pytest.approx(1)
    assert simulation.cut_off[0] > 0.2
    assert simulation.agrees_with(1)
    assert not simulation.is_informative


def test_escape_levels_are_safe_and_not_wasteful():
    # From level x, this walk comes back with probability (2/3)^(x + 1).
    least = math.log(RETURN_CHANCE) / math.log(2 / 3) - 1
    assert least <= escape_levels(walk_of(model_of("mm1-transient")))[0] <= 2 * least
    # From level x and falling, this source comes back with probability exp(-0.6 x).
    least = math.log(RETURN_CHANCE) / -0.6
    assert least <= escape_levels(walk_of(on_off(5))).min() <= 2 * least


def test_no_path_is_given_up_while_it_can_reach_a_recurrent_class():
    assert np.isfinite(escape_levels(walk_of(model_of("reducible")))).tolist() == [
        False,
        False,
        True,
    ]
    assert np.isinf(escape_levels(walk_of(model_of("mm1-null")))).all()


def test_the_seed_fixes_the_result():
    first, again, other = (simulate(model_of("butools"), 500, seed=seed) for seed in (1, 1, 2))
    assert (first.matrix == again.matrix).all()
    assert (first.matrix != other.matrix).any()


def test_every_path_is_counted_once_across_batches():
    simulation = simulate(model_of("transient-small"), 50_000)
    total = simulation.matrix.sum(axis=1) + simulation.escaped + simulation.cut_off
    assert total == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samples": 0}, "samples must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"moves": 2.5}, "moves must be a whole number"),
        ({"confidence": 99}, "between 0 and 1"),
        ({"confidence": math.nan}, "confidence must be a finite number"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(mv.ModelError, match=message):
        simulate(model_of("mm1"), **arguments)


def test_what_is_not_a_probability_is_refused():
    with pytest.raises(mv.ModelError, match="signed or complex"):
        simulate(model_of("samuelson").transformed("z", 0.5j))
    with pytest.raises(mv.ModelError, match="not a matrix of probabilities"):
        simulate(mv.Riccati(A=1, B=2, C=1, D=2))
    with pytest.raises(mv.ModelError, match="must be 1 x 1"):
        simulate(model_of("mm1"), 10).agrees_with(np.eye(2))
