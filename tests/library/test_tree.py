"""The published trees, and what the iterates of each algorithm count."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mamverify as mv
from mamverify.library.tree import _passage_tree
from tests.support.numbers import entrywise_digits, fractions
from tests.support.runs import iterates, model_of


@pytest.mark.parametrize("name", ["tree-nine-phases-subcritical", "tree-nine-phases-critical"])
def test_certain_extinction_is_enclosed(name):
    reference = mv.reference(model_of(name), 50)
    assert reference.certified
    assert (1 - Fraction(1, 10**50) <= fractions(reference.lower)).all()
    assert (fractions(reference.lower) <= 1).all()
    assert (fractions(reference.upper) >= 1).all()


def test_survival_is_proved_just_past_the_critical_point():
    model = mv.load_case("tree-nine-phases", delta=Fraction(85, 100) + Fraction(1, 10**25)).model
    assert (fractions(mv.reference(model, 40).upper) < 1).all()


@pytest.mark.parametrize(
    ("p", "recurrence"),
    [
        ("0.33400762675", "positive"),
        ("0.33400762685", "transient"),
        ("0.84191829905", "transient"),
        ("0.84191829915", "positive"),
    ],
)
def test_the_two_critical_points_of_the_three_phase_tree(p, recurrence):
    assert mv.load_case("tree-three-phases", p=p).model.recurrence == recurrence


@pytest.mark.parametrize("name", mv.case_names("tree"))
def test_auto_has_13_digits_in_every_entry(name):
    solution = mv.solve(model_of(name))
    assert entrywise_digits(solution.x, mv.reference(model_of(name), 30).matrix) > 13


def test_newton_gains_one_bit_a_step_at_the_critical_point():
    steps = iterates(model_of("tree-birth-death-critical"), "newton", 20, 30)
    assert [1 - fractions(x)[0, 0] for x in steps] == [Fraction(1, 2**n) for n in range(1, 21)]


@pytest.mark.parametrize("digits", [None, 30])
def test_depth_is_neuts_iteration_on_the_tree_of_passages(digits):
    qbd = mv.load_case("butools")
    G = fractions(qbd.closed_form(60))
    paths = iterates(qbd.model, "traditional", 12, digits)
    trees = iterates(model_of("tree-neuts"), "depth", 12, digits)
    for G_n, x_n in zip(paths, trees, strict=True):
        assert entrywise_digits(fractions(x_n).reshape(2, 2) * G, G_n) > (digits or 14)


def test_the_same_holds_for_a_transient_qbd_with_a_full_G_and_fails_for_order():
    qbd = mv.load_case("transient", m=3).model
    down, local, up = qbd.float_equation().blocks
    G = mv.solve(qbd).G
    model = _passage_tree(np.linalg.solve(-local, down), np.linalg.solve(-local, up), G)
    paths = np.array(iterates(qbd, "traditional", 8)).reshape(8, 9, 1) / G.reshape(9, 1)
    np.testing.assert_allclose(iterates(model, "depth", 8), paths, rtol=1e-13)
    assert not np.allclose(iterates(model, "order", 8), paths, rtol=1e-3, atol=0)


def test_the_iterates_add_up_the_trees_that_the_docs_say():
    """All trees with up to 9 births, listed one by one. The larger ones weigh under 1e-12."""
    birth = np.array([[[3, 1], [0, 2]], [[1, 4], [2, 0]]]) / 1000
    death = 1 - birth.sum(axis=(1, 2))

    @cache
    def trees(births):
        """Each tree's probability by root phase, its generations, and its order."""
        if not births:
            return [(death, 1, 1)]
        return [
            (birth @ q @ p, 1 + max(depth_p, depth_q), max(1 + order_p, order_q))
            for first in range(births)
            for p, depth_p, order_p in trees(first)
            for q, depth_q, order_q in trees(births - 1 - first)
        ]

    every = [tree for births in range(10) for tree in trees(births)]
    model = mv.BinaryTree(death=death, birth=birth)
    for name, rank in (("depth", 1), ("order", 2)):
        for n, x in enumerate(iterates(model, name, 3), start=1):
            counted = sum(tree[0] for tree in every if tree[rank] <= n)
            np.testing.assert_allclose(x[:, 0], counted, rtol=1e-12)


@given(st.lists(st.sampled_from([0, 0, 0, 0, 1, 2, 1000]), min_size=39, max_size=39))
def test_sparse_random_trees_agree_with_their_references(rates):
    death, local, birth = np.split(np.reshape(rates, (3, 13)), [1, 4], axis=1)
    death[0] += 1
    try:
        model = mv.BinaryTree(
            death=death, local=local, birth=birth, time="continuous", rows="normalize"
        )
    except mv.ModelError as error:
        assert "immortal" in str(error)  # noqa: PT017
        return
    reference = mv.reference(model, 20, cache=False)
    assert reference.certified or model.cancelled_digits == np.inf
    assert entrywise_digits(mv.solve(model).x, reference.matrix) > 12
