import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import flipdyn_sdp as fd
from flipdyn_sdp.game.policy import AppliedPolicy
from tests import oracles
from tests.games import planar, random_game, random_policy, scalar, seeds

RIVALS = [
    "never",
    "always",
    "guarantee",
    fd.ThresholdRule(0.8),
    fd.PeriodicRule(2),
    lambda k, x, alpha: alpha,
    lambda k, x, alpha: 1 - alpha,
    lambda k, x, alpha: (x[:, 0] > 0) * 0.6,
]


@pytest.fixture(scope="module")
def solution():
    return fd.solve(planar(), "eigen")


@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize(
    "game", [scalar(horizon=8), scalar(G1=1, N=0.3), *(random_game(seed, n=1) for seed in range(9))]
)
def test_the_scalar_mean_is_the_value(game, alpha):
    solution = fd.solve(game)
    result, value = fd.simulate(solution, 2, alpha, runs=20_000), 4 * solution.P[alpha, 0].item()
    assert abs(result.mean - value) <= 4 * result.standard_error + 1e-12 * abs(value)


@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_no_rival_beats_a_guarantee(seed):
    bounds = fd.certify(
        random_policy(seed) if seed % 2 else fd.solve(random_game(seed, 3), "eigen")
    )
    x, alpha = np.ones(bounds.game.n), seed // 2 % 2
    low, high = bounds.quadratic(x, alpha)
    for rival in RIVALS:
        held = fd.simulate(bounds, x, alpha, 3000, defender="guarantee", adversary=rival)
        seized = fd.simulate(bounds, x, alpha, 3000, defender=rival, adversary="guarantee")
        assert held.mean <= high + 4 * held.standard_error
        assert seized.mean >= low - 4 * seized.standard_error


def test_each_run_follows_the_papers_dynamics_and_objective():
    policy = random_policy(3)
    game = policy.game
    result = fd.simulate(policy, runs=8, defender=lambda *_: 0.5, adversary=lambda *_: 0.5)
    for run in range(8):
        x, alpha, cost = np.ones(game.n), 0, 0
        for k, (defends, attacks) in enumerate(result.actions[run].tolist()):
            s, u, w = game.stage(k), policy.K[k] @ x, policy.W[k] @ x
            cost += x @ s.G1 @ x - w @ s.N @ w if alpha else x @ s.G0 @ x + u @ s.M @ u
            cost += (defends * s.d - attacks * s.a) * x @ x
            alpha = alpha if defends == attacks else int(attacks)
            x = s.E @ x + (s.H @ w if alpha else s.B @ u)
            assert result.alpha[run, k + 1] == alpha
            np.testing.assert_allclose(result.states[run, k + 1], x)
        assert result.costs[run] == pytest.approx(cost + x @ game.terminal[alpha] @ x)


def test_seeds(solution):
    first, again, other = (fd.simulate(solution, alpha=1, seed=seed).costs for seed in (1, 1, 2))
    assert first.shape == (500,) and (first == again).all() and (first != other).any()


def test_the_interval_covers_about_as_often_as_it_says():
    solution = fd.solve(scalar(horizon=3))
    intervals = [fd.simulate(solution, runs=200, seed=seed).interval(0.8) for seed in range(300)]
    assert 0.72 < np.mean([low < solution.P[0, 0] < high for low, high in intervals]) < 0.88


def test_rules(solution):
    result = fd.simulate(solution, defender="threshold:0.5", adversary=fd.PeriodicRule(7, 2))
    assert (result.actions[..., 0] == (np.linalg.norm(result.states[:, :-1], axis=2) > 0.5)).all()
    assert np.flatnonzero(result.actions[0, :, 1]).tolist() == [2, 9, 16]


def test_lqr_gains(solution):
    expected = oracles.gains(solution.game, *solution.P[:, 6], 0, 0)[0]
    np.testing.assert_allclose(fd.lqr_policy(solution).K[5], expected)
    game = planar(horizon=200)
    P = solve_discrete_are(game.E, game.B, game.G0, game.M)
    alone = fd.simulate(
        fd.Policy(game, 0, 0), runs=1, defender="never", adversary="never", gain="riccati"
    )
    assert alone.mean == pytest.approx(P.sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"defender": "clever"}, "unknown strategy"),
        ({"adversary": "periodic:0"}, "period"),
        ({"defender": lambda *_: np.nan}, "stage 0: the defender's strategy"),
        ({"adversary": lambda *_: [0, 1]}, "stage 0: the adversary's strategy"),
        ({"gain": "pid"}, "unknown gain"),
        ({"runs": 10**12}, "fewer runs"),
        ({"x": [1e200, 0]}, "overflow"),
    ],
)
def test_bad_arguments_are_named(solution, arguments, message):
    with pytest.raises(fd.FlipDynError, match=message):
        fd.simulate(solution, **arguments)


@pytest.mark.parametrize("applied", [False, True])
def test_the_bill_of_a_play_that_can_be_followed_by_hand(applied):
    game = fd.Game(E=1, B=1, H=1, G0=1, G1=3, M=5, N=7, a=2, d=4, a_fee=1, d_fee=6, horizon=3)
    policy = (AppliedPolicy if applied else fd.Policy)(game, -0.5, 1)
    rules = {"adversary": fd.PeriodicRule(9), "defender": fd.PeriodicRule(9, phase=1)}
    runs = fd.simulate(policy, [1], runs=2, **rules)  # x is 1, 2, 1 and 0.5
    control, harm = ([0, 5, 1.25], [7, 0, 0]) if applied else ([1.25, 0, 1.25], [0, 28, 0])
    assert runs.bill.state[0].tolist() == [1, 12, 1, 0.25]
    assert runs.bill.control[0].tolist() == [*control, 0]
    assert runs.bill.takeovers[0].tolist() == [0, 22, 0, 0]
    assert runs.bill.adversary[0].tolist() == [harm[0] + 3, *harm[1:], 0]
    np.testing.assert_array_equal(runs.bill.outlay - runs.bill.adversary, runs.stage_costs)
    assert runs.bill.means()["outlay"] == 36.25 + sum(control)
    assert runs.defender_share == 2 / 3
