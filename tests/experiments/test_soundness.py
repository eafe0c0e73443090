"""A sample of the soundness run, its oracle, and whether it notices a broken checker."""

from dataclasses import replace

import numpy as np
import pytest
from flint import fmpq_mat

import flipdyn_sdp as fd
from experiments.soundness import exact, games
from experiments.soundness.kinds import KINDS, UNVERIFIED
from experiments.soundness.roots import Root
from experiments.soundness.trials import kind_of, run_seeds
from flipdyn_sdp.errors import collect_warnings


def test_each_kind_has_its_share_of_a_thousand_seeds():
    kinds = [kind_of(seed) for seed in range(500, 1500)]
    assert all(kinds.count(name) == kind.share for name, kind in KINDS.items())


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_sample_has_no_false_claim_no_honest_failure_and_no_crash(kind):
    counts, faults = run_seeds(range(9, 13), kind)
    assert faults == []
    assert kind == UNVERIFIED or (counts[kind, "verified"] and counts[kind, "forgeries"])


def test_the_oracle_s_noise_has_its_mean_and_covariance_exactly():
    factor = np.array([[0, 0], [3, 1], [-2, 5], [1, 6]]) / 16
    outcomes = list(exact.outcomes(factor @ factor.T))
    assert sum(p for p, _ in outcomes) == 1 and all(p >= 0 for p, _ in outcomes)
    assert sum((x * p for p, x in outcomes), fmpq_mat(4, 1)) == fmpq_mat(4, 1)
    covariance = sum((x * x.transpose() * p for p, x in outcomes), fmpq_mat(4, 4))
    assert covariance == exact.matrix(factor @ factor.T)


def test_the_oracle_s_best_laws_give_the_known_scalar_values():
    value = exact.Value(fd.example("paper-scalar", N=0.6), None, None, applied=True)
    assert [float(value([1.0], alpha)) for alpha in (0, 1)] == pytest.approx([4.364363, 7.231128])


@pytest.mark.parametrize("extras", [{}, {"a": np.diag([0.3, 0]), "d_fee": 0.1, "noise": 0.01}])
@pytest.mark.parametrize("alpha", [0, 1])
def test_a_refitted_root_verifies_so_that_a_forgery_has_one_fault(extras, alpha):
    result = fd.saddle(fd.example(horizon=2, N=0.6, **extras), aim=0)
    claim = result.at([1, 0.3], alpha, 1e-2 if extras else 1e-6)
    sides = [side for side in ("lower", "upper") if getattr(claim, f"{side}_graph")]
    refitted = [Root(result, claim, side).claim() for side in sides]
    assert refitted and fd.verify(replace(result, claims=tuple(refitted)))
    assert all(each == pytest.approx(claim, rel=1e-3) for each in refitted)


def test_the_run_notices_a_false_claim(monkeypatch):
    honest = fd.Bounds.at

    def overstated(*arguments, **options):
        claim = honest(*arguments, **options)
        return claim._replace(lower=claim.upper)

    monkeypatch.setattr(fd.Bounds, "at", overstated)
    assert any("false claims" in fault for fault in run_seeds(range(5), "value at a state")[1])


def test_the_run_notices_a_tolerance_that_is_too_wide(monkeypatch):
    monkeypatch.setattr("flipdyn_sdp.checker.tolerance._LEAST_SHARE_OF_TERMS", 1e-2)
    monkeypatch.setattr("flipdyn_sdp.checker.tolerance.SHARE_OF_SIZE", 1e-2)
    assert notices("solution and floor", "solution's")


def nothing(*_):
    return iter(())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "broken", "kind", "forged"),
    [
        ("proofs.theorem_one._above", nothing, "general game, saddle", "node's matrix"),
        ("proofs.theorem_one._below", nothing, "general game, saddle", "multiplier"),
        ("proofs.graphs.GraphProof._unbounded_harm", nothing, "general game, saddle", "child"),
        ("proofs.control.remainder", lambda *_: 0.0, "general game, saddle", "gain"),
        ("run.chain_failure", lambda *_: None, "general game, saddle", "bound"),
        ("proofs.given_rule.inequalities", nothing, "given rule or failing takeovers", "rule"),
        ("proofs.chance.cell_faults", nothing, "named law", "cut"),
        ("proofs.chance.leaves_a_covariance", lambda *_, **__: True, "named law", "cell"),
        ("proofs.long_run.rate_failures", nothing, "long run", "rate"),
        ("proofs.graphs.GraphProof._nodes", nothing, "fit", "root of a fit"),
    ],
)
def test_the_run_notices_a_check_that_is_left_out(monkeypatch, check, broken, kind, forged):
    monkeypatch.setattr(f"flipdyn_sdp.checker.{check}", broken)
    assert notices(kind, forged)


@pytest.mark.slow
@pytest.mark.parametrize("forged", ["price", "fee", "noise"])
def test_the_run_notices_graphs_that_are_not_held_to_the_game(monkeypatch, forged):
    monkeypatch.setattr("flipdyn_sdp.checker.proofs.graphs.GraphProof.failure", lambda _: None)
    assert notices("general game, fixed gains", forged)


def notices(kind, forged):
    faults = (fault for seed in range(200) for fault in run_seeds([seed], kind)[1])
    return any(f"a forged {forged}" in fault for fault in faults)


def test_a_scalar_stage_with_a_nearly_deadbeat_gain_verifies():
    rng = np.random.default_rng(22951)
    game, _ = games.draw(rng), rng.random()
    assert fd.verify(games.solved(rng, game))


def steady_in_unlike_units(seed):
    rng = np.random.default_rng(seed)
    game, _ = games.draw(rng, constant=True), rng.integers(2)
    K = 0.2 * games.gain(rng, game, game.B)[0] if rng.random() < 0.4 else None
    with collect_warnings():
        return fd.saddle(game, K, steady=True, aim=int(rng.integers(2)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5999, 22349])
def test_a_steady_gain_on_states_in_unlike_units_verifies(seed):
    assert fd.verify(steady_in_unlike_units(seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "cause"), [(25449, "double precision"), (26299, "edge of stability")]
)
def test_a_steady_game_that_doubles_cannot_bound_is_refused_with_its_cause(seed, cause):
    with pytest.raises(fd.NumericalError, match=cause):
        steady_in_unlike_units(seed)
