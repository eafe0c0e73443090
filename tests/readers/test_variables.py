"""Variables of Octave's, MATLAB's and NumPy's files. samples/octave/write.m wrote Octave's."""

import bz2
import pickle
import struct
import zipfile

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import flipdyn_sdp as fd
from tests.games import planar
from tests.readers.formats import OCTAVE, A, B, matrix, save_v73

KINDS = {
    "range": [[0, 0.1, 0.2, 0.3]],
    "falling": [[5, 3, 1]],
    "flag": [[1]],
    "mask": [[1, 0], [1, 1]],
    "permutation": [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
    "diagonal": [[1, 0], [0, 2]],
    "sparse": A,
    "whole": [[1, 2], [3, 4]],
    "single": [[0.5, 0.25]],
    "found": [[1, 3]],
    "stack": np.dstack([A, 2 * A, 3 * A]),
}


@pytest.mark.parametrize("file", ["kinds-text.mat", "kinds-v7.mat"])
def test_each_way_in_which_octave_stores_numbers(file):
    for name, expected in (
        KINDS | {"sparse_mask": KINDS["mask"]} if "text" in file else KINDS
    ).items():
        assert matrix(f"{OCTAVE / file}:{name}").tolist() == np.array(expected).tolist(), name


@pytest.mark.parametrize("file", ["mixed-text.mat", "mixed-v6.mat", "mixed-v7.mat"])
@pytest.mark.parametrize("struct", ["", "model."])
def test_matrices_load_beside_handles_objects_and_text(file, struct):
    place = f"{OCTAVE / file}:{struct}"
    assert np.array_equal(matrix(f"{place}A"), 2 * A) and np.array_equal(matrix(f"{place}B"), 2 * B)
    for name in ("names", "note", "cells", "list", "object", *["handle"] * ("text" in file)):
        with pytest.raises(fd.InvalidGameError, match=f"{name} is .*Save real matrices"):
            matrix(place + name)


def test_what_was_appended_counts():
    assert fd.load_game(OCTAVE / "appended.mat") == planar(G1_final=9, horizon=3)


def test_matlab_s_ascii():
    assert np.array_equal(matrix(OCTAVE / "ascii.txt"), A)


def test_a_type_of_unknown_extent_is_refused(tmp_path):
    text = (OCTAVE / "mixed-text.mat").read_text().replace("function handle", "closure")
    (path := tmp_path / "m.mat").write_text(text)
    with pytest.raises(fd.InvalidGameError, match="unknown type 'closure'"):
        matrix(f"{path}:model.A")


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("binary.mat:A", "Octave's binary format.*-v7"),
        ("hdf5.mat:A", "HDF5.*-v7"),
        ("write.m:A", "script, which is never run.*-v7"),
        ("shown.txt", r"'1.0e\+03 \*', gives a scale factor"),
    ],
)
def test_octave_s_other_formats_are_named(file, message):
    with pytest.raises(fd.InvalidGameError, match=message):
        matrix(OCTAVE / file)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", r"\.xls\).*Save it as an .xlsx"),
        (pickle.dumps([[1.0]]), "pickle.*savez"),
        (bz2.compress(b"1 2"), "archive. Unpack"),
    ],
    ids=["xls", "pickle", "bz2"],
)
def test_foreign_formats_are_named(tmp_path, data, message):
    (path := tmp_path / "A.dat").write_bytes(data)
    with pytest.raises(fd.InvalidGameError, match=message):
        matrix(path)


@pytest.mark.parametrize(("member", "message"), [("mimetype", r"\.ods"), ("A.csv", "zip archive")])
def test_foreign_archives_are_named(tmp_path, member, message):
    with zipfile.ZipFile(path := tmp_path / "A.zip", "w") as archive:
        archive.writestr(member, "application/vnd.oasis.opendocument.spreadsheet")
    with pytest.raises(fd.InvalidGameError, match=message):
        matrix(path)


def test_a_damaged_variable_spares_the_next(tmp_path):
    savemat(path := tmp_path / "m.mat", {"A": A, "B": B})
    path.write_bytes(path.read_bytes().replace(b"\x09\0\0\0\x20", b"\x63\0\0\0\x20"))  # A's type
    assert np.array_equal(matrix(f"{path}:B"), B)
    with pytest.raises(fd.InvalidGameError, match="A is a damaged variable"):
        matrix(f"{path}:A")


def test_a_compressed_variable_must_reach_its_checksum(tmp_path):
    (path := tmp_path / "m.mat").write_bytes((OCTAVE / "v7.mat").read_bytes()[:-4])
    with pytest.raises(fd.InvalidGameError, match="cut off"):
        matrix(f"{path}:B")


def test_a_pickled_array_spares_the_others(tmp_path):
    np.savez(path := tmp_path / "m.npz", settings={"dt": 0.1}, A=A)
    assert np.array_equal(matrix(f"{path}:A"), A)
    with pytest.raises(fd.InvalidGameError, match="settings is a pickled"):
        matrix(f"{path}:settings")


def test_a_second_array_in_an_npy_file_is_not_dropped(tmp_path):
    with open(path := tmp_path / "m.npy", "wb") as stream:
        np.save(stream, A)
        np.save(stream, B)
    with pytest.raises(fd.InvalidGameError, match="more data after an array"):
        matrix(path)


def test_a_whole_game_in_v73(tmp_path):
    E = np.arange(8.0).reshape(2, 2, 2)
    plant = {"time": "discrete", "A": np.dstack(E), "B": [[0.1], [0]]}
    costs = {"G0": sparse.csc_array((2, 2)), "G1": 1.67, "M": 0.65, "N": 0.42, "a": 0.25, "d": 0.45}
    save_v73(path := tmp_path / "g.mat", costs | {"plant": plant, "horizon": 2})
    assert fd.load_game(path) == planar(E=E, G0=0, horizon=2)


def test_what_v73_stores_as_numbers_is_not_always_a_matrix(tmp_path):
    others = {
        "sys": ("ss", np.ones((1, 6), "u4")),
        "names": ("char", np.full((2, 2), 120, "u2")),
        "poles": ("double", np.zeros((1, 2), [("real", "f8"), ("imag", "f8")])),
        "nothing": ("double", np.zeros(2, "u8")),
    }
    save_v73(path := tmp_path / "m.mat", others | {"A": A})
    with h5py.File(path, "r+") as file:
        file["nothing"].attrs["MATLAB_empty"] = np.uint8(1)
    assert np.array_equal(matrix(f"{path}:A"), A)
    for name, kind in zip(others, ("class ss", "class char", "complex", "empty"), strict=True):
        with pytest.raises(fd.InvalidGameError, match=f"{name} is a.* {kind}"):
            matrix(f"{path}:{name}")


def test_a_vast_v73_array_is_refused_before_it_is_read(tmp_path):
    save_v73(path := tmp_path / "m.mat", {"A": A})
    with h5py.File(path, "r+") as file:
        file.create_dataset("B", (10**5, 10**5), "f8", chunks=True)
        file["B"].attrs["MATLAB_class"] = np.bytes_("double")
    with pytest.raises(fd.LimitError):
        matrix(f"{path}:B")


def test_the_cells_of_a_v73_file_are_never_opened(tmp_path, monkeypatch):
    save_v73(path := tmp_path / "m.mat", {"A": A, "#refs#": {f"c{i}": i for i in range(50)}})
    opened, get = [], h5py.Group.__getitem__
    monkeypatch.setattr(h5py.Group, "__getitem__", lambda g, key: opened.append(key) or get(g, key))
    assert np.array_equal(matrix(f"{path}:A"), A)
    assert opened == ["A"]


def save_string_object(path, variables, name):
    """A -v6 file that ends with `name` = "…": an opaque object, of the class string."""

    def part(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    def flags(category):
        return part(6, struct.pack("<II", category, 0))

    handle = flags(13) + part(5, struct.pack("<ii", 6, 1)) + part(1, b"") + part(6, bytes(24))
    words = b"".join(part(1, word) for word in (name.encode(), b"MCOS", b"string"))
    savemat(path, variables)
    path.write_bytes(path.read_bytes() + part(14, flags(17) + words + part(14, handle)))


@pytest.mark.parametrize("version", ["6", "7.3"])
@pytest.mark.parametrize("name", ["time", "N"])
def test_text_in_matlab_s_double_quotes_is_named(tmp_path, version, name):
    game = {"time": "discrete", "A": A, "B": B, "G0": 1, "G1": 2, "M": 1, "N": 9, "a": 1, "d": 1}
    game = {key: value for key, value in game.items() if key != name} | {"horizon": 2}
    if version == "6":
        save_string_object(tmp_path / "g.mat", game, name)
    else:
        save_v73(tmp_path / "g.mat", game | {name: ("string", np.ones((1, 6), "u4"))})
    with pytest.raises(fd.InvalidGameError, match=f"{name} is a MATLAB string.*single quotes"):
        fd.load_game(tmp_path / "g.mat")
