import pytest
from matplotlib.figure import Figure

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps.checkpoint import Checkpoint
from flipdyn_sdp.sweeps.point import SweepPoint
from tests.games import scalar

GAME = scalar(E=0.6, N=4, horizon=2)
STEADY = {"charging": "applied", "steady": True, "workers": 1, "rtol": 1e-2}


@pytest.mark.parametrize("verify", [False, True])
def test_each_steady_row_says_its_horizons(tmp_path, verify):
    table = fd.sweep(GAME, {"noise": [0, 1e-6]}, verify=verify, **STEADY)
    endless, noisy = table
    assert endless["horizons"].startswith("unending") and noisy["horizons"] == "L = 2"
    assert noisy["upper0"] < endless["lower0"]
    assert "noise" in noisy["scope"] and "noise" not in endless["scope"]
    table.to_csv(tmp_path / "t.csv")
    for columns in (None, ["upper0"]):
        shown = fd.tabulate(fd.load_sweep(tmp_path / "t.csv"), columns=columns)
        assert [row[-1] for row in shown.rows] == table.columns["horizons"]
        assert ("own outlay" in " ".join(shown.notes)) == (columns is None)


def test_a_steady_figure_does_not_pass_for_each_horizon_s_value():
    table = fd.sweep(GAME, {"horizon": [1, 2]}, **STEADY)
    axes = fd.plot_sweep(table, Figure().subplots(), column="upper0")
    assert axes.get_title() == "for the unending game"


def test_a_row_says_who_is_free():
    best, given = (fd.sweep(GAME, {"N": [4]}, charging="applied", K=K) for K in (None, -1))
    assert "best possible" in best["scope"][0] and "a given K" in given["scope"][0]
    assert "Horizons: L = 2." in fd.tabulate(given).notes


@pytest.mark.parametrize(
    ("changes", "horizons"),
    [({}, "unending"), ({"G0_final": 2}, "L = 2"), ({"d_fee": 1}, "L = 2")],
)
def test_an_earlier_row_resumes_with_the_scope_that_follows(tmp_path, changes, horizons):
    game, path = GAME.replace(**changes), tmp_path / "c"
    key = SweepPoint(game, "eigen", 1e-2, False, charging="applied", steady=True).key()
    Checkpoint(path).add(key, {"status": "ok", "upper0": 7.0})
    (row,) = fd.sweep(game, {"N": [4]}, checkpoint=path, **STEADY)
    assert (row["upper0"], row["horizons"]) == (7, horizons)


def test_an_earlier_steady_table_says_that_it_has_no_horizons():
    table = fd.SweepTable({"N": [1]}, {"N": [1], "status": ["ok"], "rate_upper": [0.0]})
    assert "do not say their horizons" in str(fd.tabulate(table))


def test_a_parameter_may_still_be_called_scope():
    table = fd.sweep(lambda scope: GAME, {"scope": ["wide"]})
    assert table.columns["scope"] == ["wide"] and "Scope" not in str(fd.tabulate(table))
