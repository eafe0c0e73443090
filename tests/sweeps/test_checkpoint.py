import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps import run
from flipdyn_sdp.sweeps.checkpoint import Checkpoint
from flipdyn_sdp.sweeps.point import SweepPoint
from tests.games import planar

SAMPLES = Path(__file__).parents[1] / "samples"
GAME, GRID = planar(horizon=3), {"N": [0.01, 0.5, 1, 2]}


@pytest.fixture
def computed(monkeypatch):
    """The N of each point that is really computed."""
    seen, evaluate = [], run.evaluate
    monkeypatch.setattr(run, "evaluate", lambda p: seen.append(p.game.N.item()) or evaluate(p))
    return seen


def test_an_interrupted_sweep_neither_loses_nor_repeats_a_point(tmp_path, computed):
    def interrupt():
        if len(computed) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fd.sweep(GAME, GRID, workers=1, checkpoint=tmp_path / "c", progress=interrupt)
    resumed = fd.sweep(GAME, GRID, workers=1, checkpoint=tmp_path / "c")
    assert computed == GRID["N"]
    assert resumed == fd.sweep(GAME, GRID, workers=1)


def test_only_a_torn_line_is_computed_again(tmp_path, computed):
    whole = fd.sweep(GAME, GRID, workers=1, checkpoint=(path := tmp_path / "c"))
    path.write_bytes(path.read_bytes()[:-30])
    for _ in range(2):
        assert fd.sweep(GAME, GRID, workers=1, checkpoint=path) == whole
    assert computed == [*GRID["N"], 2]


def test_rows_of_another_game_or_tolerance_are_not_reused(tmp_path, computed):
    for game, rtol in ((GAME, 1e-4), (GAME.replace(a=0.3), 1e-4), (GAME, 1e-5), (GAME, 1e-4)):
        fd.sweep(game, {"N": [1]}, rtol=rtol, checkpoint=tmp_path / "c")
    assert len(computed) == 3


@pytest.mark.parametrize("version", [1, 2])
def test_the_sample_of_each_format_resumes(tmp_path, computed, version):
    path = shutil.copy(SAMPLES / f"checkpoint-format-{version}.txt", tmp_path)
    table = fd.sweep(GAME, GRID, workers=1, checkpoint=path)
    assert fd.sweep(GAME, GRID, workers=1, checkpoint=path) == table
    assert not table["proved"].any() and set(table["charging"]) == {"paper"}
    assert computed == [2]
    fresh = fd.sweep(GAME, GRID, workers=1)
    assert table.columns["status"] == fresh.columns["status"]
    assert table["upper1"][1:] == pytest.approx(fresh["upper1"][1:], rel=1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [("my notes", "not a sweep checkpoint"), ("flipdyn sweep checkpoint, format 3", "newer")],
)
def test_a_foreign_file_is_refused_and_kept(tmp_path, text, words):
    (path := tmp_path / "c").write_text(text)
    with pytest.raises(fd.InvalidInputError, match=words):
        fd.sweep(GAME, GRID, workers=1, checkpoint=path)
    assert path.read_text() == text


@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize("sound", [True, False])
def test_earlier_rows_of_a_continuous_plant_resume_only_if_it_was_sampled_rightly(
    tmp_path, computed, monkeypatch, sound, verify
):
    def sampler(matrix):
        return expm(matrix) * (1 + (1e-14 if sound else 0.04))

    monkeypatch.setattr("scipy.linalg.expm", sampler)
    game = fd.example("power-grid", horizon=2)
    plant, options = game.plant, {"checkpoint": tmp_path / "c", "verify": verify}
    flow = sampler(plant.dt * np.block([[plant.A, plant.B, plant.H], [np.zeros((2, 5))]]))[:3]
    earlier = fd.sweep(
        game.replace(E=flow[:, :3], B=flow[:, 3], H=flow[:, 4]), {"N": [40]}, **options
    )
    assert (fd.sweep(game, {"N": [40]}, **options) == earlier) == sound
    assert len(computed) == (1 if sound else 2)


def test_a_point_that_met_a_limit_is_tried_again(tmp_path, monkeypatch):
    def sweep():
        return fd.sweep(lambda _: GAME, {"_": [0]}, checkpoint=tmp_path / "c")

    with monkeypatch.context() as patch, pytest.raises(fd.InvalidGameError, match="the limit"):
        patch.setattr(fd.limits, "MEMORY_BYTES", 8)
        sweep()
    assert sweep().columns["status"] == ["ok"]


def test_prices_fees_and_noise_tell_points_apart():
    tilted = np.diag([1, 2])
    changes = [{}, {"a_fee": 1}, {"d_fee": 1}, {"noise": 1}, {"noise": [1, 2]}, {"a": tilted}]
    changes += [{"a_fee": [1, 1, 2]}, {"d": tilted}, {"noise": [tilted, tilted, 2 * tilted]}]
    keys = [SweepPoint(GAME.replace(**each), "eigen", 1e-4, False).key() for each in changes]
    assert len(set(keys)) == len(changes)
    assert SweepPoint(GAME.replace(a_fee=0, noise=0.0), "eigen", 1e-4, False).key() == keys[0]


def test_a_steady_row_from_before_the_rate_resumes(tmp_path, computed):
    game, path = GAME.replace(N=2), tmp_path / "c"
    key = SweepPoint(game, "eigen", 1e-4, False, charging="applied", steady=True).key()
    Checkpoint(path).add(key, {"status": "ok", "upper0": 7.0})
    (row,) = fd.sweep(game, {"N": [2]}, charging="applied", steady=True, checkpoint=path)
    assert (row["upper0"], row["rate_upper"], computed) == (7, 0, [])
