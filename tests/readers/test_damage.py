"""Files that are cut short or have one byte changed: no crash, and no harm beyond that byte."""

import itertools
import os
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.sweeps.checkpoint import Checkpoint
from tests.games import planar
from tests.readers.formats import WRITERS, A, B, write_game

TRIES = int(os.environ.get("FLIPDYN_TRIES", "60"))
SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore::flipdyn_sdp.FlipDynWarning")
CHECKSUMMED = ("npz", "npz sparse", "mat compressed", "xlsx", "octave zipped", "octave v7")


@pytest.fixture(params=[16, pytest.param(TRIES, marks=pytest.mark.slow)])
def survivors(request):
    """Whether it was cut, and what was read, for each damaged file that is not refused.

    Any exception but our own fails the test.
    """

    def run(path, read):
        whole, rng = path.read_bytes(), np.random.default_rng(13)
        for attempt in range(request.param):
            data, cut = bytearray(whole), attempt % 4 == 0
            if cut:  # not in the last number, since text has no mark of its end
                del data[rng.integers(len(data) - 30) :]
            else:
                byte = rng.choice([rng.integers(256), rng.integers(48, 58)])
                data[rng.integers(len(data))] = byte
            path.write_bytes(data)
            with suppress(fd.InvalidInputError):
                yield cut, read()

    return run


@pytest.mark.parametrize("kind", WRITERS)
def test_matrices(tmp_path, survivors, kind):
    file = write_game(tmp_path, kind, {"A": A, "B": B}, 'time = "discrete"\n')
    assert np.array_equal(fd.load_game(file).E, A)
    for cut, game in survivors(min(tmp_path.glob("[Am].*")), lambda: fd.load_game(file)):
        changed = np.count_nonzero(np.hstack([game.E - A, game.B - B]))
        # A byte is part of one number, or of the place to which a sparse matrix's entry goes.
        assert not cut and changed <= (0 if kind in CHECKSUMMED else 2)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("game.*")), ids=lambda path: path.name)
def test_games(tmp_path, survivors, path):
    whole, path = fd.load_game(path).keywords(), Path(shutil.copy(path, tmp_path))
    for _, game in survivors(path, lambda: fd.load_game(path)):
        # What is lost at the end may be optional, and then it has its default.
        required = [name for name in whole if name not in ("G0_final", "G1_final", "x0")]
        changed = sum(not np.array_equal(game.keywords()[name], whole[name]) for name in required)
        assert changed <= (path.suffix in (".toml", ".json"))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*-format-*.[jn]*")), ids=lambda p: p.name)
def test_results(tmp_path, survivors, path):
    whole, path = fd.load(path), Path(shutil.copy(path, tmp_path))
    for cut, result in survivors(path, lambda: fd.load(path)):
        assert not cut
        if path.suffix == ".npz":  # it has checksums
            assert result.game == whole.game and np.array_equal(result.upper, whole.upper)
        elif is_verified(path):
            assert is_true(result)


@pytest.mark.parametrize("name", ["result-format-3.json", "saddle-format-3.json"])
def test_a_digit_that_makes_a_claim_false_is_not_verified(tmp_path, name):
    text, whole = (SAMPLES / name).read_text(), fd.load(SAMPLES / name)
    assert is_verified(SAMPLES / name) and is_true(whole)
    claim = next(claim for claim in whole.claims if claim.kind == "value")
    for end, step in ((claim.lower, 1), (claim.upper, -1)):
        digits = repr(float(end))
        (path := tmp_path / name).write_text(
            text.replace(digits, f"{int(digits[0]) + step}{digits[1:]}")
        )
        assert not is_verified(path)


def is_verified(path):
    try:
        return fd.verify(path).ok
    except fd.InvalidInputError:
        return False


def is_true(result):
    """Whether its bounds and values meet those that its game and gains give afresh."""
    if result.charging == "paper":
        fresh = fd.certify(fd.Policy(result.game, result.K, result.W))
    else:
        K = None if result.K_reply is not None else result.K
        fresh = fd.saddle(result.game, K, takeovers=result.takeovers)
    pairs = [(c, c.x, c.alpha, c.k) for c in result.claims if c.kind == "value"]
    for (i, x), alpha in itertools.product(enumerate(np.eye(result.game.n)), (0, 1)):
        lower = result.lower[alpha, 0, i, i] + result.lower_constant[alpha, 0]
        upper = result.upper[alpha, 0, i, i] + result.upper_constant[alpha, 0]
        pairs.append(((lower, upper), x, alpha, 0))
    intervals = [(*own, *fresh.at(x, alpha, k=k, max_nodes=30_000)) for own, x, alpha, k in pairs]
    return all(lower <= above and below <= upper for lower, upper, below, above in intervals)


def test_a_sweep_s_table(tmp_path, survivors):
    table = fd.sweep(planar(horizon=1), {"N": [0.001, 1]}, workers=1)
    table.to_csv(path := tmp_path / "t.csv")
    for _, loaded in survivors(path, lambda: fd.load_sweep(path)):
        pairs = [(row, whole) for row in loaded for whole in table if row.get("N") == whole["N"]]
        cells = [(row[name], whole[name]) for row, whole in pairs for name in row.keys() & whole]
        assert sum(x != y for x, y in cells if type(y) is float and np.isfinite([x, y]).all()) <= 1


def test_a_checkpoint_loses_damaged_rows_and_never_changes_one(tmp_path, survivors):
    path = Path(shutil.copy(SAMPLES / "checkpoint-format-2.txt", tmp_path))
    whole = Checkpoint(path).rows
    seen = [rows for _, rows in survivors(path, lambda: Checkpoint(path).rows)]
    assert all(repr(row) == repr(whole[key]) for rows in seen for key, row in rows.items())
    assert min(map(len, seen)) < len(whole)
