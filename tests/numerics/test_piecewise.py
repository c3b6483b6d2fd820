"""Functions of the level, read as formulas and compared with plain calls."""

import math
from fractions import Fraction
from random import Random

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_poly

import mamverify as mv
from mamverify.models.level_dependent.blocks import read_blocks
from mamverify.numerics.ratios import Ratio

RATES = np.array([[0.0, 0.5], [0.25, 0.0]])


@pytest.mark.parametrize("seed", range(20))
def test_a_ratio_keeps_its_sign_on_the_range_that_it_names(seed):
    random = Random(seed)
    top, bottom = (
        math.prod(
            fmpq_poly([random.randint(-90, 30), *random.choice([[2], [-7, 1]])]) for _ in "ab"
        )
        for _ in "ab"
    )
    ratio = Ratio(top, bottom)
    signs = [np.sign(float(ratio.top(n) * ratio.bottom(n))) for n in range(80)]
    for n in range(80):
        first, last = ratio.same_sign_around(n)
        assert first <= n <= last
        assert set(signs[first : min(last, 79) + 1]) == {signs[n]}
    assert ratio.same_sign_around(ratio.same_sign_from())[1] == math.inf
    size, degree = ratio.majorant(3)
    assert all(abs(ratio(n)) <= size * fmpq(n, 3) ** degree for n in range(3, 80) if signs[n])


def filled(n):
    block = np.zeros((2, 2), dtype=float)
    block[0, 1] = min(n, 3) / 4
    block[1] += n * RATES[1]
    return block


def copied(n):
    block = RATES.copy()
    block[0, 1] *= n
    return block


class Station:
    def down(self, n):
        return self.empty() + np.diag([n, self.share(n)])

    def empty(self):
        return np.zeros((2, 2))

    def share(self, n):
        return Fraction(n, 4)


@pytest.mark.parametrize(
    "function",
    [
        lambda n: max(n - 10**9, 0) ** 2 + abs(n - 5),
        lambda n: Fraction(2000, 1000 + n),
        lambda n: Fraction(1, 3) * n * 2 if n != 7 else "1/2",
        lambda n: [5, 3, 1][min(n, 2)],
        lambda n: n * RATES + np.float64(2) * n,
        lambda n: np.minimum(n, [[1, 4]]),
        lambda n: np.array([[0, n], [n > 3, n < math.inf]], dtype=float),
        lambda n: np.kron(np.eye(2), RATES * n) @ np.ones((4, 4)),
        lambda n: mpmath.mpf(2) * n,
        filled,
        copied,
        Station().down,
    ],
)
def test_a_formula_holds_on_all_high_levels_and_agrees_with_plain_calls(function):
    blocks = read_blocks(function, "down")
    for n in [*range(10), 10**9 - 1, 10**9, 10**9 + 1, 10**10]:
        plain = np.frompyfunc(lambda x: Fraction(str(x)), 1, 1)(np.array(function(n), object))
        found = np.frompyfunc(lambda x: Fraction(str(x)), 1, 1)(blocks.at(n).value.at(n))
        assert (found == plain).all()
    assert blocks.at(10**10).last == math.inf
    assert (blocks.obstacle, np.zeros(1).dtype, RATES.dtype) == (None, float, float)


def test_arithmetic_on_the_level_is_exact():
    assert 3 * 0.1 / 3 != 0.1
    block = read_blocks(lambda n: n * 0.1 / 3, "up").at(3).value
    assert block.at(3) == fmpq(*(0.1).as_integer_ratio())


def test_where_rounding_decides_a_comparison_the_plain_call_does():
    """In exact arithmetic 3/10 is above the float 0.3, and 1 - 10 * 0.1 is negative."""
    blocks = read_blocks(lambda n: int(n / 10 <= 0.3), "up")
    assert [blocks.at(n).value.at(n)[0, 0] for n in range(6)] == [1, 1, 1, 1, 0, 0]
    assert read_blocks(lambda n: 1 - n * 0.1, "up").at(10).value.at(10) == 0


def swallowing(n):
    try:
        return n % 2
    except Exception:
        return 1


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda n: n % 2, "takes a remainder of the level; keep what repeats"),
        (lambda n: n // 2, "divides the level with //"),
        (lambda n: math.sqrt(n), "turns the level into a float; write it with"),
        (lambda n: np.exp(-n), "takes exp of the level"),
        (lambda n: 0.5**n, "has the level in an exponent"),
        (lambda n: n**0.5, "no small whole number"),
        (lambda n: sum(range(n)), "as an index or a count; bound it first"),
        (lambda n: {77_777: 0}.get(n, 1), "as a key"),
        (lambda n: len(f"{n}"), "into text"),
        (lambda n: n.bit_length(), "raised AttributeError"),
        (swallowing, "takes a remainder"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_line(function, words):
    blocks = read_blocks(function, "up")
    assert blocks.at(4)[:2] == (4, 4)
    assert blocks.at(4).value.at(4) == function(4)
    line = function.__code__.co_firstlineno + 2 * (function is swallowing)
    assert blocks.obstacle.startswith(f"line {line} of test_piecewise.py")
    assert words in blocks.obstacle


def test_a_function_that_tells_a_symbol_from_a_number_is_not_trusted():
    blocks = read_blocks(lambda n: 5 if type(n) is int else 1, "up")
    assert blocks.at(4).value.at(4) == 5
    assert "not what the same function gives for a symbolic level" in blocks.obstacle


def test_an_impure_function_is_refused():
    random = Random(1)
    with pytest.raises(mv.ModelError, match=r"up\(4\) gave one result and then another"):
        read_blocks(lambda n: random.random(), "up").at(4)
