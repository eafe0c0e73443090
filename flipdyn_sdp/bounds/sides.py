"""One side's bounds on all states: a matrix for each stage and α, which may be aimed at a state."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._types import Array, Progress
from ..certificate.records import EnvelopeRecord
from ..errors import NumericalError
from ..game.algebra import congruence
from ..game.loop import Loop
from .lines import LineStep, line_step
from .recursion import Outlook, Rules, backward

_SETTLED = 1e-6  # a round of aiming that gains less than this share is the last


@dataclass(frozen=True, eq=False, repr=False)
class Side:
    """The bounds (2, L + 1, n, n), their lines (2, L, 2) and spectra (L, 2), and the gains.

    With `envelopes` the lines and spectra are NaN. With fees or noise the bounds are in (x, 1).
    """

    bounds: Array
    lines: Array
    spectrum: Array
    K: Array
    W: Array
    envelopes: tuple[EnvelopeRecord, ...] | None = None


def line_side(
    rules: Rules, above: bool, moments: Array | None = None, progress: Progress | None = None
) -> Side:
    """`moments` are (L, 2, n, n): the state's second moments, at which the lines are aimed."""
    try:
        return _line_side(rules, above, moments, progress, flat=False)
    except NumericalError:
        if above or not rules.is_free(0):
            raise
    # A chord dips below zero, and in an unstable mode that costs nothing the dip grows until a
    # free defender gains without limit. The line 0 has no dip.
    return _line_side(rules, above, moments, progress, flat=True)


def _line_side(
    rules: Rules, above: bool, moments: Array | None, progress: Progress | None, flat: bool
) -> Side:
    def step(outlook: Outlook) -> LineStep:
        return line_step(outlook, None if moments is None else moments[outlook.stage.k], flat)

    game, L, n = rules.game, rules.game.horizon, rules.game.n
    shapes = (2, L + 1, n, n), (2, L, 2), (L, 2), (L, game.m, n), (L, game.p, n)
    bounds, lines, spectrum, K, W = map(np.empty, shapes)
    side = Side(bounds, lines, spectrum, K, W)
    side.bounds[:, L] = game.terminal
    for outlook, found in backward(rules, above, step, progress=progress):
        k = outlook.stage.k
        side.bounds[:, k], side.lines[:, k] = found.bounds[:, 0], found.lines
        side.spectrum[k] = found.spectrum
        side.K[k], side.W[k] = (entry.branch.gain[0] for entry in outlook.entries)
    return side


def aimed_side(
    rules: Rules, above: bool, aim: Array, rounds: int, progress: Progress | None
) -> Side:
    def moments_of(side: Side, start: Array) -> Array:
        moments = np.empty((rules.game.horizon, *start.shape))
        for k in range(len(moments)):
            start = start / (start.trace(axis1=1, axis2=2).sum() + 1e-300)
            moments[k] = unit_trace(start)
            start = push(Loop(rules.game.stage(k), side.K[k], side.W[k]), side.lines[:, k], start)
        return moments

    return best_aim(
        lambda aims: line_side(rules, above, aims, progress), moments_of, above, aim, rounds
    )


def best_aim(
    run: Callable[[Array | None], Side],
    moments_of: Callable[[Side, Array], Array],
    above: bool,
    aim: Array,
    rounds: int,
) -> Side:
    """Push the second moment `aim` forward, aim the lines at where it goes, and keep the best."""
    best = latest = run(None)
    if not aim.any() or len(aim) == 1:
        return best
    sign = 1 if above else -1

    def values(side: Side) -> Array:
        return mean_values(side.bounds[:, 0], aim)

    moments = None
    for _ in range(rounds):
        with np.errstate(all="ignore"):
            # Each α counts relative to its own value.
            weights = np.nan_to_num(1 / np.abs(values(best)), posinf=0)
            fresh = np.nan_to_num(moments_of(latest, weights[:, None, None] * aim))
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


def mean_values(bounds: Array, moment: Array) -> Array:
    """tr(UΣ) for each bound U, which may be infinite."""
    return np.where(bounds[:, 0, 0] == np.inf, np.inf, (bounds * moment).sum((1, 2)))


def push(loop: Loop, lines: Array, moments: Array) -> Array:
    """The next stage's second moments. A line's slope is the probability of changing hands."""
    p, q = np.nan_to_num(np.abs(lines[:, 1]))
    held, lost = (1 - p) * moments[0] + q * moments[1], p * moments[0] + (1 - q) * moments[1]
    lost *= np.isfinite(lines).all()
    return np.array([congruence(A.T, S) for A, S in zip(loop.dynamics, (held, lost), strict=True)])


def unit_trace(moments: Array) -> Array:
    return moments / (moments.trace(axis1=1, axis2=2)[:, None, None] + 1e-300)
