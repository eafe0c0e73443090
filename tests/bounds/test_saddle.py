from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles
from tests.games import (
    PLAIN_EXAMPLES,
    planar,
    random_game,
    scalar,
    seeds,
    slow,
    solved_example,
    some_quick,
    times,
)

GAME = planar(N=0.6, x0=[1, 0])
OWN = np.array([-1, -0.3])


def proved(result, x=None):
    claims = [result.at(x, alpha, max_nodes=100_000) for alpha in (0, 1)]
    assert fd.verify(result.with_claims(*claims)).failures == ()
    return claims


@pytest.fixture(scope="module")
def honest():
    """A small game's result with its claims, computed once for each choice of options."""
    results = {}

    def get(options):
        if (key := repr(options)) not in results:
            best = fd.saddle(planar(N=5, horizon=4), **options)
            results[key] = best.with_claims(*proved(best))
        return results[key]

    return get


def test_the_bounds_of_a_scalar_plant_meet():
    for claim, value in zip(proved(fd.saddle(scalar(N=0.6))), (4.364363, 7.231128), strict=True):
        assert claim == pytest.approx((value, value), rel=2e-7)
        assert claim.upper - claim.lower < 1e-10


@pytest.mark.parametrize(("K", "figures"), [(None, (4.3902, 8.3032)), slow(OWN, (4.7260, 8.4039))])
def test_the_planar_figures_are_enclosed(K, figures):
    by_grid = oracles.saddle_by_grid(GAME, K)
    assert by_grid == pytest.approx(figures, abs=2e-3)
    for (lower, upper), value in zip(proved(fd.saddle(GAME, K)), figures, strict=True):
        assert lower - 1e-4 <= value <= upper + 1e-4


@pytest.mark.filterwarnings("ignore:this K destabilises")
@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_the_bounds_hold_against_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    E, (B, H, K) = rng.uniform(-0.8, 0.8, (2, 2)), rng.uniform(-0.5, 0.5, (3, 2))
    a, d = rng.uniform(0.05, 1, 2)
    game, K = (
        planar(E=E + 0.3 * np.eye(2), B=B, H=H, N=40, a=a, d=d, horizon=5),
        K if seed % 2 else None,
    )
    claims = proved(fd.saddle(game, K, [1, 0]), [1, 0])
    for (lower, upper), value in zip(claims, oracles.saddle_by_grid(game, K, 720), strict=True):
        assert lower * (1 - 3e-4) <= value <= upper * (1 + 3e-4)  # the grid's own error


@pytest.mark.filterwarnings("ignore:the (budget|search)")
@pytest.mark.parametrize("seed", seeds(16, 5))
def test_random_results_verify_and_the_recommended_gain_keeps_its_bound(seed):
    best = fd.saddle(game := random_game(seed))
    held = fd.saddle(game, best.K)
    for alpha, (free, given) in enumerate(zip(proved(best), proved(held), strict=True)):
        # The gain's own worst case, bounded afresh, is within what `best` promised for it.
        assert free.lower <= given.upper <= best.quadratic(None, alpha).upper * (1 + 1e-4)


@pytest.mark.parametrize("name", some_quick(PLAIN_EXAMPLES))
def test_a_given_gain_s_worst_case_is_proved_as_asked(name):
    solution = solved_example(name)
    lower, upper = proved(fd.saddle(solution.game, solution.K))[0]
    assert upper - lower <= 1e-4 * upper


@pytest.mark.slow
@pytest.mark.parametrize("N", [0.6, 0.05], ids=["bounded", "unbounded harm"])
def test_no_attacker_pushes_the_mean_cost_past_the_guarantee(N):
    best, rng = fd.saddle(GAME.replace(N=N)), np.random.default_rng(0)

    def reply(k, x):
        return x @ best.W_reply[k].T

    attacks = (
        reply,
        lambda k, x: reply(k, x) + 0.1 * rng.standard_normal((len(x), 1)),
        lambda k, x: np.sign(x[:, 0]) * np.linalg.norm(x, axis=1),
        lambda k, x: np.tanh(2 * reply(k, x)),
    )
    takeovers = "guarantee", "always", lambda k, x, alpha: np.cos(9 * x[:, 0]) ** 2
    upper, means = best.at(None).upper, []
    for attack in attacks:
        for adversary in takeovers:
            runs = fd.simulate(best, runs=2000, attack=attack, adversary=adversary)
            assert runs.mean <= upper + 4 * runs.standard_error
            means.append(runs.mean)
    assert max(means) > 0.97 * upper


def test_the_attack_secures_the_lower_bound_against_other_defenders():
    best = fd.saddle(GAME)
    for defender in ("never", "always", fd.ThresholdRule(0.3), "guarantee"):
        runs = fd.simulate(best, runs=2000, defender=defender)
        assert runs.mean >= best.quadratic(None).lower - 4 * runs.standard_error


def test_a_cheap_attack_is_an_answer():
    best = fd.saddle(game := fd.example("cart-pendulum", N=1e-9))
    held, lost = proved(best)
    assert lost == (np.inf, np.inf) and best.unbounded_stages == game.horizon
    P = game.G0  # guarding at every stage is LQR with the state cost G0 + dI
    for _ in range(game.horizon):
        gain = np.linalg.solve(game.M + game.B.T @ P @ game.B, game.B.T @ P @ game.E)
        P = game.G0 + game.d * np.eye(4) + game.E.T @ P @ (game.E - game.B @ gain)
    assert held == pytest.approx([game.x0 @ P @ game.x0] * 2, rel=1e-9)
    assert best.takeover_probabilities(game.x0).defender == pytest.approx(1)


def test_a_gain_of_the_wrong_sign_gets_a_warning():
    game = fd.example("cart-pendulum")
    K = fd.saddle(game, steady=True).K
    fd.saddle(game, K, aim=0)
    with pytest.warns(fd.FlipDynWarning, match="minus sign"):
        fd.saddle(game, -K, aim=0)


@pytest.mark.parametrize(
    ("options", "where", "change"),
    [
        ({}, ("upper", 0, 0), times(1 - 1e-7)),
        ({}, ("upper", 1, 2), times(1 - 1e-7)),
        ({}, ("lower", 0, 1), times(1 + 1e-7)),
        ({}, ("K", 1), times(1.01)),
        ({}, ("W", 1), times(1.1)),
        ({}, ("W_reply", 1), times(0)),
        ({}, ("K_reply", 1), times(0)),
        ({}, ("game", "N"), times(0.99)),
        ({}, ("game", "M"), times(0.99)),
        ({}, ("game", "d"), times(1.01)),
        ({}, ("charging",), "paper"),
        ({}, ("steady",), True),
        ({}, ("claims", 0, "lower"), times(1.05)),
        ({}, ("claims", 1, "upper"), times(0.95)),
        ({}, ("claims", 1, "lower"), None),
        ({"K": OWN}, ("free",), "both"),
        ({"K": OWN}, ("K",), times(0.99)),
        ({"steady": True}, ("upper",), times(1 - 1e-5)),
        ({"steady": True}, ("game", "G1_final"), [[99, 0], [0, 99]]),
    ],
)
def test_false_claims_are_rejected(edited, verify, honest, options, where, change):
    assert not verify(edited(honest(options), where, change))


def test_unbounded_harm_cannot_be_claimed_of_a_game_without_it(edited, verify):
    best = fd.saddle(planar(N=1e-3, horizon=1))
    (failure,) = verify(edited(best, ("game", "N"), [[1]])).failures
    assert "no negative direction" in failure


def test_the_two_rules_are_never_mixed():
    best, paper = fd.saddle(GAME), fd.certify(fd.solve(GAME, "eigen"))
    for function in (fd.certify, lambda result: fd.exact_value(result, [1, 0])):
        with pytest.raises(fd.InvalidGameError, match="another rule"):
            function(best)
    assert not fd.verify(best.with_claims(paper.at(None)))
    assert not fd.verify(replace(paper, claims=(best.at(None),)))
    assert [fd.simulate(r, runs=1).charging for r in (best, paper)] == ["applied", "paper"]
