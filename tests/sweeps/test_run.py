import multiprocessing
import os
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps import point
from flipdyn_sdp.sweeps.grid import changed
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


@pytest.mark.slow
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


@pytest.mark.parametrize(("maker", "charging"), [("certify", "paper"), ("saddle", "applied")])
def test_only_the_checker_makes_a_row_proved(monkeypatch, maker, charging):
    def row(verify):
        (found,) = fd.sweep(GAME, {"N": [2]}, verify=verify, charging=charging)
        return found

    def too_low(*arguments, **options):
        bounds = honest(*arguments, **options)
        upper = np.array(bounds.upper)
        upper[:, -2] = 0.97 * bounds.lower[:, -2]
        return replace(bounds, upper=upper)

    assert row(True)["proved"]
    honest = getattr(point, maker)
    monkeypatch.setattr(point, maker, too_low)
    assert (row(False)["status"], row(False)["proved"]) == ("ok", False)
    caught = row(True)
    assert (caught["status"], caught["proved"]) == ("failed", False)
    assert caught["message"].startswith("not verified") and np.isnan(caught["upper0"])


def test_a_point_keeps_the_continuous_plant_unless_it_changes_the_matrices():
    game = fd.example("power-grid")
    assert changed(game, {"N.scale": 2, "G1[0,0]": 3}).plant is game.plant
    assert changed(game, {"E.scale": 0.9}).plant is None


@pytest.mark.slow
def test_a_dead_worker_is_a_clear_error_and_the_sweep_resumes(tmp_path, serial):
    others, killed = set(multiprocessing.active_children()), []

    def kill_a_worker():
        if not killed:
            killed.append((set(multiprocessing.active_children()) - others).pop())
            os.kill(killed[0].pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    options = {"rtol": 1e-6, "checkpoint": tmp_path / "done"}
    many = GRID | {"G1": np.linspace(1, 3, 300)}
    with pytest.raises(fd.FlipDynError, match=r"a worker failed \(TerminatedWorkerError"):
        fd.sweep(GAME, many, workers=2, progress=kill_a_worker, **options)
    assert 1 <= options["checkpoint"].read_text().count('"key"') < 900
    assert fd.sweep(GAME, GRID, workers=1, **options) == serial


def test_workers_have_the_limits_that_the_user_set(monkeypatch):
    games = {N: GAME.replace(N=N) for N in (1, 2)}
    monkeypatch.setattr(fd.limits, "MEMORY_BYTES", 8)
    for workers in (1, 2):
        with pytest.raises(fd.InvalidGameError, match="past the limit"):
            fd.sweep(lambda N: games[N], {"N": [1, 2]}, workers=workers)


def _sweep_and_warnings(workers):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = fd.sweep(GAME, GRID, workers=workers, rtol=1e-6)
    return table, [str(warning.message) for warning in caught]


@pytest.mark.skipif(os.name != "posix", reason="forks")
def test_a_sweep_runs_inside_a_multiprocessing_pool(serial):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        default, asked = pool.map(_sweep_and_warnings, [None, 2])
    assert default == (serial, [])
    assert asked[0] == serial and "runs in one process" in asked[1][0]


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


def test_a_fee_is_swept_in_the_game_of_saddle_at_every_point():
    game = GAME.replace(horizon=2, N=2)
    for row in fd.sweep(game, {"d_fee": [0, 0.5]}, verify=True, workers=1):
        assert (row["charging"], row["proved"]) == ("applied", True)
        alone = fd.saddle(game.replace(d_fee=row["d_fee"]))
        assert (row["lower1"], row["upper1"]) == alone.at(None, 1)
    free, dear = fd.sweep(game, {"d_fee": [0, 0.5]}, charging="paper", workers=1)
    assert (free["status"], dear["status"]) == ("ok", "invalid")
    assert 'charging="applied"' in dear["message"]
