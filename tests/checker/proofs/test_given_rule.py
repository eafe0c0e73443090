"""The takeover move under a clock, a timer or an alarm, and the larger game of a loop."""

from itertools import product

import numpy as np
import pytest

from tests.documents import SIGNS, changed, graphed, harmed, report, sole_failure, with_node


def played_out(alpha, beta, attempts, a, success):
    """The stage's cost at x = 1, over every outcome. T0 = 1, T1 = 5 and d = 2."""
    total = 0
    for guards, works in product((0, 1), repeat=2):
        holder = attempts if works and guards != attempts else alpha
        chance = (beta if guards else 1 - beta) * (success if works else 1 - success)
        total += chance * (1 + 2 * guards - a * attempts + (1, 5)[holder])
    return total


@pytest.mark.parametrize("side", SIGNS)
@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize(("a", "success"), [(0.25, 1), (0.25, 0.6), (9, 0.6)])
@pytest.mark.parametrize(
    ("rule", "beta"),
    [
        ({"rule": "clock", "chance": 0.3}, 0.3),
        ({"rule": "timetable", "chances": [0.8]}, 0.8),
        ({"rule": "timer", "period": 2, "phase": 0}, 1),
        ({"rule": "timer", "period": 2, "phase": 2}, 0),
    ],
)
def test_a_node_passes_just_if_it_bounds_the_best_reply(side, alpha, a, success, rule, beta):
    costs = [played_out(alpha, beta, attempts, a, success) for attempts in (0, 1)]
    document = graphed(defence=rule, a=a, d=2, **{"ad"[alpha] + "_success": success})
    reply, step = (np.argmax(costs), 0, 0, 0), 1e-6 * SIGNS[side]
    assert report(with_node(document, side, alpha, max(costs) + step, multipliers=reply))
    assert "F(beta, lambda)" in sole_failure(with_node(document, side, alpha, max(costs) - step))


def clock(chance):
    return {"rule": "clock", "chance": chance}


def test_a_node_does_without_the_other_holder_only_if_the_plant_cannot_change_hands():
    def alone(side, alpha, chance, share=1, **game):
        document = graphed(defence=clock(chance), **game)
        far = SIGNS[side] * 1e3
        return with_node(document, side, alpha, far, alone=True, multipliers=(share, 0, 0, 0))

    assert report(alone("upper", 0, 1)) and report(alone("upper", 1, 0))
    assert report(alone("upper", 0, 0.5, a_success=0)) and report(alone("lower", 0, 0.5, share=0))
    for document in (alone("upper", 0, 0.99), alone("upper", 1, 0.01), alone("lower", 0, 0.5)):
        assert "c = 0" in sole_failure(document)


def test_the_harm_reaches_v0_only_if_an_attack_can_succeed():
    def ruined(defence, **game):
        return with_node(harmed(defence=defence, **game), "lower", 0, np.inf)

    assert report(ruined(clock(0.99)))
    assert not report(ruined(clock(1)))
    assert not report(ruined(clock(0.5), a_success=0))
    assert not report(ruined({"rule": "threshold", "delta": 1}))
    assert not report(with_node(graphed(defence=clock(0.5)), "lower", 0, np.inf))


@pytest.mark.parametrize(
    ("rule", "taus", "near", "far"),
    [
        ({"rule": "threshold", "delta": 2}, [1, 0], "is quiet", "rings"),
        (
            {"rule": "alarm", "weight": [[-1]], "threshold": -4, "quiet": 1, "ringing": 0},
            [0, 1],
            "rings",
            "is quiet",
        ),
    ],
)
def test_each_case_of_an_alarm_is_proved_where_it_applies(rule, taus, near, far):
    """V0 is 5x² up to |x| = 2, and 4x² beyond."""

    def bound(square, constant, stretch=1):
        multipliers = (0, 0, *np.multiply(taus, stretch))
        document, matrix = graphed(defence=rule, d=2), np.diag([square, constant])
        return with_node(document, "upper", 0, matrix, multipliers=multipliers)

    assert report(bound(4.01, 4.01))
    assert sole_failure(bound(4.01, 3.99)).endswith(near)
    assert sole_failure(bound(4.01, 4.01, stretch=0)).endswith(near)
    assert sole_failure(bound(3.99, 9, stretch=2)).endswith(far)


LOOP = {"Ac": [[0.7]], "Bc": [[0.4]], "Cc": [[-0.6]], "Dc": [[-0.3]], "C": [[1.5]]}
LOOP |= {"sensor_noise": [[0.2]], "restart": False}


def entering(holder, P, restart):
    """T in z = (x, s, v, 1), from the loop's equations. Each of x, s and v is a row."""
    x, s, v, one = np.eye(4)
    y = 1.5 * x + v
    u = (-0.6 * s - 0.3 * y) * (holder == 0)
    following = np.array([x + u, (0.7 * s + 0.4 * y) * (not (holder and restart)), 0 * v, one])
    return following.T @ P @ following + np.outer(u, u) + 0.2 * P[2, 2] * np.outer(one, one)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("alpha", [0, 1])
def test_a_loop_s_node_is_held_to_the_cost_against_an_idle_adversary(restart, alpha):
    document = graphed(horizon=2, B=[[1]], defence=LOOP | clock(0.5) | {"restart": restart})
    running, P = np.diag([1.5, 0, 0, 0]), [np.diag([1.0, 0, 0, 0]), np.diag([5.0, 0, 0, 0])]
    for depth in (1, 0):
        T0, T1 = (entering(holder, P[holder], restart) for holder in (0, 1))
        P = [running + (T + T.T) / 2 - 1e-6 * np.eye(4) for T in (T0, (T0 + T1) / 2)]
        for i in (0, 1):
            with_node(document, "lower", i, P[i], depth, multipliers=0)
    assert report(document)
    assert not report(changed(document, "defence.restart", not restart))
    for axis in np.eye(4):
        too_high = with_node(document, "lower", alpha, P[alpha] + 2e-6 * np.diag(axis))
        assert "U <= F(beta, lambda)" in sole_failure(too_high)
