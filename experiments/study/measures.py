"""What the study measures in one game."""

from typing import NamedTuple

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.bounds.claims import Claim
from flipdyn_sdp.bounds.headline import Headline, headline
from flipdyn_sdp.errors import collect_warnings

_BUDGET = 400_000  # of which `headline` gives each ratio a twentieth


class Gaps(NamedTuple):
    """At k = 0, and for the worse α."""

    mixed_share: float
    width: float  # the greatest η gap
    eta_gap: float  # summed over the mixed stages
    error_lower: float  # the P̄ error is proved to lie between these two
    error_upper: float
    bound_gap: float


def measure(solution: fd.Solution) -> Gaps:
    bounds = fd.certify(solution)
    found = proved_headline(bounds)
    return Gaps(
        mixed_share(solution),
        float(np.nan_to_num(solution.width).max()),
        float(np.nansum(solution.gap)),
        *np.max([found.pbar_error(alpha) for alpha in (0, 1)], axis=0).tolist(),
        max(bounds.gap(0), bounds.gap(1)),
    )


def proved_headline(bounds: fd.Bounds) -> Headline:
    found = headline(bounds, 1e-4, extremes=True, budget=_BUDGET)
    prove(bounds, found.claims)
    return found


def shortfall(solution: fd.Solution) -> fd.Interval:
    """Around the greatest V − xᵀP̄x over unit states, for the worse α, or 0 if that is negative.

    With R = P̄ + e·I, a ratio V/xᵀRx of at most γ gives V − xᵀP̄x ≤ (γ − 1)·λmax R + e. Each
    round takes for e the shortfall at the state that attained the last ratio.
    """
    bounds, claims, ends = fd.certify(solution), [], []
    for alpha in (0, 1):
        P, lower, upper = solution.P[alpha, 0], 0.0, np.inf
        for _ in range(3):
            R = P + lower * np.eye(len(P))
            with collect_warnings():
                claims.append(ratio := bounds.extreme("max", alpha, 3e-4, R, budget=15_000))
            upper = min(upper, lower + max(ratio.upper - 1, 0) * np.linalg.eigvalsh(R)[-1])
            lower += max(ratio.lower - 1, 0) * (ratio.x @ R @ ratio.x)
        ends.append((lower, upper))
    prove(bounds, claims)
    return fd.Interval(*np.max(ends, axis=0).tolist())


def mixed_share(solution: fd.Solution) -> float:
    return solution.regime.count(fd.Regime.MIXED) / solution.game.horizon


def growth(solution: fd.Solution) -> Array:
    """The most that each stage can multiply xᵀx by, whoever holds the plant."""
    loops = [solution.loop(k).dynamics for k in range(solution.game.horizon)]
    return np.linalg.matrix_norm(np.array(loops), ord=2).max(axis=1) ** 2


def weighted_gap(solution: fd.Solution) -> float:
    """The scaled gaps, each times the growth before it: a bound if no stage is split."""
    weights = np.concatenate([[1.0], growth(solution)[:-1].cumprod()])
    return float(np.nansum(solution.gap * weights))


def prove(bounds: fd.Bounds, claims: list[Claim]) -> None:
    if not (report := fd.verify(bounds.with_claims(*claims))):
        raise SystemExit(str(report))
