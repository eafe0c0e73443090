"""What the study measures in one game."""

from typing import NamedTuple

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array

RTOL = 1e-4
_RANDOM_STATES = 3


class Gaps(NamedTuple):
    """Gaps are at k = 0, for unit states, and for the worse α."""

    mixed_share: float
    width: float  # the greatest u − o
    summed_gap: float  # Corollary 4's, over the mixed stages
    error: float  # of P̄, on the states tried
    certified_gap: float  # over all states
    relative_error: float
    relative_gap: float


def measure(solution: fd.Solution) -> Gaps:
    bounds, errors = fd.certify(solution), []
    for alpha in (0, 1):
        P = solution.P[alpha, 0]
        for x in _states(bounds.upper[alpha, 0] - P):
            low, high = bounds.at(x, alpha, RTOL)
            # The distance to the interval, so that the error is never overstated.
            error = max(low - x @ P @ x, x @ P @ x - high, 0.0)
            errors.append((error, error / high))
    error, relative_error = np.max(errors, axis=0).tolist()
    return Gaps(
        mixed_share=mixed_share(solution),
        width=float(np.nan_to_num(solution.width).max()),
        summed_gap=float(np.nansum(solution.gap)),
        error=error,
        certified_gap=float(np.linalg.eigvalsh(bounds.upper[:, 0] - bounds.lower[:, 0]).max()),
        relative_error=relative_error,
        relative_gap=max(bounds.gap(0), bounds.gap(1)),
    )


def mixed_share(solution: fd.Solution) -> float:
    return solution.regime.count(fd.Regime.MIXED) / solution.game.horizon


def growth(solution: fd.Solution) -> Array:
    """The most that each stage can multiply xᵀx by, whoever holds the plant."""
    loops = [solution.loop(k).dynamics for k in range(solution.game.horizon)]
    return np.linalg.matrix_norm(np.array(loops), ord=2).max(axis=1) ** 2


def weighted_gap(solution: fd.Solution) -> float:
    """Corollary 4's gaps, each times the growth before it: a bound if no stage is split."""
    reach = np.concatenate([[1.0], growth(solution)[:-1].cumprod()])
    return float(np.nansum(solution.gap * reach))


def with_margin(game: fd.Game, ratio: float) -> fd.Game:
    """The game at N = ratio·N*."""
    return game.replace(N=ratio * fd.min_control_cost(game, rtol=1e-3, scan=0).value)


def _states(headroom: Array) -> Array:
    """The directions with the most and the least room above P̄, and a few random ones."""
    states = np.random.default_rng(0).standard_normal((_RANDOM_STATES, len(headroom)))
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    return np.concatenate([np.linalg.eigh(headroom)[1].T[[0, -1]], states])
