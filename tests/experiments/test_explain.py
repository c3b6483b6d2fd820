"""`mv.explain` names the cause of a loss, and its line."""

import itertools

import numpy as np
import pytest
import scipy.linalg

import mamverify as mv
from mamverify.grading import question
from tests.support import planted
from tests.support.planted import EASY, NEAR_NULL, PLANTED


@pytest.mark.parametrize(
    ("solver", "model", "cause"), PLANTED, ids=[p[0].__name__ for p in PLANTED]
)
def test_each_planted_fault_gets_its_cause_and_its_line(solver, model, cause):
    found = mv.explain(solver, model)
    assert found.cause == cause
    assert found.passed == (cause is None)
    assert bool(found.lines) == (cause == "arithmetic")
    if found.lines:
        assert found.blamed == found.lines[:1]
        assert found.lines[0].file == planted.__file__
        assert found.lines[0].source.endswith("# planted")
        assert found.lines[0].digits == pytest.approx(found.digits, abs=1)
        assert all(line.digits > 14 for line in found.lines[1:])


def step(model, G):
    return np.linalg.solve(-model.local - model.up @ G, model.down)


def counts_its_steps(model, most=6):
    G, change, steps = 0 * model.down, 1, 0
    while change > 1e-15 and steps < most:  # stops
        G, before, steps = step(model, G), G, steps + 1
        change = abs(G - before).max()
    return G


def trusts_allclose(model):
    G = 0 * model.down
    for _ in itertools.count():
        G, before = step(model, G), G
        yield G
        if np.allclose(G, before, rtol=1e-5, atol=1e-8):  # stops
            return


@pytest.mark.parametrize(
    ("solver", "source"),
    [
        (counts_its_steps, "# stops"),
        (trusts_allclose, "# stops"),
        (planted.stops_at_a_loose_tolerance, "< 1e-6:"),
        (lambda model: planted.u_based(model.down, model.local, model.up, 5), "range(steps):"),
        (planted.regularises, None),
    ],
)
def test_stopping_too_soon_is_told_from_a_slip(solver, source):
    found = mv.explain(solver, EASY)
    assert found.cause == "method"
    assert found.stop.source.endswith(source) if source else found.stop is None


def test_an_early_stop_is_found_even_where_rounding_would_spoil_a_longer_run():
    def newton(model):
        G = 0 * model.down
        while abs(residual := model.down + (model.local + model.up * G) * G).max() > 3e-16:
            G = G - residual / (model.local + 2 * model.up * G)
        return G

    found = mv.explain(newton, mv.QBD(down=1, local=-2, up=1))
    assert (found.cause, found.stop.source[-8:]) == ("method", "> 3e-16:")


@pytest.mark.slow
def test_options_reach_the_solver_and_a_slow_one_is_said_to_be():
    assert mv.explain(counts_its_steps, EASY, most=100).cause is None

    def endless(model):
        G = 0 * model.down
        while True:
            yield (G := step(model, G))

    found = mv.explain(endless, mv.QBD(down=1, local=-2, up=1), max_iterations=300)
    assert found.method_digits is None
    assert "not converged after 300 steps" in found.sentences[0]
    assert "shift" in found.remedies[0]


def test_when_many_lines_are_alike_none_is_blamed():
    # These rates are floats, so the input loses nothing.
    down, up = np.array([[3, 1], [1, 4 + 2.0**-23]]), np.array([[1, 3], [3, 2]])
    model = mv.QBD(down=down, local=np.diag(-(down + up).sum(axis=1)), up=up)

    def reduction(model):
        stay = np.linalg.inv(-model.local)
        fall = stay @ model.down
        rise = stay @ model.up
        G, climb = fall, rise
        for _ in range(35):
            leave = np.eye(2) - fall @ rise - rise @ fall
            fall = np.linalg.solve(leave, fall @ fall)
            rise = np.linalg.solve(leave, rise @ rise)
            G, climb = G + climb @ fall, climb @ rise
        return G

    found = mv.explain(reduction, model)
    assert (found.cause, found.blamed) == ("arithmetic", [])
    assert "are alike, and none is to blame" in str(found)
    assert [remedy.split(".")[0] for remedy in found.remedies] == [
        "a shift",
        "a subtraction-free inverse",
    ]


def test_a_remedy_is_named_only_where_it_bears():
    (remedy,) = mv.explain(planted.uniformises_at_a_huge_rate, EASY).remedies
    assert remedy.startswith("do not uniformise")
    assert not mv.explain(planted.takes_the_school_formula, planted.RARE_RISES).remedies


def test_a_cast_is_a_line_that_rounds():
    def in_single_precision(model):
        scale = float(model.down.max()) / 3
        return (planted.sound(model) * scale).astype(np.float32) / scale

    (line,) = mv.explain(in_single_precision, EASY).blamed
    assert "float32" in line.source
    assert 7 < line.digits < 9


@pytest.mark.slow
def test_a_cancellation_beyond_the_long_arithmetic_is_not_blamed_on_the_method():
    found = mv.explain(lambda model: (planted.sound(model) + 1e60) - 1e60, EASY)
    assert (found.cause, found.digits, found.method_digits > 15) == ("arithmetic", 0, True)


def test_a_solver_that_fails_is_explained_too():
    found = mv.explain(lambda model: np.linalg.inv(0 * model.up), EASY)
    assert found.cause == "method"
    assert "Singular matrix" in str(found)

    def singular_by_rounding(model):
        nearly = np.array([[1, 1], [1, 1 + 1e-20 * model.up[0, 0]]])
        return np.linalg.solve(nearly, nearly @ planted.sound(model))

    assert mv.explain(singular_by_rounding, EASY).cause == "arithmetic"


def test_compiled_code_is_refused_and_not_blamed():
    def steps(model):
        yield scipy.linalg.sqrtm(planted.regularises(model) @ planted.sound(model))

    with pytest.raises(
        mv.ModelError, match=r"test_explain.py, line \d+: sqrtm computes in float64"
    ):
        mv.explain(steps, EASY)


@pytest.mark.slow
def test_small_entries_and_other_quantities():
    def by_complement(model):
        G = planted.sound(model)
        G[:, 1] = 1 - G[:, 0]
        return G

    rare = mv.QBD(down=[[3, 2**-30], [4, 0]], local=[[-4 - 2**-30, 0], [0, -5]], up=np.eye(2))
    assert mv.explain(by_complement, rare).cause is None
    assert mv.explain(by_complement, rare, entrywise=True).cause == "arithmetic"
    queue = mv.Queue(arrivals="0.999999999", service=1)
    found = mv.explain(lambda m: (m.up / (m.down - m.up)).item(), queue, quantity="mean")
    assert (found.cause, found.remedies) == ("input", [])


@pytest.mark.slow
def test_an_algorithm_of_the_catalogue_gets_a_cause():
    assert mv.explain("logarithmic-reduction", NEAR_NULL).cause == "input"
    assert mv.explain("accurate-reduction", NEAR_NULL).passed
    assert mv.explain("natural", NEAR_NULL, max_iterations=20).cause == "method"


def test_of_a_bare_answer_only_the_residual_speaks():
    early = mv.explain(planted.stops_at_a_loose_tolerance(EASY), EASY)
    rounded = mv.explain(planted.reduction_that_trusts_the_diagonal(NEAR_NULL), NEAR_NULL)
    assert "does not solve this equation" in early.sentences[0]
    assert "as well as float64 can show" in rounded.sentences[0]
    assert all((e.cause, e.passed, e.lines) == (None, False, []) for e in (early, rounded))


@pytest.mark.slow
def test_a_loop_that_never_ends_meets_the_budget_or_the_time_limit():
    def ends_by_rounding(model):
        x = model.up[0, 0]
        while x + 1 != x:
            x += 2**50
        return planted.regularises(model)

    assert "does not stop" in str(mv.explain(ends_by_rounding, EASY))

    def hangs(model):
        while model.down.sum() > 0:
            pass

    with pytest.raises(mv.TimeLimitExceeded, match="explain"):
        mv.explain(hangs, EASY, time_limit=0.05)


@pytest.mark.slow
def test_a_long_iteration_that_stops_too_soon_needs_no_long_arithmetic():
    model = mv.load_case("daigle-lucantoni").model
    found = mv.explain(lambda m: planted.u_based(m.down, m.local, m.up, 1000), model)
    assert (found.cause, found.method_digits) == ("method", None)
    assert "range(steps)" in found.stop.source


def test_a_numerical_rank_is_that_of_float64_in_every_run():
    """The rounded generator is singular only to 16 digits, and its null vector is still found."""

    def stationary_phases(model):
        (vector,) = scipy.linalg.null_space((model.down + model.local + model.up).T).T
        return (vector / vector.sum() + 1e9) - 1e9

    local = [["-4.3", "0.3"], ["0.7", "-4.7"]]
    model = mv.QBD(down=3 * np.eye(2), local=local, up=np.eye(2))
    found = mv.explain(stationary_phases, model, quantity="phases")
    assert found.cause == "arithmetic"


def test_another_solution_needs_explaining_however_near_it_lies():
    barely_transient = mv.QBD(down=1, local="-2.000001", up="1.000001")
    found = mv.explain(lambda _model: 1, barely_transient, min_digits=5)
    assert (found.passed, found.cause) == (False, "method")
    assert "not its minimal" in " ".join(found.sentences)


def test_nothing_is_explained_against_a_reference_in_doubt(monkeypatch):
    model = mv.QBD(down=1, local=-3, up=2)
    stalled = mv.reference(model, 30)
    stalled.certified = stalled.converged = False
    monkeypatch.setattr(question, "reference", lambda *_: stalled)
    with pytest.raises(mv.ModelError, match="in doubt"):
        mv.explain(lambda model: model.down / model.up, model)
