import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps.grid import Grid, default_charging
from tests.games import planar


def test_entries_factors_and_whole_values():
    axes = {"E[0,1]": [0.3], "G1[1,0]": [0.2], "B.scale": [2], "x0[1]": [5], "horizon": [3, 4]}
    expected = planar(
        E=[[0.85, 0.3], [0, 0.85]], G1=[[1.67, 0.2], [0.2, 1.67]], B=[0.2, 0], x0=[1, 5]
    )
    games = list(Grid(planar(x0=[1, 0]), axes).games())
    assert games == [expected.replace(horizon=3), expected.replace(horizon=4)]


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ({}, "dict of lists"),
        ({"N": 2}, "must be a list"),
        ({"N": np.array(2)}, "must be a list"),
        ({"N": []}, "not empty"),
        ({"horizn": [2]}, "Did you mean 'horizon'"),
        ({"sensors": [2]}, r"'sensors'\. The keys"),
        ({"success": [2]}, r"Did you mean '._success'"),
        ({"states": [2]}, r"'states'\. The keys"),
        ({"A": [2]}, "ambiguous"),
        ({"dt": [2]}, "would change nothing"),
        ({"E[2,0]": [1]}, "outside E"),
        ({"G0_final.scale": [1]}, "has no G0_final"),
        ({"noise.scale": [1]}, "has no noise"),
        ({"noise_intensity.scale": [1]}, "or noise.scale"),
        ({"noise_intensity": [1]}, "needs a continuous plant"),
        ({"N": range(10**4), "M": range(10**4)}, "past the limit"),
    ],
)
def test_bad_grids(axes, words):
    with pytest.raises(fd.InvalidInputError, match=words):
        fd.sweep(planar(), axes)


@pytest.mark.parametrize("noise", ["noise_intensity", "noise"])
def test_dt_samples_a_loaded_plant_and_its_noise_again(tmp_path, noise):
    costs = "G0 = 1\nG1 = 2\nM = 1\nN = 50\na = 0.25\nd = 0.5\nhorizon = 2\n"
    plant = '[plant]\ntime = "continuous"\ndt = 0.1\nA = -1\nB = 2\n'
    (path := tmp_path / "g.toml").write_text(f"{costs}{noise} = 3\n{plant}")
    game, bad = Grid(fd.load_game(path), {"B.scale": [5], "dt": [0.5, -1]}).games()
    assert (game.E.item(), game.B.item()) == pytest.approx((np.exp(-0.5), -10 * np.expm1(-0.5)))
    assert game.noise.item() == pytest.approx(3 if noise == "noise" else -1.5 * np.expm1(-1))
    assert "dt" in str(bad)
    table = fd.sweep(fd.load_game(path), {"dt": [0.5, 1]}, verify=True, workers=1)
    afresh = fd.sweep(
        lambda dt: fd.load_game(path, dt=dt), {"dt": [0.5, 1]}, charging="applied", workers=1
    )
    assert all(table.columns["proved"])
    assert list(table.columns["upper0"]) == list(afresh.columns["upper0"])


def test_entries_of_prices_and_of_the_noise():
    axes = {"a[0,1]": [0.1], "d[1,1]": [2], "noise[0,0]": [3], "a_fee": [2]}
    (game,) = Grid(planar(horizon=2, d=[1, 5]), axes).games()
    a, d = [[0.25, 0.1], [0.1, 0.25]], [np.diag([1, 2]), np.diag([5, 2])]
    assert game == planar(horizon=2, a=a, d=d, noise=[3, 0], a_fee=2)
    (scaled,) = Grid(game, {"a_fee.scale": [4], "noise.scale": [2]}).games()
    assert scaled == game.replace(a_fee=8, noise=[6, 0])


@pytest.mark.parametrize(
    ("axes", "charging"),
    [
        ({"a": [1, [1, 2]], "d.scale": [2], "d[1]": [1], "N": [np.eye(1)]}, "paper"),
        ({"a": [1, [[1, 0], [0, 2]]]}, "applied"),
        *(
            ({name: [0]}, "applied")
            for name in ("d[0,0]", "a_fee", "noise[0,0]", "noise_intensity")
        ),
    ],
)
def test_the_grid_decides_which_game_is_swept(axes, charging):
    assert default_charging(planar(), axes) == charging
    assert default_charging(planar(d_fee=1), axes) == "applied"
