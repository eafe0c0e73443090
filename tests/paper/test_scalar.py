import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.game.takeover import stage_value
from tests import oracles
from tests.games import random_game, scalar, seeds


@pytest.mark.parametrize("seed", seeds(24, quick=8))
def test_value_is_exact(seed):
    solution = fd.solve(random_game(seed, n=1, horizon=4))
    np.testing.assert_allclose(solution.P[:, 0, 0, 0], oracles.lp_tree(solution, np.ones(1)), 1e-8)


@pytest.mark.parametrize(
    "game", [scalar(), scalar(N=0.25, G1=1), scalar(N=3, G1=1, a=0.45, d=0.25), scalar(G1=1.52)]
)
def test_regret_matches_a_grid_of_deviations(game):
    solution = fd.solve(game)
    E, B, H, M, N = (X.item() for X in (game.E, game.B, game.H, game.M, game.N))
    for k in range(game.horizon):
        (p0, p1), K, W = solution.P[:, k + 1, 0, 0], solution.K[k].item(), solution.W[k].item()
        shift = np.append(0, np.sinh(np.linspace(-6, 6, 40_001)) / 100)
        Ks, Ws = K + shift, W + shift * (1 + abs(W))
        T0, T1 = p0 * (E + B * Ks) ** 2, p1 * (E + H * Ws) ** 2
        V0 = M * Ks**2 + stage_value(T0, T1[0], game.a, game.d, 0)
        V1 = -N * Ws**2 + stage_value(T0[0], T1, game.a, game.d, 1)
        regret = max(V0[0] - V0.min(), V1.max() - V1[0])
        assert regret - 1e-9 <= solution.regret[k] <= regret + 1e-5


def test_boundary_and_stages_without_an_equilibrium():
    solution = fd.solve(scalar(N=0.25, G1=1))
    assert np.count_nonzero(solution.regret > 1e-9) == 2
    assert solution.regime[-2:] == ("boundary", "idle")
    assert solution.mixing_margin[-2] == pytest.approx(0.25 - 0.45, abs=1e-12)


def test_mixed_stages_solve_the_root_equation_at_tiny_eta():
    game = scalar(E=1, N=2.156, G1=1.43)
    solution = fd.solve(game)
    assert solution.eta.min() < 1e-5
    for k, (u, o) in enumerate(solution.eta):
        delta = oracles.spectrum(game, *solution.P[:, k + 1], u, o)[0]
        assert u == o == pytest.approx(np.sqrt(0.25 * 0.45) / delta, rel=1e-9)


def test_two_inputs_act_as_one_of_the_same_strength():
    np.testing.assert_allclose(fd.solve(scalar(B=[[0.06, 0.08]])).P, fd.solve(scalar()).P, 1e-9)
