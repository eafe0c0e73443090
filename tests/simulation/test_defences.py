"""Given defences, laws of noise and failing takeovers, played out against what is proved."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.stats import norm

import flipdyn_sdp as fd
from flipdyn_sdp.game.policy import AppliedPolicy
from tests.games import slow

pytestmark = pytest.mark.filterwarnings("ignore:.*relative width:flipdyn_sdp.FlipDynWarning")
PLANT = {"E": 0.8, "B": 1, "H": 1, "G0": 1, "G1": 1.5, "M": 0.5, "N": 60, "a": 0, "d": 0}
PRICES = {"a_fee": 0.15, "d_fee": 0.1, "noise": 0.2, "noise_law": "gaussian", "horizon": 6}
SURE = 1 - 1e-4


def game(**changes):
    return fd.Game(**PLANT | PRICES | changes)


def pi(restart):
    return fd.OutputFeedback((0.9, 1, -0.1, -0.5), 1, sensor_noise=0.1, restart=restart)


LQG = fd.lqg(game(), 1, 0.1)
DEFENCES = {
    "clock": (game(), -0.6, fd.RandomClock(0.3)),
    "timer": (game(), None, fd.PeriodicRule(3, 1)),
    "threshold": (game(noise_law="uniform"), -0.6, fd.ThresholdRule(0.8)),
    "alarm": (game(), -0.6, fd.Alarm(2, 0.9, 0.1, 0.7)),
    "loop": (game(noise_law="uniform"), pi(False), fd.RandomClock(0.4)),
    "restart": (game(), pi(True), fd.PeriodicRule(2)),
    "chi-square": (game(), LQG, LQG.chi_square(2, 0.2, 0.8)),
    "failing": (game(a_success=0.7, d_success=0.4), -0.6, fd.RandomClock(0.5)),
    "failing, with no rule": (game(a_success=0.5, d_success=0.8), None, None),
}
ATTACKS = [
    {"adversary": "always"},
    {"adversary": "never"},
    {"adversary": fd.RandomClock(0.3), "attack": lambda k, x: 0.1 * np.sign(x)},
    {"adversary": lambda k, x, alpha: alpha * 1.0, "attack": lambda k, x: 0.05 * x},
]


def check(defence, estimate, **options):
    lower, upper = defence.claim
    assert fd.verify(defence).ok and upper < np.inf
    worst = estimate(fd.simulate(defence, **options))
    assert worst.upper >= lower and worst.lower <= upper
    for attack in ATTACKS:
        assert estimate(fd.simulate(defence, **options, **attack)).lower <= upper


@pytest.mark.parametrize("name", [n if n in ("clock", "failing") else slow(n) for n in DEFENCES])
def test_the_worst_attack_reaches_the_value_and_none_passes_it(name):
    played, K, rule = DEFENCES[name]
    result = fd.saddle(played, K, takeovers=rule)
    claim = result.at(None, rtol=0.01, max_nodes=200_000)
    check(result.strategy(claim), lambda runs: runs.interval(SURE), runs=8000)


@pytest.mark.parametrize("name", [slow(n) for n in ("timer", "alarm", "restart", "failing")])
def test_so_it_is_in_the_long_run(name):
    played, K, rule = DEFENCES[name]
    result = fd.saddle(played, K, steady=True, takeovers=rule)
    claim = result.long_run(rtol=0.03, max_nodes=600_000)
    check(result.strategy(claim), lambda runs: runs.per_stage(SURE), runs=600, stages=75)


@pytest.mark.parametrize("restart", [False, True])
def test_a_loop_that_can_be_followed_by_hand(restart):
    plant = game(E=1, noise=0, horizon=3)
    loop = fd.OutputFeedback((0.5, 1, -0.25, -0.375), 2, restart=restart)
    result = fd.saddle(plant, loop, takeovers=[0, 0, 1])
    attack = {"adversary": fd.PeriodicRule(9, 1), "attack": lambda k, x: x}
    runs = fd.simulate(result, [1], runs=1, **attack)
    # s is 0, 2, and then 0 with restart or else 1.5.
    assert runs.states.ravel().tolist() == [1, 0.25, 0.5, 0.125 - 0.375 * (not restart)]
    assert runs.alpha.tolist() == [[0, 0, 1, 0]]


def test_an_alarm_under_a_loop_reads_the_sensors_and_not_the_state():
    loop = fd.OutputFeedback(-0.1, 2, sensor_noise=1)
    result = fd.saddle(game(E=0, noise=0, horizon=2), loop, takeovers=fd.Alarm(1, 1, 0.1, 0.9))
    chances = fd.simulate(result, [0.6], runs=4000, adversary="never").probabilities[..., 0]
    assert (chances[:, 0] == 0.9).all()  # y = 1.2, and then it is -0.24 plus a standard normal
    rings = norm.sf(1.24) + norm.cdf(-0.76)
    assert (chances[:, 1] == 0.9).mean() == pytest.approx(rings, abs=0.03)


def test_a_player_under_a_loop_needs_the_memory():
    player = fd.saddle(game(), pi(False), takeovers=0.5).strategy().start()
    with pytest.raises(fd.InvalidInputError, match="needs memory="):
        player.step([1], 0)
    assert player.step([1], 0, memory=[2, 0.5]) == pytest.approx(-0.1 * 2 - 0.5 * 1.5)


def test_uniform_noise_is_bounded_and_has_independent_components():
    plant = game(E=np.zeros((2, 2)), B=[1, 0], H=[1, 0], noise=[3, 12], noise_law="uniform")
    runs = fd.simulate(AppliedPolicy(plant, 0, 0), runs=5000, defender="never", adversary="never")
    noise = runs.states[:, 1:].reshape(-1, 2)
    np.testing.assert_allclose(np.abs(noise).max(axis=0), [3, 6], rtol=2e-3)
    np.testing.assert_allclose(noise.var(axis=0), [3, 12], rtol=0.03)
    assert abs(np.corrcoef(noise.T**2)[0, 1]) < 0.03


@pytest.mark.parametrize(("alpha", "chance"), [(0, 0.7), (1, 0.2)])
def test_a_lone_attempt_succeeds_with_the_challengers_chance(alpha, chance):
    policy = AppliedPolicy(game(a_success=0.7, d_success=0.2, horizon=1), 0, 0)
    rules = dict(zip(("defender", "adversary"), ("never", "always")[:: 1 - 2 * alpha], strict=True))
    runs = fd.simulate(policy, alpha=alpha, runs=20_000, **rules)
    assert (runs.alpha[:, 1] != alpha).mean() == pytest.approx(chance, abs=0.015)


def test_a_seed_gives_the_numbers_that_it_always_has():
    policy = AppliedPolicy(game(E=0, noise=1, noise_law="any", horizon=2), 0, 0)
    runs = fd.simulate(policy, runs=3, seed=7, defender="clock:0.5", adversary="clock:0.5")
    rng = np.random.default_rng(7)
    assert (rng.spawn(1)[0].standard_normal((2, 3)) == runs.states[:, 1:, 0].T).all()
    assert (runs.actions.swapaxes(0, 1) == (rng.random((2, 3, 2)) < 0.5)).all()


def test_what_cannot_be_played_is_refused():
    result = fd.saddle(game(), pi(True), takeovers=0.5)
    with pytest.raises(fd.InvalidInputError, match="long-run claim"):
        fd.simulate(result, stages=50)
    with pytest.raises(fd.InvalidInputError, match="no gain to replace"):
        fd.simulate(result, gain="riccati")


def test_the_plot_shows_the_run_that_was_played():
    rules = {"defender": fd.PeriodicRule(9, 4), "adversary": fd.PeriodicRule(9, 1)}
    runs = fd.simulate(AppliedPolicy(game(), -0.5, 0), runs=2, **rules)
    ax = fd.plot_run(runs, run=1)
    state, defends, attacks = ax.lines
    assert (state.get_ydata() == runs.states[1, :, 0]).all()
    assert (defends.get_xdata().tolist(), attacks.get_xdata().tolist()) == ([4], [1])
    corners = ax.collections[0].get_paths()[0].vertices
    assert set(corners[corners[:, 1] == 1, 0]) == {1, 2, 3, 4}
    pyplot.close(ax.figure)
