"""The exact expected cost of given takeover strategies, over all 2^L paths."""

from typing import Any

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.game.algebra import quadratic, squared_norm
from flipdyn_sdp.simulation.strategies import Strategy


def paper_strategy(solution: fd.Solution, player: int) -> Strategy:
    return lambda k, x, alpha: solution.takeover_probabilities(x, alpha, k)[player]


def expected_cost(policy: fd.Policy, defender: Strategy, adversary: Strategy | None) -> float:
    """From x0 with α = 0. With no strategy given, the adversary plays its best reply."""
    game = policy.game

    def cost(k: int, x: Array, alpha: Array) -> Array:
        matrices = game.terminal if k == game.horizon else policy.loop(k).costs
        running = np.where(alpha, quadratic(x, matrices[1]), quadratic(x, matrices[0]))
        if k == game.horizon:
            return running
        loop, beta = policy.loop(k), 1.0 * defender(k, x, alpha)
        children = np.concatenate([x @ A.T for A in loop.dynamics])
        v0, v1 = cost(k + 1, children, np.repeat([0, 1], len(x))).reshape(2, -1)

        def against(gamma: Any) -> Array:
            lost = np.where(alpha, 1 - beta * (1 - gamma), gamma * (1 - beta))
            prices = (loop.stage.d * beta - loop.stage.a * gamma) * squared_norm(x)
            return running + prices + v0 + lost * (v1 - v0)

        if adversary is None:
            return np.maximum(against(0), against(1))
        return against(adversary(k, x, alpha))

    return float(cost(0, game.initial_state()[None], np.zeros(1, dtype=int))[0])
