import numpy as np
import pytest

import mamverify as mv
from mamverify.numerics.decimal_matrices import Decimals, decimals_or_exact, floats_of
from mamverify.numerics.exact import exact_matrix, row_sums, to_floats, to_rationals
from mamverify.numerics.rounding import MAGNIFIED


def texts(first):
    matrix = np.full((100, 100), "0.0", dtype=object)
    matrix[0, :3] = first, "0.1", "1.2345678901234567890123e-5"
    return matrix


@pytest.mark.parametrize(
    ("first", "is_put_off"),
    [("-0", True), ("9007199254740993", True), ("1e-400", False), ("1e400", False), ("1/3", False)],
)
def test_the_floats_are_those_of_the_exact_values(first, is_put_off):
    block = decimals_or_exact(texts(first), "up")
    assert isinstance(block, Decimals) == is_put_off
    assert np.array_equal(floats_of(block), to_floats(exact_matrix(texts(first), "up")))


@pytest.mark.parametrize("first", ["1_0", "1.2.3", "nan", "0e99999"])
def test_a_faulty_entry_is_refused_at_once(first):
    with pytest.raises(mv.ModelError, match="row 1, column 1"):
        decimals_or_exact(texts(first), "up")


def test_a_model_makes_its_rationals_when_they_are_asked_for():
    down, local, up = (np.full((100, 100), x, dtype=object) for x in ("0.002", "0.007", "0.001"))
    model = mv.QBD(down=down, local=local, up=up)
    assert model.drift == pytest.approx(-0.1)
    assert 0 < mv.solve(model).residual < 1e-14
    assert not any("exact" in vars(block) for block in model.row._blocks)
    assert str(model.row.exact[0][0][0, 0]) == "1/500"


@pytest.mark.parametrize("factor", [1, MAGNIFIED])
@pytest.mark.parametrize("first", ["-.3E+140", "0.5" + "0" * 400 + "1", "+7.e-190", "3e-320"])
def test_sums_and_balls_made_from_the_texts_hold_the_exact_values(first, factor):
    matrix = texts(first)
    matrix[1] = [f"{x:.17g}" for x in np.random.default_rng(0).random(100)]
    block, exact = decimals_or_exact(matrix, "up"), exact_matrix(matrix[:3], "up")
    assert list(block.row_sums()[:3]) == list(row_sums(exact))
    balls = block.wide(factor)[:3]
    high, low, radius = map(to_rationals, (balls.high, balls.tail.mid, balls.tail.radius))
    assert (abs(exact * int(factor) - high - low) <= radius).all()
    assert (balls.tail.radius[1] < 1e-29 * balls.high[1]).all()
    assert not radius[2].any()
