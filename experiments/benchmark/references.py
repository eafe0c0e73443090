"""What the solvers are measured against."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import solve_discrete_are

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.paper.backward import backward
from flipdyn_sdp.paper.eta.methods import method_named


def baseline(solution: fd.Solution) -> Callable[[], None]:
    """Per stage, both Riccati steps and one symmetric eigendecomposition, on the solution's P̄."""
    game = solution.game
    E, players = game.E, ((game.B, game.G0, game.M), (game.H, game.G1, -game.N))

    def riccati(P: Array, inputs: Array, state_cost: Array, input_cost: Array) -> Array:
        PE = P @ E
        cross = inputs.T @ PE
        gain = np.linalg.solve(inputs.T @ P @ inputs + input_cost, cross)
        return state_cost + E.T @ PE - cross.T @ gain

    def run() -> None:
        for k in range(game.horizon):
            P0, P1 = (riccati(solution.P[alpha, k + 1], *players[alpha]) for alpha in (0, 1))
            np.linalg.eigh(P1 - P0)

    return run


def riccati_solver(game: fd.Game) -> Callable[[], Array]:
    """The defender's steady LQR problem, with no adversary."""
    return partial(solve_discrete_are, game.E, game.B, game.G0, game.M)


def full_cones(game: fd.Game) -> Array:
    """η from the same search, with n × n cones through CVXPY and Clarabel."""
    method = replace(method_named("clarabel"), cone=game.n)
    return np.array([step.eta for _, step in backward(game, method)][::-1])
