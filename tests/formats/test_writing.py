import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.io

from mamverify import ModelError
from mamverify.formats import refuse_overwriting, write_matrices, write_matrix

VALUES = np.array([[1 / 3, 2e-300], [0.0, -7.25]])
OUTWARDS = {"lower": "down", "upper": "up"}


def thirds():
    with mpmath.workdps(60):
        return mpmath.matrix([[1, 2]]) / 3


@pytest.mark.parametrize(
    ("suffix", "load"),
    [
        (".txt", np.loadtxt),
        (".csv", lambda path: np.loadtxt(path, delimiter=",")),
        (".json", lambda path: json.loads(path.read_text())["G"]),
        (".npy", np.load),
        (".npz", lambda path: dict(np.load(path))["G"]),
        (".MAT", lambda path: scipy.io.loadmat(path)["G"]),
    ],
)
def test_other_programs_read_back_the_same_floats(tmp_path, suffix, load):
    path = tmp_path / f"answer{suffix}"
    write_matrix(path, "G", VALUES)
    assert np.array_equal(load(path), VALUES)
    assert list(tmp_path.iterdir()) == [path]


def test_text_has_the_digits_asked_for(tmp_path):
    write_matrix(tmp_path / "G.txt", "G", thirds(), 40)
    assert (tmp_path / "G.txt").read_text() == f"0.{'3' * 40} 0.{'6' * 39}7\n"


def test_text_has_all_the_digits_by_default(tmp_path):
    write_matrix(tmp_path / "G.json", "G", thirds())
    entry = json.loads((tmp_path / "G.json").read_text())["G"][0][0]
    assert abs(Fraction(entry) - Fraction(1, 3)) < 1e-60


def test_complex_and_infinite_entries(tmp_path):
    write_matrix(tmp_path / "G.csv", "G", np.array([[0.5 - 0.25j, np.inf]]))
    assert (tmp_path / "G.csv").read_text() == "0.5-0.25j,inf\n"


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_bounds_are_rounded_outwards(tmp_path, suffix):
    path = tmp_path / f"bounds{suffix}"
    write_matrices(path, {"lower": thirds(), "upper": thirds()}, 20, rounding=OUTWARDS)
    saved = json.loads(path.read_text()) if suffix == ".json" else dict(np.load(path))
    for k in (0, 1):
        lower, upper = Fraction(saved["lower"][0][k]), Fraction(saved["upper"][0][k])
        assert lower < Fraction(k + 1, 3) < upper < lower + Fraction(1, 10**15)


@pytest.mark.parametrize(
    ("name", "cause"), [("G.xlsx", "suffix must be"), ("G.npy", "use .npz"), ("", "is a folder")]
)
def test_an_unfit_output_is_refused(tmp_path, name, cause):
    with pytest.raises(ModelError, match=cause):
        write_matrices(tmp_path / name, {"G": VALUES, "R": VALUES})
    assert not list(tmp_path.iterdir())


def test_an_input_is_recognised_under_another_name(tmp_path):
    (tmp_path / "model.txt").write_text("1")
    (tmp_path / "link.txt").symlink_to("model.txt")
    refuse_overwriting(tmp_path / "new.txt", "samuelson", None, tmp_path / "model.txt")
    with pytest.raises(ModelError, match="would overwrite the input"):
        refuse_overwriting(tmp_path / "link.txt", "samuelson", tmp_path / "model.txt")
