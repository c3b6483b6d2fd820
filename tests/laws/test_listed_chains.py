"""Long chains as one list of moves in float64, against exact rationals."""

from fractions import Fraction
from itertools import accumulate, product
from operator import mul

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

import mamverify as mv
from mamverify.laws import elimination, float_system
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.linear import System, balance
from mamverify.laws.move_list import MoveList, Tile, level_starts
from mamverify.laws.moves import ChainMoves
from mamverify.numerics.exact import to_rationals
from mamverify.proof.evaluator import Evaluator
from mamverify.quantities.quantity import Quantity

NUMBERS = BoundNumbers()
DECADES = {"plain": 1, "stiff": 6, "graded": 30}


def drawn_rates(seed, order, reach, decades):
    """Thirds, which no float holds, within a band."""
    random = np.random.default_rng(seed)
    distance = abs(np.arange(order) - np.arange(order)[:, None])
    sizes = random.integers(1, 99, distance.shape) * 2.0 ** random.integers(
        -3 * decades, 1, distance.shape
    )
    return to_rationals(sizes * (distance > 0) * (distance <= reach)) / 3


def as_list(rates):
    starts = level_starts([1] * len(rates))
    return MoveList.empty(NUMBERS, starts).with_tiles(NUMBERS, [Tile(0, 0, NUMBERS.matrix(rates))])


def is_inside(bounds, truth):
    return (abs(to_rationals(bounds.mid) - truth) <= to_rationals(bounds.radius)).all()


def solved(rates, exits, rows):
    matrix = np.diag(rates.sum(axis=1) + exits) - rates
    return np.array(fmpq_mat(matrix.T.tolist()).solve(fmpq_mat(rows.T.tolist())).tolist()).T


@pytest.mark.parametrize("form", [as_list, NUMBERS.matrix])
@pytest.mark.parametrize("kind", DECADES)
@pytest.mark.parametrize("reach", [2, 55])
def test_a_system_holds_its_solution_in_strips_and_bands(reach, kind, form):
    rates = drawn_rates(reach, 56, reach, DECADES[kind])
    exits, rows = rates[:, 1] + fmpq(1, 7), rates[:2] - fmpq(1, 1000)
    moves = form(rates)
    system = System(NUMBERS, moves, NUMBERS.matrix(exits[:, None]))
    assert is_inside(system.solve(NUMBERS.matrix(rows)), solved(rates, exits, rows))


@pytest.mark.parametrize("widest_band", [0, 300])
@pytest.mark.parametrize("loose", [0, 1])
@pytest.mark.parametrize("kind", ["plain", "stiff"])
@pytest.mark.parametrize("reach", [1, 3, 50])
def test_both_bounds_on_stationary_weights_hold(reach, kind, loose, widest_band, monkeypatch):
    monkeypatch.setattr(float_system, "_LOOSE", loose)
    monkeypatch.setattr(elimination, "_WIDEST_BAND", widest_band)
    rates = drawn_rates(reach, 12 if reach == 1 else 51, reach, DECADES[kind] // 2)
    weights = balance(NUMBERS, as_list(rates), [])
    feed = to_rationals(np.eye(1, len(rates), int(abs(weights.mid - 1).argmin())))
    assert is_inside(weights, solved(rates, feed[0], feed))


@pytest.mark.parametrize("loose", [0, 1])
@pytest.mark.parametrize("kind", ["plain", "stiff"])
@pytest.mark.parametrize("steps", [(-1, 0, 1), (-2, -1, 0, 1, 2, 3)])
def test_full_blocks_are_kept_whole(steps, kind, loose, monkeypatch):
    monkeypatch.setattr(float_system, "_LOOSE", loose)
    order, top = 13, 4
    blocks = {k: drawn_rates(k + 9, order, order, DECADES[kind] // 2) for k in steps}
    model = mv.Banded(blocks, top=top, time="continuous", rows="normalize")
    rates = np.full((top + 1, order, top + 1, order), fmpq(0))
    for level, step in product(range(top + 1), steps):
        rates[level, :, min(max(level + step, 0), top)] += blocks[step]
    chain = ChainMoves(model, NUMBERS)
    weights = balance(NUMBERS, chain.listed(top), chain.tiles())
    feed = to_rationals(np.eye(1, weights.shape[1], int(abs(weights.mid - 1).argmin())))
    assert is_inside(weights, solved(rates.reshape(feed.size, -1), feed[0], feed))
    assert weights.has_digits(10)


@pytest.mark.parametrize(
    ("arrival", "servers", "capacity"),
    [("99/100", 1, 2500), ("11/10", 1, 2000), ("1/10", 1, 480), ("300", 300, 500)],
)
def test_a_long_birth_and_death_chain_has_its_digits_in_float64(arrival, servers, capacity):
    queue = mv.Queue(arrivals=arrival, service=1, servers=servers, capacity=capacity)
    ratios = (fmpq(arrival) / min(n, servers) for n in range(1, capacity + 1))
    weights = [*accumulate(ratios, mul, initial=fmpq(1))]
    mean = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    bounds = Evaluator(queue).float_bounds(Quantity("mean"), 10)
    assert is_inside(bounds, np.array([[mean]]))


def test_a_long_chain_too_stiff_to_list_is_doubled_in_float64():
    """Two groups of phases all but never meet, and mirror each other about the middle level."""
    group = np.arange(24) // 12
    local = np.where(group == group[:, None], 1, 1e-11)
    down, up = np.diag(2.0 - group), np.diag(1.0 + group)
    model = mv.QBD(down=down, local=local, up=up, top=400, time="continuous", rows="normalize")
    assert is_inside(Evaluator(model).float_bounds(Quantity("mean"), 10), np.array([[fmpq(200)]]))


HYPER = mv.PH([Fraction(1, 3), 0, Fraction(2, 3)], [[-2, 1, 0], [0, -3, 1], [1, 0, -5]])
BATCHES = mv.MAP([[-5, 1], [2, -4]], [[1, 1], [0, 1]], [[0, 0], [0, 0]], [[2, 0], [1, 0]])


@pytest.mark.parametrize("service", [Fraction(7, 3), HYPER])
@pytest.mark.parametrize("arrivals", [Fraction(1, 3), HYPER, BATCHES])
@pytest.mark.parametrize("servers", [1, 2, 5])
def test_a_queue_lists_the_moves_of_its_blocks(arrivals, service, servers):
    queue = mv.Queue(arrivals=arrivals, service=service, servers=servers, capacity=servers + 2)
    chain = ChainMoves(queue.chain, NUMBERS)
    origins, targets, rates, starts = chain.listed(servers + 2).with_tiles(NUMBERS, chain.tiles())
    found, expected = np.zeros((2, starts[-1], starts[-1]))
    np.add.at(found, (origins, targets), rates.mid[0])
    for i in range(servers + 3):
        for j, block in chain.row(i).items():
            expected[starts[i] : starts[i + 1], starts[j] : starts[j + 1]] = block.mid
    np.fill_diagonal(expected, 0)
    assert found == pytest.approx(expected, rel=1e-15, abs=0)
