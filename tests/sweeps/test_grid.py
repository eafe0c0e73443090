import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps.grid import Grid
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
        ({"N": range(10**4), "M": range(10**4)}, "past the limit"),
    ],
)
def test_bad_grids(axes, words):
    with pytest.raises(fd.InvalidInputError, match=words):
        fd.sweep(planar(), axes)
