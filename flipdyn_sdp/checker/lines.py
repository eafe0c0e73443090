"""Theorem 1's stage game, and the lines that stand in for its h.

Everything here takes floats, and returns floats that are rounded up (sign +1) or down (sign −1).
"""

from typing import Any

import numpy as np

from .._types import Array
from .arithmetic import Arithmetic, Ball

_LARGEST = np.finfo(float).max


def stage_value(exact: Arithmetic, sign: int, alpha: Any, v0: Any, v1: Any, a: Any, d: Any) -> Any:
    """The value of the takeover game on the next-stage values v0 and v1, where v1 may be +∞.

    It never falls when v0, v1 or d grows, or when a shrinks. With the lead v1 − v0,

        α = 0:   max(v0, min(v1 − a, v0 + d − ad/max(lead, d)))
        α = 1:   min(v1, max(v0 + d, v1 − a + ad/max(lead, a)))
    """
    lead = exact(v1) - v0
    guarded, seized = exact(v0) + d, exact(v1) - a
    # The first formula rises with the lead and the second falls, so they take opposite ends of it.
    contested0 = guarded - _share(exact, d, lead.bound(sign)) * a
    contested1 = seized + _share(exact, a, lead.bound(-sign)) * d
    guarded_end = guarded.bound(sign)
    held = np.maximum(v0, np.minimum(seized.bound(sign), contested0.bound(sign)))
    lost = np.minimum(v1, np.maximum(guarded_end, contested1.bound(sign)))
    unbounded = v1 == np.inf  # the defender then always guards, and a plant that is lost costs +∞
    return np.where(alpha, np.where(unbounded, v1, lost), np.where(unbounded, guarded_end, held))


def _share(exact: Arithmetic, price: Any, lead: Array) -> Ball:
    """price/max(lead, price), or 0 where both are 0. An infinite lead may be an overflow."""
    stake = np.maximum(lead, price)
    share = exact(price) / np.where(stake > 0, np.minimum(stake, _LARGEST), 1.0)
    if not (overflowed := np.isinf(stake)).any():
        return share
    return exact.between(np.where(overflowed, 0.0, share.lower()), share.upper())


def intercept(
    exact: Arithmetic, sign: int, alpha: Any, a: Any, d: Any, slope: Array, low: Array, high: Array
) -> Array:
    """A c0 that puts c0 + slope·r above (+1) or below (−1) hα, for every r in [low, high].

    h − slope·r has its extremes at the ends, at the kinks a and d, or where the line touches the
    curved piece. That piece is concave in h0 and convex in h1, so only a line above h0 or below h1
    can touch it. A flat line's exact tie with h = 0 is kept apart, since rounding would lose it.
    """
    r = np.array([low, high, np.clip(a, low, high), np.clip(d, low, high)])
    h = stage_value(exact, sign, alpha, np.where(alpha, -r, 0.0), np.where(alpha, 0.0, r), a, d)
    at_corners = exact(h) - exact(r) * slope
    if sign > 0:
        c0 = at_corners.upper().max(axis=0)
        touches, least = _least_on_curve(exact, a, d, slope, low, high)
        c0 = np.where((alpha == 0) & touches, np.maximum(c0, (d - least).upper()), c0)
        h_is_not_positive = (alpha == 1) | (high <= a) | (d == 0)
        c0 = np.where((slope == 0) & h_is_not_positive, np.minimum(c0, 0.0), c0)
        return np.where(low <= high, c0, np.inf)
    c0 = at_corners.lower().min(axis=0)
    touches, least = _least_on_curve(exact, a, d, -slope, low, high)
    c0 = np.where((alpha == 1) & touches, np.minimum(c0, (least - a).lower()), c0)
    h_is_not_negative = (alpha == 0) | (high <= d) | (a == 0)
    c0 = np.where((slope == 0) & h_is_not_negative, np.maximum(c0, 0.0), c0)
    return np.where(low <= high, c0, -np.inf)


def _least_on_curve(
    exact: Arithmetic, a: Any, d: Any, c: Array, low: Array, high: Array
) -> tuple[Array, Ball]:
    """ad/r + c·r is least at r = √(ad/c): whether that may be on the curve, and the value."""
    s, root = exact(a).sqrt() * exact(d).sqrt(), exact(np.where(c > 0, c, 1.0)).sqrt()
    r, start = s / root, np.maximum(low, np.maximum(a, d))
    return (c > 0) & (start < high) & (start < r.upper()) & (r.lower() < high), 2 * s * root
