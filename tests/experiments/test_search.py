import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings

import mamverify as mv
from mamverify import strategies
from mamverify.experiments.audits.search import simpler
from mamverify.library.case import Case
from mamverify.numerics.exact import to_rationals
from tests.support.files import saved

FLAWED = """
import mamverify as mv

def flawed(model):
    if model.order > 2:
        raise MemoryError
    G = mv.solve(model).G
    return G / G.sum(axis=1, keepdims=True) if model.recurrence == "transient" else G
"""


@pytest.mark.slow
def test_each_kind_is_shrunk_and_saved_with_a_command_that_shows_it(
    here, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    saved(tmp_path, "mine.py", FLAWED)
    (tmp_path / "found").mkdir()
    saved(tmp_path / "found", "qbd-not-minimal.toml", "# mine")
    search = command("audit", "mine.py:flawed", "--family", "qbd", "--search", 20, "--json")
    found = {row["kind"]: row for row in search.json}
    assert search.status == 1
    assert (found["qbd-raises-MemoryError"]["m"], found["qbd-not-minimal"]["m"]) == (3, 1)
    assert Path("found/qbd-not-minimal.toml").read_text() == "# mine"
    for row in found.values():
        (shown,) = command(*shlex.split(row["command"])[1:], "--json").json
        assert (shown["passed"], shown["detail"]) == (False, row["detail"])
    assert sorted(path.name for path in tmp_path.glob("[!_]*")) == ["found", "mine.py"]


def test_a_phase_that_does_not_matter_can_be_taken_out_whole():
    table = {"generator": [[-3, 1, 2], [4, -4, 0], [0, 5, -5]], "rates": [1, -1, 7]}
    steps = [case.table for case in simpler(Case("drawn", "fluid", table=table))]
    assert {"generator": [[-3, 3], [4, -4]], "rates": [1, -1]} in steps


@pytest.mark.slow
def test_the_seed_fixes_the_models(here):
    def models_of(seed):
        seen = []
        solver = lambda model: seen.append(model.drift) or mv.solve(model)  # noqa: E731
        assert mv.audit(solver, family="qbd", search=4, seed=seed).empty
        return seen

    assert len(first := models_of(1)) == 4
    assert first == models_of(1) != models_of(2)


@given(case=strategies.cases(max_order=4))
def test_a_case_file_holds_the_model_exactly(case, tmp_path_factory):
    path = saved(tmp_path_factory.getbasetemp(), "drawn.toml", strategies.case_text(case))
    equations = (model.exact_equation() for model in (case.model, mv.load_model(path)))
    for drawn, read in zip(*(equation.coefficients() for equation in equations), strict=True):
        assert np.array_equal(to_rationals(drawn), to_rationals(read))


@given(strategies.models("mg1", max_order=3, time="discrete", recurrence="null"))
def test_what_is_asked_for_is_drawn(model):
    assert (model.family, model.time, model.recurrence) == ("mg1", "discrete", "null")


@pytest.mark.slow
@pytest.mark.parametrize(
    "is_wanted",
    [
        lambda model: model.spread > 7,
        lambda model: len(model.phases.classes) > 1,
        lambda model: 5 < model.cancelled_digits < 99,
        lambda model: (
            model.order > 1 and np.linalg.eigvals(mv.solve(model).G).real.min() < -1 + 1e-12
        ),
    ],
    ids=["stiff", "reducible", "near null", "periodic"],
)
def test_hard_models_are_among_them(is_wanted):
    assert find(
        strategies.models("qbd", max_order=4),
        is_wanted,
        settings=settings(max_examples=500, phases=[Phase.generate]),
    )


def test_without_hypothesis_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "hypothesis", None)
    monkeypatch.delitem(sys.modules, "mamverify.strategies")
    with pytest.raises(mv.ModelError, match="pip install hypothesis"):
        mv.audit(mv.solve, family="qbd", search=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"family": "tree"}, "draws only the families"),
        ({"cases": "mm1"}, "draws its own models"),
        ({"family": "qbd", "search": 0}, "search must be"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(mv.ModelError, match=cause):
        mv.audit(mv.solve, **({"search": 1} | options))
