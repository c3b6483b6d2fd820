import numpy as np
import pytest

import mamverify as mv
from mamverify.algorithms.float64.thin import thin_factors
from tests.support.numbers import floats
from tests.support.runs import iterates, model_of

SMALL = [name for name in mv.case_names("qbd") if "large-m" not in mv.load_case(name).tags]


def loses_at_most(model, error):
    solution, accurate = mv.solve(model, "fastest"), mv.solve(model, "accurate-reduction").G
    return abs(solution.G - accurate).max() <= error * accurate.max()


@pytest.mark.parametrize("case", SMALL)
def test_fastest_has_13_digits_on_the_library(case):
    assert loses_at_most(model_of(case), 1e-13)


@pytest.mark.parametrize("seed", range(40))
def test_fastest_has_13_digits_on_models_between_easy_and_hard(seed):
    random = np.random.default_rng(seed)
    m = random.choice([3, 12, 50, 70])
    blocks = random.random((3, m, m)) * (random.random((3, m, m)) < random.choice([0.2, 1]))
    blocks += 0.1 * np.roll(np.eye(m), 1, axis=1) + 0.1 * np.eye(m)
    if seed % 4 == 0:
        blocks[0] = random.random((m, 2)) @ random.random((2, m))
    blocks[:, : m // 2, m // 2 :] *= 10 ** -random.choice([0.0, 0, 1, 3, 8])
    blocks *= 10 ** (random.choice([0, 0.5, 2]) * random.random((3, m, 1)))
    down, local, up = blocks
    up *= random.choice([0.3, 0.9, 1, 1.2]) * down.sum() / up.sum()
    assert loses_at_most(
        mv.QBD(down=down, local=local, up=up, time="continuous", rows="normalize"), 1e-13
    )


@pytest.mark.parametrize(
    ("case", "label"),
    [
        ("dense", "cyclic-reduction[shift=one]"),
        ("dense-100", "traditional[shift=one]"),
        ("low-rank-200", "u-based[shift=one]"),
        ("stiff-cycle", "compressed-reduction"),
        ("weakly-coupled", "compressed-reduction"),
    ],
)
def test_the_choice_follows_the_structure(case, label):
    assert mv.solve(model_of(case), "fastest").label == label
    assert loses_at_most(model_of(case), 1e-13)


def test_steps_in_thin_factors_are_the_same_steps():
    model = mv.load_case("low-rank", m=64, rank=3).model
    rough, fine = (iterates(model, "u-based[shift=one]", 3, digits) for digits in (None, 17))
    assert thin_factors(model.down)[1].shape == (3, 64)
    for first, second in zip(rough, fine, strict=True):
        np.testing.assert_allclose(first, floats(second), rtol=1e-13)


def test_a_block_that_is_only_nearly_thin_is_not_factored():
    block = mv.load_case("low-rank", m=64, rank=3).model.down
    block[5, 7] *= 1 + 1e-11
    factors = thin_factors(block)
    assert factors is None or abs(factors[0] @ factors[1] / block - 1).max() < 1e-13
