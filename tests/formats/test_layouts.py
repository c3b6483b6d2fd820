"""Which variables make which model."""

import json

import numpy as np
import pytest

import mamverify as mv
from mamverify import library
from mamverify.formats import load_answer
from tests.support.files import BLOCKS, DOWN, DRIFT, LOCAL, TYPED, UP, G, is_the_example, saved

NUMBERED = {"A0": DOWN, "A1": LOCAL, "A2": UP}
FOUR = [np.eye(2) * p + 0.05 for p in (0.4, 0.1, 0.05, 0.05)]  # drift -0.05 from the first down
GENERATOR = np.array([[-2.0, 2.0], [1.0, -1.0]])


@pytest.fixture
def load(tmp_path):
    def load(variables, *arguments, **options):
        path = tmp_path / "model.json"
        path.write_text(json.dumps(variables, default=np.ndarray.tolist))
        return mv.load_model(path, *arguments, **options)

    return load


@pytest.mark.parametrize(
    "names",
    ["down local up", "Down LOCAL Up", "B L F", "b l f", "D L U", "Am1 A0 A1", "a_m1 a_0 a_1"],
)
def test_names_that_are_read_as_they_stand(load, names):
    variables = dict(zip(names.split(), BLOCKS.values(), strict=True))
    assert is_the_example(load({**variables, "G": G, "R": G, "n": 2}))
    with pytest.raises(mv.ModelError, match="read as they stand"):
        load(variables, "neuts")


@pytest.mark.parametrize("variables", [NUMBERED, {"W": np.hstack([DOWN, LOCAL, UP]), "G": G}])
def test_numbered_blocks_need_a_convention(load, variables):
    assert is_the_example(load(variables, "SMCSolver"))
    assert load(variables, "neuts").drift == pytest.approx(-DRIFT)
    drifts = r"smcsolver.* drift -1.30769 \(positive recurrent\).*neuts.* drift 1.30769 \(transient"
    for family in (None, "qbd"):
        with pytest.raises(mv.ModelError, match=drifts):
            load(variables, family=family)


@pytest.mark.parametrize(
    "variables",
    [{"A": np.hstack(FOUR)}, {"blocks": FOUR}, {f"A{k}": block for k, block in enumerate(FOUR)}],
)
def test_more_blocks_need_a_family(load, variables):
    as_mg1, as_gim1 = load(variables, family="mg1"), load(variables, "smcsolver", "GI/M/1")
    assert (type(as_mg1), type(as_gim1)) == (mv.MG1, mv.GIM1)
    assert (as_mg1.drift, as_gim1.drift) == pytest.approx((-0.05, 0.05))
    with pytest.raises(mv.ModelError, match=r"mg1.*drift -0.05 .*gim1.*drift 0.05 "):
        load(variables, "smcsolver")
    with pytest.raises(mv.ModelError, match="a QBD has 3 blocks"):
        load(variables, family="qbd")


def test_blocks_named_by_their_step_tell_the_family(load):
    rising = load(dict(zip(["Am1", "A0", "A1", "A2"], FOUR, strict=True)))
    falling = load(dict(zip(["A1", "A0", "Am1", "Am2"], FOUR, strict=True)))
    assert (rising.family, falling.family) == ("mg1", "gim1")
    assert (rising.drift, falling.drift) == pytest.approx((-0.05, 0.05))


@pytest.mark.parametrize("family", ["mg1", "gim1"])
def test_a_qbd_may_be_read_as_a_wider_family(load, family):
    model = load(BLOCKS, family=family)
    assert (model.family, model.drift) == (family, pytest.approx(DRIFT))


@pytest.mark.parametrize(
    ("variables", "family", "psi"),
    [
        ({"generator": GENERATOR, "rates": [4, -1]}, None, 0.5),
        ({"T": GENERATOR, "c": [[4], [-1]]}, None, 0.5),
        ({"Q": GENERATOR, "R": np.diag([4, -1])}, "fluid", 0.5),
        ({"Fpp": -1, "Fpm": 1, "Fmp": 4, "Fmm": -4}, None, 0.25),
        ({"Tpp": -2, "Tpm": 2, "Tmp": 1, "Tmm": -1, "rates": [4, -1]}, None, 0.5),
        ({"A": 3, "B": 2, "C": 2, "D": 2}, None, 0.5),
    ],
)
def test_fluid_models(load, variables, family, psi):
    assert mv.solve(load(variables, family=family)).Psi.item() == pytest.approx(psi)


@pytest.mark.parametrize("name", ["boundary.local", "boundary_local", "L0"])
def test_a_boundary_comes_along(load, name):
    level_zero = [[-6, 5], [6, -8]]
    outer, _, inner = name.partition(".")
    model = load({**BLOCKS, outer: {inner: level_zero} if inner else level_zero})
    assert model.boundary.local.tolist() == level_zero


def test_a_variable_picks_among_several(load):
    structs = {"first": {"down": UP, "local": LOCAL, "up": DOWN}, "second": BLOCKS}
    assert is_the_example(load(structs, variable="second"))
    wide = {"A": np.hstack([UP, LOCAL, DOWN]), "mine": np.hstack([DOWN, LOCAL, UP])}
    assert is_the_example(load(wide, "smcsolver", variable="mine"))


def test_time_and_rows_come_from_the_caller_or_the_file(load):
    leaky = {**BLOCKS, "up": UP / 2}
    assert not load({**leaky, "rows": "substochastic", "time": 0.25}).is_conservative
    assert load({**leaky, "rows": "substochastic"}, rows="normalize").is_conservative
    with pytest.raises(mv.ModelError, match=r"model\.json: row 1"):
        load(leaky)


@pytest.mark.parametrize(
    ("variables", "options", "cause"),
    [
        ({"down": DOWN, "local": LOCAL}, {}, "no model in down, local; it needs"),
        ({"X": G}, {}, "X is 2 x 2, so it is not square blocks side by side"),
        ({**NUMBERED, "A4": UP}, {}, "has A4, but no A3"),
        ({**BLOCKS, "B": UP, "L": LOCAL, "F": DOWN}, {}, "and one in B, L and F"),
        ({"DOWN": DOWN, "Down": UP, "local": LOCAL, "up": UP}, {}, "DOWN and Down could each be"),
        (BLOCKS, {"family": "fluid"}, "needs generator and rates"),
        ({**BLOCKS, "family": "qbd"}, {"family": "mg1"}, "says that its family is qbd"),
        ({**BLOCKS, "format": 2}, {}, "reads format 1"),
        (NUMBERED, {"convention": "neut"}, "did you mean 'neuts'"),
        (BLOCKS, {"variable": "locl"}, "did you mean 'local'"),
        (BLOCKS, {"parameters": {"m": 3}}, "only a case file"),
        ({"format": 1, "family": "qbd", "model": {**BLOCKS, "boundry": {}}}, {}, "'boundary'"),
        ({"format": 1, "model": BLOCKS}, {}, "needs a family"),
    ],
)
def test_faults_are_named(load, variables, options, cause):
    with pytest.raises(mv.ModelError, match=cause):
        load(variables, **options)


def test_a_case_file_is_a_model_file():
    path = library.directory() / "qbd" / "mm1.toml"
    model = mv.load_model(path, parameters={"load": "2"})
    assert model.up.item() / model.down.item() == 2
    with pytest.raises(mv.ModelError, match="leave out rows"):
        mv.load_model(path, rows="normalize")


@pytest.mark.parametrize("heading", ["", "[model]\n", 'format = 1\nfamily = "qbd"\n[model]\n'])
def test_toml_may_hold_the_answer_too(tmp_path, heading):
    lines = "".join(f"{name} = {value.tolist()}\n" for name, value in {**BLOCKS, "G": G}.items())
    path = saved(tmp_path, "model.toml", heading + lines)
    model = mv.load_model(path)
    assert is_the_example(model)
    assert mv.verify(model, path).digits > 15


def test_a_block_is_never_taken_for_the_answer(tmp_path):
    path = saved(tmp_path, "model.txt", TYPED + "X = [1 0; 0 1]")
    model = mv.load_model(path)
    assert load_answer(path, model, "x").tolist() == [["1", "0"], ["0", "1"]]
    with pytest.raises(mv.ModelError, match="holds down, local, up, X, but no G"):
        load_answer(path, model)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(mv.ModelError, match="no such file"):
        mv.load_model(tmp_path / "absent.mat")
    with pytest.raises(mv.ModelError, match="cannot be read"):
        mv.load_model(tmp_path)


def test_half_a_queue_does_not_hide_another_model(load):
    assert load({"T": GENERATOR, "c": [1, -1], "alpha": [1, 0]}).family == "fluid"
    with pytest.raises(mv.ModelError, match="need a convention"):
        load({"lambda": 1, "W": np.hstack([DOWN, LOCAL, UP])})
