"""The experiments' games: seeded random ones, and a few physical plants."""

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.game.exponential import zero_order_hold

PASTEURISER_GAIN = np.array([[-4.94, -9.33]])  # its LQR gain, rounded


def pasteuriser() -> fd.Game:
    return fd.example("pasteuriser", noise_law="gaussian")


def mixed(n: int, horizon: int = 20) -> fd.Game:
    """E is near 0.9 times an orthogonal matrix, which makes every stage mixed."""
    rng = np.random.default_rng(n)
    E = 0.9 * _orthogonal(rng, n) + 0.02 * rng.standard_normal((n, n)) / np.sqrt(n)
    return _game(rng, E, horizon)


def conditioned(n: int, condition: float, horizon: int, seed: int) -> fd.Game:
    """E's singular values fall geometrically from 0.9 to 0.9/condition."""
    rng = np.random.default_rng([n, seed])
    left, right = _orthogonal(rng, n), _orthogonal(rng, n)
    return _game(rng, left * np.geomspace(0.9, 0.9 / condition, n) @ right, horizon)


def split(n: int, horizon: int = 20) -> fd.Game:
    """E is so ill conditioned that no regime holds for every state."""
    return conditioned(n, 100, horizon, seed=0)


def _orthogonal(rng: np.random.Generator, n: int) -> Array:
    Q, R = np.linalg.qr(rng.standard_normal((n, n)))
    return Q * np.sign(R.diagonal())


def _game(rng: np.random.Generator, E: Array, horizon: int) -> fd.Game:
    n = len(E)
    B, H = 0.3 * rng.standard_normal((2, n, max(1, n // 4))) / np.sqrt(n)
    return fd.Game(E=E, B=B, H=H, G0=1, G1=2.5, M=1, N=30, a=0.25, d=0.45, horizon=horizon)


def stiff_plants() -> dict[str, fd.Game]:
    """Physical plants with a mode that dies within one sample, as most published ones have."""
    rod = 20 * (np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6))
    # Each has A, and the states that the defender and the adversary drive.
    plants = {
        "heated rod, 6 cells": (rod, 0, 5),
        "DC motor: speed, current": ([[-0.5, 5], [-5, -50]], 1, 0),
        "spring with a fast actuator": ([[0, 1, 0], [-4, -0.4, 1], [0, 0, -30]], 2, 1),
    }
    costs = {"G0": 1, "G1": 2, "M": 1, "N": 1, "a": 0.25, "d": 0.45, "horizon": 20}
    games = {"power-grid": fd.example("power-grid")}
    for name, (A, held, seized) in plants.items():
        inputs = 10 * np.eye(len(A))[:, [held, seized]]
        E, inputs = zero_order_hold(np.array(A), inputs, 0.1)
        games[name] = fd.Game(E=E, B=inputs[:, :1], H=inputs[:, 1:], **costs)
    return games


def with_margin(game: fd.Game, ratio: float) -> fd.Game:
    """The game at N = ratio·N*."""
    return game.replace(N=ratio * fd.min_control_cost(game, rtol=1e-3, scan=0).value)
