"""The controller that secures a claim."""

import copy

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles
from tests.games import output_weighted, planar

pytestmark = pytest.mark.filterwarnings("ignore:the (budget|search)")
GAMES = {
    "planar": planar(N=0.6, x0=[1, 0], horizon=6),
    "unbounded harm": planar(N=0.15, x0=[1, 0], horizon=6),
    "output weight": output_weighted(6),
    "fees": planar(
        N=0.6, x0=[1, 0], horizon=6, a=0, d=[[0.3, 0.1], [0.1, 0.1]], a_fee=0.2, d_fee=0.1
    ),
}


def defended(name, alpha=0, K=None):
    best = fd.saddle(GAMES[name], K, aim=1)
    return best.strategy(best.at(None, alpha, 1e-6, max_nodes=40_000))


def worst_cost(game, player, x, attack):
    """The exact expected cost against the best takeovers, by the whole tree. `attack` gives w."""
    alpha, k = player.alpha, player.k
    if k == game.horizon:
        return x @ game.terminal[alpha] @ x
    stage, defends, entering = game.stage(k), player.takeover_probability(x), []
    for holder in (0, 1):
        u, w = (following := copy.copy(player)).step(x, holder), attack(k, x)
        move, effort = (stage.H @ w, -w @ stage.N @ w) if holder else (stage.B @ u, u @ stage.M @ u)
        entering.append(effort + worst_cost(game, following, stage.E @ x + move, attack))
    a, d = (price.item() for price in stage.prices_at(x[None]))
    choices = [1 - defends, defends] @ oracles.takeover_matrix(*entering, a, d, alpha)
    return x @ (stage.G1 if alpha else stage.G0) @ x + choices.max()


@pytest.mark.parametrize(
    ("name", "alpha", "K"),
    [*((name, 0, None) for name in GAMES), ("planar", 1, None), ("planar", 0, [-1, -0.3])],
)
def test_no_attacker_pushes_the_expected_cost_past_the_claim(name, alpha, K):
    defence, game = defended(name, alpha, K), GAMES[name]
    assert fd.verify(defence)

    def reply(k, x):
        return defence.result.W[k] @ x

    attacks = reply, lambda k, x: np.tanh(2 * reply(k, x)), lambda k, x: np.sign(x[:1]) * (x @ x)
    costs = [worst_cost(game, defence.start(), game.initial_state(), each) for each in attacks]
    assert 0.97 * defence.claim.upper < max(costs) <= defence.claim.upper


@pytest.mark.parametrize("name", ["planar", "fees"])
def test_simulated_play_stays_within_the_claim(name):
    defence = defended(name)
    lower, upper = defence.claim
    runs = fd.simulate(defence, runs=4000)
    assert lower - 4 * runs.standard_error <= runs.mean <= upper + 4 * runs.standard_error
    for adversary in ("always", lambda k, x, alpha: np.cos(9 * x[:, 0]) ** 2):
        runs = fd.simulate(defence, adversary=adversary, attack=lambda k, x: np.sin(3 * x[:, 0]))
        assert runs.mean <= upper + 4 * runs.standard_error
    runs = fd.simulate(defence, runs=2000, defender="never")
    assert runs.mean >= lower - 4 * runs.standard_error


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_a_saved_defence_plays_the_same(tmp_path, suffix):
    best = fd.saddle(GAMES["fees"], aim=1)
    claims = [best.at(None, alpha, 1e-3) for alpha in (0, 1)]
    fd.save(
        defence := best.with_claims(*claims).strategy(claims[1]), path := tmp_path / f"d{suffix}"
    )
    runs = [fd.simulate(each, runs=50) for each in (defence, fd.load(path).strategy())]
    assert (runs[0].alpha[:, 0] == 1).all() and len(fd.verify(path).claims) == 2
    np.testing.assert_array_equal(runs[0].costs, runs[1].costs)


def test_a_loop_of_one_s_own_retraces_a_simulated_run():
    defence, game = defended("output weight"), GAMES["output weight"]
    runs = fd.simulate(
        defence, runs=8, adversary=fd.PeriodicRule(2), defender=fd.PeriodicRule(3, 1)
    )
    defender = defence.start()
    for k, x in enumerate(runs.states[5, :-1]):
        u = defender.step(x, holder := runs.alpha[5, k + 1])
        if not holder:
            np.testing.assert_allclose(game.E @ x + game.B @ u, runs.states[5, k + 1])
    assert set(runs.alpha[5]) == {0, 1}
    with pytest.raises(fd.InvalidInputError, match="from 0 to 5"):
        defender.takeover_probability(x)


def test_a_steady_defence_goes_on_for_ever():
    best = fd.saddle(game := planar(N=2, horizon=3), steady=True)
    defence = best.strategy(best.at([1, 0]))
    defender, x = defence.start(), np.array([1.0, 1.0])
    for _ in range(defence.claim.horizon + 5):
        u = defender.step(x, 0)
    np.testing.assert_allclose(u, best.K @ x)
    late = best.takeover_probabilities(x, k=10 * game.horizon)
    assert defender.takeover_probability(x) == late.defender > 0


def test_only_the_controller_that_secures_the_rate_outlasts_the_horizon():
    game = planar(
        E=[[1.3, 0.1], [0, 0.5]], B=[1, 0], N=50, a_fee=1, d_fee=0.5, horizon=3, x0=[1, 0]
    )
    best = fd.saddle(game, steady=True, aim=1)
    short, lasting = best.strategy(best.at(None, rtol=1e-2)).start(), best.strategy().start()
    for _ in range(game.horizon):
        short.step(game.x0, 0), lasting.step(game.x0, 0)
    assert lasting.takeover_probability([1e-3, 0]) == 1 and best.rate == pytest.approx(game.d_fee)
    with pytest.raises(fd.InvalidInputError, match="goes on for ever"):
        short.takeover_probability(game.x0)


def test_far_from_zero_the_fees_no_longer_count():
    best = fd.saddle(planar(N=0.6, horizon=6, a_fee=0.1), aim=0)
    near, far = (best.takeover_probabilities([size, 0]).defender for size in (1e20, 1e200))
    assert 0 < far == pytest.approx(near)


def test_misuse_is_named():
    defence = defended("planar")
    for call, words in (
        (lambda: fd.saddle(GAMES["fees"], aim=0).strategy(defence.claim), "another result"),
        (lambda: defended("planar", K=[-1, 0]).result.strategy(defence.claim), "another result"),
        (lambda: fd.simulate(defence.result, gain=np.ones((1, 2))), "a gain of your own"),
        (lambda: defence.result.strategy((1.0, 2.0)), "what `at` or `extreme` returns"),
        (lambda: defence.result.strategy(defence.claim._replace(tree="100")), "rests on a tree"),
        (lambda: fd.simulate(defence, alpha=1), "starts at stage 0 with alpha = 0"),
        (lambda: fd.simulate(defence, gain="riccati"), "its own gains"),
    ):
        with pytest.raises(fd.InvalidInputError, match=words):
            call()


def test_an_extreme_s_controller_secures_a_cost_and_not_a_ratio():
    best = fd.saddle(fd.example("paper-scalar", N=2, horizon=2))
    defence = best.strategy(best.extreme("max", reference=8))
    value = best.at(defence.claim.x)
    assert value.lower <= defence.cost == pytest.approx(value.upper, rel=1e-3)
    assert f"securing {defence.cost!r}" in repr(defence)
