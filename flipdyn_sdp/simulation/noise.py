"""The disturbances of a simulation: of the game's law and covariance, or the user's."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from ..errors import InvalidInputError, warn
from ..game import fields
from ..game.game import Game

Noise: TypeAlias = Callable[[int, np.random.Generator, int], Any]


def draw(covariance: Array, law: str, rng: np.random.Generator, runs: int) -> Array:
    """One row for each run. Where the law is "any", the Gaussian stands for all."""
    shape, scale = (runs, len(covariance)), np.sqrt(np.maximum(covariance.diagonal(), 0))
    if law == "uniform":
        return rng.uniform(-1, 1, shape) * np.sqrt(3) * scale
    # At unit variances, so that a small state's noise is not lost beside a large one's.
    unit = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / unit / unit[:, None])
    root = vectors * np.sqrt(np.maximum(values, 0))
    return rng.standard_normal(shape) @ root.T * scale


def disturbances(
    game: Game, noise: Noise | None, rng: np.random.Generator, runs: int
) -> Callable[[int], Array | float]:
    """From the stage, what is added to each run's next state."""
    if noise is not None and not callable(noise):
        raise InvalidInputError(
            "noise must be a function (k, rng, runs) that returns the disturbances. To change "
            "their covariance, use game.replace(noise=...)."
        )
    if noise is not None and "noise" not in game.extras:
        warn("this game has no noise, so its bounds do not hold under yours. Give Game(noise=).", 3)
    elif noise is not None and game.noise_law != "any":
        warn(f"this game's bounds hold for {game.noise_law} noise alone. Is yours that?", 3)

    def own(k: int) -> Array | float:
        covariance = game.stage(min(k, game.horizon - 1)).noise
        return 0.0 if covariance is None else draw(covariance, game.noise_law, rng, runs)

    def given(k: int) -> Array:
        assert noise is not None
        drawn = fields.real_array(f"the noise at stage {k}", noise(k, rng, runs))
        if drawn.shape != (runs, game.n) and (drawn.shape, game.n) != ((runs,), 1):
            raise InvalidInputError(
                f"stage {k}: the noise returned the shape {drawn.shape}, but it must return "
                f"({runs}, {game.n}): one disturbance for each run."
            )
        return drawn.reshape(runs, game.n)

    return own if noise is None else given
