import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import flipdyn_sdp as fd
from tests import oracles
from tests.games import base, planar, slow

PRICED_OUT = {"a": 1e9, "d": 1e9}


def verified(game, K=None):
    best = fd.saddle(game, K, steady=True)
    assert "for every horizon" in str(fd.verify(best))
    return best


@pytest.mark.parametrize("name", ["paper-2d", "mass-spring", "power-grid"])
def test_with_takeovers_priced_out_it_is_the_riccati_solution(name):
    best = verified(game := fd.example(name, N=1e4, **PRICED_OUT))
    P = solve_discrete_are(game.E, game.B, game.G0, game.M)
    np.testing.assert_allclose(best.upper[0, 0], P, rtol=1e-5, atol=1e-6)
    gain = -np.linalg.solve(game.M + game.B.T @ P @ game.B, game.B.T @ P @ game.E)
    np.testing.assert_allclose(best.K, gain, rtol=1e-5, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper-2d", "mass-spring", "power-grid"])
def test_the_harm_turns_infinite_at_the_squared_h_infinity_norm(name):
    game = fd.example(name, **PRICED_OUT)
    edge = oracles.squared_h_infinity_norm(game.E, game.H, game.G1)
    above, below = (verified(game.replace(N=edge * factor)) for factor in (1.001, 0.999))
    assert np.isfinite(above.upper).all() and np.isinf(below.upper[1]).all()
    assert fd.saddle(game.replace(N=0.95 * edge, horizon=600), aim=0).unbounded_stages


@pytest.mark.parametrize("K", [None, slow([-1, -0.3])])
@pytest.mark.parametrize(
    "changes", [{}, slow({"G0_final": 30}), slow({"E": [[1.05, 0.1], [0, 0.9]]})]
)
def test_it_bounds_long_horizons(K, changes):
    game = planar(N=2, **changes)
    best = verified(game, K)
    assert best.K.shape == (1, 2)
    for horizon in (1, 200):
        lower, _ = fd.saddle(game.replace(horizon=horizon), best.K, aim=1).quadratic(None)
        assert lower <= best.at(None).upper
    if game.G0_final is not None:  # the bound may charge a dearer terminal cost at every stage
        dearer = game.replace(G0=game.G0_final, horizon=200)
        lower, _ = fd.saddle(dearer, best.K, aim=1).quadratic(None)
    assert best.quadratic(None).upper < 1.1 * lower


@pytest.mark.parametrize("N", [2, 0.42], ids=["bounded", "unbounded harm"])
def test_both_ends_are_about_the_unending_game(N):
    best = verified(game := planar(N=N, horizon=3))
    claim, long = best.at([1, 0]), fd.saddle(game.replace(horizon=70), aim=0).at([1, 0])
    assert (
        claim == pytest.approx(long, rel=2e-4) and claim.upper - claim.lower <= 1e-4 * claim.upper
    )
    assert claim.lower > 1.2 * fd.saddle(game).at([1, 0]).upper
    assert "for the unending game" in fd.verify(best.with_claims(claim)).claims[0].text


def test_a_large_slow_plant_takes_few_steps():
    E = np.diag(np.linspace(0.5, 0.9995, 40))
    game, steps = base(E=E, B=np.ones(40), H=np.ones(40), horizon=1), []
    best = fd.saddle(game, steady=True, aim=0, progress=lambda: steps.append(1))
    guarded = solve_discrete_are(E, game.B, game.G0 + game.d * np.eye(40), game.M)
    np.testing.assert_allclose(best.upper[0, 0], guarded, rtol=1e-4, atol=1e-6)
    assert len(steps) < 50 and fd.verify(best)


def test_an_upper_end_that_holds_only_for_this_horizon_is_rejected(verify):
    best = verified(game := planar(N=2, G0_final=30))
    claim, short = best.at(None), fd.saddle(game.replace(horizon=1), best.K).at(None)
    assert claim.lower * 1.5 < short.lower < claim.upper and verify(best.with_claims(claim))
    assert not verify(best.with_claims(claim._replace(upper=0.99 * claim.upper)))


def test_a_plant_that_takes_thousands_of_stages_to_settle():
    game = planar(E=np.diag([0.9995, 0.9]), H=[1e-3, 0], N=1e4, **PRICED_OUT)
    P = solve_discrete_are(game.E, game.H, game.G1, -game.N)
    np.testing.assert_allclose(verified(game).upper[1, 0].diagonal(), P.diagonal(), rtol=1e-2)


@pytest.mark.parametrize(
    ("changes", "K", "words"),
    [
        ({"E": np.diag([0.5, 1.1])}, None, "no gain was found that stabilises"),
        ({"E": np.diag([1.7, 1])}, None, "no input steers E's mode of modulus 1,"),
        ({"E": np.diag([1.1, 0.5])}, 0, "K does not stabilise"),
        ({"a": np.linspace(0.1, 1, 20)}, None, "a varies"),
        ({}, np.linspace(0, -1, 40).reshape(20, 1, 2), "K varies"),
    ],
)
def test_games_with_no_steady_bound_get_a_clear_error(changes, K, words):
    with pytest.raises(fd.InvalidGameError, match=words):
        fd.saddle(planar(**changes), K, steady=True)
