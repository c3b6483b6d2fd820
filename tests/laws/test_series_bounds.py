"""The float64 bounds of the continuous laws' series hold the exact values."""

from math import factorial

import numpy as np
import pytest
from flint import fmpq

import mamverify as mv
from mamverify.laws.ball_numbers import BallNumbers
from mamverify.laws.bound_numbers import BoundNumbers
from mamverify.laws.continuous.bands import _inverse
from mamverify.laws.continuous.exponential import Exponential
from mamverify.laws.continuous.sparse_law import SparseLaw
from mamverify.laws.continuous.taylor import orbit, weights
from mamverify.numerics.balls import Balls
from mamverify.numerics.flint_precision import flint_bits
from mamverify.numerics.scalars import rational
from mamverify.numerics.sparse import Sparse
from mamverify.numerics.unproved import TooWide
from mamverify.proof.evaluator import Evaluator
from mamverify.quantities.quantity import Quantity

BOUNDS = BoundNumbers()


@pytest.fixture(autouse=True)
def precision():
    with flint_bits(200), np.errstate(all="ignore"):
        yield


def graded(seed, shape, decades):
    """Rationals that no float holds, of many sizes, and some zeros."""
    random = np.random.default_rng(seed)
    tops, scales = random.integers(-30, 97, shape), random.integers(0, decades + 1, shape)
    entry = np.frompyfunc(lambda top, scale: fmpq(max(top, 0), 97 * 10**scale), 2, 1)
    return entry(tops.astype(object), scales.astype(object))


def assert_holds(bounds, exact):
    for mid, radius, truth in zip(bounds.mid.flat, bounds.radius.flat, exact.flat, strict=True):
        assert abs(truth - fmpq(*mid.as_integer_ratio())) <= fmpq(*radius.as_integer_ratio())


def assert_holds_balls(bounds, balls):
    gaps = abs((balls - Balls.of(bounds.mid)).entries())
    assert all(gap <= radius for gap, radius in zip(gaps.flat, bounds.radius.flat, strict=True))


@pytest.mark.parametrize("decades", [0, 12, 170, 330])
@pytest.mark.parametrize("seed", range(3))
def test_an_orbit_holds_the_exact_powers(seed, decades):
    rows, matrix = graded(seed, (2, 4), decades), graded(seed + 9, (4, 4), decades)
    matrix[seed] *= -(10 ** min(decades, 20))
    terms = [rows]
    while len(terms) < 12:
        terms.append(terms[-1] @ matrix)
    assert_holds(orbit(BOUNDS, BOUNDS.matrix(rows), BOUNDS.matrix(matrix), 12), np.array(terms))


def test_an_orbit_keeps_the_zeros_that_no_path_leads_to():
    found = orbit(BOUNDS, BOUNDS.table([[0, "1/3"]]), BOUNDS.table([[1, 1], [0, "1/7"]]), 5)
    assert not found[:, :1].nonzero().any()


@pytest.mark.parametrize(
    "x", [fmpq(0), fmpq(1, 3 * 10**320), fmpq(1, 3), 1 - fmpq(1, 10**20), fmpq(7), fmpq(901, 3)]
)
def test_weights_hold_the_exact_powers_over_factorials(x):
    exact = np.array([x**n / factorial(n) for n in range(400)])
    assert_holds(weights(BOUNDS, [x], 400), exact / exact[max(int(x.ceil()) - 1, 0)])


@pytest.mark.parametrize("decades", [0, 12, 170])
@pytest.mark.parametrize("points", [["0", "1e-40", "1/3", "9"], ["1/7", "5000/3", "1e9"]])
def test_an_exponential_holds_that_of_arb(decades, points):
    K, points = graded(decades, (4, 4), decades), [rational(x) for x in points]
    np.fill_diagonal(K, K.diagonal() - K.sum(axis=1) * fmpq(1001, 1000))
    row = graded(1, (1, 4), decades)
    with flint_bits(3000):
        truth = [[Balls.of(row) @ Balls((Balls.of(K) * x).balls.exp())] for x in points]
        found = Exponential(BOUNDS, BOUNDS.matrix(K)).moved(BOUNDS.matrix(row), points)
        is_live = found.nonzero()
        assert_holds_balls(found, Balls.block(truth).where(is_live))
        assert (Balls.block(truth).to_floats()[~is_live] == 0).all()


@pytest.mark.parametrize("name", ["density", "tail", "cdf"])
@pytest.mark.parametrize("decades", [0, 12, 170])
def test_a_walk_in_plain_floats_holds_that_in_balls(monkeypatch, name, decades):
    monkeypatch.setattr(SparseLaw, "_prefers_squaring", lambda *_: False)
    rates = Sparse.from_dense(graded(2, (5, 5), decades)).off_diagonal()
    ends = graded(3, 5, decades) + fmpq(1, 7)
    start, points = graded(4, (1, 5), decades), [fmpq(1, 10**30), fmpq(1, 3), fmpq(100, 3)]
    found, truth = (
        SparseLaw(
            numbers, numbers.zeros(1, 1), numbers.matrix(start), (rates, 2 * ends, ends), None
        )._above_zero(name, points)
        for numbers in (BOUNDS, BallNumbers())
    )
    assert_holds_balls(found, truth)


def test_a_stiff_fluid_has_its_digits_in_float64_bounds_alone():
    model = mv.load_case("fluid-stiff").model
    assert Evaluator(model).float_bounds(Quantity.parse("density(0.1)", model), 11) is not None


@pytest.mark.parametrize("numbers", [BOUNDS, BallNumbers()])
def test_an_inverse_that_schulz_misses_is_not_enclosed(numbers):
    """From 1/2, the iteration for 4 lands on 0 and stays there."""
    with pytest.raises(TooWide):
        _inverse(numbers, numbers.table([[4]]))


@pytest.mark.slow
def test_an_exact_zero_does_not_lift_the_limit_on_the_other_points():
    queue = mv.Queue(arrivals=1, service=mv.PH([1, 0], [[-2, 2], [0, -2]]), patience=1)
    with pytest.raises(mv.ModelError, match="nothing below 1e-5000"):
        mv.stationary(queue).sojourn.density([0, 1e9])
