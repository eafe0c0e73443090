import numpy as np
import pytest
from matplotlib.figure import Figure

import flipdyn_sdp as fd

GAME, GRID = fd.example(horizon=3), {"N": [-1, 0.001, 1]}
OPTIONS = {"workers": 1, "rtol": 1e-2}


@pytest.fixture(scope="module")
def table():
    return fd.sweep(GAME, GRID, thresholds=True, verify=True, **OPTIONS)


def test_an_ill_posed_point_has_its_thresholds_or_a_reason(table):
    N = fd.min_control_cost(GAME, rtol=1e-2).value
    G1 = fd.min_state_cost(GAME.replace(N=1), rtol=1e-2).value
    assert table.columns["status"] == ["invalid", "ill_posed", "ok"]
    np.testing.assert_equal(table["N_star"], [np.nan, N, N])
    np.testing.assert_equal(table["G1_star"], [np.nan, np.nan, G1])
    assert "G1_star: no G1 makes every stage mixed" in table.columns["message"][1]


def test_they_are_shown_as_computed_even_in_a_verified_sweep(table):
    shown = fd.tabulate(table, digits=2)
    assert shown.header[-2:] == ["N*", "G1*"]
    assert float(shown.rows[2][-1]) >= table["G1_star"][2]
    assert any("threshold" in note and "computed, not proved" in note for note in shown.notes)
    axes = fd.plot_sweep(table, Figure().subplots(), column="N_star")
    assert "not proved" in axes.get_ylabel()
    np.testing.assert_equal(axes.lines[0].get_ydata(), table["N_star"])


def test_they_are_read_back_as_numbers(table, tmp_path):
    table.to_csv(path := tmp_path / "t.csv")
    assert fd.load_sweep(path) == table


def test_a_checkpoint_without_them_does_not_stand_in(table, tmp_path):
    options = OPTIONS | {"verify": True, "checkpoint": tmp_path / "done"}
    assert "N_star" not in fd.sweep(GAME, GRID, **options).columns
    assert fd.sweep(GAME, GRID, thresholds=True, **options) == table


def test_the_saddle_game_has_none():
    with pytest.raises(fd.InvalidInputError, match="belong to the paper's game"):
        fd.sweep(GAME, {"a_fee": [1]}, thresholds=True)
