"""No file gives a traceback: each part of a sound result, replaced by something else."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.encoding import flatten
from flipdyn_sdp.results.files import to_document
from tests.games import base, slow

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


@pytest.mark.parametrize("tries", [12, slow(TRIES)])
@pytest.mark.parametrize("name", ["result-format-2.npz", "saddle-format-2.json", "scalar"])
def test_damage_ends_in_a_verdict(name, tries, tmp_path):
    if name == "scalar":
        result = fd.solve(base(E=1, B=[[1, 2]], H=1, G1=1.1, horizon=3))
    else:
        result = fd.load(SAMPLES / name)
    rng, arrays = np.random.default_rng(5), flatten(to_document(result))
    reports = [verdict(damaged(rng, arrays), tmp_path / "r.npz") for _ in range(tries)]
    assert sum(not report for report in reports) > 0.7 * tries


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::flipdyn_sdp.FlipDynWarning")
@pytest.mark.parametrize(
    ("extras", "steady"),
    [({}, False), ({}, True), ({"a": np.diag([0.3, 0]), "d_fee": 0.1, "noise": 0.01}, False)],
    ids=["plain", "steady", "general"],
)
def test_damage_to_a_graph_ends_in_a_verdict(extras, steady, tmp_path):
    result = fd.saddle(fd.example(horizon=2, N=3, **extras), steady=steady, aim=0)
    claims = [result.at([1, 0.3], 0, 1e-6, max_nodes=20_000)]
    claims += [] if extras else [result.extreme("min", 1, budget=5000)]
    assert claims[0].lower_graph and claims[0].upper_graph
    rng, arrays = np.random.default_rng(5), flatten(to_document(result.with_claims(*claims)))
    keys = [key for key in arrays if re.search("graph|envelopes|constant|horizon|fee|noise", key)]
    rejected = 0
    for _ in range(TRIES):
        key = str(rng.choice(keys))
        changed = np.array(arrays[key])
        if rng.random() < 0.3 or not changed.size:
            changed = STRANGERS[rng.integers(len(STRANGERS))]
        else:
            values = EXTREMES if changed.dtype.kind == "f" else (-2, -1, 0, 1, 2, 100)
            changed.flat[rng.integers(changed.size)] = rng.choice(values)
        rejected += not verdict(arrays | {key: changed}, tmp_path / "r.npz")
    assert rejected > 0.5 * TRIES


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
