from fractions import Fraction

import numpy as np
import pytest

import mamverify as mv
from mamverify.algorithms import catalogue
from mamverify.cli.selection import plan_from
from mamverify.experiments.budget import Budget
from mamverify.experiments.measure import Settings
from mamverify.experiments.sweeps.planning import plan_for
from mamverify.solving.choosers import choose
from tests.support.files import saved


def runs(*arguments, **keywords):
    plan = plan_for(*arguments, **keywords)
    found = [(run.source.name, run.algorithm, run.settings.digits) for run in plan]
    assert len(found) == len(plan)
    return found


def names(*arguments, **keywords):
    return [source.name for source in plan_for(*arguments, **keywords).sources]


def test_the_default_is_every_algorithm_on_the_quick_cases_in_both_twins():
    assert set(runs()) == {
        (name, algorithm.name, digits)
        for name in mv.case_names(tags="quick")
        for algorithm in catalogue.family(mv.load_case(name).family).algorithms
        for digits in (None, 50)
    }


def test_the_default_leaves_out_slow_runs_as_the_command_does():
    assert plan_for().digest == plan_from({}).digest != plan_for(mv.case_names(tags="quick")).digest


def test_one_value_does_for_a_list_and_repeats_are_dropped():
    assert runs("mm1", "CR", 30) == [("mm1", "cyclic-reduction", 30)]
    repeated = runs(("mm1", "mm1"), ["CR", "cyclic-reduction[shift=none]"], np.array([30, 30]))
    assert repeated == [("mm1", "cyclic-reduction", 30)]
    assert runs("mm1", "auto", None) == [("mm1", "auto", None)]


def test_different_models_never_share_a_name():
    slow, fast = (mv.QBD(down=2, local=-2 - up, up=up) for up in (1, 3))
    assert names([slow, fast, slow, mv.load_case("mm1")]) == ["model", "model-2", "mm1"]
    assert names({"slow": slow, "other": "mm1"}) == ["slow", "other"]


def test_an_algorithm_runs_on_the_families_that_have_it():
    tree = mv.case_names("tree")[0]
    assert runs(["mm1", tree], ["CR", "newton"], None) == [
        ("mm1", "cyclic-reduction", None),
        ("mm1", "newton", None),
        (tree, "newton", None),
    ]
    assert names(["mm1", tree], "CR") == ["mm1"]


def test_variants_keep_the_options_that_are_given():
    labels = [label for _, label, _ in runs("mm1", "newton[shift=one]", None, variants=True)]
    assert labels == [
        "newton[shift=one]",
        "newton[shift=one,linear_solver=complex-schur]",
        "newton[shift=one,linear_solver=direct-sum]",
    ]


def test_ranges_multiply_and_variants_of_one_case_collapse():
    ranges = {"drift": [-1e-5, "1e-5"], "m": 3}
    assert names(["near-null", "near-null-1e-4"], parameters=ranges) == [
        "near-null[m=3,drift=-1e-5]",
        "near-null[m=3,drift=1e-5]",
    ]


@pytest.mark.parametrize(
    ("drift", "name"),
    [
        ("-1e-4", "mg1-near-null"),
        (-0.01, "mg1-near-null-1e-2"),
        ("-0.0030", "mg1-near-null[drift=-3e-3]"),
        (Fraction(-1, 30), "mg1-near-null[drift=-1/30]"),
    ],
)
def test_a_model_has_one_name_which_is_accepted_back(drift, name):
    loaded = mv.load_case("mg1-near-null-transient-1e-2", drift=drift)
    swept = names(["mg1-near-null-1e-8", "mg1-near-null[drift=0.02]"], parameters={"drift": drift})
    assert swept == names(loaded) == names(name) == [name]
    assert mv.load_case(name).model.drift == pytest.approx(float(Fraction(drift)), rel=1e-9, abs=0)


def test_a_file_is_swept_and_its_names_are_accepted_back(tmp_path):
    file = saved(tmp_path, "queue.toml", "arrivals = 1\nservice = 2")
    swept = plan_for(file, parameters={"servers": [1, 2]}).sources
    assert [source.name for source in swept] == [f"{file}[servers=1]", f"{file}[servers=2]"]
    (again,) = plan_for(swept[1].name).sources
    assert (again.name, again.digest) == (swept[1].name, swept[1].digest)
    assert again.columns()["parameters"] == "servers=2.0"


def test_a_plan_holds_no_model_of_a_case():
    plan = plan_for("dense", parameters={"m": [3, 4]})
    assert [source.build().shape for source in plan.sources] == [(3, 3), (4, 4)]
    assert not any("model" in vars(source.content) for source in plan.sources)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"cases": "samuelsen"}, "did you mean 'samuelson'"),
        ({"cases": []}, "cases is empty"),
        ({"cases": [3]}, "a name, a file"),
        ({"cases": "absent.mat"}, "absent.mat"),
        ({"algorithms": "newtn"}, "did you mean 'newton'"),
        ({"algorithms": "cyclic-reduction[shift=two]"}, "shift"),
        ({"algorithms": "auto[shift=one]"}, "chooses its own"),
        ({"algorithms": [None]}, "by its name"),
        ({"digits": 0}, "digits must be"),
        ({"digits": "50"}, "digits must be"),
        ({"digits": None, "engine": "mpmath"}, "ask for digits"),
        ({"engine": "flnt"}, "did you mean 'flint'"),
        ({"tol": -1}, "tol must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 2, "scheduler": "unused"}, "leave out jobs"),
        ({"jobs": np.array([1, 2])}, "jobs must be"),
        ({"out": 3}, "expected a folder"),
        ({"resume": True}, "needs out="),
        ({"parameters": {"rnak": 1}}, "none of the chosen cases"),
        ({"cases": "dense", "parameters": {"m": [4, 0]}}, r"dense\[m=0\]"),
        ({"cases": "dense", "parameters": {"drift": 0}}, "parameter of dense"),
        ({"cases": mv.QBD(down=2, local=-3, up=1), "parameters": {"m": 2}}, "no parameters"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(keywords, words):
    with pytest.raises(mv.ModelError, match=words):
        mv.run(**keywords)


def budget(case, label, **settings):
    model = mv.load_case(case).model
    return Budget.of(model, choose(model, label), Settings(**settings))


def test_a_run_too_large_for_its_limit_names_a_limit_that_lets_it_start():
    assert budget("dense-500", "CR", time_limit=120).objection(None, False) is None
    assert budget("dense-100", "newton", time_limit=120).objection(None, False) is None
    for label, digits in (("CR", 50), ("newton[linear_solver=direct-sum]", None)):
        objection = budget("dense-500", label, digits=digits, time_limit=120).objection(None, False)
        enough = int(objection.split("a limit of ")[1].split()[0])
        assert (
            budget("dense-500", label, digits=digits, time_limit=enough).objection(None, False)
            is None
        )
        assert (
            budget("dense-500", label, digits=digits, time_limit=None).objection(None, False)
            is None
        )


def test_a_low_rank_step_is_dear_only_at_high_rank():
    thin = budget("low-rank-200", "newton-low-rank-down").step_seconds
    assert budget("low-rank-200", "newton-low-rank-up").step_seconds > 10 * thin


def test_models_that_differ_only_at_an_end_are_all_run():
    plain = mv.QBD(down=2, local=-3, up=1)
    models = [plain, plain.replace(top=5), plain.replace(boundary=mv.Boundary(local=-7, up=7))]
    sources = plan_for(models).sources
    assert [source.content for source in sources] == models
    assert len({source.digest for source in sources}) == 3
    assert plan_for(plain.replace(top=5)).digest == plan_for(plain.replace(top=5)).digest


def test_a_plan_changes_with_the_helpers_and_constants_of_a_function():
    def digest(omega):
        def step(G):
            return omega * G

        return plan_for("mm1", lambda model: step(model.down)).digest

    assert digest(1.5) == digest(1.5) != digest(1.25)
