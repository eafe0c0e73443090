"""The worst case of a controller that reads sensors."""

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import grid
from tests import oracles
from tests.bounds.proving import MAY_STOP_SHORT, assert_agree, assert_enclosed, rates, values
from tests.games import slow, spiral, with_fees

pytestmark = MAY_STOP_SHORT
PI = (1, 1, -0.3, -0.8)
CLOCK, TIMER, ALARM = fd.RandomClock(0.3), fd.PeriodicRule(2), fd.Alarm(2, 0.5, 0.1, 0.7)


@pytest.mark.parametrize(
    ("rule", "widest"),
    [
        (CLOCK, 3e-3),
        (TIMER, 3e-3),
        ([0.2, 1, 0, 0.7], 3e-3),
        (fd.ThresholdRule(0.6), 1.5e-2),
        (ALARM, 1.5e-2),
    ],
    ids=str,
)
def test_a_static_loop_that_reads_the_state_is_the_given_gain(rule, widest):
    game = with_fees(horizon=4)
    claims = values(fd.saddle(game, fd.OutputFeedback([[-0.7]], C=1), takeovers=rule), widest)
    assert_enclosed(claims, grid.values(game, K=-0.7, takeovers=rule), widest, 5e-4)


@pytest.mark.parametrize(
    ("rule", "widest"), [(CLOCK, 6e-3), slow(TIMER, 6e-3), slow(ALARM, 0.15)], ids=str
)
def test_it_is_the_given_gain_in_the_long_run_too(rule, widest):
    game = with_fees(E=0.7)
    best = fd.saddle(game, fd.OutputFeedback([[-0.7]], C=1), steady=True, takeovers=rule)
    truth = grid.rates(game, K=-0.7, takeovers=rule, points=201)[:1]
    assert_enclosed(rates(best, widest, holders=[0]), truth, widest, 1e-3)


def test_a_static_loop_on_other_sensors_is_the_product_of_its_matrices():
    C, D = np.array([[1, 2], [0.5, -1]]), np.array([[-0.3, -0.5]])
    through, direct = (
        values(fd.saddle(spiral(), K, takeovers=CLOCK)) for K in (fd.OutputFeedback(D, C), D @ C)
    )
    assert_agree(through, direct, 1e-4)


def test_restart_against_every_sequence_of_attacks():
    game, attempts = with_fees(a=0, noise=0, horizon=6, x0=[2], a_fee=1.5), [0, 1, 0, 1, 1, 0]
    found = []
    for restart in (False, True):
        loop = fd.OutputFeedback(PI, C=1, restart=restart)
        found.append(values(fd.saddle(game, loop, takeovers=attempts)))
        truths = [oracles.worst_case_of_loop(game, loop, attempts, alpha) for alpha in (0, 1)]
        assert_enclosed(found[-1], truths, 1e-4, 1e-12)
    assert found[1][1].upper < found[0][1].lower


def test_an_integrator_that_runs_on_has_no_long_run_bound_but_one_that_restarts_has():
    game = with_fees(E=0.7)
    with pytest.warns(fd.FlipDynWarning, match="restart=True"):
        wound_up = fd.saddle(game, fd.OutputFeedback(PI, C=1), steady=True, takeovers=CLOCK)
    best = fd.saddle(game, fd.OutputFeedback(PI, C=1, restart=True), steady=True, takeovers=CLOCK)
    (cost,) = rates(best, 5e-2, holders=[0])
    assert wound_up.rate == np.inf and fd.verify(wound_up)
    assert grid.rates(game, takeovers=CLOCK, points=101)[0] < cost.upper < 1.06 * cost.lower


@pytest.mark.parametrize("rule", [CLOCK, slow(fd.Alarm([1, 0.5], 0.6, 0.1, 0.7))], ids=str)
def test_a_loop_with_memory_is_a_gain_on_the_larger_state(rule):
    game, loop = with_fees(horizon=3), fd.OutputFeedback(PI, C=1)
    plant = {"E": [[0.9, 0], [1, 1]], "B": [0.5, 0], "H": [0.5, 0], "x0": [0.8, 0]}
    forms = {"G0": [1, 0], "G1": [1.8, 0], "a": np.diag([0.05, 0]), "noise": [0.09, 0]}
    larger = with_fees(horizon=3, **plant, **forms)
    truths = grid.values(larger, K=[[-0.8, -0.3]], takeovers=rule, points=61)
    assert_enclosed(values(fd.saddle(game, loop, takeovers=rule), 2e-2), truths, 2e-2, 2e-3)


@pytest.mark.parametrize("law", ["gaussian", "any"])
def test_lqg_s_baseline_is_the_textbook_cost_and_a_clock_adds_its_fees(law):
    game = spiral(noise=[0.05, 0.02], noise_law=law, a=1e6, a_fee=1e6, d=0, d_fee=0.2, N=30)
    best = fd.saddle(game, fd.lqg(game, [1, 0.5], 0.04), steady=True, takeovers=CLOCK)
    (cost,), alone = rates(best, 1e-4, holders=[0]), oracles.rate_of_lqg(game, [1, 0.5], 0.04)
    assert_enclosed([cost.baseline, cost], [alone, alone + 0.3 * 0.2], 1e-4, 1e-12)


@pytest.mark.slow
def test_with_no_attack_a_chi_square_alarm_rings_at_its_rate_of_false_alarms():
    game = with_fees(E=0.7, a=1e6, a_fee=1e6, d_fee=0.1)
    loop = fd.lqg(game, 1, 0.04)
    best = fd.saddle(game, loop, steady=True, takeovers=loop.chi_square(1))
    beyond_one_deviation = 0.31731050786
    truth = oracles.rate_of_lqg(game, 1, 0.04) + 0.1 * beyond_one_deviation
    assert_enclosed(rates(best, 0.15, holders=[0]), [truth], 0.15, 1e-9)
