"""A sample of the soundness run."""

import flipdyn_sdp as fd
from experiments.soundness.trials import KINDS, run_seeds


def test_a_sample_has_no_false_claim_no_honest_failure_and_no_crash():
    counts, faults = run_seeds(range(100))
    assert faults == []
    assert all(counts[kind, "verified"] for kind in KINDS)
    assert counts["width floor", "forgeries"] > 20


def test_the_run_notices_a_tolerance_that_is_too_wide(monkeypatch):
    monkeypatch.setattr("flipdyn_sdp.checker.tolerance._LEAST_SHARE_OF_TERMS", 1e-2)
    monkeypatch.setattr("flipdyn_sdp.checker.tolerance.SHARE_OF_SIZE", 1e-2)
    assert any("forged solution" in fault for fault in run_seeds(range(30, 41))[1])


def test_hard_games_from_the_whole_run():
    """A steady gain on states in unlike units, and a scalar stage with a nearly deadbeat gain."""
    counts, faults = run_seeds([5999, 22349, 25449, 26299, 22951])
    assert faults == [] and counts["value at a state", "verified"]


def test_the_run_notices_a_false_claim(monkeypatch):
    honest = fd.Bounds.at

    def overstated(*arguments, **options):
        claim = honest(*arguments, **options)
        return claim._replace(lower=claim.upper)

    monkeypatch.setattr(fd.Bounds, "at", overstated)
    assert any("false claims" in fault for fault in run_seeds(range(5))[1])
