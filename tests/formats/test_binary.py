import contextlib
import gzip
import pickle
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import mamverify as mv
from mamverify.formats import limits, load_answer
from mamverify.formats.binary import matlab, matlab_elements
from mamverify.formats.reading import read_document
from mamverify.formats.variables import Variables
from tests.support.files import BLOCKS, DOWN, LOCAL, UP, G, is_the_example, saved

SPARSE = {name: scipy.sparse.csc_array(block) for name, block in BLOCKS.items()}


def save_v73(path, variables):
    """As MATLAB does: HDF5 behind a header, with arrays transposed and a class on each."""

    def add(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                add(node, field, item)
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            cells = [[add(store, f"{name}{i}", item).ref] for i, item in enumerate(value)]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], dtype="<u2")
            node, kind = group.create_dataset(name, data=codes), "char"
        elif scipy.sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["data"] = value.data
            node["ir"], node["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
        else:
            node, kind = group.create_dataset(name, data=value.T, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_v7(path, variables):
    cells = np.empty(3, dtype=object)
    cells[:] = [DOWN, LOCAL, UP]
    converted = {k: cells if isinstance(v, list) else v for k, v in variables.items()}
    scipy.io.savemat(path, converted, do_compression=True)


@pytest.mark.parametrize("save", [save_v7, save_v73])
@pytest.mark.parametrize(
    "variables",
    [
        BLOCKS,
        SPARSE,
        {"queue": BLOCKS},
        {"A": [DOWN, LOCAL, UP], "convention": "smcsolver"},
        {"A": np.dstack([UP, LOCAL, DOWN]), "convention": "neuts"},
    ],
    ids=["full", "sparse", "struct", "cell", "pages"],
)
def test_mat_files(tmp_path, save, variables):
    path = tmp_path / "model.mat"
    save(path, {**variables, "G": G})
    model = mv.load_model(path)
    assert is_the_example(model)
    assert np.array_equal(load_answer(path, model), G)


@pytest.mark.parametrize("version", ["4", "5"])
def test_older_mat_files(tmp_path, version):
    scipy.io.savemat(tmp_path / "model.mat", {**BLOCKS, "up": SPARSE["up"]}, format=version)
    assert is_the_example(mv.load_model(tmp_path / "model.mat"))


def test_a_cube_of_blocks_is_counted_as_its_own_language_counts(tmp_path):
    model = mv.load_case("stiff-cycle").model
    blocks = [model.down, model.local, model.up]
    assert np.shape(blocks) == (3, 3, 3)
    np.save(tmp_path / "A.npy", blocks)
    scipy.io.savemat(tmp_path / "A.mat", {"A": np.dstack(blocks)})
    for name in ("A.npy", "A.mat"):
        assert np.array_equal(mv.load_model(tmp_path / name, "smcsolver").down, model.down)


def test_numpy_files(tmp_path):
    np.savez_compressed(tmp_path / "model.npz", **BLOCKS, G=[["3/7", "4/7"]] * 2, time="continuous")
    model = mv.load_model(tmp_path / "model.npz")
    assert is_the_example(model)
    assert load_answer(tmp_path / "model.npz", model).tolist() == [["3/7", "4/7"]] * 2
    scipy.sparse.save_npz(tmp_path / "G.npz", scipy.sparse.csr_array(G))
    assert np.array_equal(load_answer(tmp_path / "G.npz", model), G)


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_pickle_is_loaded(tmp_path):
    witness = tmp_path / "witness"
    objects = np.array([[Touches(witness)]])
    np.save(tmp_path / "A.npy", objects)
    np.savez(tmp_path / "A.npz", A=objects)
    saved(tmp_path, "A.pkl", pickle.dumps(objects))
    for name in ("A.npy", "A.npz", "A.pkl"):
        with pytest.raises(mv.ModelError, match="pickle"):
            mv.load_model(tmp_path / name)
    assert not witness.exists()


def test_an_unusable_variable_spoils_no_other(tmp_path):
    huge = scipy.sparse.csc_array((200_000, 200_000))
    scipy.io.savemat(tmp_path / "model.mat", {**BLOCKS, "G": huge}, do_compression=True)
    model = mv.load_model(tmp_path / "model.mat")
    assert is_the_example(model)
    with pytest.raises(mv.ModelError, match="200000 x 200000, past the limit of 5000 phases"):
        load_answer(tmp_path / "model.mat", model)


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "model.txt").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(mv.ModelError, match="larger than the limit of 1 GiB"):
        mv.load_model(tmp_path / "model.txt")


@pytest.mark.parametrize("save", [save_v7, save_v73, lambda p, v: np.savez_compressed(p, **v)])
def test_the_unpacked_size_is_limited(tmp_path, monkeypatch, save):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    save(tmp_path / "model.npz", {"A": np.zeros((100, 300))})
    assert (tmp_path / "model.npz").stat().st_size < 100_000
    with pytest.raises(mv.ModelError, match="unpacks to more than the limit"):
        mv.load_model(tmp_path / "model.npz")


@pytest.mark.parametrize("save", [save_v7, save_v73, lambda p, v: np.savez(p, **v)])
def test_a_file_that_is_cut_short(tmp_path, save):
    path = tmp_path / "model.npz"
    save(path, BLOCKS)
    whole = path.read_bytes()
    for length in (3, 60, 140, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:length])
        with pytest.raises(mv.ModelError, match=r"model\.npz: "):
            mv.load_model(path)


def test_formats_that_are_not_read_say_what_to_do(tmp_path):
    saved(tmp_path, "binary.mat", b"Octave-1-L\x00\x04")
    saved(tmp_path, "packed.mat", gzip.compress(b"1 2"))
    with zipfile.ZipFile(tmp_path / "sheet.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file["G"] = G
    advice = {"binary.mat": "-v7", "packed.mat": "unpack", "sheet.xlsx": "CSV", "plain.h5": "-v7"}
    for name, words in advice.items():
        with pytest.raises(mv.ModelError, match=words):
            mv.load_model(tmp_path / name)


@pytest.mark.parametrize(("offset", "byte"), [(0, 99), (0, 14), (-31, 0x08), (-32, 5), (-20, 0)])
def test_a_damaged_mat_file_does_not_crash_the_process(tmp_path, offset, byte):
    """The numbers get a wrong type, or the array is called complex or sparse, or has no sides."""
    scipy.io.savemat(tmp_path / "model.mat", BLOCKS)
    content = bytearray((tmp_path / "model.mat").read_bytes())
    content[content.index(b"down") + 4 + offset] = byte
    with pytest.raises(mv.ModelError, match="a variable in it is damaged"):
        mv.load_model(saved(tmp_path, "damaged.mat", bytes(content)))


def test_a_variable_that_cannot_be_read_spoils_no_other(tmp_path):
    """It has fewer numbers than its shape says, as a sparse logical matrix from Octave does."""
    scipy.io.savemat(tmp_path / "model.mat", {"mask": np.ones((2, 2)), **BLOCKS})
    content = bytearray((tmp_path / "model.mat").read_bytes())
    content[content.index(b"mask") - 8] = 3
    path = saved(tmp_path, "model.mat", bytes(content))
    assert is_the_example(mv.load_model(path))
    with pytest.raises(mv.ModelError, match="cannot use mask"):
        load_answer(path, mv.QBD(**BLOCKS), "mask")


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlabs_double_quoted_strings(version):
    """The samples hold `title` and then `family = "mg1"`, as the mat-io package writes them."""
    path = Path(__file__).parent / "samples" / f"strings-{version}.mat"
    assert mv.load_model(path).family == "mg1"


def test_a_tree_under_the_names_of_qve(tmp_path):
    scipy.io.savemat(tmp_path / "qve.mat", {"a": 1, "M": 4, "b": 3, "x": 1 / 3})
    assert mv.verify(mv.load_model(tmp_path / "qve.mat"), tmp_path / "qve.mat", 15)


@pytest.mark.parametrize("as_cells", [False, True])
def test_many_sparse_blocks_are_refused_before_any_is_made_dense(tmp_path, monkeypatch, as_cells):
    blocks = np.empty(50, dtype=object)
    blocks.fill(scipy.sparse.eye_array(4000, format="csc"))
    variables = {"A": blocks} if as_cells else {f"A{k}": block for k, block in enumerate(blocks)}
    scipy.io.savemat(tmp_path / "model.mat", variables)
    for kind in (scipy.sparse.csc_array, scipy.sparse.csc_matrix):
        monkeypatch.setattr(kind, "toarray", None)
    with pytest.raises(mv.ModelError, match="800,000,000 entries in all"):
        mv.load_model(tmp_path / "model.mat", family="mg1")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_with_too_many_numbers_is_refused_before_it_is_parsed(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(limits, "MAX_TEXT_NUMBERS", 4)
    monkeypatch.setattr(limits, "_CHUNK_BYTES", 3)
    path = saved(tmp_path, "G.json", "[[0.125, -1.5e-3], [0, 1]]".encode(encoding))
    assert len(load_answer(path, mv.QBD(**BLOCKS))) == 2
    with pytest.raises(mv.ModelError, match="past the limit for text"):
        mv.load_model(saved(tmp_path, "G.json", "[[1, 2], [3, 4, 5".encode(encoding)))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("in_struct", [False, True])
@pytest.mark.parametrize(
    ("limit", "most", "cause"),
    [("MAX_ORDER", 59, "60 x 60, past the limit"), ("MAX_ENTRIES", 8000, "10,800 entries in all")],
)
def test_dense_blocks_in_a_container_are_counted_before_it_is_unpacked(
    tmp_path, monkeypatch, compressed, in_struct, limit, most, cause
):
    blocks = np.empty(3, dtype=object)
    blocks[:] = [np.full((60, 60), share / 60) for share in (0.5, 0.25, 0.25)]
    path = tmp_path / "model.mat"
    scipy.io.savemat(path, {"A": {"A": blocks} if in_struct else blocks}, do_compression=compressed)
    monkeypatch.setattr(matlab, "_HARMLESS_BYTES", 1000)
    monkeypatch.setattr(matlab_elements, "_PIECE_BYTES", 999)
    assert mv.load_model(path, "smcsolver").drift == pytest.approx(-0.25)
    monkeypatch.setattr(limits, limit, most)
    monkeypatch.setattr(matlab_elements, "whole", None)
    with pytest.raises(mv.ModelError, match=cause):
        mv.load_model(path, "smcsolver")


def test_an_array_of_structs_in_version_7_3(tmp_path):
    """Each field is a list of references with no class. These are the levels of M/M/2."""
    path = tmp_path / "model.mat"
    fields = {"local": [-1.0, -2.0], "down": [1.0, 2.0]}
    levels = {part: [np.array([[rate]]) for rate in rates] for part, rates in fields.items()}
    blocks = {"down": np.array([[2.0]]), "local": np.array([[-3.0]]), "up": np.array([[1.0]])}
    save_v73(path, {"boundary": levels, **blocks})
    with h5py.File(path, "r+") as file:
        for field in file["boundary"].values():
            del field.attrs["MATLAB_class"]
    assert mv.stationary(mv.load_model(path)).mean == pytest.approx(4 / 3)


@pytest.mark.parametrize("compressed", [False, True])
def test_every_kind_of_variable_reads_as_scipy_saved_it(tmp_path, compressed):
    dense = np.arange(6).reshape(2, 3)
    arrays = {
        f"a_{t}": dense.astype(t)
        for t in ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]
    }
    arrays |= {"z": dense * (1 + 2j), "cube": np.arange(24.0).reshape(2, 3, 4), "yes": dense > 2}
    sparse = {f"s_{name}": scipy.sparse.csc_array(arrays[name]) for name in ("a_f8", "z", "yes")}
    words = {"word": "gr\xf6\xdfe", "lines": np.array(["ab", "cd"]), "outer": {"inner": {"w": "x"}}}
    path = tmp_path / "all.mat"
    scipy.io.savemat(path, arrays | sparse | words, do_compression=compressed)
    read = Variables(read_document(path))
    for name, array in (arrays | {name: s.toarray() for name, s in sparse.items()}).items():
        assert np.array_equal(read[name], array), name
    assert read["a_f4"].dtype == np.float32
    assert [read[n] for n in ("word", "lines", "outer.inner.w")] == [words["word"], "ab\ncd", "x"]


def test_no_flipped_bit_in_a_compressed_variable_changes_its_numbers(tmp_path):
    scipy.io.savemat(tmp_path / "G.mat", {"G": G}, do_compression=True)
    content = (tmp_path / "G.mat").read_bytes()
    for place in range(128, len(content)):
        damaged = content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :]
        with contextlib.suppress(mv.ModelError):
            read = Variables(read_document(saved(tmp_path, "G.mat", damaged)))
            assert np.array_equal(read["G"], G)
