import dataclasses

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import families
from tests.games import (
    PLAIN_EXAMPLES,
    planar,
    random_game,
    random_policy,
    rescaled,
    scalar,
    seeds,
    some_quick,
    times,
)


@pytest.mark.parametrize("name", some_quick(PLAIN_EXAMPLES))
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_examples_verify(name, factor):
    report = fd.verify(fd.solve(rescaled(fd.example(name), factor)))
    assert (report.failures, report.not_proved) == ((), ())


@pytest.mark.parametrize("name", some_quick(PLAIN_EXAMPLES))
def test_examples_verify_in_flint_alone(name, monkeypatch):
    for module in ("arithmetic", "judge"):
        monkeypatch.setattr(f"flipdyn_sdp.checker.{module}.Fast", None)
    bounds = fd.certify(fd.solve(fd.example(name, horizon=6), "eigen"))
    claims = bounds.at(None, 1), bounds.extreme(rtol=1e-2)
    assert fd.verify(bounds.with_claims(*claims), arithmetic="flint").failures == ()


@pytest.mark.parametrize("seed", seeds(17, quick=6))
def test_random_results_verify(seed):
    assert fd.verify(fd.solve(random_game(seed), "eigen")).failures == ()
    assert fd.verify(random_policy(seed)).failures == ()


def test_fifty_states():
    assert fd.verify(fd.solve(families.mixed(50, horizon=5))).failures == ()


@pytest.fixture
def check(edited, verify):
    return lambda game, where, change: verify(edited(fd.solve(game, "eigen"), where, change))


UP, DOWN = times(1 + 1e-7), times(1 - 1e-7)


@pytest.mark.parametrize(
    ("where", "change", "failure"),
    [
        (("eta", 2, 0), DOWN, "stage 2: Delta >= (s/eta_D) I"),
        (("eta", 2, 1), UP, "stage 2: Delta <= (s/eta_A) I"),
        (("eta", 2, 0), UP, "stage 2: K does not follow"),
        (("eta", 2, 0), 0.75, "stage 2: 0 < eta_A <= eta_D < cap"),
        (("eta", 2), [None, None], "stage 2: eta must be given"),
        (("K", 1), UP, "stage 1: K does not follow"),
        (("W", 1), UP, "stage 1: W does not follow"),
        (("P", 0, 0), UP, "stage 0: P[0]"),
        (("P", 1, 0), DOWN, "stage 0: P[1]"),
        (("P", 1, 4), UP, "stage 4: P[1] is not the terminal"),
        (("lower", 0, 0), UP, "stage 0: lower[0] <="),
        (("lower", 1, 2), UP, "stage 2: lower[1] <="),
        (("upper", 0, 1), DOWN, "stage 1: upper[0] >="),
        (("upper", 1, 0), DOWN, "stage 0: upper[1] >="),
        (("upper", 1, 4), DOWN, "stage 4: upper[1] is not the terminal"),
        (("upper", 1, 0, 0, 1), UP, "stage 0: upper is not symmetric"),
        (("upper", 1, 0, 0, 0), None, "upper has entries"),
        (("upper",), lambda old: old[:1], "upper has shape"),
        (("upper_lines", 0, 1, 0), lambda c: c - 1e-9, "stage 1: c0 + c1 r >= h0"),
        (("upper_lines", 1, 1, 0), lambda c: c - 1e-9, "stage 1: c0 + c1 r >= h1"),
        (("lower_lines", 0, 1, 0), lambda c: c + 1e-9, "stage 1: c0 + c1 r <= h0"),
        (("lower_lines", 1, 1, 0), lambda c: c + 1e-9, "stage 1: c0 + c1 r <= h1"),
        (("lower_spectrum", 1, 0), UP, "fails for the lower bound"),
        (("upper_spectrum", 1, 1), DOWN, "fails for the upper bound"),
        (("regime", 1), "idle", "stage 1: eta must be given"),
        (("regime", 1), "best", "regime must list"),
        (("game", "N"), [[0.01]], "N - H'P1H > 0"),
        (("game", "M"), [[-1]], "M is not positive"),
        (("game", "a"), -1, "a is negative"),
        (("game", "horizon"), 3, "has shape"),
        (("game", "G1_final"), [[9, 0], [0, 9]], "not the terminal"),
        *(
            (("game", name), UP, "stage")
            for name in ("E", "B", "H", "G0", "G1", "M", "N", "a", "d")
        ),
    ],
)
def test_false_claims_are_rejected(check, where, change, failure):
    report = check(planar(horizon=4), where, change)
    assert not report and not report.proved
    assert any(failure in found for found in report.failures), report.failures


@pytest.mark.parametrize(
    "game",
    [planar(a=a, d=d, horizon=1) for a, d in ((2, 3), (0.1, 3), (3, 0.1))]
    + [planar(G1=1.35, horizon=1), scalar(G1=1, horizon=1), scalar(G1=1.5, horizon=1)],
)
def test_only_the_true_label_passes(check, game):
    passing = [label for label in fd.Regime if check(game, ("regime", 0), label).ok]
    assert passing == [fd.solve(game, "eigen").regime[0]]


@pytest.mark.parametrize("where", [("eta", 3), ("K", 3), ("W", 3), ("P", 0, 0), ("P", 1, 0)])
def test_false_scalar_claims_are_rejected(check, where):
    assert not check(scalar(horizon=4), where, UP)


def with_gain(solution, K):
    """A one-stage scalar solution with another K, and with η and P̄ recomputed to fit it."""
    game, (P0, P1) = solution.game, solution.P[:, 1].ravel()
    delta = (game.E + game.H * solution.W) ** 2 * P1 - (game.E + game.B * K) ** 2 * P0
    P, label = solution.P.copy(), fd.Regime("mixed" if delta > game.d else "boundary")
    P[:, 0, 0, 0] = fd.exact_value(fd.Policy(game, K, solution.W), [1])
    eta = np.full((1, 2), np.sqrt(game.a * game.d) / delta.item() if label == "mixed" else np.nan)
    return dataclasses.replace(solution, K=K, P=P, eta=eta, regime=(label,))


@pytest.mark.parametrize("K", [0, -1 / 1.65, -1 - np.sqrt(1.75)], ids=["none", "LQR", "overshoot"])
def test_a_wrong_scalar_gain_is_rejected_though_all_else_fits_it(K):
    solution = fd.solve(scalar(E=1, B=1, H=0, G1=2, horizon=1))
    assert fd.verify(with_gain(solution, solution.K.item())).ok
    (failure,) = fd.verify(with_gain(solution, K)).failures
    assert failure.startswith("stage 0: K does not follow")


def test_scalar_stages_with_no_equilibrium_are_named():
    solution = fd.solve(scalar(G1=1, N=0.25))
    assert np.flatnonzero(solution.regret > 1e-9).tolist() == [16, 17]
    assert "or a pure regime's, at stage(s) 16, 17," in str(fd.verify(solution))
    assert "or a pure regime's" not in str(fd.verify(fd.solve(scalar())))


def test_a_looser_bound_is_still_true(check):
    assert check(planar(horizon=4), ("upper", 1, 0), times(2)).ok


def test_a_line_that_holds_only_at_the_ends_is_rejected():
    bounds = fd.certify(fd.solve(planar(horizon=1), "eigen"))
    chord = dataclasses.replace(bounds, upper=bounds.lower, upper_lines=bounds.lower_lines)
    assert (
        "stage 0: c0 + c1 r >= h0(r) fails for the upper bound's line" in fd.verify(chord).failures
    )
