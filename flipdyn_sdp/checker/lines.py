"""Theorem 1's stage game, and the lines that stand in for its h.

Everything here takes floats, and returns floats that are rounded up (sign +1) or down (sign −1).
"""

from typing import Any

import numpy as np

from .._types import Array
from .arithmetic import Arithmetic


def stage_value(exact: Arithmetic, sign: int, alpha: Any, v0: Any, v1: Any, a: Any, d: Any) -> Any:
    """The value of the takeover game on the next-stage values v0 and v1, where v1 may be +∞.

    It never falls when v0, v1 or d grows, or when a shrinks. With the lead v1 − v0,

        α = 0:   max(v0, min(v1 − a, v0 + d − ad/max(lead, d)))
        α = 1:   min(v1, max(v0 + d, v1 − a + ad/max(lead, a)))
    """
    lead = exact(v1) - v0
    guarded, seized = exact(v0) + d, exact(v1) - a

    def relief(floor: Array, lead: Array) -> Any:
        stake = np.clip(lead, floor, np.inf)
        share = exact(floor) / np.where(stake > 0, np.minimum(stake, np.finfo(float).max), 1.0)
        return exact.between(np.where(np.isinf(stake), 0.0, share.lower()), share.upper())

    contested = (guarded - relief(d, lead.bound(sign)) * a).bound(sign)
    held = np.maximum(v0, np.minimum(seized.bound(sign), contested))
    contested = (seized + relief(a, lead.bound(-sign)) * d).bound(sign)
    lost = np.minimum(v1, np.maximum(guarded.bound(sign), contested))
    unbounded = np.where(alpha, np.inf, guarded.bound(sign))
    return np.where(v1 == np.inf, unbounded, np.where(alpha, lost, held))


def intercept(
    exact: Arithmetic, sign: int, alpha: Any, a: Any, d: Any, slope: Array, low: Array, high: Array
) -> Array:
    """A c0 that puts c0 + slope·r above (+1) or below (−1) hα, for every r in [low, high]."""
    # Between the kinks, h − slope·r has its extremes at the ends or at a point of tangency.
    r = np.array([low, high, np.clip(a, low, high), np.clip(d, low, high)])
    h = stage_value(exact, sign, alpha, np.where(alpha, -r, 0.0), np.where(alpha, 0.0, r), a, d)
    extreme = (sign * (exact(h) - exact(r) * slope).bound(sign)).max(axis=0)

    # Only a line above h0, or below h1, can touch the curved piece, at r = √(ad/|slope|).
    own, rival = np.where(alpha, a, d), np.where(alpha, d, a)
    steepness = np.where(alpha, -slope, slope)
    curved = (np.where(alpha, -sign, sign) > 0) & (steepness > 0)
    s, root = exact(a).sqrt() * exact(d).sqrt(), exact(np.where(curved, steepness, 1.0)).sqrt()
    touch = s / root
    start = np.maximum(low, np.maximum(a, d))
    curved &= (start < high) & (start < touch.upper()) & (touch.lower() < high)
    extreme = np.maximum(extreme, np.where(curved, (own - 2 * s * root).upper(), -np.inf))

    # Rounding would lose the exact tie of h with the line 0. h0 is never below it, nor h1 above.
    flat = (slope == 0) & ((high <= rival) | (own == 0) | (np.where(alpha, sign, -sign) > 0))
    extreme = np.where(flat, np.minimum(extreme, 0.0), extreme)
    return sign * np.where(low <= high, extreme, np.inf)
