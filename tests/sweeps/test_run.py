import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.games import circle, planar

GAME = planar(horizon=4, x0=[1, -1])
GRID = {"N": [0.01, 0.5, 2], "G1": [1, 1.67, 3]}


@pytest.fixture(scope="module")
def serial():
    return fd.sweep(GAME, GRID, workers=1, rtol=1e-6)


def test_each_row_is_that_point_s_solution(serial):
    assert serial.grid("status").tolist() == [["ill_posed"] * 3, ["ok"] * 3, ["ok"] * 3]
    for row in list(serial)[3:]:
        solution = fd.solve(GAME.replace(N=row["N"], G1=row["G1"]), "eigen")
        for alpha, value in enumerate(fd.exact_value(solution, GAME.x0)):
            assert row[f"lower{alpha}"] <= value <= row[f"upper{alpha}"]
            assert row[f"upper{alpha}"] - row[f"lower{alpha}"] <= 1e-6 * row[f"upper{alpha}"]
        assert [row[name] for name in fd.Regime] == [solution.regime.count(r) for r in fd.Regime]
        if row["mixed"]:
            assert row["max_width"] == np.nanmax(solution.width)
            assert row["gap_sum"] == pytest.approx(np.nansum(solution.gap))


def test_an_ill_posed_point_is_a_row_with_its_reason(serial):
    row = next(iter(serial))
    assert "Remark 5" in row["message"]
    assert np.isnan(row["upper0"])


def test_processes_give_the_same_table(serial):
    assert fd.sweep(GAME, GRID, workers=2, rtol=1e-6) == serial


def test_any_executor_gives_the_same_table(serial):
    with ThreadPoolExecutor(3) as pool:
        assert fd.sweep(GAME, GRID, executor=pool, rtol=1e-6) == serial
    assert fd.sweep(GAME, GRID, workers=1, rtol=1e-2) != serial


def test_a_function_builds_the_games_and_invalid_ones_are_rows():
    table = fd.sweep(lambda ratio: GAME.replace(a=0.45 * ratio), {"ratio": [-1, 1]}, workers=1)
    assert table.columns["status"] == ["invalid", "ok"]
    with pytest.raises(fd.InvalidGameError, match="no point of the grid"):
        fd.sweep(GAME, {"a": [-1, -2]}, workers=1)


def test_verified_points():
    assert list(fd.sweep(GAME, {"N": [1]}, verify=True)["status"]) == ["ok"]


def test_a_dead_worker_is_a_clear_error():
    class Broken(ThreadPoolExecutor):
        def submit(self, *_):
            return super().submit(os.stat, "no such file")

    with Broken() as pool, pytest.raises(fd.FlipDynError, match="a worker failed"):
        fd.sweep(GAME, GRID, executor=pool)


def test_extremes_are_columns_and_each_row_says_whether_it_is_proved(serial):
    assert not serial["proved"].any()
    bad, good = fd.sweep(GAME, {"N": [0.01, 2]}, extremes=True, verify=True, workers=1)
    assert (bad["proved"], good["proved"], good["charging"]) == (False, True, "paper")
    solution, x = fd.solve(GAME.replace(N=2), "eigen"), circle(5000)
    value = fd.exact_value(solution, x)[1]
    ratio = (value / ((x @ solution.P[1, 0]) * x).sum(axis=1)).max()
    for name, truth in (("worst", value.max()), ("pbar_ratio", ratio), ("pbar_error", ratio - 1)):
        assert good[f"{name}_lower1"] - 1e-6 <= truth <= good[f"{name}_upper1"]


def test_the_saddle_game_is_swept_by_its_own_rule():
    options = {"charging": "applied", "K": [-1, -0.3], "verify": True, "extremes": True}
    cheap, dear = fd.sweep(GAME, {"N": [0.01, 2]}, workers=1, **options)
    assert (cheap["status"], cheap["upper1"], cheap["charging"]) == ("ok", np.inf, "applied")
    assert (dear["lower0"], dear["upper0"]) == fd.saddle(GAME.replace(N=2), [-1, -0.3]).at(None)
    with pytest.raises(fd.InvalidInputError, match="belong to the game of saddle"):
        fd.sweep(GAME, GRID, steady=True)


def test_text_stays_text_in_a_spreadsheet_and_the_table_reads_back(tmp_path):
    grid = {"=name": ["=1+1", "@x", "-a", "+b"], "shift": [-0.5]}
    table = fd.sweep(lambda **_: GAME, grid, workers=1)
    table.to_csv(path := tmp_path / "t.csv")
    starts = [line.split(",")[:2] for line in path.read_text().splitlines()]
    assert starts == [["'=name", "shift"], *([f"'{text}", "-0.5"] for text in grid["=name"])]
    back = fd.load_sweep(path)
    assert back.axes == grid
    np.testing.assert_array_equal(back["upper0"], table["upper0"])
