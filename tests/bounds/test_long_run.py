"""Both ends of the cost per stage, against dynamic programming and Riccati's equation."""

import math

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import grid
from tests import oracles
from tests.bounds.proving import MAY_STOP_SHORT, assert_enclosed, rates
from tests.games import slow, spiral, with_fees

pytestmark = MAY_STOP_SHORT


def steady(game, K=None):
    return fd.saddle(game, K, steady=True)


@pytest.mark.parametrize(
    "changes", [{}, slow({"noise_law": "uniform"}), slow({"a_success": 0.6})], ids=str
)
def test_a_scalar_rate_is_enclosed_to_five_in_a_thousand_for_either_holder(changes):
    game = with_fees(**{"E": 0.7} | changes)
    assert_enclosed(rates(steady(game), 5e-3), grid.rates(game, points=201), 5e-3)


def test_an_unstable_plant_has_a_rate_while_the_defender_holds_it_first():
    game = with_fees(E=1.05, N=40, d_fee=0.05)
    (cost,) = rates(best := steady(game), 5e-3, holders=[0])
    guarded = oracles.rate_of_gain(game, oracles.lqr(game)[1]) + game.d_fee
    assert_enclosed([cost], [guarded], 5e-3, 1e-12)
    with pytest.warns(fd.FlipDynWarning, match="unbounded harm"):
        assert best.long_run(1).upper == math.inf


def test_each_holder_has_its_own_rate_where_each_keeps_the_plant():
    game = with_fees(E=0.9, N=60, a=0, a_fee=0.6, d_fee=0.4, noise=0.16)
    first, second = claims = rates(steady(game))
    assert_enclosed(claims, grid.rates(game, points=201), 1e-2)
    assert first.upper < second.lower


def test_one_interval_holds_for_every_law():
    game = with_fees(E=0.7, noise_law="any")
    with pytest.warns(fd.FlipDynWarning, match="noise_law"):
        (cost,) = rates(best := steady(game), holders=[0])
    for law in ("gaussian", "uniform"):
        assert_enclosed([cost], grid.rates(game.replace(noise_law=law), points=101)[:1], 0.5)
    assert cost.upper <= best.rate


@pytest.mark.slow
def test_with_no_noise_the_state_dies_away_and_so_does_the_cost():
    for cost in rates(steady(with_fees(E=0.7, noise=0)), max_nodes=50_000):
        assert cost.lower <= 0 <= cost.upper and cost.upper - cost.lower < 1e-6


def test_unbounded_harm_costs_the_defender_a_fee_at_every_stage_or_else_everything():
    game = with_fees(N=0.3)
    guarding, lost = rates(steady(game))
    P, _ = oracles.lqr(game)
    assert_enclosed([guarding], [np.trace(P @ game.noise) + game.d_fee], 1e-4, 1e-12)
    assert tuple(lost) == tuple(lost.excess) == (math.inf, math.inf)


@pytest.mark.parametrize("law", [slow("any"), "gaussian", slow("uniform")])
@pytest.mark.parametrize("K", [None, [[-0.6, -0.1]]], ids=["free", "given"])
def test_the_baseline_is_the_cost_with_no_adversary(K, law):
    game = spiral(noise=[0.05, 0.02], noise_law=law, a_fee=0.1, d_fee=0.1, N=30)
    (cost,) = rates(steady(game, K), 0.5, holders=[0])
    alone = oracles.rate_of_gain(game, oracles.lqr(game)[1] if K is None else K)
    assert_enclosed([cost.baseline], [alone], 1e-5, 1e-12)
    assert cost.excess == pytest.approx((cost.lower - alone, cost.upper - alone), abs=1e-5)


@pytest.mark.slow
def test_a_planar_rate_is_enclosed():
    game = spiral(noise=[0.08, 0.05], noise_law="gaussian", a=0, d=0, a_fee=0.3, d_fee=0.2)
    truth = grid.rates(game, points=31, rtol=1e-4)[:1]
    assert_enclosed(rates(steady(game), 2e-2, holders=[0]), truth, 2e-2, 2e-3)


def test_a_result_for_one_horizon_has_no_long_run():
    with pytest.raises(fd.InvalidInputError, match="steady=True"):
        fd.saddle(with_fees()).long_run()


def test_no_fee_deters_an_adversary_whose_input_can_do_unbounded_harm():
    """The defender then guards at every stage. The horizon is too short to show that harm."""
    game = fd.example("paper-scalar", N=0.5, a=0, d=0, a_fee=1e9, d_fee=0.2, noise=0.01, horizon=1)
    best = fd.saddle(game, steady=True)
    cost = best.long_run(max_nodes=1)
    assert cost.excess == pytest.approx((game.d_fee, game.d_fee), rel=1e-4)
    assert fd.verify(best.with_claims(cost))
