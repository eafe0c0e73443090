"""The two recursions over a finite horizon, with their lines aimed at one state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._types import Array, Progress
from ..errors import NumericalError, numerics
from ..game.algebra import congruence
from ..game.game import Game
from ..game.loop import Loop
from .free_step import lower_step, upper_step
from .tree import form

_SETTLED = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Side:
    """One recursion: its bounds (2, L + 1, n, n), lines (2, L, 2), spectra (L, 2) and gains."""

    bounds: Array
    lines: Array
    spectrum: Array
    K: Array
    W: Array


def aimed_side(
    game: Game, above: bool, K: Array | None, x: Array, rounds: int, progress: Progress | None
) -> Side:
    def run(moments: Array | None) -> Side:
        return _backward(game, above, K, moments, progress)

    return best_aim(run, lambda side, start: _forward(game, side, start), above, x, rounds)


_Side = TypeVar("_Side", bound=Side)


def best_aim(
    run: Callable[[Array | None], _Side],
    moments_of: Callable[[_Side, Array], Array],
    above: bool,
    x: Array,
    rounds: int,
) -> _Side:
    """Push xxᵀ forward, choose the lines for the states that are reached, repeat; keep the best."""
    best = latest = run(None)
    if not x.any() or len(x) == 1:
        return best
    x, sign = x / np.abs(x).max(), 1 if above else -1

    def values(side: Side) -> Array:
        return np.array([form(x[None], bound)[0] for bound in side.bounds[:, 0]])

    moments = None
    for _ in range(rounds):
        with np.errstate(all="ignore"):
            # Each α counts relative to its own value.
            weights = np.nan_to_num(1 / np.abs(values(best)), posinf=0)
            fresh = np.nan_to_num(moments_of(latest, weights[:, None, None] * np.outer(x, x)))
            moments = fresh if moments is None else (moments + 2 * fresh) / 3  # damps a see-saw
            try:
                latest = run(moments)
            except NumericalError:
                break
            gain = sign * np.nansum(
                np.nan_to_num(values(best) - values(latest)) * (weights + 1e-300)
            )
        if gain > 0:
            best = latest
        if abs(gain) < _SETTLED:
            break
    return best


def push(loop: Loop, lines: Array, moments: Array) -> Array:
    """The next stage's second moments. A line's slope is the probability of changing hands."""
    p, q = np.nan_to_num(np.abs(lines[:, 1]))
    held, lost = (1 - p) * moments[0] + q * moments[1], p * moments[0] + (1 - q) * moments[1]
    lost *= np.isfinite(lines).all()
    return np.array([congruence(A.T, S) for A, S in zip(loop.dynamics, (held, lost), strict=True)])


def _forward(game: Game, side: Side, start: Array) -> Array:
    """(L, 2, n, n), each scaled to unit trace."""
    moments = np.empty((game.horizon, *start.shape))
    for k in range(game.horizon):
        start = start / (start.trace(axis1=1, axis2=2).sum() + 1e-300)
        moments[k] = start / (start.trace(axis1=1, axis2=2)[:, None, None] + 1e-300)
        start = push(Loop(game.stage(k), side.K[k], side.W[k]), side.lines[:, k], start)
    return moments


def _backward(
    game: Game, above: bool, K: Array | None, moments: Array | None, progress: Progress | None
) -> Side:
    L, n = game.horizon, game.n
    shapes = (2, L + 1, n, n), (2, L, 2), (L, 2), (L, game.m, n), (L, game.p, n)
    side = Side(*map(np.empty, shapes))
    side.bounds[:, L] = game.terminal
    for k in reversed(range(L)):
        stage, following = game.stage(k), side.bounds[:, k + 1]
        gain, aim = None if K is None else K[k], None if moments is None else moments[k]
        with numerics(k):
            if above:
                step = upper_step(stage, following, gain, aim)
            else:
                step = lower_step(stage, following, gain, aim, game.stage(k - 1) if k else None)
        side.bounds[:, k], side.lines[:, k], side.spectrum[k] = (
            step.bounds,
            step.lines,
            step.spectrum,
        )
        side.K[k], side.W[k] = step.loop.K, step.loop.W
        if progress:
            progress()
    return side
