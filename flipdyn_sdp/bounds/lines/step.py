"""The cheap step: a line c0 + c1·r on one side of Theorem 1's h, over Δ's spectrum.

The lines are stated for premium(r, p, q), which is 0 up to r = p and concave from there on.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import NumericalError, overflow
from ...game.algebra import EPS, UNDERFLOW
from ...game.riccati import Reply
from ..graph.nodes import Controls
from ..rounding import node_matrix
from ..rules import Rules, Side


@dataclass(frozen=True, eq=False, repr=False)
class LineStep:
    """`bounds` is (2, 1, n, n). Where V1's is infinite, the lines and the spectrum are NaN."""

    bounds: Array
    lines: Array
    spectrum: Array


def line_step(
    rules: Rules, k: int, controls: list[Controls], moments: Array | None, flat: bool
) -> LineStep:
    """Each α's line is tightest for that α's second moment, or else at Δ's mean eigenvalue.

    `flat` takes the line 0 below h0.
    """
    stage, (held, lost), side = rules.stage(k), controls, controls[0].side

    def under_line(alpha: int, c0: float, c1: float) -> Array:
        """Cα + Tα + c0·I + c1·Δ, as a weighted mean of T0 and T1, which do not cancel then."""
        own, other, switch = controls[alpha], controls[1 - alpha], abs(c1)
        future = (1 - switch) * own.T + switch * other.T
        error = (1 - switch) * own.error + switch * other.error
        return node_matrix(rules, k, side, alpha, future, error, c0)

    if held.useless[0]:
        raise NumericalError(
            f"stage {k}: rounding hides the defender's best input. Either B'P0B is far above "
            "M, or an unstable mode costs nothing. Raise M, remove redundant inputs, give every "
            "state some weight in G0, or give your own K.",
            k,
        )
    if lost.useless[0] and side == Side.LOWER:
        raise overflow(k, "the bounds")
    if lost.useless[0] or lost.unbounded[0]:  # the defender guards at every state: h0 = d
        bound = _finite(k, node_matrix(rules, k, side, 0, held.T, held.error, stage.d))
        bounds = np.array([bound, np.full_like(bound, np.inf)])
        return LineStep(bounds, np.full((2, 2), np.nan), np.full(2, np.nan))

    delta = _finite(k, lost.T[0] - held.T[0])
    low, mean, high = spectral_range(delta, (held.error + lost.error).max())
    spectrum, lines = _finite(k, np.array([low, high])), np.empty((2, 2))
    for alpha in (0, 1):
        r = mean
        if moments is not None and (mass := moments[alpha].trace()) > 0:
            r = min(max(np.vdot(delta, moments[alpha]) / mass, low), high)
        ends = float(low), float(r), float(high)
        lines[alpha] = enclosing_line(alpha, side == Side.UPPER, stage.a, stage.d, *ends)
    bounds = np.array([under_line(alpha, *lines[alpha]) for alpha in (0, 1)])
    if flat or (side == Side.LOWER and _is_exploitable(rules, k, bounds[0])):
        lines[0], bounds[0] = 0.0, under_line(0, 0.0, 0.0)
    return LineStep(_finite(k, bounds), lines, spectrum)


def spectral_range(delta: Array, error: Any) -> tuple[Any, Any, Any]:
    """A floor, the mean and a ceiling for the eigenvalues of Δ, or of each Δ in a stack."""
    values, n = np.linalg.eigvalsh(delta), delta.shape[-1]
    least, greatest = values[..., 0], values[..., -1]
    # Wide enough to cover rounding, and for the checker's own factorisation to succeed.
    margin = error + (8 * n + 16) * EPS * np.maximum(-least, greatest) + UNDERFLOW
    margin += 4 * n * (n + 2) * EPS * (greatest - least)
    return least - margin, (values / n).sum(axis=-1), greatest + margin


def _is_exploitable(rules: Rules, k: int, bound: Array) -> bool:
    """A chord is negative below its kink, which a free defender could exploit without limit."""
    if rules.K is not None or k == 0:
        return False
    return not Reply(rules.game.stage(k - 1), 0, 2 * bound).is_bounded.all()


def _finite(k: int, array: Array) -> Array:
    if not np.isfinite(array).all():
        raise overflow(k, "the bounds")
    return array


def enclosing_line(
    alpha: int, above: bool, a: float, d: float, low: float, mean: float, high: float
) -> tuple[float, float]:
    """The line above (or below) hα on [low, high] that is tightest at `mean`."""
    if alpha == 0:
        return _line(above, a, d, low, mean, high)
    intercept, slope = _line(not above, d, a, low, mean, high)
    return 0.0 - intercept, 0.0 - slope


def _line(
    above: bool, p: float, q: float, low: float, mean: float, high: float
) -> tuple[float, float]:
    if high <= p or q == 0 or (not above and mean <= p):
        return 0.0, 0.0
    slope = _upper_slope(p, q, low, mean, high) if above else _chord(p, q, max(low, p), high)
    slope = min(max(slope, 0.0), 1.0)
    # The intercept comes from the slope as rounded, so an inexact slope costs tightness only.
    tangent = math.sqrt(p) * math.sqrt(q) / math.sqrt(slope) if slope else high
    points = [min(max(r, low), high) for r in (low, high, p, q, tangent)]
    sign = 1 if above else -1
    offset = max(
        sign * (_premium(r, p, q) - slope * r) + 8 * EPS * (min(q, r) * (r > p) + slope * abs(r))
        for r in points
    )
    return sign * (offset + UNDERFLOW), slope


def _upper_slope(p: float, q: float, low: float, mean: float, high: float) -> float:
    if low < p:
        # The concave envelope starts with the chord from (low, 0) that just touches the curve.
        touch = min(max(p + math.sqrt(p) * math.sqrt(p - low), q), high)
        if mean <= touch:
            return _chord(p, q, low, touch)
    return 1.0 if mean <= q else (p / mean) * (q / mean)


def _chord(p: float, q: float, left: float, right: float) -> float:
    if left >= max(p, q) and left > 0:
        return (p / left) * (q / right)
    if right <= left:
        return 0.0
    return (_premium(right, p, q) - _premium(left, p, q)) / (right - left)


def _premium(r: float, p: float, q: float) -> float:
    # `takeover.premium` for one float, at a fiftieth of the cost.
    return q * (1 - p / r) if r > max(p, q) else max(r - p, 0.0)
