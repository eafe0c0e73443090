import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import flipdyn_sdp as fd
from tests import oracles
from tests.games import planar, random_game, rescaled, rotation, scalar

solvers = pytest.mark.parametrize("solver", ["clarabel", "scs", "eigen"])


@solvers
def test_reference_figures(solver):
    solution = fd.solve(planar(), solver)
    assert solution.regime == ("mixed",) * 20
    assert solution.eta[-1] == pytest.approx([0.7416326, 0.5565654], abs=1e-7)
    assert solution.eta[0] == pytest.approx([0.551699, 1.4802e-4], rel=4e-5)
    assert solution.P[:, 0, 0, 0] == pytest.approx([3.99927, 176.607], rel=3e-6)
    last = fd.solve(planar(horizon=1), solver)
    assert last.P[:, 0, 0, 0] == pytest.approx([1.916068, 2.858147], abs=1e-6)


@solvers
def test_eta_ignores_the_scale_of_costs_and_the_basis(solver):
    game, Q = planar(), rotation(np.random.default_rng(0), 2)
    turned = game.replace(E=Q @ game.E @ Q.T, B=Q @ game.B, H=Q @ game.H)
    expected = fd.solve(game, solver).eta
    for other in (rescaled(game, 1e-6), rescaled(game, 1e6), turned):
        np.testing.assert_allclose(fd.solve(other, solver).eta, expected, rtol=1e-6)


def test_priced_out_takeovers_give_the_riccati_solution():
    game = planar(e=1.02, B=[0, 1], H=[0, 0], a=1e30, d=1e30, horizon=400)
    solution = fd.solve(game)
    assert set(solution.regime) == {"idle"}
    expected = solve_discrete_are(game.E, game.B, game.G0, game.M)
    np.testing.assert_allclose(solution.P[0, 0], expected, rtol=1e-9)


def test_reported_margins():
    game = planar()
    solution = fd.solve(game, "eigen")
    for k in (0, 19):
        (u, o), (P0, P1) = solution.eta[k], solution.P[:, k + 1]
        assert solution.cap_margin[k] == pytest.approx(np.sqrt(0.25 / 0.45) - u)
        assert solution.defender_margin[k] == pytest.approx(0.65 + 0.01 * P0[0, 0])
        assert solution.control_margin[k] == pytest.approx(0.42 - 0.01 * P1[0, 0])
        low = oracles.spectrum(game, P0, P1, u, o)[0]
        assert solution.mixing_margin[k] == pytest.approx(low - 0.45)
        assert solution.gap[k] == pytest.approx((u - o) * np.sqrt(0.25 * 0.45))


@pytest.mark.parametrize(
    ("regime", "a", "d"),
    [("idle", 2, 3), ("adversary_takes", 0.1, 3), ("defender_takes", 3, 0.1), ("mixed", 0, 0.1)],
)
def test_stages_without_error_are_exact(regime, a, d):
    solution = fd.solve(planar(a=a, d=d, horizon=1), strict=True)
    assert solution.regime == (regime,)
    assert solution.zero_error().all()
    x = np.array([0.3, -1.1])
    np.testing.assert_allclose(solution.P[:, 0] @ x @ x, oracles.lp_tree(solution, x), rtol=1e-9)


def test_corollary_2_on_two_copies_of_a_scalar_plant():
    single, unit = scalar(G1=2, N=2), np.eye(2)
    solution = fd.solve(scalar(E=0.85 * unit, B=0.1 * unit, H=0.1 * unit, G1=2, N=2))
    assert solution.zero_error().all()
    np.testing.assert_allclose(solution.P, fd.solve(single).P * unit, 1e-7, 1e-9)
    assert not fd.solve(planar(), "eigen").zero_error().any()


def test_split_stages():
    game = planar(G1=1.35, N=0.45)
    solution = fd.solve(game)
    assert "split" in solution.regime and not solution.is_lower_bound()
    assert (np.isnan(solution.eta[:, 0]) == (np.array(solution.regime) != "mixed")).all()
    with pytest.raises(fd.SplitStageError, match="stage 19 is split"):
        fd.solve(game, strict=True)


@pytest.mark.slow
def test_the_random_games_cover_every_regime():
    seen = {label for seed in range(48) for label in fd.solve(random_game(seed), "eigen").regime}
    assert seen == set(fd.Regime)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::flipdyn_sdp.FlipDynWarning")
@pytest.mark.parametrize(
    "game", [scalar(E=3, H=0, horizon=900), planar(e=3, H=[0, 0], horizon=900)]
)
def test_overflow_names_the_stage(game):
    with pytest.raises(fd.NumericalError, match=r"stage \d+.*overflow"):
        fd.solve(game, "eigen")


def test_takeover_probabilities():
    solution = fd.solve(scalar())
    eta, ratio = solution.eta[5, 0], np.sqrt(0.25 / 0.45)
    assert solution.takeover_probabilities(2, 0, 5) == pytest.approx((1 - eta * ratio, eta / ratio))
    assert solution.takeover_probabilities(2, 1, 5) == pytest.approx((eta * ratio, 1 - eta / ratio))
    many = fd.solve(planar(), "eigen").takeover_probabilities([[1, 0], [1e200, 0], [0, 0]])
    assert many.defender[0] == many.defender[1] > many.defender[2] == 0
