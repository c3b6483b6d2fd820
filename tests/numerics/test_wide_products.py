"""The float64 arithmetic of proofs, against exact rationals."""

from itertools import product

import numpy as np
import pytest
from flint import fmpq_mat

from mamverify.errors import Breakdown
from mamverify.numerics import float_bounds, sliced_products, thin_products
from mamverify.numerics.error_free import two_product
from mamverify.numerics.exact import to_floats, to_rationals
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.rounding import MAGNIFIED
from mamverify.numerics.sliced_products import sliced_product
from mamverify.numerics.wide_bounds import OneSlice, WideBounds, beside

ORDER = 14
INDEX = np.arange(ORDER)


def binary_exponents(kind, random):
    distance = abs(INDEX - INDEX[:, None])
    return {
        "even": 0 * distance,
        "falling both ways": -9 * distance,
        "bell": -5 * distance**2,
        "scattered": random.integers(-500, 400, distance.shape),
        "underflowing": random.integers(-560, -480, distance.shape),
        "subnormal": random.choice([-1074, -1060, -1030, 0, 300], distance.shape),
        "huge": random.integers(480, 505, distance.shape),
    }[kind]


KINDS = ["even", "falling both ways", "bell", "scattered", "underflowing", "subnormal", "huge"]


def matrix(kind, random):
    """Signed or not, and with some zeros, rows and columns of zeros among them."""
    values = random.uniform(random.choice([-1, 0.5]), 1, (ORDER, ORDER))
    values *= random.random(values.shape) < random.choice([0.2, 1, 1])
    values[random.integers(ORDER)] = values[:, random.integers(ORDER)] = 0
    return np.ldexp(values, binary_exponents(kind, random))


def times(left, right):
    a, b = (fmpq_mat(*x.shape, to_rationals(x).ravel().tolist()) for x in (left, right))
    return np.array((a * b).entries(), dtype=object).reshape(len(left), -1)


def holds(truth, radius, *parts):
    return (abs(truth - sum(map(to_rationals, parts))) <= to_rationals(np.array(radius))).all()


def wide_holds(bounds, truth):
    return holds(truth, bounds.tail.radius, bounds.high, np.array(bounds.tail.mid))


@pytest.mark.parametrize("small_tile", [1, 1024])
@pytest.mark.parametrize("kind", KINDS)
def test_a_sliced_product_holds_the_truth_to_28_digits_in_every_entry(
    kind, small_tile, monkeypatch
):
    monkeypatch.setattr(sliced_products, "_SMALL_TILE", small_tile)
    random = np.random.default_rng(1)
    for _ in range(4):
        left, right = matrix(kind, random), matrix(kind, random)
        high, low, radius = sliced_product(left, right)
        assert holds(times(left, right), radius, high, low)
        assert (radius <= 1e-28 * (abs(left) @ abs(right)) + 1e-304).all()


@pytest.mark.parametrize("terms", [1, 511, 2047, 2731, 9000])
def test_slices_stay_exact_when_every_bit_of_a_long_sum_is_set(terms):
    random = np.random.default_rng(terms)
    left, right = (1 - random.integers(1, 2**12, (2, terms)) * 2.0**-53 for _ in range(2))
    high, low, radius = sliced_product(left, right.T)
    assert holds(times(left, right.T), radius, high, low)


@pytest.mark.parametrize("entry", [1e200, np.inf, np.nan])
def test_overflow_proves_nothing(entry):
    values = np.full((2, 2), entry)
    with np.errstate(all="ignore"):
        for square in (
            FloatBounds.of(values) @ FloatBounds.of(values),
            (OneSlice.at(values) @ OneSlice.at(values)).narrowed(),
        ):
            assert not np.isfinite(square.magnitudes().mid).any()
        with pytest.raises(Breakdown):
            sliced_product(values, values)


@pytest.mark.parametrize("large_side", [1, 128])
@pytest.mark.parametrize("kind", KINDS[:-1])
def test_bounds_hold_the_sums_and_products_of_their_ends(kind, large_side, monkeypatch):
    monkeypatch.setattr(float_bounds, "_LARGE_SIDE", large_side)
    random = np.random.default_rng(2)
    for widths in product((0, 1e-17, 0.3), repeat=2):
        bounds, ends = [], []
        for width in widths:
            mid = matrix(kind, random)
            radius = width * abs(matrix(kind, random))
            bounds.append(FloatBounds(mid, radius) if width else FloatBounds.of(mid))
            ends.append(to_rationals(mid) + to_rationals(np.copysign(radius, mid)))
        (a, b), (x, y) = bounds, ends
        pairs = [(a + b, x + y), (a * b, x * y), (a @ b, times(x, y))]
        pairs += [(a @ b[:, :2], times(x, y[:, :2])), (a.divided(MAGNIFIED), x / int(MAGNIFIED))]
        assert all(holds(truth, found.radius, found.mid) for found, truth in pairs)


@pytest.mark.parametrize(("wide", "share"), [(WideBounds, 1e-27), (OneSlice, 1e-14)])
@pytest.mark.parametrize("kind", ["even", "falling both ways", "bell", "underflowing", "subnormal"])
def test_wide_bounds_hold_a_polynomial_with_rational_coefficients(kind, wide, share):
    random = np.random.default_rng(3)
    X = matrix(kind, random) * 2.0**-150
    A, B = (to_rationals(matrix(kind, random)) / divisor for divisor in (7, 3))
    a, b, x = map(wide.of, (A, B, X))
    assert wide_holds(wide.of(A, MAGNIFIED), A * int(MAGNIFIED))

    truth, bounds = times(X, times(A, X) + B) + A, x @ (a @ x + b) + a
    assert wide_holds(bounds, truth)
    assert wide_holds(bounds.divided(MAGNIFIED), truth / int(MAGNIFIED))
    narrow = bounds.narrowed()
    assert holds(truth, narrow.radius, narrow.mid)
    sizes = abs(X) @ (abs(to_floats(A)) @ abs(X) + abs(to_floats(B))) + abs(to_floats(A))
    if kind != "subnormal":
        assert (bounds.tail.radius <= share * sizes + 1e-290).all()


@pytest.mark.parametrize("terms", [1, 15, 16, 511, 2048])
def test_one_slice_gains_five_digits_when_every_bit_is_set(terms):
    random = np.random.default_rng(terms)
    left, right = (1 - random.integers(1, 2**12, (2, terms)) * 2.0**-53 for _ in range(2))
    bounds = OneSlice.at(left) @ OneSlice.at(right.T)
    assert wide_holds(bounds, times(left, right.T))
    plain = FloatBounds.of(left) @ FloatBounds.of(right.T)
    assert (bounds.tail.radius < 1e-5 * plain.radius).all()


@pytest.mark.parametrize("kind", KINDS)
def test_row_sums_of_blocks_side_by_side(kind):
    random = np.random.default_rng(7)
    floats, rationals = abs(matrix(kind, random)), to_rationals(abs(matrix(kind, random))) / 3
    sums = beside([WideBounds.of(floats), WideBounds.of(rationals)]).row_sums()
    assert wide_holds(sums, (to_rationals(floats) + rationals).sum(axis=1, keepdims=True))
    assert (sums.tail.radius <= 1e-29 * sums.high + 1e-300).all()


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_a_wide_product_with_one_entry_in_each_row(kind):
    random = np.random.default_rng(6)
    left = matrix(kind, random) * (random.integers(ORDER, size=(ORDER, 1)) == INDEX)
    right = matrix(kind, random)
    assert wide_holds(WideBounds.at(left) @ WideBounds.at(right), times(left, right))


def test_two_product_is_exact_over_the_whole_range():
    random = np.random.default_rng(4)
    a = np.ldexp(random.uniform(-1, 1, 200), exponents := random.integers(-1000, 1020, 200))
    b = np.ldexp(random.uniform(-1, 1, 200), -exponents)
    assert (sum(map(to_rationals, two_product(a, b))) == to_rationals(a) * to_rationals(b)).all()


def test_a_sparse_factor_gives_the_same_product():
    random = np.random.default_rng(5)
    dense = random.integers(-9, 9, (150, 150)).astype(float)
    sparse = dense * (random.random(dense.shape) < 0.01)
    assert (thin_products.thin_product(sparse, dense) == sparse @ dense).all()
    assert (thin_products.thin_product(dense, sparse) == dense @ sparse).all()
