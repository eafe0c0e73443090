"""Whatever file verifies, its controller keeps the upper bound.

The files are chains that no search would write: random gains and multipliers, children left out and
nodes made infinite. Each other node is as low as the checker allows.
"""

import json

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.documents import graphed, report, with_node
from tests.games import base, seeds

E, N, A, D, L = 0.9, 12, 0.4, 1.5, 2


def worst_cost(player, game, k, x, alpha):
    """Of the player's choices from the states x, against the best attempts and a grid of inputs."""
    if k == game.horizon:
        return game.terminal[alpha].item() * x**2
    player.k, player.alpha = k, alpha
    guard = player.takeover_probability(x[:, None])
    u, w = player.step(x[:, None], 0)[:, 0], x[:, None] * np.linspace(0, 1.5, 31)
    held = u**2 + worst_cost(player, game, k + 1, E * x + u, 0)
    following = worst_cost(player, game, k + 1, (E * x[:, None] + w).ravel(), 1)
    lost = (following.reshape(w.shape) - N * w**2).max(axis=1)
    attack, defence = A * x**2 + game.a_fee, D * x**2 + game.d_fee
    if alpha:
        idle, active = guard * held + (1 - guard) * lost, lost - attack
    else:
        idle, active = held, guard * held + (1 - guard) * lost - attack
    return (
        (game.G1 if alpha else game.G0).item() * x**2 + guard * defence + np.maximum(idle, active)
    )


def least_node(document, alpha, depth, **proof):
    low, high = 0.0, 32.0
    if not report(with_node(document, "upper", alpha, high, depth, **proof)):
        return np.inf
    for _ in range(11):
        middle = (low + high) / 2
        passes = report(with_node(document, "upper", alpha, middle, depth))
        low, high = (low, middle) if passes else (middle, high)
    return high


def odd_file(rng):
    document = graphed((1,), L, E=[[E]], B=[[1]], H=[[1]], N=[[N]], a=A, d=D)
    document |= {"free": "both", "K_reply": np.zeros((L, 1, 1))}
    document |= {"K": rng.uniform(-1, 0, (L, 1, 1)), "W_reply": rng.uniform(0, 0.4, (L, 1, 1))}
    for holder, name in enumerate(("K", "W_reply")):
        document["upper_graph"]["controls"][holder]["gains"] = document[name]
        document["lower_graph"]["controls"][holder]["gains"] = np.zeros((L, 1, 1))
    for alpha, depth in np.ndindex(2, L):
        with_node(document, "upper", alpha, np.inf, depth)
        with_node(document, "lower", alpha, 0.0, depth, alone=True)
    for depth, alpha in reversed(list(np.ndindex(L, 2))):
        multipliers = (rng.choice([0.5, 1]), rng.uniform(0, 0.5), 0, 0)
        least = least_node(
            document, alpha, depth, multipliers=multipliers, alone=rng.random() < 0.3
        )
        is_lost = alpha == 1 and rng.random() < (0.15 if depth else 0.6)
        with_node(document, "upper", alpha, np.inf if is_lost else least, depth)
    return document


@pytest.mark.parametrize("seed", seeds(8, quick=2))
def test_the_controller_of_an_odd_chain_keeps_its_bound(seed, tmp_path):
    text = json.dumps(odd_file(np.random.default_rng(seed)), default=np.ndarray.tolist)
    (path := tmp_path / "odd.json").write_text(
        text.replace("Infinity", "NaN").replace("NaN", "null")
    )
    assert fd.verify(path)
    result = fd.load(path)
    for alpha in np.flatnonzero(result.upper[:, 0, 0, 0] < np.inf).tolist():
        player = result.strategy(claim := result.quadratic([1], alpha)).start()
        assert worst_cost(player, result.game, 0, np.ones(1), alpha) <= claim.upper
    assert result.upper[0, 0] < np.inf


def test_an_infinite_v1_does_not_make_the_defender_guard_where_its_proof_did_not_pay(edited):
    game = base(E=E, B=1, H=1, N=N, a=A, d=D, a_fee=2, d_fee=5, horizon=L)
    honest = fd.saddle(game, x=[1])
    path = edited(honest, ("upper", 1, 0), [[None]])
    document = json.loads(path.read_text())
    document["upper_graph"]["nodes"][1]["matrices"]["upper_triangles"][0] = [None] * 3
    path.write_text(json.dumps(document))
    assert fd.verify(path)
    result = fd.load(path)
    claim = result.quadratic([1])
    assert worst_cost(result.strategy(claim).start(), game, 0, np.ones(1), 0) <= claim.upper < 5
