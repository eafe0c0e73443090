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
        ({"A": [2]}, "ambiguous"),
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
