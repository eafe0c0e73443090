"""LMIs that put a quadratic form S above or below the premium φ of a takeover, at every state.

P is the challenger's price and Q the holder's. With p, q and δ the forms of P, Q and Δ at a state,

    φ = q − pq/δ  if δ > max(p, q),      max(δ − p, 0)  otherwise.

It lies between 0 and q, and never falls when δ grows. No test here has a tolerance.
"""

import numpy as np

from .._types import Array
from ..certificate.records import EnvelopeRecord
from .arithmetic import Arithmetic, Ball


class Envelopes:
    """The LMIs of some nodes. S, Δ, P and Q are stacks of floats, which are taken as exact.

    Without `slack`, P and Q are multiples of I. With it, they have been raised by that diagonal.
    """

    def __init__(self, exact: Arithmetic, S: Array, P: Array, Q: Array, by: EnvelopeRecord) -> None:
        self.exact, self.S, self.P, self.Q, self.by = exact, S, P, Q, by
        self.is_plain = by.slack is None
        self.weight, self.rate, self.cap = (
            exact(each[:, None, None]) for each in (by.weights, by.rates, by.caps)
        )

    def has_valid_prices(self) -> Array | bool:
        """φ is the game's value only if p and q are not negative."""
        return self.is_plain or self.exact(self.P).is_positive() & self.exact(self.Q).is_positive()

    def is_above_price(self) -> Array:
        return (self.exact(self.S) - self.Q).is_positive()

    def is_below_price(self) -> Array:
        return (self.exact(self.Q) - self.S).is_positive()

    def is_below_zero(self) -> Array:
        return self.exact(-self.S).is_positive()

    def is_above(self, delta: Array) -> Array:
        """S ⪰ 0, and S ⪰ λ(Δ − P) + (1 − λ)(Q − η(Z + Zᵀ) + η²Δ), where xᵀZx ≤ √(pq).

        Wherever φ > 0, both δ − p and q − pq/δ are at least φ; and pq/δ ≥ 2η√(pq) − η²δ.
        """
        exact, eta, holds = self.exact, self.rate, self.exact(self.S).is_positive()
        if self.is_plain:
            p, q = exact(self.P[:, :1, :1]), exact(self.Q[:, :1, :1])
            tangent = (eta * (eta * delta)).shift((q - 2 * eta * p.sqrt() * q.sqrt())[:, 0, 0])
        elif (Z := self.by.couplings) is None:
            return np.zeros_like(holds)
        else:
            holds = holds & exact(np.block([[self.P, Z], [Z.mT, self.Q]])).is_positive()
            tangent = self.Q - eta * (exact(Z) + Z.mT) + eta * (eta * delta)
        floor = self.weight * (exact(delta) - self.P) + (1 - self.weight) * tangent
        return holds & (self.S - floor).is_positive()

    def is_below(self, delta: Array) -> Array:
        """With S₁ = S/λ: S₁ ⪯ Δ − P, Λ = (Y + Yᵀ − 2R)/cap ⪰ 0, [[Q − S₁, −Yᵀ], [−Y, Δ + Λ]] ⪰ 0.

        The block, applied to (x, ηx), gives xᵀS₁x ≤ q − 2ηr + η²δ for every η from 0 to the cap,
        where r = xᵀRx. If δ > max(p, q), then η = r/δ is one of them, and r² ≥ pq. Otherwise the
        first inequality serves. Since φ ≥ 0 and λ ≤ 1, S is below φ too.
        """
        exact = self.exact
        if (Y := self.by.couplings) is None:
            return np.zeros(len(delta), dtype=bool)
        S, (R, holds) = exact(self.S) / self.weight, self._mean_price()
        lift = (exact(Y) + Y.mT - 2 * R) / self.cap
        corners = (self.Q - S).loewner_bound(-1), (lift + delta).loewner_bound(-1)
        block = np.block([[corners[0], -Y.mT], [-Y, corners[1]]])
        if not np.isfinite(block).all():
            return np.zeros(len(delta), dtype=bool)
        holds = holds & (exact(delta) - self.P - S).is_positive()
        return holds & lift.is_positive() & exact(block).is_positive()

    def _mean_price(self) -> tuple[Ball, Array]:
        """R, and whether √(pq) ≤ xᵀRx ≤ cap·max(p, q) at every state."""
        cap, tau = self.cap, self.rate
        if self.is_plain:
            p, q = self.P[:, :1, :1], self.Q[:, :1, :1]
            cheap, dear = np.minimum(p, q), np.maximum(p, q)
            R = cap * dear * np.eye(self.P.shape[-1])
            return R, ((cheap == 0) | ((cap * dear * cap).lower() >= cheap))[:, 0, 0]
        R = (tau * self.P + self.exact(self.Q) / tau) * 0.5
        return R, ((2 * cap - tau - self.exact(np.ones(1)) / tau).lower() >= 0)[:, 0, 0]
