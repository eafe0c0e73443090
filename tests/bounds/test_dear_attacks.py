"""Steady bounds stay narrow where a takeover is seldom or never worth its price."""

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles
from tests.bounds.proving import proved
from tests.games import base, slow, spiral


def steady(game, K=None):
    best = fd.saddle(game, K, steady=True)
    proved(best, best.quadratic(None))
    return best


@pytest.mark.parametrize("E", [1.3, slow(2)])
def test_with_the_adversary_priced_out_an_unstable_plant_costs_lqr_s_and_one_takeover(E):
    game = base(E=E, B=0.7, H=1, G1=1, N=1e6, a=2000, a_fee=500, d=0.6, noise=0.02, horizon=30)
    best, (P, K) = steady(game), oracles.lqr(game)
    assert best.rate == pytest.approx(0.02 * P.item(), rel=1e-5)
    np.testing.assert_allclose(best.K, K, rtol=1e-5)
    np.testing.assert_allclose(best.upper[:, 0], [P, P + 0.6], rtol=1e-5)
    np.testing.assert_allclose(best.upper_constant[:, 0], game.horizon * best.rate, rtol=1e-3)


@pytest.mark.parametrize("price", [0.3, 50])
def test_a_trace_of_noise_changes_little(price):
    game = spiral(a=price, d=price, N=1.1 * edge_of_harm(spiral()))
    quiet, noisy = (steady(game.replace(noise=noise)).quadratic(None).upper for noise in (0, 1e-12))
    assert noisy == pytest.approx(quiet, rel=1e-2)


def edge_of_harm(game):
    return oracles.squared_h_infinity_norm(game.E, game.H, game.G1)


@pytest.mark.parametrize("a", [20, slow(200), 2e4])
def test_a_dearer_attack_leaves_the_rate_at_lqr_s(a):
    game = spiral(a=a, a_fee=0.5, d=0, d_fee=0.3, noise=[0.02, 0.1])
    alone = oracles.rate_of_gain(game, oracles.lqr(game)[1])
    assert steady(game).rate == pytest.approx(alone, rel=1e-4)


@pytest.mark.parametrize("N", [slow(20), 100, slow(1000)])
def test_the_best_defence_is_no_worse_than_lqr_s_gain(N):
    """Three slow tanks in a row, of which only the last one's level matters."""
    E, pump = [[0.7, 0, 0], [0.25, 0.85, 0], [0, 0.12, 0.9]], [0.6, 0.1, 0]
    costs = {"G0": [0, 0, 0.2], "G1": [0, 0, 0.2], "M": 0.02, "a": 0, "d": 0}
    game = base(E=E, B=pump, H=pump, N=N, a_fee=0.6, d_fee=0.25, noise=0.08, horizon=10, **costs)
    assert steady(game).rate <= steady(game, oracles.lqr(game)[1]).rate * (1 + 1e-3)
