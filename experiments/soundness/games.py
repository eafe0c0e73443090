"""Small games over wide scales."""

from collections.abc import Callable
from typing import Any

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array


def draw(rng: np.random.Generator, *, constant: bool = False, stages: int = 4) -> fd.Game:
    """Up to 3 states and 4 stages, with costs from 10⁻¹⁵⁰ to 10¹⁵⁰ and states in unlike units."""
    n, m, p, L = (int(rng.integers(1, most + 1)) for most in (3, 2, 2, stages))
    varies, wild = not constant and rng.random() < 0.2, rng.random() < 0.5

    def magnitude(decades: float, chance: float) -> float:
        return 10 ** rng.uniform(-decades, decades) if wild and rng.random() < chance else 1.0

    def by_stage(make: Callable[[], Any]) -> Any:
        return np.array([make() for _ in range(L)]) if varies else make()

    units = np.array([magnitude(6, 0.4) for _ in range(n)])[:, None]
    money, spread, growth = magnitude(150, 0.3), rng.choice([0.02, 0.5, 2]), magnitude(3, 0.3)

    def dynamics() -> Array:
        E = 0.9 * growth * _rotation(rng, n) @ _definite(rng, n, spread)
        return units * E / units.T * (rng.random(n) > 0.05)  # sometimes singular

    def state_cost(factor: float) -> Array:
        G = money * factor * magnitude(8, 0.2) * _definite(rng, n, spread) * (rng.random() > 0.04)
        return G / (units * units.T) if rng.random() < 0.5 else G

    a, d = (
        by_stage(lambda: money * magnitude(12, 0.15) * 10 ** rng.uniform(-1.5, 0.5)) for _ in "ad"
    )
    a, d = [(0, d), (a, 0), (a, a), (0, 0), (a, d)][min(int(rng.integers(20)), 4)]
    return fd.Game(
        E=by_stage(dynamics),
        B=by_stage(lambda: 0.3 * units * rng.standard_normal((n, m))),
        H=by_stage(lambda: 0.3 * units * rng.standard_normal((n, p))),
        G0=by_stage(lambda: state_cost(1)),
        G1=by_stage(lambda: state_cost(rng.uniform(1, 3))),
        M=by_stage(lambda: money * magnitude(14, 0.2) * _definite(rng, m, 1)),
        N=by_stage(lambda: money * 10 ** rng.uniform(-1, 2) * _definite(rng, p, 1)),
        a=a,
        d=d,
        horizon=L,
        x0=units[:, 0] * rng.standard_normal(n) * magnitude(60, 0.2),
    )


def general(rng: np.random.Generator, *, constant: bool = False) -> fd.Game:
    """With at least one of matrix prices, fees and noise. Noise multiplies the oracle's work."""
    matrices, fees, noise = rng.random(3) < (0.6, 0.4, 0.3)
    game = draw(rng, constant=constant, stages=3 if noise else 4)
    n, x, changes = game.n, game.initial_state(), {}
    size = float(x @ game.stage(0).G1 @ x) or 1.0
    for name in "ad":
        if matrices and n > 1 and rng.random() < 0.8:
            shape = _semidefinite(rng, n) if rng.random() < 0.6 else reference(rng, n)
            changes[name] = np.multiply.outer(getattr(game, name), shape)
        if fees and rng.random() < 0.8:
            stages = game.horizon if not constant and rng.random() < 0.2 else None
            changes[f"{name}_fee"] = size * 10 ** rng.uniform(-3, 0.5, stages)
            if rng.random() < 0.3:
                changes[name] = 0
    if noise:
        # Small integers times powers of two, so that the covariance is semidefinite exactly.
        factor = rng.integers(-8, 9, (n, rng.integers(1, 3))) * 2.0 ** rng.integers(-8, -1)
        factor = np.ldexp(factor, np.frexp(x)[1][:, None])
        changes["noise"] = factor @ factor.T
    changed = game.replace(**changes)
    return general(rng, constant=constant) if changed.is_plain else changed


def failing(rng: np.random.Generator, game: fd.Game) -> fd.Game:
    """With takeovers that can fail, or that always do."""
    chances = np.where(rng.random(2) < 0.3, rng.integers(2, size=2), rng.random(2))
    return game.replace(a_success=float(chances[0]), d_success=float(chances[1]))


def rule(rng: np.random.Generator, game: fd.Game, steady: bool = False) -> Any:
    """Any kind of takeover rule. An alarm's edge is near x0."""
    x, edge, period = game.x0, 2 ** rng.uniform(-2, 1), int(rng.integers(1, 4))
    chances = np.clip(rng.uniform(-0.1, 1.2, game.horizon + 2), 0, 1)
    weight = _definite(rng, game.n, 2) - rng.choice([0, 0.5]) * np.eye(game.n)
    rules = [
        fd.RandomClock(chances[0]),
        fd.PeriodicRule(period, int(rng.integers(period + (not steady)))),
        fd.ThresholdRule(edge * np.linalg.norm(x)),
        fd.Alarm(weight, edge * (x @ weight @ x), *chances[:2]),
        chances[2:],
    ]
    return rules[rng.integers(len(rules) - steady)]


def noisy(rng: np.random.Generator, n: int, unit: float = 1.0, money: float = 1.0) -> fd.Game:
    """One that a grid or a simulation can value, but for the units of its state and its costs."""
    weight, has_fees, identity = money / unit**2, rng.random() < 0.6, np.eye(n)
    game = fd.Game(
        E=rng.uniform(0.4, 1.05) * _rotation(rng, n),
        B=unit * rng.uniform(0.3, 1, (n, 1)),
        H=unit * rng.uniform(0.1, 0.4, (n, 1)),
        G0=weight * identity,
        G1=weight * rng.uniform(1, 2) * identity,
        M=money * rng.uniform(0.3, 2),
        N=money * rng.uniform(3, 10),
        **{name: weight * rng.uniform(0.05, 0.8) * (rng.random() > has_fees / 2) for name in "ad"},
        **{f"{name}_fee": money * rng.uniform(0.02, 0.4) * has_fees for name in "ad"},
        noise=unit**2 * np.diag(rng.uniform(0.05, 0.5, n)),
        noise_law=str(rng.choice(["gaussian", "uniform", "any"], p=[0.45, 0.4, 0.15])),
        horizon=int(rng.integers(2, 5)),
        x0=unit * rng.standard_normal(n),
    )
    return failing(rng, game) if rng.random() < 0.25 else game


def solved(rng: np.random.Generator, game: fd.Game) -> fd.Solution:
    """At an N that makes the game well posed, sometimes barely."""
    for _ in range(2 * game.horizon):
        try:
            return fd.solve(game, "eigen")
        except fd.IllPosedError as error:
            game = game.replace(N=game.N * error.factor * (1 + 10 ** rng.uniform(-6, 1)))
    return fd.solve(game, "eigen")


def with_finite_harm(rng: np.random.Generator, game: fd.Game) -> fd.Game:
    """With an N that about suffices against an adversary who holds the plant throughout."""
    P, factor = game.terminal[1], 0.0
    with np.errstate(all="ignore"):
        for stage in map(game.stage, reversed(range(game.horizon))):
            factor = max(factor, np.trace(np.linalg.solve(stage.N, stage.H.T @ P @ stage.H)))
            P = stage.G1 + stage.E.T @ P @ stage.E
        return game.replace(N=game.N * (factor or 1.0) * 10 ** rng.uniform(0, 1.5))


def gain(rng: np.random.Generator, game: fd.Game, inputs: Array) -> Array:
    """One that moves the closed loop by about as much as E itself."""
    rows = inputs.reshape(-1, *inputs.shape[-2:])[0]
    mixture = rng.standard_normal((game.horizon, rows.shape[1], rows.shape[1]))
    return mixture @ np.linalg.pinv(rows) @ game.E


def reference(rng: np.random.Generator, n: int) -> Array:
    units = 10 ** rng.uniform(-4, 4, (n, 1)) if rng.random() < 0.3 else np.ones((n, 1))
    return units * units.T * _definite(rng, n, 2)


def _semidefinite(rng: np.random.Generator, n: int) -> Array:
    """Singular, or so but for rounding."""
    factor = rng.standard_normal((n, rng.integers(1, n)))
    if rng.random() < 0.5:
        factor = np.round(factor)
    return factor @ factor.T


def _rotation(rng: np.random.Generator, n: int) -> Array:
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def _definite(rng: np.random.Generator, n: int, spread: float) -> Array:
    Q = _rotation(rng, n)
    matrix = Q * np.exp(spread * rng.uniform(-1, 1, n)) @ Q.T
    return (matrix + matrix.T) / 2
