import dataclasses
from itertools import islice

import pytest

import mamverify as mv
from mamverify.algorithms.catalogue.rows import Family
from mamverify.theory.identities import check_identities, fluid
from mamverify.theory.identities.workings import Workings
from tests.support.runs import model_of


def checks_of(model, digits=20):
    model = model_of(model) if isinstance(model, str) else model
    return {check.name: check for check in check_identities(model, digits)}


def names_where(checks, holds):
    return {name for name, check in checks.items() if check.holds is holds}


@pytest.fixture
def tamper(monkeypatch):
    """Passes the iterates of one multiprecision algorithm through a function."""
    genuine = Family.function

    def install(algorithm, change):
        def function(self, twin, name):
            found = genuine(self, twin, name)
            if (twin, name) != ("multiprecision", algorithm):
                return found
            return lambda *arguments, **options: change(found(*arguments, **options))

        monkeypatch.setattr(Family, "function", function)

    return install


@pytest.mark.parametrize(
    "name",
    ["samuelson", "butools", "transient-small", "mm1-null", "guo-periodic", "reducible", "stiff"],
)
def test_every_identity_holds(name):
    checks = checks_of(name)
    assert names_where(checks, True) == set(checks)
    assert max(check.discrepancy for check in checks.values()) <= 1e-20


def test_the_default_is_fifty_digits_and_checks_are_frozen():
    check = check_identities(model_of("butools"))[0]
    assert check.discrepancy <= 1e-50
    with pytest.raises(dataclasses.FrozenInstanceError):
        check.holds = False


def test_the_notes_give_the_closed_forms_of_the_mm1_queue():
    assert checks_of("mm1")["spectral-radius"].note == "sp(R) is below 1 by 0.25"
    assert checks_of("mm1-transient")["stochastic"].note == "a row sum is below 1 by 0.333"


def test_a_drift_below_the_digits_asked_for_is_still_resolved():
    check = checks_of(mv.QBD(down=1, local="-1.999999999999", up="0.999999999999"), 5)
    assert check["spectral-radius"].note == "sp(R) is below 1 by 1e-12"


def test_a_killed_chain_skips_only_the_spectral_radius():
    checks = checks_of("bilby-killed")
    assert names_where(checks, True) == set(checks) - {"spectral-radius"}
    assert (checks["spectral-radius"].holds, checks["spectral-radius"].discrepancy) == (None, None)
    assert "killed" in checks["spectral-radius"].note


def test_a_complex_transform_keeps_the_equations_and_skips_the_inequalities():
    checks = checks_of(model_of("transient-small").transformed("z", 0.5 + 0.5j))
    assert not names_where(checks, False)
    assert {"level-crossings", "logarithmic-reduction"} <= names_where(checks, True)
    assert {"stochastic", "linear-order"} <= names_where(checks, None)


def test_a_loss_too_small_to_see_is_not_called_true():
    model = mv.QBD(down=2, local=-3, up=1).transformed("s", "1e-60")
    check = checks_of(model)["stochastic"]
    assert check.holds is None
    assert "cannot tell it from 1" in check.note


def test_a_large_model_says_so():
    checks = checks_of("dense-500")
    assert {(check.holds, "too large" in check.note) for check in checks.values()} == {(None, True)}


def test_a_wrong_answer_fails(monkeypatch):
    genuine = Workings.answer_of
    monkeypatch.setattr(Workings, "answer_of", lambda *given: genuine(*given) * "0.999999999999")
    checks = checks_of("samuelson")
    assert {"level-crossings", "r-from-g", "stochastic"} <= names_where(checks, False)
    assert checks["stochastic"].discrepancy == pytest.approx(1e-12, rel=1e-6, abs=0)


def test_row_sums_above_one_fail_on_a_transient_model(monkeypatch):
    genuine = Workings.answer_of
    monkeypatch.setattr(Workings, "answer_of", lambda *given: genuine(*given) * 2)
    assert checks_of("mm1-transient")["stochastic"].holds is False


def test_an_algorithm_that_is_one_step_ahead_fails(tamper):
    tamper("logarithmic-reduction", lambda steps: islice(steps, 1, None))
    checks = checks_of("butools")
    assert names_where(checks, False) == {"logarithmic-reduction", "sample-paths"}
    assert checks["sample-paths"].note == "the rationals differ for logarithmic-reduction"


def test_an_algorithm_out_of_order_fails(tamper):
    tamper("natural", lambda steps: islice(steps, 20, None))
    assert "linear-order" in names_where(checks_of("butools"), False)


OTHER_FAMILIES = {
    "fluid-small": set(),
    "fluid-zero-rate-transient": set(),
    "riccati-small": set(),
    "mg1-butools": {"low-rank-down"},
    "mg1-transient-small": {"low-rank-down", "low-rank-up"},
    "mg1-low-rank": {"low-rank-up"},
    "gim1-butools": set(),
    "gim1-transient": {"level-crossings"},
    "gim1-killed": {"level-crossings", "spectral-radius", "ramaswami-dual", "bright-dual"},
}


@pytest.mark.parametrize(("name", "passed_over"), OTHER_FAMILIES.items())
def test_the_identities_of_other_families_hold(name, passed_over):
    checks = checks_of(name)
    assert names_where(checks, None) == passed_over
    assert names_where(checks, False) == set()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fluid-null", "mg1-null-recurrent", "gim1-null-recurrent"])
def test_they_hold_at_null_recurrence(name):
    checks = checks_of(name)
    assert names_where(checks, False) == set()
    assert len(names_where(checks, True)) >= 4


@pytest.mark.parametrize(
    ("name", "blind"),
    [
        # An upper bound that is too high breaks no order, and some identities use no answer.
        (
            "fluid-small",
            {"initial-matrix", "doubling", "first-exit-order", "last-entrance-order"},
        ),
        ("mg1-low-rank", {"linear-order"}),
        ("mg1-butools", {"linear-order"}),
        ("gim1-butools", {"spectral-radius", "linear-order"}),
    ],
)
def test_a_wrong_answer_fails_in_other_families(monkeypatch, name, blind):
    nudged = property(lambda workings: workings.answer_of(workings.model) * "1.000000000001")
    monkeypatch.setattr(Workings, "answer", nudged)
    checks = checks_of(name)
    assert names_where(checks, True) == blind
    assert names_where(checks, False)


@pytest.mark.parametrize(
    ("name", "algorithm", "broken"),
    [
        ("fluid-small", "adda", {"doubling"}),
        ("fluid-small", "lowest-trough", {"first-exit-order", "last-entrance-order", "rates"}),
        ("mg1-butools", "natural", {"linear-order", "rates"}),
        ("gim1-butools", "natural", {"linear-order", "rates"}),
    ],
)
def test_an_algorithm_that_runs_ahead_fails_in_other_families(tamper, name, algorithm, broken):
    tamper(algorithm, lambda steps: islice(steps, 3, None))
    assert names_where(checks_of(name), False) == broken


def test_doubling_from_other_parameters_is_not_the_embedded_qbd(monkeypatch):
    genuine = fluid.initial_matrix
    monkeypatch.setattr(fluid, "initial_matrix", lambda T, alpha, beta: genuine(T, alpha / 2, beta))
    assert checks_of("fluid-small")["initial-matrix"].holds is False


def test_a_transient_gim1_chain_has_the_radius_one():
    assert checks_of("gim1-transient")["spectral-radius"].note == "sp(R) is 1"


def test_many_blocks_lower_the_limit():
    model = mv.load_case("mg1-dense", m=20, blocks=200).model
    assert "for 200 blocks, the model is too large" in checks_of(model)["linear-order"].note


def test_bad_input_is_refused():
    with pytest.raises(mv.ModelError, match="digits must be a whole number from 1 to 300"):
        check_identities(model_of("mm1"), digits=0)
    with pytest.raises(mv.ModelError, match=r"pass the case's \.model"):
        check_identities(mv.load_case("mm1"))
    with pytest.raises(mv.ModelError, match="but not for tree"):
        check_identities(model_of("tree-neuts"))


def test_the_roots_are_checked_where_g_is_one_of_the_points_tried():
    assert checks_of(mv.QBD(down=1, local=-3, up=2))["roots"].holds  # G = 1/2
