"""One side's lines over the whole horizon, which may be aimed at a state."""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Progress
from ...errors import NumericalError, numerics
from ...game.algebra import UNDERFLOW, congruence
from ...game.loop import Loop
from ..graph.backward import control_onto
from ..graph.goals import mean_values
from ..rules import Rules, Side
from ..settings import LINES_SETTLED
from .step import line_step


class Lines(NamedTuple):
    """The bounds (2, L + 1, n, n), their lines (2, L, 2) and spectra (L, 2), and the gains."""

    forms: Array
    lines: Array
    spectrum: Array
    K: Array
    W: Array


def aimed_lines(
    rules: Rules, side: Side, aim: Array, rounds: int, progress: Progress | None
) -> Lines:
    """Push the second moment `aim` forward, aim the lines at where it goes, and keep the best."""
    best = latest = _lines(rules, side, None, progress)
    moments = None
    for _ in range(rounds if aim.any() and len(aim) > 1 else 0):
        with np.errstate(all="ignore"):
            values = mean_values(best.forms[:, 0], aim)
            weights = np.nan_to_num(1 / np.abs(values), posinf=0)  # each α relative to its value
            fresh = np.nan_to_num(_moments(rules, latest, weights[:, None, None] * aim))
            moments = fresh if moments is None else (moments + 2 * fresh) / 3  # damps a see-saw
            try:
                latest = _lines(rules, side, moments, progress)
            except NumericalError:
                break
            change = np.nan_to_num(values - mean_values(latest.forms[:, 0], aim))
            gain = side.sign * np.nansum(change * (weights + UNDERFLOW))
        best = latest if gain > 0 else best
        if abs(gain) < LINES_SETTLED:
            break
    return best


def _lines(
    rules: Rules, side: Side, moments: Array | None, progress: Progress | None, flat: bool = False
) -> Lines:
    """`moments` are (L, 2, n, n): the state's second moments, at which the lines are aimed."""
    game, L, n = rules.game, rules.game.horizon, rules.game.n
    shapes = (2, L + 1, n, n), (2, L, 2), (L, 2), (L, game.m, n), (L, game.p, n)
    found = Lines(*map(np.empty, shapes))
    found.forms[:, L] = game.terminal
    try:
        for k in reversed(range(L)):
            with numerics(k):
                controls = [control_onto(rules, k, side, i, found.forms[i, k + 1]) for i in (0, 1)]
                step = line_step(rules, k, controls, None if moments is None else moments[k], flat)
            found.forms[:, k], found.lines[:, k] = step.bounds[:, 0], step.lines
            found.spectrum[k], found.K[k], found.W[k] = (
                step.spectrum,
                *(c.gains[0] for c in controls),
            )
            if progress:
                progress()
    except NumericalError:
        if flat or side == Side.UPPER or not rules.is_free(0):
            raise
        # A chord dips below zero, and in an unstable mode that costs nothing the dip grows until a
        # free defender gains without limit. The line 0 has no dip.
        return _lines(rules, side, moments, progress, flat=True)
    return found


def _moments(rules: Rules, found: Lines, present: Array) -> Array:
    """Each stage's, at unit trace. A line's slope is the probability of changing hands."""
    moments = np.empty((rules.game.horizon, *present.shape))
    for k in range(len(moments)):
        present = present / (present.trace(axis1=1, axis2=2).sum() + UNDERFLOW)
        moments[k] = present / (present.trace(axis1=1, axis2=2)[:, None, None] + UNDERFLOW)
        p, q = np.nan_to_num(np.abs(found.lines[:, k, 1]))
        held, lost = (1 - p) * present[0] + q * present[1], p * present[0] + (1 - q) * present[1]
        loops = Loop(rules.game.stage(k), found.K[k], found.W[k]).dynamics
        lost *= np.isfinite(found.lines[:, k]).all()
        present = np.array([congruence(loops[0].T, held), congruence(loops[1].T, lost)])
    return moments
