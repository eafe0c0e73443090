import dataclasses
import json
import os
from pathlib import Path

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.migrations import FORMAT
from tests.games import planar, random_game, random_policy, seeds, slow

SAMPLES = Path(__file__).parents[1] / "samples"
suffixes = pytest.mark.parametrize("suffix", [".json", ".npz"])


def assert_same(left, right):
    assert type(left) is type(right)
    if dataclasses.is_dataclass(left):
        for field in dataclasses.fields(left):
            if field.name != "stats":  # timings, which are not saved
                assert_same(getattr(left, field.name), getattr(right, field.name))
    elif isinstance(left, tuple):
        for pair in zip(left, right, strict=True):
            assert_same(*pair)
        for name in getattr(left, "__dict__", ()):
            assert_same(getattr(left, name), getattr(right, name))
    elif isinstance(left, np.ndarray):
        assert left.shape == right.shape
        assert np.nan_to_num(left, nan=7.0).tobytes() == np.nan_to_num(right, nan=7.0).tobytes()
    else:
        assert left == right


@pytest.fixture
def saved(tmp_path, suffix):
    fd.save(fd.solve(planar(horizon=3), "eigen"), path := tmp_path / f"result{suffix}")
    return path


@suffixes
@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_round_trip_is_bit_exact(tmp_path, suffix, seed):
    game = random_game(seed)
    game = game.replace(G1_final=0.5, x0=np.arange(game.n)) if seed % 2 else game
    for policy in (fd.solve(game, "eigen"), random_policy(seed)):
        bounds = fd.certify(policy)
        bounds = bounds.with_claims(bounds.at(None, k=1), bounds.extreme("min", 1, 0.05, 2))
        fd.save(bounds, path := tmp_path / f"r{suffix}")
        assert_same(fd.load(path), bounds)


@pytest.mark.parametrize("suffix", [".json", slow(".npz")])
@pytest.mark.parametrize("N", [slow(0.05), 5])
@pytest.mark.parametrize("options", [{}, {"K": [-1, 0]}, {"steady": True}])
def test_so_it_is_for_the_saddle_game(tmp_path, suffix, N, options):
    best = fd.saddle(planar(N=N, horizon=5), **options)
    best = best.with_claims(best.at(None, 0), best.at(None, 1), best.extreme())
    fd.save(best, path := tmp_path / f"r{suffix}")
    assert_same(fd.load(path), best)
    assert fd.verify(path).charging == "applied"


def test_every_format_has_its_samples():
    formats = range(1, FORMAT + 1)
    names = {f"result-format-{number}.{suffix}" for number in formats for suffix in ("json", "npz")}
    assert {name for name in names if not (SAMPLES / name).exists()} == set()


@suffixes
@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_sample_of_each_format_opens_whole(suffix, version, verify, tmp_path):
    path = SAMPLES / f"result-format-{version}{suffix}"
    bounds = fd.load(path)
    assert bounds.game == planar(horizon=3, G1=1.6, x0=[1, 0])
    assert bounds.solution.regime == ("mixed", "mixed", "split")
    np.testing.assert_allclose(bounds.solution.P, fd.solve(bounds.game).P, rtol=1e-6)
    assert (bounds.solution.width_floor[:2] > 0).all()
    report = verify(path)
    assert report.ok and bool(report.not_proved) == (version == 1)
    assert [claim.kind for claim in report.claims] == ["value", "max", "min"] * (version > 1)
    fd.save(bounds, again := tmp_path / f"again{suffix}")
    assert_same(fd.load(again), bounds)


@pytest.mark.parametrize("name", ["saddle-format-2.json", "steady-format-2.npz"])
def test_the_saddle_samples_open_whole(name, verify):
    best = fd.load(SAMPLES / name)
    assert best.game == planar(horizon=3, N=0.03 if name[1] == "a" else 5, x0=[1, 0])
    assert best.steady == name.startswith("steady")
    assert len(verify(SAMPLES / name).claims) == len(best.claims) == 2


@pytest.mark.parametrize("name", ["saddle-format-3.json", "steady-format-3.npz"])
def test_the_samples_with_graphs_open_whole(name, verify, tmp_path):
    best = fd.load(SAMPLES / name)
    expected = fd.example("pasteuriser", horizon=3) if best.steady else planar(horizon=3, N=2)
    np.testing.assert_allclose(best.game.E, expected.E, rtol=1e-12)
    assert best.game.extras == expected.extras and (best.game.plant is not None) == best.steady
    report, runs = verify(SAMPLES / name), fd.simulate(best.strategy(), runs=2000)
    assert report.ok and report.rate == best.rate and best.claims[0].upper_graph
    assert "graph" not in " ".join(report.not_checked)
    assert runs.mean <= report.claims[0].upper + 4 * runs.standard_error
    fd.save(best, again := tmp_path / name)
    assert_same(fd.load(again), best)


@pytest.mark.parametrize(
    ("suffix", "law", "rule", "kind"),
    [
        (".json", "gaussian", fd.PeriodicRule(2), "long_run"),
        (".npz", "uniform", fd.Alarm(np.diag([1, 0]), 0.5, quiet=0.1, ringing=0.9), "fit"),
    ],
)
def test_the_samples_with_a_given_defence_open_whole(suffix, law, rule, kind, verify, tmp_path):
    best = fd.load(path := SAMPLES / f"result-format-4{suffix}")
    (claim,), game = best.claims, best.game
    assert (game.noise_law, game.a_success, game.d_success) == (law, 0.8, 0.9)
    assert best.takeovers == rule and claim.kind == kind and claim.lower_graph.cells
    assert best.loop.restart if kind == "fit" else 0 < claim.baseline.upper < claim.lower
    assert verify(path).failures == ()
    fd.save(best, again := tmp_path / path.name)
    assert_same(fd.load(again), best)


def test_json_layout(tmp_path):
    fd.save(fd.solve(planar(G1=1.6, horizon=3)), path := tmp_path / "r.json")
    document = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert document["format"] == 4 and document["eta"][2] == [None, None]
    assert np.shape(document["lower"]) == np.shape(document["P"]) == (2, 4, 2, 2)
    assert fd.Game(**document["game"]) == planar(G1=1.6, horizon=3)


@suffixes
@pytest.mark.parametrize("reader", [fd.load, fd.verify])
def test_cut_off_files(saved, reader):
    data = saved.read_bytes()
    for size in (0, 1, 40, len(data) // 2, len(data) - 3):
        saved.write_bytes(data[:size])
        with pytest.raises(fd.ResultFileError, match=r"cut off|empty"):
            reader(saved)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": 5}', "newer"),
        ('{"E": 1}', "not a result"),
        ("[1]", "one JSON object"),
        ("[" * 100_000, "levels deep"),
        ('{"format": 1, "format": 1}', "twice"),
        ('{"format": 1, "game": {}}', "damaged"),
    ],
    ids=lambda value: value[:20],
)
def test_foreign_files(tmp_path, text, cause):
    (path := tmp_path / "r.json").write_text(text)
    with pytest.raises(fd.ResultFileError, match=cause):
        fd.load(path)


def test_pickles_are_never_loaded(tmp_path):
    np.savez(path := tmp_path / "r.npz", format=np.array([{}], dtype=object))
    with pytest.raises(fd.ResultFileError, match="pickled"):
        fd.load(path)


@suffixes
def test_a_failed_write_keeps_the_old_file(saved, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(fd.InvalidInputError, match="No space left"):
        fd.save(random_policy(0), saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]
