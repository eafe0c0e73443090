"""Fitted value iteration: a value under fixed gains, learned backward from the horizon.

The value is even and grows as |x|², so it is learned on the unit sphere, as a function of the
products xᵢxⱼ. A quadratic form is fitted by least squares, and a network learns what that leaves.
"""

import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.game.loop import Loop
from flipdyn_sdp.game.takeover import stage_value

SAMPLES = 16_000  # fresh states at each stage
LAYERS, BATCH = (64, 64), 128
# Each stage starts from the later stage's weights, and takes two passes at each of Adam's rates.
RATES, PASSES = (3e-3, 1e-3, 2e-4), 2

Values = Callable[[Array], Array]  # from states as rows to the columns V0 and V1


@dataclass(frozen=True)
class Learned:
    """One stage's V0 and V1."""

    coefficients: Array
    network: Any = None
    scale: Any = 1.0  # of the network's outputs

    def __call__(self, x: Array) -> Array:
        features = _features(x)
        on_sphere = features @ self.coefficients
        if self.network:
            on_sphere += self.scale * self.network.predict(features.astype(np.float32))
        return on_sphere * (x * x).sum(axis=1, keepdims=True)


def new_network() -> Any:
    from sklearn.neural_network import MLPRegressor

    return MLPRegressor(
        hidden_layer_sizes=LAYERS,
        batch_size=BATCH,
        max_iter=PASSES,
        warm_start=True,
        n_iter_no_change=np.inf,
        random_state=np.random.RandomState(0),
    )


def value_iteration(policy: fd.Policy, network: Any = None, samples: int = SAMPLES) -> Values:
    """The values at k = 0, in a game with no fees or noise. With no network they are quadratic."""
    game, rng = policy.game, np.random.default_rng(0)
    values: Any = partial(_forms, game.terminal)
    for k in reversed(range(game.horizon)):
        x = directions(rng, samples, game.n)
        values = _regress(x, backup(policy.loop(k), values, x), deepcopy(network))
        network = values.network
    return values


def backup(loop: Loop, later: Values, x: Array) -> Array:
    """Theorem 1's step at the states x."""
    v0, v1 = (later(x @ loop.dynamics[alpha].T)[:, [alpha]] for alpha in (0, 1))
    size = (x * x).sum(axis=1, keepdims=True)
    a, d = loop.stage.a * size, loop.stage.d * size
    return _forms(loop.costs, x) + stage_value(v0, v1, a, d, np.arange(2))


def directions(rng: np.random.Generator, count: int, n: int) -> Array:
    return _unit(rng.standard_normal((count, n)))


def _regress(x: Array, targets: Array, network: Any) -> Learned:
    features = _features(x)
    coefficients = np.linalg.solve(features.T @ features, features.T @ targets)
    if network is None:
        return Learned(coefficients)
    from sklearn.exceptions import ConvergenceWarning

    rest = targets - features @ coefficients
    scale = rest.std(axis=0) + np.finfo(float).tiny
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate in RATES:
            network.set_params(learning_rate_init=rate)
            network.fit(features.astype(np.float32), (rest / scale).astype(np.float32))
    return Learned(coefficients, network, scale)


def _features(x: Array) -> Array:
    """The products of a direction's entries, at a size near 1."""
    n, unit = x.shape[1], _unit(x)
    rows, columns = np.triu_indices(n)
    return n * unit[:, rows] * unit[:, columns]


def _unit(x: Array) -> Array:
    return x / (np.linalg.norm(x, axis=1, keepdims=True) + np.finfo(float).tiny)


def _forms(matrices: Any, x: Array) -> Array:
    return np.stack([((x @ P) * x).sum(axis=1) for P in matrices], axis=1)
