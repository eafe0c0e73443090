"""The challenger's price P and the holder's Q, with the two means of them that the forms need."""

import math
from functools import cached_property

import numpy as np

from ...._types import Array
from ....game.algebra import EPS, plus_diagonal
from ....game.game import Stage
from ... import rounding
from ...settings import LEAST_CAP, OUT_OF_REACH, RIDGE
from ..aims import Aims


class Prices:
    """Unless they are multiples of I, the rows of `slack` are added to make them definite."""

    def __init__(self, stage: Stage, alpha: int, is_lifted: bool = False) -> None:
        self.is_lifted = is_lifted
        P, Q = stage.prices[::-1] if alpha else stage.prices
        self.is_plain, self.slack = stage.has_plain_prices, np.zeros((2, len(P)))
        self.ratio: float | None = None  # of Q to P, if they are proportional
        if not self.is_plain:
            self.slack = np.array([rounding.price_slack(P, Q), rounding.price_slack(Q, P)])
            ratio = Q.trace() / P.trace() if P.trace() > 0 else 0.0
            if LEAST_CAP**2 < ratio < LEAST_CAP**-2 and np.allclose(Q, ratio * P, RIDGE**1.5, 0):
                self.ratio, self.slack = (
                    ratio,
                    np.outer([1, ratio], (self.slack.T / [1, ratio]).max(1)),
                )
            P, Q = map(plus_diagonal, (P, Q), self.slack)
        self.P, self.Q = P, Q

    @property
    def are_proportional(self) -> bool:
        return self.is_plain or self._least_cap is not None

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        return rounding.price_factors(self.P, self.Q)

    def geometric_mean(self, aims: Aims) -> Array | None:
        """The Z of greatest trace with [[P, Z], [Zᵀ, Q]] ⪰ 0. For plain prices it goes unsaid."""
        if self.is_plain:
            return None
        F, G = self.factors
        if self.ratio:
            return np.broadcast_to(F @ G.T, aims.basis.shape)
        left, _, right = np.linalg.svd((F.T @ aims.basis) @ (aims.basis.mT @ G))
        return F @ (left @ right) @ G.T

    def arithmetic_mean(self, tau: Array) -> tuple[Array, Array]:
        """The cap, and R, whose form is at least √(pq) and at most cap·max(p, q)."""
        P, Q, ones = self.P, self.Q, np.ones(len(tau))
        if self.is_plain:
            cheap, dear = sorted((P[0, 0], Q[0, 0]))
            cap = max(math.sqrt(cheap / dear) * (1 + 4 * EPS), LEAST_CAP) if dear else 1.0
            return cap * ones, cap * dear * np.eye(len(P)) * ones[:, None, None]
        R = (tau[:, None, None] * P + Q / tau[:, None, None]) / 2
        return (self._least_cap or (tau + 1 / tau) / 2 * (1 + 8 * EPS)) * ones, R

    def best_tau(self, delta: Array, aims: Aims) -> Array:
        """The τ at which R is least, or a smaller one where the holder's price is far above Δ.

        The takeover is then sure, and a large τ would only sink the form wherever Δ is small.
        """
        if self.are_proportional:
            return np.full(len(delta), math.sqrt(self.ratio or 1.0))
        p, q, lead = map(aims.trace, (self.P, self.Q, delta))
        tau = np.sqrt(np.minimum(q, OUT_OF_REACH * np.maximum(lead, p)) / p)
        return np.clip(np.nan_to_num(tau, nan=1.0), LEAST_CAP, 1 / LEAST_CAP)

    @cached_property
    def _least_cap(self) -> float | None:
        """The paper's cap, for the paper's prices in other units. With fees it does no better."""
        if self.ratio is None or self.is_lifted:
            return None
        tau = math.sqrt(self.ratio)
        R = (tau * self.P + self.Q / tau) / 2
        return rounding.least_multiple(R, self.Q if tau > 1 else self.P, min(tau, 1 / tau))
