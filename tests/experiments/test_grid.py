import copy

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import solve_discrete_are

import flipdyn_sdp as fd
from experiments import grid
from flipdyn_sdp.game.rules import Timetable
from tests import oracles
from tests.games import planar, scalar

TANK = fd.example("pasteuriser", horizon=8)
FEES = scalar(B=0.4, H=0.4, N=8, a=0, d=0, a_fee=0.8, d_fee=0.5, noise=0.16, horizon=6)
PRICED_OUT = {"a": 1e6, "d": 1e6, "a_fee": 1e6, "d_fee": 1e6}


def having(game, **data):
    """The grid reads attributes, so these need not be keywords of `Game`."""
    game = copy.copy(game)
    vars(game).update(data)
    return game


def riccati_value(game, alpha):
    """At x0, if one player holds the plant throughout."""
    P, constant = game.terminal[alpha], 0
    for stage in map(game.stage, reversed(range(game.horizon))):
        E, B, R, G = stage.E, stage.B, stage.M, stage.G0
        if alpha:
            B, R, G = stage.H, -stage.N, stage.G1
        constant += 0 if stage.noise is None else np.trace(P @ stage.noise)
        P = G + E.T @ (P - P @ B @ np.linalg.solve(R + B.T @ P @ B, B.T @ P)) @ E
    return game.initial_state() @ P @ game.initial_state() + constant


def riccati_rate(game, B, G, R):
    return np.trace(solve_discrete_are(game.E, B, G, R) @ game.noise)


@pytest.mark.parametrize(
    "game",
    [
        scalar(E=[1.3, -0.5, 3], noise=[0.1, 0, 0.3], N=5, G1_final=4, horizon=3, **PRICED_OUT),
        planar(1.2, N=30, horizon=6, **PRICED_OUT),
        TANK.replace(**PRICED_OUT),
        having(planar(noise=[0.1, 0.3], N=3, horizon=4, **PRICED_OUT), noise_law="uniform"),
        TANK.replace(B=[[1, 0.2, 0], [0.3, 1, 1]], M=[1, 2, 3], H=np.eye(2), N=30, **PRICED_OUT),
    ],
)
def test_without_takeovers_the_values_are_riccati_solutions(game):
    expected = [riccati_value(game, alpha) for alpha in (0, 1)]
    assert grid.values(game, points=9) == pytest.approx(expected, rel=1e-8)


def test_a_free_attacker_who_cannot_be_removed_sets_the_rate():
    game = TANK.replace(a_fee=0)
    attacked = riccati_rate(game, game.H, game.G1, -game.N)
    assert grid.rates(game, takeovers=0, points=9) == pytest.approx([attacked] * 2, rel=1e-4)


def test_each_holder_may_keep_the_plant_at_a_rate_of_its_own():
    game = FEES.replace(E=0.92, G1=1.5, M=1, N=80)
    guarded = riccati_rate(game, game.B, game.G0, game.M) + game.d_fee
    seized = riccati_rate(game, game.H, game.G1, -game.N) - game.a_fee
    assert guarded < seized
    assert grid.rates(game, points=31) == pytest.approx([guarded, seized], rel=1e-4)


@pytest.mark.parametrize("rule", [None, 0.3, fd.PeriodicRule(3, 1), fd.ThresholdRule(0.7)])
def test_the_rate_is_what_more_stages_add(rule):
    game, options = FEES.replace(E=0.7), {"takeovers": rule, "points": 31}
    short, long = (np.array(grid.values(game.replace(horizon=L), **options)) for L in (30, 33))
    assert grid.rates(game, **options) == pytest.approx((long - short) / 3, rel=1e-3)


@pytest.mark.parametrize("K", [None, [-0.5, -0.2]])
def test_matrix_prices_agree_with_a_grid_of_directions(K):
    game = planar(a=[[0.3, 0.1], [0.1, 0.2]], d=[[0.4, 0], [0, 0.8]], N=1, horizon=6)
    expected = oracles.saddle_by_grid(game, K)
    assert grid.values(game, [1, 0], K=K, points=41) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("game", [FEES, FEES.replace(noise=0), TANK])
def test_the_values_lie_within_the_proved_bounds(game):
    best, x = fd.saddle(game), game.initial_state()
    for alpha, value in enumerate(grid.values(game, points=31 if game.n == 2 else None)):
        lower, upper = best.quadratic(x, alpha)
        assert lower * (1 - 1e-4) <= value <= upper * (1 + 1e-4)


@pytest.mark.parametrize(
    ("law", "rule"),
    [
        ("gaussian", None),
        ("uniform", None),
        ("gaussian", fd.RandomClock(0.6)),
        ("gaussian", fd.PeriodicRule(2, 1)),
        ("gaussian", Timetable([0.2, 0.9])),
        ("uniform", fd.ThresholdRule(1.1)),
        ("gaussian", fd.Alarm(-1, -1, quiet=0.7, ringing=0.1)),
    ],
)
def test_two_stages_with_failing_takeovers_agree_with_direct_integration(law, rule):
    game = FEES.replace(H=0, G1=4, a=0.1, a_fee=0.4, noise=0.25, horizon=2)
    game = having(game, noise_law=law, a_success=0.8, d_success=0.6)
    shock = stats.norm(0, 0.5) if law == "gaussian" else stats.uniform(-(0.75**0.5), 3**0.5)
    noise = shock.ppf((np.arange(20_000) + 0.5) / 20_000)
    K, x = -0.5, np.array([1.2])

    def stage(k, x, Q0, Q1):
        Q0, a, d = Q0 + 0.65 * (K * x) ** 2, 0.1 * x**2 + 0.4, 0.5
        seized, regained = 0.8 * Q1 + 0.2 * Q0, 0.6 * Q0 + 0.4 * Q1
        for alpha, ends in enumerate([(Q0, seized), (regained, Q1)]):
            matrix = oracles.takeover_matrix(*ends, a, d, alpha)
            if rule is None:
                value = oracles.matrix_value(matrix)
            else:
                beta = rule(k, x[:, None], alpha)
                value = ((1 - beta) * matrix[0] + beta * matrix[1]).max(axis=0)
            yield (1, 4)[alpha] * x**2 + value

    def last(x):
        return list(stage(1, x, (0.65 * x) ** 2 + 0.25, 4 * ((0.85 * x) ** 2 + 0.25)))

    ahead = last(0.65 * x + noise)[0].mean(), last(0.85 * x + noise)[1].mean(keepdims=True)
    expected = np.ravel(list(stage(0, x, *ahead)))
    assert grid.values(game, x, K=K, takeovers=rule) == pytest.approx(expected, rel=3e-4)


def test_an_unbounded_attack_makes_the_defender_guard_at_every_stage():
    game = FEES.replace(N=0.01)
    guarded = riccati_value(game, 0) + game.horizon * game.d_fee
    for rule in (None, 1):
        assert grid.values(game, takeovers=rule, points=9) == pytest.approx([guarded, np.inf])
    assert grid.values(game, takeovers=0.9, points=9) == (np.inf, np.inf)
    rate = riccati_rate(game, game.B, game.G0, game.M) + game.d_fee
    assert grid.rates(game, points=9) == pytest.approx([rate, np.inf], rel=1e-4)


@pytest.mark.parametrize(
    ("call", "game", "options", "message"),
    [
        (grid.values, fd.example("power-grid"), {}, "too many for a grid"),
        (grid.values, TANK, {"x": [1]}, "2 finite numbers"),
        (grid.values, TANK, {"K": [1, 2, 3]}, "gain of shape"),
        (grid.values, TANK, {"points": 2}, "5 or more"),
        (grid.values, TANK, {"scale": 0}, "positive"),
        (grid.values, TANK, {"takeovers": 2}, "a probability"),
        (grid.values, TANK, {"takeovers": fd.Alarm([1, 1, 1], 1)}, "a form in x"),
        (grid.values, having(TANK, noise_law="uniform"), {}, "diagonal"),
        (grid.rates, scalar(E=[1, 2], horizon=2), {}, "one E for all"),
        (grid.rates, FEES, {"stages": 2}, "not settled"),
        (grid.rates, FEES, {"K": 50, "points": 9}, "without bound"),
    ],
)
def test_bad_input_is_named(call, game, options, message):
    with pytest.raises(ValueError, match=message):
        call(game, **options)
