import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.games import planar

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
