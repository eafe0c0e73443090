"""Quadratic forms above and below the premium φ of Theorem 1's game, for a stack of Δ.

With p, q and δ the forms of P, Q and Δ at a state, the threat of a takeover costs the holder

    φ = q − pq/δ  if δ > max(p, q),      max(δ − p, 0)  otherwise.

docs/graph-proofs.md has the LMIs. X₊ is the form of least trace at the aim that is above X and 0.
"""

from typing import NamedTuple

import numpy as np

from ...._types import Array
from ....game.algebra import EPS, UNDERFLOW
from ... import rounding
from ...settings import LEAST_CURVATURE
from ..aims import Aims
from .interface import Choices
from .prices import Prices
from .traces import best_eta, positive_trace

SHARE, ETA, TAU, CAP = range(4)  # the columns of the multipliers; the share is λ


class Forms(NamedTuple):
    """A stack of S, which is NaN where rounding defeats it. The couplings are Z above, Y below."""

    S: Array
    multipliers: Array
    couplings: Array | None


def above(delta: Array, prices: Prices, aims: Aims, choices: Choices) -> Forms:
    """(Δ − P)₊ or (Q − η(Z + Zᵀ) + η²Δ)₊, whichever has the less trace. λ = 1 is the first."""
    P, Q, (guess, Z) = prices.P, prices.Q, choices.near or (None, None)
    Z = prices.geometric_mean(aims) if Z is None else Z
    mean = np.sqrt(P) * np.sqrt(Q) if Z is None else Z / 2 + Z.mT / 2

    multipliers = np.zeros((len(delta), 4)) if choices.frozen is None else choices.frozen.copy()
    if choices.frozen is None:
        sure, part = positive_trace(delta - P, aims)
        eta, contested = best_eta([Q, mean, delta], [part, part], aims)
        multipliers[:, SHARE], multipliers[:, ETA] = sure <= contested, eta * (sure > contested)
    share, eta = multipliers[:, SHARE, None, None], multipliers[:, ETA, None, None]
    X = share * (delta - P) + (1 - share) * (Q - 2 * eta * mean + eta * (eta * delta))
    coupling = 2 * (mean if Z is None else Z)
    error = rounding.sum_error(share * P, (1 - share) * Q, eta * coupling, eta * coupling.mT)
    S = rounding.positive_part(rounding.moved(X, 1, error), aims, guess)
    return Forms(rounding.moved(S, 1, rounding.sum_error(S)), multipliers, Z)


def below(delta: Array, prices: Prices, aims: Aims, choices: Choices) -> Forms:
    """For λ = 1: the greater in trace of two forms, each lowered until it is under Δ − P too.

    The first is Q − Yᵀ(Δ + Λ)⁻¹Y. The second is Q − P, which a challenger who always attempts is
    sure of. It has the cap 0, and wins where the prices are far from proportional.
    """
    P, Q, frozen, guess = prices.P, prices.Q, choices.frozen, choices.near and choices.near[0]
    tau = prices.best_tau(delta, aims) if frozen is None else frozen[:, TAU]
    cap, R = prices.arithmetic_mean(tau)
    lift, Y = _lift_and_coupling(delta, R, cap[:, None, None], aims, choices)
    Y = rounding.safe_coupling(Y, R, cap, lift)
    sure = rounding.moved(delta - P, -1, rounding.sum_error(P))
    S = rounding.beyond_both(rounding.schur_complement(Q, Y, delta, lift), sure, -1, aims, guess)
    if not prices.are_proportional and choices.near is None:
        cancelled = rounding.moved(Q - P, -1, rounding.sum_error(P, Q))
        second = rounding.beyond_both(sure, cancelled, -1, aims)
        wins = ~(aims.trace(S) > aims.trace(second)) if frozen is None else frozen[:, CAP] == 0
        S, cap = np.where(wins[:, None, None], second, S), np.where(wins, 0.0, cap)
    return Forms(S, np.stack([np.ones(len(S)), 0 * tau, tau, cap], axis=1), Y)


def _lift_and_coupling(
    delta: Array, R: Array, cap: Array, aims: Aims, choices: Choices
) -> tuple[Array, Array]:
    """Λ = 2(R/cap − Δ)₊, and a Y with Y + Yᵀ = 2R + cap·Λ; or those nearest to a solver's Y."""
    if choices.near and (given := choices.near[1]) is not None:
        least = LEAST_CURVATURE * R / cap - delta
        lift = rounding.positive_part(least, aims, (given + given.mT - 2 * R) / cap)
        return lift, R + cap * lift / 2 + (given - given.mT) / 2
    lift = 2 * rounding.positive_part(R / cap - delta, aims)
    Y = R + cap * lift / 2
    return lift, Y + _best_skew(delta + lift, 2 * Y, aims)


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
