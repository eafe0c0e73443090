"""No file gives a traceback: each part of a sound result, replaced by something else."""

import os
from pathlib import Path

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.encoding import flatten
from flipdyn_sdp.results.files import to_document
from tests.games import base

SAMPLES = Path(__file__).parents[1] / "samples"
TRIES = int(os.environ.get("FLIPDYN_DAMAGE", "60"))
STRANGERS = (np.ones(2), np.ones((2, 2)), np.zeros(0), np.zeros((0, 2)), -1, 1.5, 2**40, True)
STRANGERS += ("boundary", "", ["mixed"], np.nan, 1j, b"0", np.datetime64("2020"))
EXTREMES = (0.0, -1.0, 5e-324, 1e-160, 1e160, 1.7e308, -1.7e308, np.inf, np.nan)


def verdict(arrays, path):
    np.savez(path, **arrays)
    try:
        report = fd.verify(path)
    except (fd.ResultFileError, fd.LimitError) as error:
        report = fd.Report((str(error),))
    try:
        fd.load(path)
    except (fd.ResultFileError, fd.LimitError):
        assert not report
    return report


def damaged(rng, arrays):
    arrays = dict(arrays)
    group = rng.choice(sorted({key.partition("/")[0] for key in arrays} | {"game"}))
    key = rng.choice([key for key in arrays if key.partition("/")[0] == group])
    old, how = np.array(arrays.pop(key)), rng.integers(5)
    stranger = STRANGERS[rng.integers(len(STRANGERS))]
    if how == 0:
        return {k: v for k, v in arrays.items() if not k.startswith(f"{group}/")} | {
            group: stranger
        }
    if how == 1:
        return arrays | {f"{key}/{i}": stranger for i in range(len(old) if old.ndim else 1)}
    if how == 2 or old.dtype.kind != "f":
        return arrays | {key: stranger}
    with np.errstate(all="ignore"):
        extreme = rng.choice(EXTREMES)
        return arrays | {key: old * extreme if how == 3 else np.full_like(old, extreme)}


@pytest.mark.parametrize("name", ["result-format-2.npz", "saddle-format-2.json", "scalar"])
def test_damage_ends_in_a_verdict(name, tmp_path):
    if name == "scalar":
        result = fd.solve(base(E=1, B=[[1, 2]], H=1, G1=1.1, horizon=3))
    else:
        result = fd.load(SAMPLES / name)
    rng, arrays = np.random.default_rng(5), flatten(to_document(result))
    reports = [verdict(damaged(rng, arrays), tmp_path / "r.npz") for _ in range(TRIES)]
    assert sum(not report for report in reports) > 0.7 * TRIES


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"regime": ["boundary"]}, "only a scalar plant has a boundary stage"),
        ({"regime": None, "regime/0": np.ones(3)}, "regime must list"),
        ({"computed": np.ones(3)}, "computed must be a table"),
    ],
)
def test_the_cause_is_named(changes, cause, tmp_path):
    game = base(E=np.eye(4) / 2, B=np.eye(4, 2), H=np.eye(4, 3), a=7, d=8)
    document = to_document(fd.solve(game, "eigen")) | changes
    assert cause in verdict(flatten(document), tmp_path / "r.npz").failures[0]
