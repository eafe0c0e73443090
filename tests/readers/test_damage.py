"""Files that are cut short or have one byte changed give a result or a message of ours."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps.checkpoint import Checkpoint
from tests.games import planar
from tests.readers.formats import WRITERS, write_game

TRIES = int(os.environ.get("FLIPDYN_TRIES", "60"))
SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore::flipdyn_sdp.FlipDynWarning")


def refusals(path, read):
    """Any other exception fails the test."""
    whole, rng, count = path.read_bytes(), np.random.default_rng(13), 0
    for attempt in range(TRIES):
        data = bytearray(whole)
        if attempt % 4:
            data[rng.integers(len(data))] = rng.choice([rng.integers(256), rng.integers(48, 58)])
        path.write_bytes(data if attempt % 4 else data[: rng.integers(len(data))])
        try:
            read()
        except fd.InvalidInputError:
            count += 1
    return count


@pytest.mark.parametrize("kind", WRITERS)
def test_matrices(tmp_path, kind):
    game = write_game(tmp_path, kind, {"A": np.array([[0, 1], [-1, -0.4]]), "B": np.eye(2)})
    assert refusals(min(tmp_path.glob("[Am].*")), lambda: fd.load_game(game))


@pytest.mark.parametrize("name", sorted(p.name for p in SAMPLES.iterdir() if p.suffix != ".txt"))
def test_samples(tmp_path, name):
    path = Path(shutil.copy(SAMPLES / name, tmp_path))

    def read():
        if name.startswith("game"):
            return fd.load_game(path)
        with suppress(fd.InvalidInputError):
            fd.verify(path)
        return fd.load(path)

    assert refusals(path, read)


def test_a_sweep_s_table(tmp_path):
    fd.sweep(planar(horizon=1), {"N": [0.001, 1]}, workers=1).to_csv(path := tmp_path / "t.csv")
    assert refusals(path, lambda: fd.load_sweep(path))


def test_a_checkpoint_loses_damaged_rows_and_never_changes_one(tmp_path):
    path = Path(shutil.copy(SAMPLES / "checkpoint-format-2.txt", tmp_path))
    whole, seen = Checkpoint(path).rows, []
    refusals(path, lambda: seen.append(Checkpoint(path).rows))
    assert all(repr(row) == repr(whole[key]) for rows in seen for key, row in rows.items())
    assert min(map(len, seen)) < len(whole)
