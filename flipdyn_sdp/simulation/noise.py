"""The disturbances of a simulation: Gaussian with the game's covariance, or the user's."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from ..errors import InvalidInputError, warn
from ..game import fields
from ..game.game import Game

Noise: TypeAlias = Callable[[int, np.random.Generator, int], Any]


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

    def gaussian(k: int) -> Array | float:
        if (covariance := game.stage(k).noise) is None:
            return 0.0
        # At unit variances, so that a small state's noise is not lost beside a large one's.
        scale = np.sqrt(np.maximum(covariance.diagonal(), 0))
        unit = np.where(scale > 0, scale, 1.0)
        values, vectors = np.linalg.eigh(covariance / unit / unit[:, None])
        root = vectors * np.sqrt(np.maximum(values, 0))
        return rng.standard_normal((runs, game.n)) @ root.T * scale

    def given(k: int) -> Array:
        assert noise is not None
        drawn = fields.real_array(f"the noise at stage {k}", noise(k, rng, runs))
        if drawn.shape != (runs, game.n) and (drawn.shape, game.n) != ((runs,), 1):
            raise InvalidInputError(
                f"stage {k}: the noise returned the shape {drawn.shape}, but it must return "
                f"({runs}, {game.n}): one disturbance for each run."
            )
        return drawn.reshape(runs, game.n)

    return gaussian if noise is None else given
