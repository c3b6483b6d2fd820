"""A file that states two models is read as neither, and a truth value is no number."""

import json
import re

import numpy as np
import pytest
from scipy.io import savemat

import mamverify as mv

NAMED = "down=[0 0;3 4];local=[-6 5;3 -12];up=[1 0;2 0];\n"
SAME = "A0=[0 0;3 4];A1=[-6 5;3 -12];A2=[1 0;2 0];\n"
OTHER = "A0=[0 0;4 4];A1=[-6 5;3 -13];A2=[1 0;2 0];\n"
WIDE = "A=[0 0 -7 5 2 0;3 4 3 -12 2 0];\n"
FLUID = "Q=[-1 1;2 -2];c=[-1 1];\n"
SMC = {"convention": "smcsolver"}


def in_struct(name, text):
    return re.sub(r"(\w+)=", rf"{name}.\1=", text)


@pytest.fixture
def load(tmp_path):
    def loaded(text, name="model.m", **options):
        (tmp_path / name).write_text(text)
        return mv.load_model(tmp_path / name, **options)

    return loaded


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (NAMED + OTHER, {}),
        (NAMED + OTHER, SMC),
        (NAMED + OTHER, {"family": "mg1"}),
        (NAMED + OTHER, {"ignore": "*"}),
        (NAMED + SAME, {"convention": "neuts"}),
        (NAMED + WIDE, {}),
        (SAME + WIDE, SMC),
        (NAMED + FLUID, {}),
        (SAME + FLUID, SMC),
        (FLUID + "T=[-1 1;3 -3];", {}),
        (NAMED + "Am1=[0 0;4 4];A0=[-6 5;3 -13];A1=[1 0;2 0];", {}),
        (NAMED + "B=[0 0;4 4];L=[-6 5;3 -13];F=[1 0;2 0];", {}),
        (NAMED.title() + "B=[0 0;4 4];L=[-6 5;3 -13];F=[1 0;2 0];", {}),
        (NAMED + "jumps_m1=2;jumps_0=-3;jumps_2=1;", {}),
        ("down=2;local=-3;up=1;A0=3;A1=-4;A2=1;", {}),
        ("down=2;local=-3;up=1;" + SAME, SMC),
        (in_struct("model", NAMED) + OTHER, {}),
        (NAMED + in_struct("old", OTHER), {}),
        (in_struct("model", NAMED) + in_struct("old", OTHER), {}),
    ],
)
def test_two_models_are_refused(load, text, options):
    with pytest.raises(mv.ModelError, match=r"a model in .* and one in .*To read the first"):
        load(text, **options)


def test_the_advice_reads_each(load):
    with pytest.raises(mv.ModelError) as refusal:
        load(NAMED + OTHER)
    first, second = map(json.loads, re.findall(r"ignore=(\[.*?\])", str(refusal.value)))
    assert load(NAMED + OTHER, ignore=first).down[1, 0] == 3
    assert load(NAMED + OTHER, ignore=second, **SMC).down[1, 0] == 4

    text = in_struct("model", SAME) + OTHER
    with pytest.raises(mv.ModelError, match=r'variable="model".*ignore=\["model"\]'):
        load(text, **SMC)
    assert load(text, variable="model", **SMC).down[1, 0] == 3
    assert load(text, ignore="model", **SMC).down[1, 0] == 4


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (NAMED + SAME, {}),
        (NAMED + SAME, SMC),
        (NAMED + "A0=[1 0;2 0];A1=[-6 5;3 -12];A2=[0 0;3 4];", {}),
        (SAME + "A=[0 0 -6 5 1 0;3 4 3 -12 2 0];", SMC),
        (SAME + "A=[-5 5;8 -8];", SMC),
        (NAMED + "a0=0.5;a1=0.3;a2=0.2;", {}),
        (NAMED + "A0=[-1 0;0 -2];A1=[0 1;2 0];", {}),
        (NAMED + in_struct("copy", NAMED), {}),
        (NAMED + in_struct("boundary", NAMED.replace("-12", "-5")), {}),
    ],
)
def test_a_copy_or_a_part_is_no_other_model(load, text, options):
    assert load(text, **options).down.tolist() == [[0, 0], [3, 4]]


@pytest.mark.parametrize("part", ["servers", "capacity", "patience", "mu"])
def test_true_is_no_number(load, tmp_path, part):
    values = {"lambda": 1, "mu": 2, part: True}
    with pytest.raises(mv.ModelError, match="must be a number, not True"):
        load(json.dumps(values), "queue.json")
    octave = "".join(
        f"# name: {name}\n# type: {'bool' if name == part else 'scalar'}\n{value:d}\n\n"
        for name, value in values.items()
    )
    with pytest.raises(mv.ModelError, match="must be a number, not True"):
        load(octave, "queue.txt")
    savemat(tmp_path / "queue.mat", {name: np.array(value) for name, value in values.items()})
    with pytest.raises(mv.ModelError, match="must be a number, not True"):
        mv.load_model(tmp_path / "queue.mat")


def test_true_is_no_top(load):
    text = json.dumps({"down": 2, "local": -3, "up": 1, "boundary": "stay", "top": True})
    with pytest.raises(mv.ModelError, match="top must be a number, not True"):
        mv.stationary(load(text, "model.json"))
