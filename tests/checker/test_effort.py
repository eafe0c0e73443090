"""Small files that could take long to check, and when flint is called."""

import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.fields import HALF
from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.certificate.records import CloseRecord, CutRecord
from flipdyn_sdp.checker.arithmetic import Fast
from flipdyn_sdp.checker.trees import Paths, levels
from flipdyn_sdp.results.files import to_document
from tests.games import base, planar, rotation, times

rationals = np.frompyfunc(Fraction, 1, 1)


def uncontrolled(E, **changes):
    inputs = np.zeros(len(E))
    return fd.certify(fd.Policy(base(E=E, B=inputs, H=inputs, **changes), inputs, inputs))


def steps_taken(result):
    steps = []
    return fd.verify(result, proof_progress=lambda: steps.append(1)), len(steps)


@pytest.mark.parametrize(
    ("where", "change"),
    [
        (("upper", 1, 0), times(1 - 1e-9)),
        (("lower_lines", 0, 1, 0), lambda c: c + 1e-9),
        (("P", 0, 0), times(1 + 1e-9)),
        (("eta", 2, 0), times(1 - 1e-7)),
        (("width_floor", 0), lambda floor: floor + 2e-7),
        (("claims", 0, "upper"), times(1 - 1e-3)),
        (("claims", 1, "upper"), times(0.9)),
        (("claims", 1, "upper_graph", "nodes", 1, "matrices", HALF, 0), times(1 - 1e-6)),
    ],
)
def test_a_false_claim_is_not_sent_to_flint(claimed, edited, no_flint, where, change):
    assert not fd.verify(edited(claimed, where, change))


@pytest.fixture(scope="module")
def claimed():
    bounds = fd.certify(fd.solve(planar(horizon=4), "eigen"))
    return bounds.with_claims(bounds.at([1, 2]), bounds.extreme("max", 1, 1e-4))


@pytest.mark.parametrize(
    ("horizon", "tree"),
    [(400, "1" + "10" * 399 + "00"), (19, "1" * (2**19 - 1) + "0" * 2**19)],
    ids=["deep", "wide"],
)
def test_a_large_tree_stops_once_its_top_disproves_the_claim(no_flint, horizon, tree):
    report, steps = steps_taken(false_tree(horizon, tree))
    assert "does not prove its interval" in report.failures[0] and steps <= 4


def peak_bytes(result):
    tracemalloc.start()
    try:
        return fd.verify(result), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_many_forms_take_little_memory(no_flint):
    bounds, count = uncontrolled(np.eye(40) / 2), 5000
    worst = bounds.extreme(rtol=0.1)
    close = CloseRecord(np.tile([0, -1], (count, 1)), np.eye(1, count, count - 1)[0])
    report, peak = peak_bytes(bounds.with_claims(replace(worst, upper=9.0, steps=(close,))))
    assert report.ok and peak < 8 * count * 40**2


def test_many_cuts_take_little_memory(no_flint):
    bounds, count = uncontrolled(np.eye(2) / 2), 5000
    cuts = replace(bounds.extreme(rtol=0.1), steps=(CutRecord(np.ones(2)),) * count)
    report, peak = peak_bytes(bounds.with_claims(cuts))
    assert "do not cover every state" in report.failures[0] and peak < 2 * count**2


def false_tree(horizon, tree):
    bounds = uncontrolled([[0.6]], horizon=horizon)
    return bounds.with_claims(bounds.quadratic([1])._replace(lower=0.0, upper=0.5, tree=tree))


def false_extreme(n, steps):
    bounds = uncontrolled(np.eye(n) / 2)
    return bounds.with_claims(replace(bounds.extreme(rtol=0.1), lower=0.0, upper=0.5, steps=steps))


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from flipdyn_sdp.cli import main
sys.exit(main(["verify", sys.argv[1]]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize(
    "make",
    [
        lambda: false_tree(20, "1" * (2**20 - 1) + "0" * 2**20),
        lambda: false_tree(5000, "1" + "10" * 4999 + "00"),
        lambda: false_extreme(60, (CloseRecord(np.tile([0, -1], (100_000, 1)), np.ones(100_000)),)),
        lambda: false_extreme(2, (CutRecord(np.ones(2)),) * 20_000),
    ],
    ids=["wide tree", "long chain", "many forms", "many cuts"],
)
def test_the_command_rejects_a_heavy_false_file_under_a_cap_on_memory_and_time(make, tmp_path):
    fd.save(make(), path := tmp_path / "heavy.json")
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each reserves address space
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, path], capture_output=True, text=True, env=one_thread
    )
    assert done.returncode == 1 and "- claim 0" in done.stdout, done.stderr


@pytest.mark.slow
def test_a_result_past_the_limit_is_refused_before_any_work(no_flint):
    bounds = uncontrolled(np.eye(60) / 2, horizon=18)
    heavy = bounds.quadratic(np.ones(60))._replace(tree="1" * (2**18 - 1) + "0" * 2**18)
    worst = bounds.extreme(rtol=0.5, budget=1)
    close = CloseRecord(np.tile([0, -1], (100_000, 1)), np.ones(100_000))
    for claims in ([heavy] * 400, [replace(worst, steps=(close,) * 100)]):
        with pytest.raises(fd.LimitError, match="CHECK_SECONDS"):
            fd.verify(replace(bounds, claims=claims), progress=lambda: pytest.fail("it started"))


@pytest.fixture
def tied():
    """Its bounds are exactly the value, which no arithmetic with a radius can confirm."""
    bounds = uncontrolled(np.eye(2) / 2, G1=1)
    exact = np.broadcast_to(np.array([1.25, 1])[:, None, None] * np.eye(2), (2, 2, 2, 2))
    return replace(bounds, lower=exact, upper=exact)


def test_a_slow_fall_back_says_why_and_shows_progress(tied, monkeypatch):
    assert steps_taken(tied)[1] == 4
    monkeypatch.setattr("flipdyn_sdp.checker.effort._FLINT_RATES", (1, 1, 1))
    with pytest.warns(
        fd.FlipDynWarning, match=r"hides the answer for the test \"lower\[0\]"
    ) as seen:
        assert fd.verify(tied)
    assert len(seen) == 1
    monkeypatch.setattr(fd.limits, "CHECK_SECONDS", 10)
    with pytest.raises(fd.LimitError, match="falling back on flint"):
        fd.verify(tied)
    assert fd.verify(tied, arithmetic="flint")


def test_the_fast_arithmetic_follows_a_loop_whose_norm_is_large(no_flint):
    """It is a rotation in skewed coordinates, so its powers stay small."""
    rng = np.random.default_rng(0)
    skew = rotation(rng, 4) * [1, 3, 10, 30]
    bounds = uncontrolled(skew @ rotation(rng, 4) @ np.linalg.inv(skew), G1=1, horizon=30)
    assert np.linalg.norm(bounds.game.E, 2) > 5
    paths = Paths(read_certificate(to_document(bounds)), Fast, lambda: None)
    tree = list(
        levels([np.array([True])] + [np.array([True, False])] * 29 + [np.zeros(2, bool)], 0, 0)
    )
    *_, coarse = paths.walk(tree, Fast(np.ones((1, 4))))
    assert paths.measure_growth(30)
    *_, fine = paths.walk(tree, Fast(np.ones((1, 4))))
    assert fine.radius.max() < 1e-9 and coarse.radius.max() > 1
    truth = np.linalg.matrix_power(rationals(bounds.game.E), 30).sum(axis=1)
    assert (abs(truth - rationals(fine.mid[0])) <= rationals(fine.radius[0])).all()


@pytest.mark.filterwarnings("ignore:the budget")
def test_so_the_claims_about_such_a_loop_need_no_flint(no_flint):
    rng = np.random.default_rng(0)
    skew = rotation(rng, 4) * [1, 3, 10, 30]
    E = skew @ rotation(rng, 4) @ np.linalg.inv(skew)
    best = fd.saddle(
        base(E=E, B=[0.01, 0, 0, 0], H=[0.01, 0, 0, 0], N=1e6, horizon=30), [0] * 4, aim=0
    )
    assert fd.verify(best.with_claims(best.at(None, max_nodes=50_000)))
    fixed = uncontrolled(E, horizon=30)
    assert fd.verify(fixed.with_claims(fixed.at(None, max_nodes=500)))
