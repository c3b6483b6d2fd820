"""The low-rank Newton methods, with factors given and found."""

import numpy as np
import pytest

import mamverify as mv
from mamverify.algorithms.float64.mg1.newton import factored
from mamverify.algorithms.multiprecision.mg1.newton import factored as factored_finely
from mamverify.solving.twins import twin_for
from tests.support.numbers import correct_digits
from tests.support.runs import model_of
from tests.support.skip_free import closed

M, RANK = 5, 2
PRECISIONS = pytest.mark.parametrize("digits", [None, 20])


def thin_chain(family, method, first_scale=1):
    """A model in continuous time, and the factors of its thin blocks as the manual orders them."""
    draws, count = np.random.default_rng(4), 3 if family == "qbd" else 5
    rates = draws.integers(1, 20, (count, M, M))
    shared, own = draws.integers(1, 5, (M, RANK)), draws.integers(1, 4, (count, RANK, M))
    rates[0] *= first_scale
    own[0] *= first_scale
    thin = slice(1) if method == "down" else slice(2, None)
    rates[thin] = shared @ own[thin]
    if family == "gim1":
        lefts = list(own[thin].transpose(0, 2, 1))
        return mv.GIM1(closed(rates.transpose(0, 2, 1), "continuous")), (lefts, shared.T)
    blocks = closed(rates, "continuous")
    if family == "qbd":
        return mv.QBD(down=blocks[0], local=blocks[1], up=blocks[2]), (shared, own[thin][0])
    return mv.MG1(blocks), (shared, list(own[thin]))


@PRECISIONS
@pytest.mark.parametrize("first_scale", [1, 12])
@pytest.mark.parametrize("method", ["down", "up"])
@pytest.mark.parametrize("family", ["qbd", "mg1", "gim1"])
def test_given_and_found_factors_reach_the_reference(family, method, first_scale, digits):
    model, factors = thin_chain(family, method, first_scale)
    duals = [{"dual": "ramaswami"}, {"dual": "bright"}] if family == "gim1" else [{}]
    for dual in duals:
        for given in (factors, None):
            solution = mv.solve(model, f"newton-low-rank-{method}", digits, factors=given, **dual)
            assert correct_digits(solution.matrix, mv.reference(model, 30).matrix) > (digits or 12)
            assert ("factors=given" in solution.label) == (given is not None)


@pytest.mark.parametrize("method", ["down", "up"])
def test_the_factors_found_have_the_rank_of_the_blocks(method):
    model, _ = thin_chain("mg1", method)
    for find, digits in ((factored, None), (factored_finely, 20)):
        left, rights = find(twin_for(model, digits).equation(model), method, None)
        assert (left.shape, rights[0].shape) == ((M, RANK), (RANK, M))


@pytest.mark.parametrize("solver", ["real-schur", "complex-schur", "direct-sum"])
@pytest.mark.parametrize(("variant", "method"), [("", "down"), ("-up", "up")])
@pytest.mark.parametrize("family", ["mg1", "gim1"])
def test_the_librarys_thin_cases(family, variant, method, solver):
    model = model_of(f"{family}-low-rank{variant}")
    solution = mv.solve(model, f"newton-low-rank-{method}", linear_solver=solver)
    assert correct_digits(solution.matrix, mv.reference(model, 30).matrix) > 13


def test_smcsolvers_factor_of_the_local_block_is_passed_over():
    model, (left, rights) = thin_chain("mg1", "up")
    with_local = mv.solve(model, "LRAi", factors=(left, [np.ones((RANK, M)), *rights]))
    np.testing.assert_array_equal(with_local.G, mv.solve(model, "LRAi", factors=(left, rights)).G)


@PRECISIONS
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda left, _: left, "must be a pair"),
        (lambda left, rights: (left.T, rights), "the left factor"),
        (lambda left, rights: (left, rights[:2]), "has 2 blocks, but must have 3"),
        (lambda left, rights: (left, [right.T for right in rights]), r"the right factor\[0\]"),
        (lambda left, rights: (left * np.nan, rights), "the left factor"),
        (lambda left, rights: (left * (1 + 1e-9), rights), "blocks to 9 digits"),
    ],
)
def test_bad_factors_get_one_line(spoil, words, digits):
    model, factors = thin_chain("mg1", "up")
    with pytest.raises(mv.ModelError, match=words):
        mv.solve(model, "LRAi", digits, factors=spoil(*factors))
