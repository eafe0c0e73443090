"""The worst case of clocks, timers, timetables and alarms, against dynamic programming."""

import math

import pytest

import flipdyn_sdp as fd
from experiments import grid
from tests.bounds.proving import MAY_STOP_SHORT, assert_enclosed, rates, values
from tests.games import slow, spiral, with_fees

pytestmark = MAY_STOP_SHORT
GAINS = pytest.mark.parametrize("K", [None, -0.7], ids=["free", "given"])
BLIND = {
    "clock": fd.RandomClock(0.3),
    "timer": fd.PeriodicRule(3, phase=1),
    "timetable": [0.2, 1, 0, 0.7, 0.4],
}
ALARMS = {"threshold": fd.ThresholdRule(0.6), "alarm": fd.Alarm(2, 0.5, quiet=0.1, ringing=0.7)}


@GAINS
@pytest.mark.parametrize("name", BLIND)
def test_a_blind_rule_over_a_horizon(name, K):
    game, rule = with_fees(), BLIND[name]
    claims = values(fd.saddle(game, K, takeovers=rule))
    assert_enclosed(claims, grid.values(game, K=K, takeovers=rule), 3e-3)


@pytest.mark.parametrize(("name", "K"), [("threshold", -0.7), ("alarm", None), ("alarm", -0.7)])
def test_an_alarm_over_a_horizon(name, K):
    game, rule = with_fees(horizon=4), ALARMS[name]
    claims = values(fd.saddle(game, K, takeovers=rule), 1.5e-2)
    assert_enclosed(claims, grid.values(game, K=K, takeovers=rule), 1.5e-2, 5e-4)


@pytest.mark.parametrize("K", [None, [[-0.6, -0.1]]], ids=["free", "given"])
@pytest.mark.parametrize("rule", [fd.RandomClock(0.4), slow(fd.PeriodicRule(2))], ids=str)
def test_with_no_fee_and_no_noise_a_planar_value_has_four_digits(rule, K):
    game = spiral()
    claims = values(fd.saddle(game, K, takeovers=rule))
    assert_enclosed(claims, grid.values(game, K=K, takeovers=rule, points=151), 1e-4, 2e-4)


@pytest.mark.parametrize(
    ("name", "K"), [("clock", -0.7), ("timer", None), slow("clock", None), slow("timer", -0.7)]
)
def test_a_blind_rule_in_the_long_run(name, K):
    game, rule = with_fees(E=0.7), BLIND[name]
    claims = rates(fd.saddle(game, K, steady=True, takeovers=rule), 6e-3)
    assert_enclosed(claims, grid.rates(game, K=K, takeovers=rule, points=201), 6e-3)


@pytest.mark.parametrize(
    ("name", "K"),
    [("threshold", -0.7), slow("threshold", None), slow("alarm", -0.7)],
)
def test_an_alarm_in_the_long_run(name, K):
    game, rule = with_fees(E=0.7), ALARMS[name]
    claims = rates(fd.saddle(game, K, steady=True, takeovers=rule), 0.15, holders=[0])
    assert_enclosed(claims, grid.rates(game, K=K, takeovers=rule, points=201)[:1], 0.15, 1e-3)


def test_only_a_sure_attempt_keeps_out_unbounded_harm():
    game = with_fees(N=0.3)
    with pytest.warns(fd.FlipDynWarning, match="lets the adversary do unbounded harm"):
        unsure = fd.saddle(game, takeovers=0.99)
    assert [tuple(claim) for claim in values(unsure)] == [(math.inf, math.inf)] * 2
    assert grid.values(game, takeovers=0.99, points=51) == (math.inf, math.inf)
    sure = values(fd.saddle(game, takeovers=1.0))[:1]
    assert_enclosed(sure, grid.values(game, takeovers=1.0, points=51)[:1], 1e-4)
