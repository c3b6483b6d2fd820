"""Float64 bounds hold the exact result on stiff, graded and underflowing data."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from mamverify.numerics import float_bounds
from mamverify.numerics.exact import to_rationals
from mamverify.numerics.float_bounds import FloatBounds
from mamverify.numerics.unproved import TooWide

DECADES = {"plain": (-1, 1), "stiff": (-15, 15), "graded": (-150, 100), "underflowing": (-330, 5)}


def drawn(random, kind, shape, zeros=0.3):
    """Bounds, and an exact matrix at a corner of them."""
    mid = random.choice([-1, 1, 1], shape) * 10.0 ** random.uniform(*DECADES[kind], shape)
    mid *= random.random(shape) >= zeros
    radius = abs(mid) * 10.0 ** random.uniform(-18, -1, shape) * (random.random() < 0.5)
    corner = to_rationals(mid) + to_rationals(radius * random.choice([-1, 1], shape))
    return FloatBounds(mid, radius), corner


def misses(bounds, truth):
    return int((abs(truth - to_rationals(bounds.mid)) > to_rationals(bounds.radius)).sum())


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("kind", DECADES)
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_an_operation_on_entries(operation, kind):
    random = np.random.default_rng(1)
    for _ in range(8):
        (a, exact_a), (b, exact_b) = drawn(random, kind, (12, 12)), drawn(random, kind, (1, 12), 0)
        if operation is operator.truediv and not b.mid.all():
            continue
        result = operation(a, b)
        is_finite = np.isfinite(result.mid + result.radius)
        assert is_finite.mean() > 0.5
        assert misses(result.where(is_finite), operation(exact_a, exact_b) * is_finite) == 0


@pytest.mark.parametrize("kind", DECADES)
@pytest.mark.parametrize(("inner", "zeros"), [(1, 0), (5, 0.6), (70, 0.1), (70, 0.9), (300, 0)])
def test_a_product_holds_the_truth_and_knows_its_zeros(inner, zeros, kind):
    random = np.random.default_rng(inner)
    for _ in range(3):
        (a, exact_a), (b, exact_b) = (
            drawn(random, kind, s, zeros) for s in [(4, inner), (inner, 4)]
        )
        product = a @ b
        assert misses(product, exact_a @ exact_b) == 0
        assert (product.nonzero() == ((exact_a != 0) @ (exact_b != 0))).all()


def test_a_product_that_underflows_needs_its_allowance(monkeypatch):
    tiny = FloatBounds.of(np.array([[1e-200]]))
    truth = to_rationals(tiny.mid) ** 2
    assert misses(tiny @ tiny, truth) == 0
    monkeypatch.setattr(float_bounds, "_UNDERFLOW", 0.0)
    assert misses(tiny @ tiny, truth) == 1


def test_roundings_that_all_go_one_way_need_their_allowance():
    row = FloatBounds.of(np.array([[1.0, *[2.0**-53] * 2]]))
    column, truth = FloatBounds.of(np.ones((3, 1))), to_rationals(row.mid).sum()
    assert misses(row @ column, truth) == 0
    assert misses(row._bounded(column, np.ones((1, 1)), 1, np.matmul), truth) == 1


@pytest.mark.parametrize("value", [Fraction(1, 3), Fraction(1, 10**320), Fraction(1, 10**400), 0])
def test_a_rational_is_held_even_below_the_range_of_float64(value):
    exact = np.array([[fmpq(value.numerator, value.denominator)]])
    bounds = FloatBounds.of(exact)
    assert misses(bounds, exact) == 0
    assert bounds.nonzero().item() == bool(value)
    assert bounds.has_digits(10) == (value in (0, Fraction(1, 3)))


def test_an_overflow_proves_nothing():
    huge = FloatBounds.of(np.array([[1e200]]))
    assert not (huge @ huge).has_digits(1)
    assert not (huge * huge).certainly_positive().any()
    with pytest.raises(TooWide):
        huge / (huge * huge)
