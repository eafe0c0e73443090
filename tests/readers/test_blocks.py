"""A block of a variable, such as model.mat:ABCD(1:2,1:2)."""

import numpy as np
import pytest
from scipy.io import savemat

import flipdyn_sdp as fd
from tests.readers.formats import WRITERS, A, B, matrix

X = np.arange(2.0, 14).reshape(3, 4) / 8


@pytest.mark.parametrize("kind", [k for k in WRITERS if not k.startswith(("octave", "xlsx"))])
def test_in_each_format(tmp_path, kind):
    place = WRITERS[kind](tmp_path, {"X": X})["X"]
    place += ":" * (":" not in place)
    for block, expected in [
        ("(1:2,1:2)", X[:2, :2]),
        ("( 2 : end, end - 1 )", X[1:, 2:3]),
        ("(:,2:3)", X[:, 1:3]),
    ]:
        assert matrix(f"{tmp_path / place}{block}").tolist() == expected.tolist()


def test_vectors_and_stacks(tmp_path):
    stack = np.array([X, 2 * X])
    savemat(tmp_path / "m.mat", {"v": X[:1], "S": np.dstack(stack)})
    np.savez(tmp_path / "m.npz", v=X[0], S=stack)
    for file in ("m.mat", "m.npz"):
        assert matrix(f"{tmp_path / file}:v(2:3)").ravel().tolist() == X[0, 1:3].tolist()
    for place in ("m.mat:S(1:2,:,2)", "m.npz:S(2,1:2,:)"):
        assert np.array_equal(matrix(tmp_path / place), 2 * X[:2])


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ("(1:4,1)", "outside the array, which is 3x4"),
        ("(0:2,0:2)", "counting from 1"),
        ("(2:1,1)", "is empty"),
        ("(1:2)", "one index for each axis"),
        ("[:2,:2]", "not a block"),
        ("(1:2:3,1)", "not an index"),
        ("(1.5,1)", "not an index"),
        ("(1:n,1)", "'n' is not a whole number"),
        ("(1:half,1)", "'half' is not a whole number"),
        ("(1:X,1)", "'X' is not a whole number"),
    ],
)
def test_a_bad_block_is_refused(tmp_path, block, cause):
    savemat(path := tmp_path / "m.mat", {"X": X, "half": 1.5})
    with pytest.raises(fd.InvalidGameError, match=cause):
        matrix(f"{path}:X{block}")


def test_the_advice_for_dymola_s_file_loads_its_plant(tmp_path):
    ABCD = np.block([[A, B], [np.ones((1, 3))]])
    savemat(path := tmp_path / "dslin.mat", {"nx": 2, "ABCD": ABCD}, format="4")
    with pytest.raises(fd.InvalidGameError, match="lacks its costs") as refusal:
        fd.load_game(path)
    (file := tmp_path / "game.toml").write_text(str(refusal.value).split("\n\n")[1])
    plant = fd.load_game(file).plant
    assert np.array_equal(plant.A, A) and np.array_equal(plant.B, B)
