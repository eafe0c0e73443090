"""Quadratic forms above and below the takeover game, for a stack of Δ.

P is the challenger's price and Q the holder's. With p, q and δ the forms of P, Q and Δ at a state,
the threat of a takeover costs the holder

    φ = q − pq/δ  if δ > max(p, q),      max(δ − p, 0)  otherwise.

`checker.envelopes` has the LMIs. Each form keeps room for its rounding, or else is NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._types import Array
from ...game.algebra import (
    EPS,
    UNDERFLOW,
    are_definite,
    bordered,
    finite_part,
    is_definite,
    plus_diagonal,
    row_sums,
)
from ...game.game import Stage
from .aims import Aims, factorisation_room

_RATE_STEPS, _RATE_RTOL = 12, 0.05
_SURE = 10  # a holder's price this far above Δ and the challenger's counts as out of reach
_FILLING = 1e-16  # of the other price, where one has a row of zeros
_LEAST_CAP = 1e-8  # where a takeover is free; any cap above the true one is valid
_LEAST_CURVATURE = 1e-6  # of a solver's Δ + Λ, as a share of the dearer price


class Prices:
    """P and Q at one stage. `slack` on the diagonal makes them definite, unless they are plain."""

    def __init__(self, stage: Stage, alpha: int) -> None:
        self.P, self.Q = stage.prices[::-1] if alpha else stage.prices
        self.plain, self.slack = stage.has_plain_prices, np.zeros(len(self.P))
        if not self.plain:
            self.slack = _slack(self.P, self.Q) + _slack(self.Q, self.P)
            self.P, self.Q = (plus_diagonal(X, self.slack) for X in (self.P, self.Q))

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """F and G, with FFᵀ just under P and GGᵀ just under Q."""
        both = np.array([self.P, self.Q])
        F, G = np.linalg.cholesky(
            plus_diagonal(both, -2 * factorisation_room(both, 2 * len(self.P)))
        )
        return F, G

    def coupling(self, contraction: Array) -> Array:
        """A Z with [[P, Z], [Zᵀ, Q]] ⪰ 0, whose form is therefore at most √(pq)."""
        F, G = self.factors
        return F @ contraction @ G.T * (1 - 8 * len(F) * EPS)


@dataclass(frozen=True, eq=False, repr=False)
class Forms:
    """A stack of S, with the multipliers that prove it.

    Attributes:
        weights: λ. Above, the weight of Δ − P beside the tangent. Below, the factor on the form.
        rates: η above, and τ below.
        caps: below, the greatest η that the form must cover.
        couplings: Z above, which plain prices do not need, and Y below.
    """

    S: Array
    weights: Array
    rates: Array
    caps: Array
    couplings: Array | None

    def even(self) -> Forms:
        """The mean of these forms in (x, 1) and in (−x, 1). The LMIs are convex, so they hold."""
        mask = bordered(np.ones((self.S.shape[-1] - 1,) * 2), 1.0)
        couplings = None if self.couplings is None else self.couplings * mask
        return replace(self, S=self.S * mask, couplings=couplings)


def above(
    delta: Array, error: Array, prices: Prices, aims: Aims, near: Forms | None = None
) -> Forms:
    """The lower in trace of (Δ − P)₊ and (Q − η(Z + Zᵀ) + η²Δ)₊. Δ is within ±diag(error).

    `near` is a solver's answer, which is then raised only until it holds.
    """
    P, Q, count = prices.P, prices.Q, len(delta)
    Z = near.couplings if near else None
    Z = _geometric_mean(prices, aims) if Z is None and not prices.plain else Z
    mean = np.sqrt(P) * np.sqrt(Q) if Z is None else Z / 2 + Z.mT / 2
    delta = plus_diagonal(delta, 3 * error + 16 * EPS * row_sums(delta))

    def tangent(eta: Array) -> Array:
        return Q - 2 * eta[:, None, None] * mean + eta[:, None, None] * (eta[:, None, None] * delta)

    sure, basis = _positive_directions(delta - P, aims)
    eta, contested = _best_rate(tangent, mean, delta, basis, aims)
    is_sure = sure <= contested
    eta = np.where(is_sure, 0.0, eta)
    weights, eta = (near.weights, near.rates) if near else (1.0 * is_sure, eta)
    terms = weights[:, None] * row_sums(P) + (1 - weights[:, None]) * row_sums(Q)
    terms += 2 * eta[:, None] * (row_sums(mean) if Z is None else row_sums(Z) + row_sums(Z.mT))
    X = weights[:, None, None] * (delta - P) + (1 - weights[:, None, None]) * tangent(eta)
    S = _covering(plus_diagonal(X, 32 * EPS * terms), aims, near.S if near else None)
    return Forms(plus_diagonal(S, 16 * EPS * row_sums(S)), weights, eta, np.zeros(count), Z)


def below(
    delta: Array, error: Array, prices: Prices, aims: Aims, near: Forms | None = None
) -> Forms:
    """The form for λ = 1. It is S₁ = Q − Yᵀ(Δ + Λ)⁻¹Y, lowered until it is under Δ − P too.

    `near` is a solver's answer, which is then lowered only until it holds.
    """
    P, Q, (count, n, _) = prices.P, prices.Q, delta.shape
    tau = near.rates if near else _best_ratio(delta, prices, aims)
    cap, R = arithmetic_mean(prices, tau)
    scale = cap[:, None, None]
    delta = plus_diagonal(
        delta, -3 * error - 16 * EPS * row_sums(delta) - 2 * factorisation_room(delta, 2 * n)
    )
    if near and (given := near.couplings) is not None:
        lift = _covering(
            _LEAST_CURVATURE * R / scale - delta, aims, (given + given.mT - 2 * R) / scale
        )
        Y = R + scale * lift / 2 + (given - given.mT) / 2
    else:
        lift = 2 * aims.positive_part(R / scale - delta)  # Λ
        Y = R + scale * lift / 2
        Y = Y + _best_skew(delta + lift, 2 * Y, aims)

    # The checker finds Λ from Y, to within this.
    blur = 16 * EPS * (row_sums(Y) + row_sums(Y.mT) + row_sums(R)) / cap[:, None]
    spare = 2 * blur + factorisation_room(lift)
    Y = plus_diagonal(Y, cap[:, None] * spare / 2)
    curvature = plus_diagonal(delta + lift, -2 * factorisation_room(lift, 2 * n))
    usable = are_definite(curvature)[:, None, None]
    root = np.linalg.solve(np.linalg.cholesky(np.where(usable, curvature, np.eye(n))), Y)
    relief = np.where(usable, root.mT @ root, np.nan)
    relief = relief / 2 + relief.mT / 2
    room = 2 * factorisation_room(relief, 2 * n) + 32 * EPS * (row_sums(relief) + row_sums(Q))
    contested = Q - plus_diagonal(relief, room)

    excess = plus_diagonal(contested - delta + P, 32 * EPS * (row_sums(contested) + row_sums(P)))
    excess = _covering(excess, aims, contested - near.S if near else None)
    S = contested - plus_diagonal(
        excess, factorisation_room(excess, 2 * n) + 32 * EPS * row_sums(excess)
    )
    return Forms(S, np.ones(count), tau, cap, Y)


def _best_rate(
    tangent: Callable[[Array], Array], mean: Array, delta: Array, basis: Array, aims: Aims
) -> tuple[Array, Array]:
    """The η whose tangent has the least positive part, and that part's trace.

    Each guess is the best for the directions in which the last form was positive. That usually
    settles at once, and bisection takes over where it swings.
    """

    def guess() -> Array:
        return np.maximum(finite_part(_trace(mean, basis) / _trace(delta, basis)), 0)

    eta = best = guess()
    least, low, high = np.full(len(eta), np.inf), np.zeros(len(eta)), np.full(len(eta), np.inf)
    for count in range(_RATE_STEPS):
        trace, basis = _positive_directions(tangent(eta), aims)
        best, least = np.where(trace < least, eta, best), np.fmin(trace, least)
        fresh = np.where(trace > 0, guess(), eta)
        low, high = np.where(fresh > eta, eta, low), np.where(fresh < eta, eta, high)
        is_near = (np.abs(fresh - eta) <= _RATE_RTOL * eta) | (high - low <= _RATE_RTOL * low)
        if (count and is_near.all()) or (fresh == eta).all():
            break
        middle = np.where(low > 0, np.sqrt(low * high), high / 30)
        eta = np.where(is_near | ((low * 1.1 < fresh) & (fresh * 1.1 < high)), fresh, middle)
        eta = np.where(np.isfinite(eta), eta, fresh)
    return best, least


def _positive_directions(X: Array, aims: Aims) -> tuple[Array, Array]:
    """The trace of X's positive part, and the part of the aim on which X is positive."""
    if len(X) == 1 and are_definite(X)[0]:
        return aims.trace(X), aims.basis
    values, vectors = aims.spectrum(X)
    return np.maximum(values, 0).sum(axis=1), aims.basis @ (vectors * (values > 0)[:, None])


def _trace(X: Array, basis: Array) -> Array:
    return ((X @ basis) * basis).sum(axis=(1, 2))


def _covering(X: Array, aims: Aims, guess: Array | None) -> Array:
    """A form above both X and 0: the least at the aim, or the least that is above `guess` too."""
    if guess is None:
        return aims.positive_part(X)
    base = aims.positive_part(guess)
    cover = base + aims.positive_part(X - base)
    return plus_diagonal(
        cover, factorisation_room(cover) + 4 * EPS * (row_sums(X) + row_sums(base))
    )


def _best_skew(curvature: Array, target: Array, aims: Aims) -> Array:
    """The skew part of Y = (Δ + Λ)X, where X solves the Lyapunov equation Y + Yᵀ = target.

    That X is the paper's η, as a matrix. Any skew part is valid, so its rounding does not matter.
    """
    values, vectors = aims.spectrum(curvature)
    values = np.maximum(values, EPS * values[:, -1:]) + UNDERFLOW
    ratios = (values[:, :, None] - values[:, None]) / (values[:, :, None] + values[:, None])
    basis, inverse = aims.basis @ vectors, vectors.mT @ aims.inverse
    skew = inverse.mT @ (ratios * (basis.mT @ target @ basis)) @ inverse
    return (skew - skew.mT) / 4


def _best_ratio(delta: Array, prices: Prices, aims: Aims) -> Array:
    """The τ at which R is least, or a smaller one where the holder's price is far above Δ.

    The takeover is then sure, and a large τ would only sink the form wherever Δ is small.
    """
    if prices.plain:
        return np.ones(len(aims.basis))
    p, q, lead = map(aims.trace, (prices.P, prices.Q, delta))
    tau = np.sqrt(np.minimum(q, _SURE * np.maximum(lead, p)) / p)
    return np.clip(np.nan_to_num(tau, nan=1.0), _LEAST_CAP, 1 / _LEAST_CAP)


def arithmetic_mean(prices: Prices, tau: Array) -> tuple[Array, Array]:
    """The cap, and R, whose form is at least √(pq) and at most cap·max(p, q)."""
    P, Q, ones = prices.P, prices.Q, np.ones(len(tau))
    if prices.plain:
        cheap, dear = sorted((P[0, 0], Q[0, 0]))
        cap = max(math.sqrt(cheap / dear) * (1 + 4 * EPS), _LEAST_CAP) if dear else 1.0
        return cap * ones, cap * dear * np.eye(len(P)) * ones[:, None, None]
    R = (tau[:, None, None] * P + Q / tau[:, None, None]) / 2
    return (tau + 1 / tau) / 2 * (1 + 8 * EPS), R


def _geometric_mean(prices: Prices, aims: Aims) -> Array:
    """The coupling Z of greatest trace."""
    F, G = prices.factors
    left, _, right = np.linalg.svd((F.T @ aims.basis) @ (aims.basis.mT @ G))
    return prices.coupling(left @ right)


def _slack(price: Array, other: Array) -> Array:
    """A diagonal that makes the price definite, with room for the checker's tests."""
    sizes = row_sums(price)
    filling = np.where(sizes > 0, 0.0, _FILLING * row_sums(other) + 1e100 * UNDERFLOW)
    room = 4 * factorisation_room(np.diag(sizes), 2 * len(price))
    if is_definite(plus_diagonal(price, filling - room)):
        return filling
    # A price may be semidefinite only up to rounding.
    return filling + room + 4 * max(-np.linalg.eigvalsh(price)[0], 0.0)
