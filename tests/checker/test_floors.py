import dataclasses
import os

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.paper.eta.descent import FeasiblePair
from flipdyn_sdp.paper.eta.search import SearchOutcome
from tests.games import PLAIN_EXAMPLES, planar, random_stage, times

STAGES = int(os.environ.get("FLIPDYN_STAGES", "40"))


@pytest.fixture(scope="module")
def solution():
    return fd.solve(planar(horizon=2), "eigen")


def assert_floors_proved(solution):
    report = fd.verify(solution)
    assert (report.failures, report.not_proved) == ((), ())
    assert not (solution.width - solution.width_floor > 1e-6).any()


@pytest.mark.parametrize("seed", range(STAGES))
def test_each_brute_force_stage_has_a_close_floor_or_is_proved_empty(seed):
    game, P0, P1 = random_stage(seed)
    assert_floors_proved(fd.solve(game.replace(G0_final=P0, G1_final=P1), "eigen"))


@pytest.mark.parametrize("name", PLAIN_EXAMPLES)
def test_so_has_each_stage_of_the_examples(name):
    assert_floors_proved(fd.solve(fd.example(name), "eigen"))


@pytest.mark.parametrize("by", [2e-7, 1e-3])
def test_a_raised_floor_is_rejected(solution, edited, verify, by):
    assert not verify(edited(solution, ("width_floor", 0), lambda floor: floor + by))


def test_a_wide_pair_cannot_pass_for_the_tightest(solution, verify, monkeypatch):
    monkeypatch.setattr(
        "flipdyn_sdp.paper.eta.search._conclude", lambda best, cover: SearchOutcome(best, 0.0)
    )
    monkeypatch.setattr("flipdyn_sdp.paper.eta.tolerances.WIDTH_TOLERANCE", 1.0)
    monkeypatch.setattr("flipdyn_sdp.paper.eta.search._first_pair", widened)
    with pytest.warns(fd.FlipDynWarning, match="not ruled out"):
        wide = fd.solve(planar(horizon=1), "eigen")
    assert verify(wide)
    proof = dataclasses.replace(solution.floor_proofs[-1], stage=0, width=wide.width[0])
    forged = dataclasses.replace(wide, width_floor=wide.width - 1e-9, floor_proofs=(proof,))
    assert verify(forged).failures == (
        "stage 0: that no narrower pair exists is not proved (Lemma 1)",
    )


@pytest.mark.parametrize(
    ("part", "change"),
    [("vectors", times(0)), ("vectors", lambda v: np.flip(v, 1).tolist()), ("reasons", times(0))],
)
def test_a_spoilt_proof_is_rejected(solution, edited, verify, part, change):
    assert not verify(edited(solution, ("floor_proofs", 0, part), change))


def test_a_mixed_stage_cannot_pass_for_split(verify, monkeypatch):
    """The search is blinded, so the gains and P̄ are a split stage's, and only the label lies."""
    game, empty = planar(horizon=1), fd.solve(planar(G1=1.6, horizon=1), "eigen")
    (own,) = fd.solve(game, "eigen").floor_proofs
    monkeypatch.setattr("flipdyn_sdp.paper.regimes.search", lambda *_: SearchOutcome(None, np.inf))
    forged = fd.solve(game, "eigen")
    assert forged.regime == empty.regime == ("split",)
    for proof in (own, *empty.floor_proofs):
        failures = verify(dataclasses.replace(forged, floor_proofs=(proof,))).failures
        assert failures == ("stage 0: that no pair exists is not proved (Lemma 1)",)
    assert "none at all, at stage(s) 0" in verify(forged).not_proved[0]


def test_a_stage_without_a_proof_is_named(solution):
    report = fd.verify(dataclasses.replace(solution, floor_proofs=solution.floor_proofs[:1]))
    assert report.ok and report.not_proved[0].endswith("at stage(s) 1")
    assert "width_floor, at stage(s) 0," in str(report)


def widened(cover, method, start):
    """A feasible pair that is not the best."""
    pencil, pair = cover.pencil, (0.745, 0.55)
    return FeasiblePair(*pair, pencil.close_loop(*pair), pencil.probe(*pair), 0.0)
