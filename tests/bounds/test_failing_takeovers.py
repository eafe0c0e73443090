"""Takeovers that can fail, against dynamic programming."""

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import grid
from tests import oracles
from tests.bounds.proving import MAY_STOP_SHORT, assert_enclosed, values
from tests.games import slow, spiral, with_fees

pytestmark = MAY_STOP_SHORT
CHANCES = [(0.6, 0.8), (0, 0.5), (0.7, 0), (0, 0)]


def failing(game, chances):
    return game.replace(a_success=chances[0], d_success=chances[1])


@pytest.mark.parametrize("chances", [(1, 1), *CHANCES], ids=str)
@pytest.mark.parametrize("noisy", [False, True], ids=["plain", "fees and noise"])
def test_a_scalar_value_is_enclosed_as_narrowly_as_with_sure_ones(noisy, chances):
    game = with_fees() if noisy else with_fees(a=0.25, d=0.45, a_fee=0, d_fee=0, noise=0)
    game = failing(game, chances)
    assert_enclosed(values(fd.saddle(game)), grid.values(game), 3e-3 if noisy else 1e-4)


@pytest.mark.parametrize("chances", [CHANCES[0], *map(slow, [(1, 1), *CHANCES[1:]])], ids=str)
def test_a_planar_value_is_enclosed_as_narrowly_as_with_sure_ones(chances):
    game = failing(spiral(), chances)
    assert_enclosed(values(fd.saddle(game)), grid.values(game), 1e-4, 2e-4)


@pytest.mark.parametrize("chances", CHANCES[:3], ids=str)
def test_under_a_clock(chances):
    game = failing(with_fees(), chances)
    claims = values(fd.saddle(game, takeovers=0.4))
    assert_enclosed(claims, grid.values(game, takeovers=0.4), 3e-3)


def test_an_adversary_who_never_succeeds_does_no_harm_however_cheap_its_input():
    game = spiral(a_success=0, N=0.01)
    P, _ = oracles.lqr(game)
    claims = values(fd.saddle(game.replace(G0_final=P)))
    assert_enclosed(claims[:1], [game.x0 @ P @ game.x0], 1e-4, 1e-12)


@pytest.mark.parametrize("chances", CHANCES, ids=str)
def test_certify_against_the_whole_tree(chances):
    game = failing(spiral(horizon=5), chances)
    policy = fd.Policy(game, [-0.6, -0.1], [0.2, 0.05])
    bounds = fd.certify(policy)
    assert_enclosed(values(bounds), oracles.lp_tree(policy, game.x0), 1e-4, 1e-9)
    x = np.array([-0.3, 2])
    assert_enclosed([bounds.quadratic(x, a) for a in (0, 1)], oracles.lp_tree(policy, x), 0.5, 1e-9)
