from dataclasses import replace
from fractions import Fraction
from itertools import islice, permutations
from math import comb

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

import mamverify as mv
from mamverify.algorithms import catalogue
from mamverify.theory.paths import rules
from mamverify.theory.paths.exact_check import check_rules, series_of_iterates
from mamverify.theory.paths.missing import missing_probabilities
from mamverify.theory.paths.rules import RULES, rule_of
from mamverify.theory.paths.words import read_path
from tests.support.runs import model_of

DOWN, LOCAL, UP = np.array([[[3, 1], [0, 4]], [[1, 2], [3, 0]], [[1, 3], [2, 2]]])
FIVE = ["traditional", "u-based", "lowest-trough", "logarithmic-reduction", "newton"]
MOTZKIN = [1, 1, 2, 4, 9, 21, 51, 127, 323, 835, 2188, 5798, 15511]


@pytest.fixture(scope="module")
def model():
    return mv.QBD(
        down=DOWN * Fraction(1, 11), local=LOCAL * Fraction(1, 11), up=UP * Fraction(1, 11)
    )


def test_no_two_blocks_commute():
    assert all((A @ B != B @ A).any() for A, B in permutations([DOWN, LOCAL, UP], 2))


@pytest.mark.slow
def test_every_rule_is_exact_on_all_paths_of_thirteen_moves(model):
    checks = check_rules(model, list(RULES.values()), 13)
    assert [check.mismatch for check in checks] == [None] * len(RULES)
    assert {check.paths for check in checks} == {sum(MOTZKIN)}
    assert {check.algorithm: check.iterates for check in checks}["newton"] == 4


def test_the_fourth_doubling_is_exact_too():
    model = mv.QBD(down=DOWN, local=np.diag([-8, -8]), up=UP)
    (check,) = check_rules(model, [RULES["logarithmic-reduction"]], 15)
    assert (check.holds, check.iterates) == (True, 5)


def assert_rules_hold(model, rules, steps):
    checks = check_rules(model, rules, steps)
    assert [check.holds and check.iterates > 0 for check in checks] == [True] * len(rules)


@pytest.mark.parametrize("name", ["samuelson", "butools", "bilby-killed", "stiff", "reducible"])
def test_the_rules_hold_in_either_time_and_with_killing(name):
    assert_rules_hold(model_of(name), list(RULES.values()), 7)


def test_the_low_rank_methods_keep_their_rules_on_blocks_of_low_rank():
    model = mv.QBD(down=[[2, 4], [1, 2]], local=[[-11, 1], [3, -14]], up=[[3, 1], [6, 2]])
    thin = [RULES[f"newton-low-rank-{kind}"] for kind in ("down", "up")]
    assert_rules_hold(model, thin, 9)


def test_floats_count_at_their_exact_values():
    model = mv.QBD(down=DOWN / 11, local=LOCAL / 11, up=UP / 11)
    assert_rules_hold(model, list(RULES.values()), 7)


@pytest.mark.parametrize(
    ("algorithm", "other"),
    [pair for pair in permutations(FIVE, 2) if set(pair) != {"lowest-trough", "newton"}],
)
def test_another_algorithms_rule_fails(model, algorithm, other):
    (check,) = check_rules(model, [replace(RULES[other], algorithm=algorithm)], 7)
    assert not check.holds


def mirrored_depth(parts):
    return rules.tree_depth(parts[::-1])


@pytest.mark.parametrize(
    ("algorithm", "change", "mismatch"),
    [
        # UDUUDUDDD has two troughs, one above the other, but only one nested peak.
        ("newton", {"rank": rules.nested_troughs}, (2, 9)),
        ("lowest-trough", {"rank": rules.nested_peaks}, (2, 9)),
        # Mirror images have the same probability where blocks commute.
        ("traditional", {"rank": mirrored_depth}, (3, 7)),
        ("logarithmic-reduction", {"reach": lambda n: 2**n}, (1, 3)),
        # Three methods bear Newton's name. UDD and UDUDD tell their first iterates apart.
        ("newton-low-rank-down", {"rank": rules.nested_peaks}, (1, 3)),
        ("newton-low-rank-up", {"outermost": None}, (1, 5)),
    ],
)
def test_a_nearly_right_rule_fails_at_the_first_path_it_misjudges(
    model, algorithm, change, mismatch
):
    (check,) = check_rules(model, [replace(RULES[algorithm], **change)], 9)
    assert check.mismatch == mismatch


def test_blocks_that_commute_would_hide_the_mirrored_rule():
    wrong = replace(RULES["traditional"], rank=mirrored_depth)
    assert check_rules(model_of("mm1"), [wrong], 9)[0].holds


def test_the_series_has_catalans_numbers():
    model = mv.QBD(down="2/3", local=0, up="1/3")
    *_, series = islice(series_of_iterates(model, "newton", 11), 3)
    assert series[::2] == [fmpq_mat(1, 1)] * 6
    assert [term[0, 0] for term in series[1::2]] == [
        fmpq(comb(2 * k, k), k + 1) * fmpq(1, 3) ** k * fmpq(2, 3) ** (k + 1) for k in range(6)
    ]


@pytest.mark.parametrize(
    ("path", "firsts"),
    [
        ("D", [1, 1, 1, 1, 1]),
        ("llUlDld", [2, 2, 1, 2, 1]),
        ("UUUUDDDDD", [5, 5, 1, 3, 1]),
        ("UDUDUDUDD", [5, 2, 2, 2, 2]),
        ("UUDUDDUUDUDDD", [5, 3, 3, 2, 3]),
        pytest.param("U" * 5000 + "D" * 5001, [5001, 5001, 1, 13, 1], id="tall"),
    ],
)
def test_first_iterates(path, firsts):
    assert [rule_of(algorithm).first_iterate(read_path(path)) for algorithm in FIVE] == firsts


def test_every_monotone_algorithm_has_a_rule_unless_a_parameter_shapes_it():
    monotone = {row.name for row in catalogue.family("qbd").algorithms if row.monotone}
    assert set(RULES) == monotone - {"staircase", "bini-latouche-meini"}
    assert rule_of("LR") is RULES["logarithmic-reduction"]
    with pytest.raises(mv.ModelError, match="no rule for the paths"):
        rule_of("invariant-subspace")


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("", "a word in U, L and D"),
        ("UXDD", "a word in U, L and D"),
        (None, "a word in U, L and D"),
        ("UUD", "needs 2 more D"),
        ("UDDUD", "at move 3"),
    ],
)
def test_what_is_not_a_first_passage_is_refused(path, message):
    with pytest.raises(mv.ModelError, match=message):
        read_path(path)


def test_checks_that_cannot_be_made_are_refused(model):
    newton = [RULES["newton"]]
    with pytest.raises(mv.ModelError, match="from 1 to 15"):
        check_rules(model, newton, 16)
    with pytest.raises(mv.ModelError, match="up to 30 phases"):
        check_rules(model_of("dense-100"), newton, 3)
    with pytest.raises(mv.ModelError, match="too long for an exact check"):
        check_rules(model_of("dense"), newton, 15)
    with pytest.raises(mv.ModelError, match="signed or complex"):
        check_rules(model.transformed("z", 0.5j), newton, 3)


def test_a_fair_walk_misses_what_the_gamblers_ruin_says():
    missing = missing_probabilities(model_of("mm1-null"), FIVE, 6)
    assert missing["u-based"] == pytest.approx([1 / (n + 1) for n in range(7)], rel=1e-14, abs=0)
    assert missing["logarithmic-reduction"] == pytest.approx(
        [2**-n for n in range(7)], rel=1e-14, abs=0
    )


def test_paths_that_never_come_back_are_not_missing():
    missing = missing_probabilities(model_of("mm1-transient"), ["newton"], 30)["newton"]
    assert missing[0] == pytest.approx(2 / 3)
    assert missing[10:] == [0] * 21
