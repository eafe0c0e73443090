import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles
from tests.games import planar

DOUBLING = {
    "F0": lambda k, x: x // 2,
    "F1": lambda k, x: (3 * x + k) % 7,
    "g0": lambda k, x: x,
    "g1": lambda k, x: x * x,
    "a": 1,
    "d": lambda k, x: x + 1,
    "horizon": 6,
}


def test_a_linear_game_given_as_functions():
    solution = fd.solve(planar(horizon=4), "eigen")
    game, K, W = solution.game, solution.K, solution.W
    general = fd.NonlinearGame(
        F0=lambda k, x: game.E @ x + game.B @ K[k] @ x,
        F1=lambda k, x: game.E @ x + game.H @ W[k] @ x,
        g0=lambda k, x: x @ x,
        g1=lambda k, x: 1.67 * x @ x,
        m=lambda k, x: 0.65 * (K[k] @ x) ** 2,
        n=lambda k, x: 0.42 * (W[k] @ x) ** 2,
        a=lambda k, x: 0.25 * x @ x,
        d=lambda k, x: 0.45 * x @ x,
        horizon=4,
    )
    x = np.array([1.0, -2.0])
    assert general.value(x) == pytest.approx(oracles.lp_tree(solution, x))


@pytest.mark.parametrize("vectorised", [False, True])
def test_functions_agree_with_their_tables(vectorised):
    game, x, k = fd.NonlinearGame(**DOUBLING, vectorised=vectorised), np.arange(7), np.c_[:6]
    table = fd.solve_finite(**{n: f(k, x) if callable(f) else f for n, f in DOUBLING.items()})
    np.testing.assert_allclose(game.value(x[:, None]), table.values[:, 0])
    assert game.takeover_probabilities(5, 1, 2) == table.takeover_probabilities(5, 1, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"F0": lambda k, x: [1, 2]}, r"F0\(k=0, x\) returned shape \(2,\)"),
        ({"g1": lambda k, x: np.nan}, r"g1\(k=0, x\).* is NaN"),
        ({"a": lambda k, x: -1}, "is negative"),
        ({"F1": 3}, "F1 must be a function"),
        ({"horizon": 40}, "past the limit"),
    ],
)
def test_bad_functions_are_named(change, message):
    with pytest.raises(fd.InvalidGameError, match=message):
        fd.NonlinearGame(**DOUBLING | change).value(1)
