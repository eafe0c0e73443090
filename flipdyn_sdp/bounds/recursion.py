"""Quadratic lower and upper bounds on the value, for any gains and in every regime."""

import numpy as np

from .._types import Array, Progress
from ..errors import overflow
from ..model.loop import EPS, UNDERFLOW, Loop
from ..model.policy import Policy, as_policy
from .lines import enclosing_line
from .result import Bounds


def certify(policy: Policy, *, progress: Progress | None = None) -> Bounds:
    """Matrices with xᵀ·lower[α, k]·x ≤ Vα(k, x) ≤ xᵀ·upper[α, k]·x for every x.

    V is Theorem 1's value under the gains of `policy`, a solution or a user's own. Each step is
    padded outward by a bound on its rounding error, so that `verify` can prove it.
    """
    policy = as_policy(policy)
    L, n = policy.game.horizon, policy.game.n
    matrices = np.empty((2, 2, L + 1, n, n))  # [lower or upper, alpha, k]
    lines, spectra = np.empty((2, 2, L, 2)), np.empty((2, L, 2))
    matrices[:, 0, L], matrices[:, 1, L] = policy.game.terminal
    for k in reversed(range(L)):
        loop = policy.loop(k)
        for side in (0, 1):
            with np.errstate(all="ignore"):
                lines[side, :, k], spectra[side, k] = _step(
                    loop, matrices[side, :, k + 1], bool(side), out=matrices[side, :, k]
                )
        if progress:
            progress()
    return Bounds(policy, matrices[0], matrices[1], lines[0], lines[1], spectra[0], spectra[1])


def as_bounds(result: Bounds | Policy) -> Bounds:
    """The bounds themselves, or those of a policy."""
    return result if isinstance(result, Bounds) else certify(result)


def _step(
    loop: Loop, following: Array, above: bool, out: Array
) -> tuple[list[tuple[float, float]], tuple[float, float]]:
    """Theorem 1 on the `following` bounds, with each h replaced by a line."""
    stage, n = loop.stage, len(loop.stage.E)
    T = loop.pull_back(following[0], following[1])
    errors = [loop.rounding(alpha, following[alpha]) for alpha in (0, 1)]
    delta = T[1] - T[0]
    if not np.isfinite(delta).all():
        raise overflow(stage.k, "the bounds")
    values = np.linalg.eigvalsh(delta)
    # Wide enough to cover rounding, and for the checker's own factorisation to succeed.
    room = (errors[0] + errors[1]).max() + (8 * n + 16) * EPS * np.abs(values).max() + UNDERFLOW
    room += 4 * n * (n + 2) * EPS * (values[-1] - values[0])
    low, mean, high = float(values[0] - room), float((values / n).sum()), float(values[-1] + room)

    lines = [enclosing_line(alpha, above, stage.a, stage.d, low, mean, high) for alpha in (0, 1)]
    for alpha, (intercept, slope) in enumerate(lines):
        # Tα + slope·Δ, as a convex combination: no cancellation between T0 and T1.
        own, other = 1 - abs(slope), abs(slope)
        out[alpha] = loop.costs[alpha] + own * T[alpha] + other * T[1 - alpha]
        error = loop.cost_rounding(alpha) + own * errors[alpha] + other * errors[1 - alpha]
        pad = 2 * error + 4 * EPS * abs(intercept) + UNDERFLOW
        out[alpha].flat[:: n + 1] += intercept + (pad if above else -pad)
    if not (np.isfinite(out).all() and np.isfinite([low, high]).all()):
        raise overflow(stage.k, "the bounds")
    return lines, (low, high)
