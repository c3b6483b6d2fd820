"""The rates that theory predicts, against closed forms and against the rates observed."""

import math

import numpy as np
import pytest

import mamverify as mv
from mamverify.grading.splittings import SPLITTINGS
from tests.support.runs import model_of

MM1 = mv.QBD(down=2, local=-3, up=1)
CASES = {"qbd": "transient-small", "mg1": "mg1-butools", "gim1": "gim1-butools"}


def case_of(family):
    return CASES.get(family) or mv.case_names(family, "well-conditioned")[0]


@pytest.mark.parametrize(
    ("label", "rate"), [("traditional", 2 / 3), ("u-based", 1 / 2), ("lowest-trough", 5 / 14)]
)
def test_the_mm1_queue_has_its_closed_forms(label, rate):
    trace = mv.solve(MM1, label, tol=1e-2, trace=True).trace
    np.testing.assert_allclose(trace.predicted_rate, rate, rtol=1e-14)
    assert set(trace.predicted_order) == {1}


@pytest.mark.parametrize(
    ("case", "label"),
    [
        *((case_of(family), name) for family, names in SPLITTINGS.items() for name in names),
        (case_of("continuous-phase"), "u-based"),
        (case_of("continuous-gim1"), "u-based"),
        (case_of("giph1"), "sengupta"),
    ],
)
def test_a_linear_iteration_settles_at_its_predicted_rate(case, label):
    last = mv.solve(model_of(case), label, tol=1e-7, trace=True).trace.dropna().iloc[-1]
    assert 1 - last.rate == pytest.approx(1 - last.predicted_rate, rel=0.01, abs=0)


@pytest.mark.parametrize("label", ["natural[shift=one]", "traditional[start=stochastic]"])
def test_a_shift_or_a_stochastic_start_has_the_rate_of_the_second_eigenvalue(label):
    model = mv.QBD(down=[[3, 0], [0, 1]], local=[[-5, 1], [1, -4]], up=[[1, 0], [0, 2]])
    last = mv.solve(model, label, tol=1e-10, trace=True).trace.dropna().iloc[-1]
    assert last.rate == pytest.approx(last.predicted_rate, rel=0.01, abs=0)


def test_a_stochastic_kernel_has_the_rate_of_the_second_eigenvalue():
    model = mv.ContinuousPhaseQBD(
        down=lambda x, y: (0.8 - x / 3) * (1 + (2 * x - 1) * (2 * y - 1)),
        up=lambda x, y: 0.2 + x / 3,
        terms=3,
    )
    last = mv.solve(model, "u-based[start=identity]", tol=1e-10, trace=True).trace.dropna().iloc[-1]
    assert last.rate == pytest.approx(last.predicted_rate, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("case", "label"),
    [
        *(("small", f"{kind}-reduction") for kind in ("logarithmic", "cyclic", "accurate")),
        *(("fluid-small", name) for name in ("sda", "sda-ss", "adda", "accurate-doubling")),
    ],
)
def test_a_doubling_squares_its_predicted_rate_each_step(case, label):
    last = mv.solve(model_of(case), label, 60, trace=True).trace.dropna().iloc[-1]
    assert math.log(last.rate) == pytest.approx(math.log(last.predicted_rate), rel=1e-4, abs=0)
    assert last.predicted_order == 2


def test_newton_halves_its_error_at_null_recurrence():
    last = mv.solve(model_of("mm1-null"), "newton", tol=1e-5, trace=True).trace.iloc[-1]
    assert (last.predicted_rate, last.predicted_order) == (0.5, 1)
    assert last.rate == pytest.approx(0.5, rel=1e-3, abs=0)


def test_a_direct_method_has_no_rate():
    trace = mv.solve(MM1, "spectral", trace=True).trace
    assert trace[["predicted_rate", "predicted_order"]].isna().all().all()


@pytest.mark.parametrize("label", ["natural", "traditional", "u-based", "logarithmic-reduction"])
def test_classes_that_cannot_meet_do_not_share_a_rate(label):
    """One class has sp(G) = 1 and the other sp(R) = 1, yet each converges at the rate of M/M/1."""
    apart = mv.QBD(down=np.diag([2, 1]), local=-3 * np.eye(2), up=np.diag([1, 2]))
    last = mv.solve(apart, label, tol=1e-7, trace=True).trace.dropna().iloc[-1]
    assert last.rate == pytest.approx(last.predicted_rate, rel=0.01, abs=0)


@pytest.mark.parametrize("label", ["natural", "u-based"])
def test_nor_do_those_of_a_chain_for_R(label):
    apart = mv.GIM1([np.diag([2, 1]), -3 * np.eye(2), np.diag([1, 2])])
    last = mv.solve(apart, label, tol=1e-7, trace=True).trace.dropna().iloc[-1]
    assert last.rate == pytest.approx(last.predicted_rate, rel=0.01, abs=0)


def test_no_order_is_promised_to_closed_rows_at_null_recurrence():
    trace = mv.solve(model_of("guo-periodic"), "thin-reduction", trace=True).trace
    assert len(trace) > 25
    assert trace.predicted_order.isna().all()
