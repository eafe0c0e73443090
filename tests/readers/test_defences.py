import json
import tomllib

import numpy as np
import pytest
from scipy.io import savemat

import flipdyn_sdp as fd

GAME = fd.example("pasteuriser")
PI = {"Ac": 1, "Bc": 1, "Cc": -0.2, "Dc": -3, "C": [0, 1], "sensor_noise": 0.04, "restart": True}
LOOP = fd.OutputFeedback((1, 1, -0.2, -3), [0, 1], 0.04, restart=True)
LQG = fd.lqg(GAME, [0, 1], 0.04)


@pytest.fixture
def written(tmp_path):
    def write(table):
        fd.save_game(GAME, path := tmp_path / "game.toml")
        path.write_text(f"{path.read_text()}[defence]\n{table}\n")
        return path

    return write


@pytest.mark.parametrize("suffix", [".toml", ".json", ".mat", ".npz"])
def test_the_law_and_the_chances_of_success_come_back(tmp_path, suffix):
    game = GAME.replace(noise_law="gaussian", a_success=0.7, d_success=0.9)
    fd.save_game(game, path := tmp_path / f"game{suffix}")
    assert fd.load_game(path) == game != GAME
    assert fd.load_game(path, noise_law="'Any'", a_success="1", d_success=1) == GAME


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
def test_every_kind_of_file_holds_a_defence(tmp_path, suffix):
    path, table = tmp_path / f"game{suffix}", PI | {"timer": 5, "phase": 2}
    if suffix == ".json":
        path.write_text(json.dumps(GAME.keywords() | {"Defense": table}, default=np.ndarray.tolist))
    elif suffix == ".mat":
        savemat(path, {"game": GAME.keywords() | {"defence": table}})
    else:
        np.savez(path, **GAME.keywords(), **{f"defence.{k}": v for k, v in table.items()})
    assert fd.load_defence(path) == (LOOP, fd.PeriodicRule(5, 2))
    assert fd.load_game(path) == GAME


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("clock = 0.3", (None, fd.RandomClock(0.3))),
        ("threshold = '0.7'", (None, fd.ThresholdRule(0.7))),
        ("alarm = 0.5\nweight = [0, 1]\nquiet = 0.1", (None, fd.Alarm([0, 1], 0.5, 0.1))),
        ("Dc = -3\nC = '[0 1]'\nrestart = false", (fd.OutputFeedback(-3, [0, 1]), None)),
        (
            "lqg = true\nC = [0, 1]\nsensor_noise = 0.04\nchi_square = 2.7\nringing = 0.6",
            (LQG, LQG.chi_square(2.7, 0, 0.6)),
        ),
    ],
)
def test_each_kind_of_defence(written, table, expected):
    assert fd.load_defence(written(table)) == expected


def test_matrices_come_from_other_files(written, tmp_path):
    savemat(tmp_path / "lqg.mat", {"k": {"A": LQG.Ac, "B": LQG.Bc, "C": LQG.Cc, "D": LQG.Dc}})
    (tmp_path / "C.csv").write_text("0,1\n")
    table = "".join(f"{X}c = 'lqg.mat:k.{X}'\n" for X in "ABCD")
    assert fd.load_defence(written(f"{table}C = 'C.csv'\nsensor_noise = 0.04")).K == LQG


def test_a_change_of_kind_replaces_the_files_own(written):
    path = written("lqg = true\nC = [0, 1]\nsensor_noise = 0.04\ntimer = 5\nphase = 1")
    K, rule = fd.load_defence(path, **{"defence.K": "[-5 -9]", "defence.clock": "0.3"})
    assert (K.tolist(), rule) == ([[-5, -9]], fd.RandomClock(0.3))
    assert fd.load_defence(path, **{"defence.timer": 3}) == (LQG, fd.PeriodicRule(3, 1))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", r"no table \[defence\]"),
        ("clock = 0.3\ntimer = 2", "Keep one rule"),
        ("clock = 3", "not a probability"),
        ("timer = 2.5", "period"),
        ("clock = 0.3\nquiet = 0.1", "quiet has no effect"),
        ("K = [-5, -9]\nC = [0, 1]", "a gain on the sensors is Dc"),
        ("A = 1", "Ac, Bc, Cc and Dc"),
        ("horizon = 3", "move it above"),
        ("Dc = -3", "lacks C"),
        ("Ac = 1\nC = [0, 1]", "lacks Bc and Cc"),
        ("Dc = -3\nC = [0, 1]\nrestart = 'maybe'", "true or false"),
        ("Dc = -3\nC = [0, 1]\nchi_square = 2", "needs lqg"),
        ("Dc = 30\nC = [0, 1]", "unstable even with no adversary"),
        ("Dc = -3\nC = [0, 1]\ndt = 30", "sampling time is 30"),
        ("Dc = -3\nC = [0, 1]\ntime = 'continuous'", "must be discrete"),
    ],
)
def test_a_bad_defence_is_told_why(written, table, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        fd.load_defence(written(table))


def test_the_templates_comments_can_be_switched_on(tmp_path):
    fd.save_game(GAME, path := tmp_path / "game.toml")
    text = path.read_text()
    for start in ("noise_law =", "a_success =", "d_success =", "[defence]", "clock ="):
        text = text.replace(f"\n# {start}", f"\n{start}")
    path.write_text(text)
    assert {"noise_law", "a_success", "d_success"} <= tomllib.loads(text).keys()
    assert (fd.load_game(path), fd.load_defence(path).takeovers) == (GAME, fd.RandomClock(0.3))
