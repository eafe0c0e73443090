"""Published models: the table [plant], matrices from other files, and changes by --set."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import flipdyn_sdp as fd
from tests.games import base
from tests.readers.formats import COSTS, WRITERS, A, B, write_game

# The damped spring's exponential in closed form. Its poles are -0.2 ± iω, and dt is 0.2.
OMEGA = np.sqrt(0.96)
E = np.exp(-0.04) * (
    np.cos(0.2 * OMEGA) * np.eye(2) + np.sin(0.2 * OMEGA) / OMEGA * (A + 0.2 * np.eye(2))
)
HELD = np.linalg.solve(A, (E - np.eye(2)) @ B)
EXPECTED = fd.Game(E=E, B=HELD, H=HELD, G0=1, G1=2, M=1, N=1000, a=0.25, d=0.45, horizon=3)
SPRING = base(E=[[0.98, 0.19], [-0.19, 0.9]], B=[0.02, 0.19], H=[0.02, 0.19], N=10, horizon=2)


def assert_expected(game):
    assert game.sampling_time == 0.2
    for name, expected in EXPECTED.keywords().items():
        np.testing.assert_allclose(game.keywords()[name], expected, rtol=1e-13, err_msg=name)


def solved_game(flipdyn, arguments):
    flipdyn(f"solve {arguments} --solver eigen --no-extremes -o solved.json")
    return fd.load("solved.json").game


@pytest.mark.parametrize("kind", WRITERS)
def test_a_continuous_plant_in_each_format(tmp_path, kind):
    assert_expected(fd.load_game(write_game(tmp_path, kind, {"A": A, "B": B})))


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
def test_the_table_in_each_format_of_game(tmp_path, suffix):
    costs = {k: v for k, v in EXPECTED.keywords().items() if k not in (*"EBH", "sampling_time")}
    plant, path = {"time": "continuous", "dt": 0.2, "A": A, "B": B}, tmp_path / f"game{suffix}"
    if suffix == ".json":
        path.write_text(json.dumps(costs | {"plant": plant}, default=np.ndarray.tolist))
    elif suffix == ".mat":
        savemat(path, costs | {"plant": plant})
    else:
        np.savez(path, **costs, **{f"plant.{key}": item for key, item in plant.items()})
    assert_expected(fd.load_game(path))


def test_a_mass_matrix_is_divided_out(tmp_path):
    mass = np.array([[2, 1], [0, 4]])
    game = fd.load_game(write_game(tmp_path, "mat", {"A": mass @ A, "B": mass @ B, "mass": mass}))
    np.testing.assert_allclose(np.hstack([game.E, game.H]), np.hstack([EXPECTED.E, EXPECTED.H]))


@pytest.mark.parametrize(
    ("matrices", "time", "words"),
    [
        ({}, "dt = 0.2\n", "continuous or discrete"),
        ({}, 'time = "continuous"\n', "lacks dt"),
        ({"E": np.eye(2)}, 'time = "discrete"\n', "call it `mass`"),
        ({"mass": np.ones((2, 2))}, 'time = "discrete"\n', "singular"),
        ({}, 'time = "discrete"\nH = "m.mat:F"\n', r"no variable 'F'.* A \(2x2\), B \(2x1\)"),
        ({}, 'time = "discrete"\nN = 1\n', r"move it above the line \[plant\]"),
        ({"A": sparse.csc_array((90_000, 90_000))}, 'time = "discrete"\n', "past the limit"),
    ],
)
def test_nothing_is_guessed(tmp_path, matrices, time, words):
    with pytest.raises(fd.InvalidGameError, match=words):
        fd.load_game(write_game(tmp_path, "mat", {"A": A, "B": B} | matrices, time))


def test_a_bare_model_gets_lines_that_work(flipdyn):
    savemat("model.mat", {"A": A, "B": B, "C": np.eye(2)})
    Path("game.toml").write_text(flipdyn("solve model.mat", status=2).err.partition("\n\n")[2])
    assert_expected(fd.load_game("game.toml", dt=0.2, horizon=3))


def test_a_lone_a_is_never_taken_for_discrete(flipdyn):
    Path("game.toml").write_text(f'A = "[0 1; -1 -0.4]"\nB = [0, 1]\n{COSTS}')
    assert "continuous or discrete?" in flipdyn("solve game.toml", status=2).err
    assert_expected(solved_game(flipdyn, "game.toml --set time=continuous --set dt=0.2"))


def test_dt_is_swept_by_discretising_afresh(flipdyn, tmp_path):
    write_game(tmp_path, "npz", {"A": A, "B": B})
    printed = flipdyn("sweep game.toml --values dt 0.1 0.2 --workers 1 -o t.csv")
    table, exact = fd.load_sweep("t.csv"), fd.exact_value(fd.solve(EXPECTED, "eigen"), [1, 1])[0]
    assert table["lower0"][1] <= exact <= table["upper0"][1] < table["lower0"][0]
    assert "n = 2, m = 1, p = 1, L = 3." in printed.err  # no one sampling time holds for the table
    printed = flipdyn("sweep game.toml --values a 0.1 0.2 --workers 1 -o a.csv")
    assert "n = 2, m = 1, p = 1, L = 3, sampling time 0.2" in printed.err


def test_missing_keys_come_from_set(flipdyn):
    savemat("plant.mat", {"E": SPRING.E, "B": SPRING.B})
    keys = "H=[0.02;0.19] G0=1 G1=2 M=1 N=10 a=0.25 d=0.45 horizon=2 x0=[1,0]"
    game = solved_game(flipdyn, "plant.mat --set " + keys.replace(" ", " --set "))
    assert game == SPRING.replace(x0=[1, 0])


@pytest.mark.parametrize("file", ["game.toml", "result.json"])
def test_set_acts_before_the_keys_are_checked(flipdyn, file):
    fd.save_game(SPRING, "game.toml")
    fd.save(fd.solve(SPRING, "eigen"), "result.json")
    game = solved_game(flipdyn, f"{file} --set B=[1,0;0,1] --x0 1,0")
    assert game == SPRING.replace(B=np.eye(2), M=1, x0=[1, 0])


@pytest.mark.parametrize(
    ("name", "text", "column"),
    [
        ("B.csv", "state,u\n0,0.02\n1,0.19\n", [0.02, 0.19]),
        ("B.csv", "Index;u\n1;0,02\n2;0,19\n", [0.02, 0.19]),
        (
            "B.mtx",
            "%%MatrixMarket matrix coordinate real general\n%\n2 1 1\n2 1 1.9E-1\n",
            [0, 0.19],
        ),
        ("B.txt", '"x"\n"1" 0.02\n"2" 0.19\n', [0.02, 0.19]),
        ("B.txt", "0.2 s sampling\n0.02\n0.19\n", [0.02, 0.19]),
        ("B.txt", "V1\n1 0.02\n2 0.19\n", [0.02, 0.19]),
        ("B.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 1 1\n2 1\n", [0, 1]),
        ("B.mtx", "%%MatrixMarket matrix array unsigned-integer general\n2 1\n0\n3\n", [0, 3]),
        ("B.txt", "%%MatrixMarket matrix array real general\n2 1\n0\n0.19\n", [0, 0.19]),
    ],
)
def test_an_index_or_a_header_is_never_read_as_numbers(tmp_path, name, text, column):
    (tmp_path / name).write_text(text)
    fd.save_game(SPRING, path := tmp_path / "game.toml")
    assert fd.load_game(path, B=str(tmp_path / name)) == SPRING.replace(B=column)


def test_a_column_that_merely_counts_the_rows_is_kept_with_a_warning(tmp_path):
    with pytest.warns(fd.FlipDynWarning, match="counts the rows"):
        game = fd.load_game(write_game(tmp_path, "csv", {"A": A, "B": [[1, 0.02], [2, 0.19]]}))
    assert game.m == 2


def test_a_discrete_plant_s_mass_is_divided_out(tmp_path):
    mass = np.array([[2, 1], [0, 4]])
    matrices = {"A": mass @ A, "B": mass @ B, "mass": mass}
    game = fd.load_game(write_game(tmp_path, "npz", matrices, 'time = "discrete"\n'))
    np.testing.assert_allclose(
        np.hstack([game.E, game.B, game.H]), np.hstack([A, B, B]), atol=1e-15
    )


def test_a_sampling_time_beside_dt_is_not_ignored_in_silence(tmp_path):
    plant = {"time": "continuous", "dt": 0.2, "A": A.tolist(), "B": B.tolist()}
    (path := tmp_path / "game.json").write_text(json.dumps(tomllib.loads(COSTS) | {"plant": plant}))
    assert fd.load_game(path, sampling_time=0.2).sampling_time == 0.2
    with pytest.warns(fd.FlipDynWarning, match="change dt"):
        assert fd.load_game(path, sampling_time=0.1).sampling_time == 0.2
