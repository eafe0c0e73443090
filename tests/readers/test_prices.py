"""Price matrices, fees and noise in game files, and by --set."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import StateSpace

import flipdyn_sdp as fd
from tests.games import planar, scalar
from tests.readers.formats import COSTS, WRITERS

PRICE, NOISE = np.array([[1.0, 2], [2, 5]]), np.array([[0.04, 0.01], [0.01, 0.02]])
BASE = planar(horizon=2)  # as many stages as states, so that a shape tells nothing
# A force on a free mass of 4, and what white noise of intensity 1 in it builds up in 0.3 s.
PLANT = '[plant]\ntime = "continuous"\ndt = 0.3\nA = "[0 1; 0 0]"\nB = [0, 1]\nmass = [1, 4]\n'
SHAKEN = np.array([[0.3**3 / 3, 0.3**2 / 2], [0.3**2 / 2, 0.3]]) / 4**2


@pytest.fixture
def load(tmp_path, monkeypatch):
    """A file with this text, or else the base game's, with these changes."""
    monkeypatch.chdir(tmp_path)
    fd.save_game(BASE, "base.toml")

    def run(text=None, **changes):
        Path("game.toml").write_text(text or Path("base.toml").read_text())
        return fd.load_game("game.toml", **changes)

    return run


@pytest.mark.parametrize("suffix", [".toml", ".json", ".mat", ".npz"])
def test_every_format_round_trips(tmp_path, suffix):
    for game in (
        BASE.replace(a=PRICE, d=np.diag([1, 2]), a_fee=0.5, noise=NOISE),
        BASE.replace(a=[PRICE, 2 * PRICE], d=[1, 2], d_fee=[0, 3], noise=[NOISE, 0 * NOISE]),
        planar(horizon=3, d=[PRICE, PRICE, np.eye(2)], noise=[0, 1]),
        planar(horizon=1, a=[PRICE], noise=0.1),
        scalar(horizon=2, a_fee=[1, 2], noise=[0.1, 0.2]),
    ):
        fd.save_game(game, path := tmp_path / f"game{suffix}")
        assert fd.load_game(path) == game


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if "octave" not in kind])
def test_each_format_of_matrix(load, tmp_path, kind):
    names = WRITERS[kind](tmp_path, {"a": PRICE, "noise": NOISE})
    assert load(**names) == BASE.replace(a=PRICE, noise=NOISE)


def test_matlab_has_time_last(load):
    savemat("m.mat", {"P": np.dstack([PRICE, 3 * PRICE]), "fees": [[0.5], [2]]})
    stages = [PRICE, 3 * PRICE]
    game = load(d="m.mat:P", noise="m.mat:P", d_fee="m.mat:fees")
    assert game == BASE.replace(d=stages, noise=stages, d_fee=[0.5, 2])


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("1,2\n2,5", PRICE),
        ("1,,2\n2,,5", PRICE),
        ("stage,price\n1,2\n2,5", [2, 5]),
        (",0\n0,2\n1,5", [2, 5]),
    ],
)
def test_a_table_is_a_matrix_or_a_list_of_stages(load, text, price):
    Path("a.csv").write_text(text)
    assert load(a="a.csv") == BASE.replace(a=price)


def test_set_gives_them_to_any_game_and_the_example_s_comments_work(flipdyn):
    flipdyn("example -o g.toml")
    Path("g.toml").write_text(Path("g.toml").read_text().replace("# d_fee =", "d_fee ="))
    changes = "horizon=2 a=[1,2;2,5] A_FEE=[1,2] noise=[0.1,0.2]".replace(" ", " --set ")
    flipdyn(f"saddle g.toml --set {changes} --rtol 0.5 -o r.npz")
    game = fd.example(horizon=2).replace(a=PRICE, a_fee=[1, 2], d_fee=1, noise=np.diag([0.1, 0.2]))
    assert fd.load("r.npz").game == game
    flipdyn("saddle r.npz --set noise=0 --set a_fee=0 --rtol 0.5 -o s.npz")
    assert fd.load("s.npz").game == game.replace(noise=0, a_fee=0)
    fd.save_game(game, "g.toml")
    assert "Run it with: flipdyn saddle" in Path("g.toml").read_text()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"a": "[1 2; 3 9]"}, "a is not symmetric"),
        ({"d": "[1 2; 2 1]"}, "d must be positive semidefinite"),
        ({"d": "[1 0 0; 0 1 0; 0 0 2]"}, r"d has shape \(3, 3\).*2 by 2"),
        ({"noise": ["[1 0; 0 1]", "[1 0; 0 -1]"]}, "noise at stage 1 must be positive semi"),
        ({"noise": "[1 2 3]"}, r"noise has shape \(3,\)"),
        ({"a_fee": "-1"}, "a_fee is negative"),
        ({"d_fee": "[1 0; 0 1]"}, "a fee is a number"),
        ({"a-fee": 1}, "Did you mean 'a_fee'"),
        ({"noise_intensity": 1}, "needs a continuous plant"),
    ],
)
def test_the_cause_is_named(load, changes, words):
    with pytest.raises(fd.InvalidGameError, match=f"game.toml: .*{words}"):
        load(**changes)


def test_an_intensity_is_sampled(load):
    game = load(f"{COSTS}{PLANT}noise_intensity = [0, 5]\n")
    np.testing.assert_allclose(game.noise, 5 * SHAKEN, rtol=1e-14)
    assert game.plant is not None
    stages = load(COSTS + PLANT, noise_intensity=[np.diag([0, q]) for q in (1, 0, 2)]).noise
    np.testing.assert_allclose(stages, [SHAKEN, 0 * SHAKEN, 2 * SHAKEN], rtol=1e-14)


def test_a_change_to_one_spelling_of_the_noise_replaces_the_other(load):
    assert not load(f"{COSTS}{PLANT}noise_intensity = 5\n", noise=0).extras
    game = load(f"noise = 7\n{COSTS}{PLANT}", noise_intensity="[0 1]")
    np.testing.assert_allclose(game.noise, SHAKEN, rtol=1e-14)
    np.testing.assert_allclose(game.replace(noise_intensity=[0, 2]).noise, 2 * SHAKEN, rtol=1e-14)


def test_a_system_s_intensity_may_vary_in_time():
    costs = {"G0": 1, "G1": 2, "M": 1, "N": 9, "a": 1, "d": 1, "horizon": 2}
    game = fd.Game.from_system(StateSpace(-3, 1, 1, 0), dt=0.5, noise_intensity=[6, 12], **costs)
    np.testing.assert_allclose(game.noise.ravel(), -np.expm1(-3) * np.array([1, 2]), rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{COSTS}{PLANT}noise = 1", "covariance of one step.*call it noise_intensity"),
        (f"{COSTS}{PLANT}a_fee = 1", "move it above"),
        (f"noise = 1\n{COSTS}{PLANT}noise_intensity = 1", "both noise and noise_intensity"),
        (f"{COSTS}{PLANT}noise_intensity = -1", "noise_intensity must be positive semidefinite"),
        (f"{COSTS}{PLANT}noise_intensity = [1, 1, 1]", "noise_intensity has shape"),
        (f"{COSTS}{PLANT}noise_intensity = 1".replace("continuous", "discrete"), "needs a contin"),
        (f"{COSTS}{PLANT}noise_intensity = [1, -1e-13]".replace(", 4]", ", 1e-9]"), "magnifies"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_unclear_noise_is_refused(load, text, words):
    with pytest.raises(fd.InvalidGameError, match=words):
        load(text)


def test_a_change_to_the_paper_s_d_is_not_lost_in_silence(load):
    with pytest.warns(fd.FlipDynWarning, match="The takeover cost is d"):
        load(COSTS + PLANT, D="[1 0; 0 2]")


def test_the_report_does_not_vouch_for_the_sampling_of_the_noise(load):
    quiet = load(COSTS + PLANT, horizon=1)
    for game, doubts in ((quiet, 0), (quiet.replace(noise=1), 1)):
        report = fd.verify(fd.saddle(game))
        assert report.ok and sum("intensity" in text for text in report.not_proved) == doubts
