"""Theorem 1's game, in which both players choose their attempts: T0 + φ, or T1 − φ.

If a lone attempt succeeds only with some chance, Δ is that share of T1 − T0.
"""

from collections.abc import Callable

import numpy as np

from ...._types import Array
from ....game.algebra import EPS, finite_part, row_sums
from ....game.takeover import Takeovers, stage_strategies
from ... import rounding
from ...rules import Side
from ...settings import RETREATS, WIDEST_GAP
from ..aims import Aims
from . import forms
from .forms import SHARE, Forms
from .interface import Children, Choices, Future, TakeoverGame
from .prices import Prices


class TheoremOne(TakeoverGame):
    def prices(self, k: int, alpha: int) -> Prices:
        rules = self.rules
        return rules.kept(
            ("prices", alpha), k, lambda: Prices(rules.stage(k), alpha, rules.is_lifted)
        )

    def attempts(
        self, k: int, alpha: Array, lead: Array, at: Callable[[Array], Array]
    ) -> Takeovers:
        a, d = map(at, self.rules.stage(k).prices)
        return stage_strategies(self.stake(alpha, lead), a, d, alpha)

    def reach(self, k: int, side: Side) -> float:
        """At x = 0 the form below φ is at most the holder's fee."""
        fees = [price[-1, -1] for price in self.rules.stage(k).prices]
        return WIDEST_GAP * max(fees) * (fees[1 - side] > 0)

    def backward(
        self, k: int, side: Side, alpha: int, children: Children, aims: Aims, choices: Choices
    ) -> Future:
        prices, sign, success = self.prices(k, alpha), -1 if alpha else 1, self.success(alpha)
        needs_above = side.sign == sign
        is_sure = (children.other_unbounded & (alpha == 0) & (success > 0))[:, None, None]
        lacks_lead = (children.other_useless | children.other_unbounded) & (success > 0)
        if lacks_lead.all():
            found = _no_forms(children.own, needs_above and prices.is_plain)
        else:
            delta = success * sign * (children.other - children.own)
            error = success * (children.own_error + children.other_error)
            delta = rounding.lead(delta, error, 1 if needs_above else -1)
            found = (forms.above if needs_above else forms.below)(delta, prices, aims, choices)
        S, multipliers = found.S, found.multipliers
        lacks_lead |= ~np.isfinite(S).all(axis=(1, 2))
        if needs_above:  # φ ≤ q: the holder who always guards needs no Δ
            S, needs_other = np.where(lacks_lead[:, None, None], prices.Q, S), ~lacks_lead
        else:  # nor does the challenger who never attempts. Against unbounded harm, φ = q.
            S = np.where(lacks_lead[:, None, None], 0.0, S)
            shares = self._shares(k, side, alpha, children.own, S, aims, choices) * ~lacks_lead
            S, multipliers[:, SHARE] = (
                np.where(is_sure, prices.Q, shares[:, None, None] * S),
                shares,
            )
            needs_other = (shares > 0) | is_sure[:, 0, 0]
        error = children.own_error + prices.slack[int(not needs_above)]
        error = error + 4 * EPS * (row_sums(S) + row_sums(children.own))
        couplings = None if found.couplings is None else finite_part(found.couplings)
        slack = None if prices.is_plain else np.tile(prices.slack, (len(S), 1, 1))
        future = children.own + sign * S
        return Future(future, error, needs_other & (success > 0), multipliers, couplings, slack)

    def _shares(
        self, k: int, side: Side, alpha: int, T: Array, S: Array, aims: Aims, choices: Choices
    ) -> Array:
        """λ on each form below φ: 1 if it is positive at its aim, and less if it is exploited."""
        shares = 1.0 * (aims.trace(S) > 0) if choices.frozen is None else choices.frozen[:, SHARE]
        trial = shares = choices.shares(shares) if choices.shares else shares
        if choices.is_flat or not choices.is_wary:
            return shares * (not choices.is_flat)
        for factor in RETREATS:
            futures = T + trial[:, None, None] * (-S if alpha else S)
            if not (exploited := self.is_exploited(k, side, alpha, futures)).any():
                break
            trial = np.where(exploited, factor * trial, trial)
        return np.where(exploited, shares, trial)  # if even λ = 0 is exploited, S is not to blame


def _no_forms(like: Array, needs_no_couplings: bool) -> Forms:
    couplings = None if needs_no_couplings else np.zeros_like(like)
    return Forms(np.full_like(like, np.nan), np.zeros((len(like), 4)), couplings)
