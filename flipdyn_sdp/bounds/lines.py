"""Lines c0 + c1·r on one side of Theorem 1's h, over an interval of r.

Everything is stated for premium(r, p, q), which is 0 up to r = p and concave from there on.
"""

import math

from ..game.algebra import EPS, UNDERFLOW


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
