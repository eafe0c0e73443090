"""Theorem 1: the 2 × 2 takeover game of one stage, on numbers or arrays.

`v0` and `v1` are the values of entering the next stage under the defender and under the adversary,
and `lead` is v1 − v0. `a` and `d` are the takeover costs at the current state.
"""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array


class Takeovers(NamedTuple):
    """The probability that each player attempts a takeover: the paper's β and γ."""

    defender: Any
    adversary: Any

    def single(self) -> "Takeovers":
        """Plain floats, from arrays of one entry."""
        return Takeovers(self.defender.item(), self.adversary.item())


def premium(lead: Any, challenger: Any, holder: Any) -> Array:
    """What the threat of a takeover costs the holder, given each side's takeover cost.

    h0(r) = premium(r, a, d) and h1(r) = −premium(r, d, a).
    """
    mixed = lead > np.maximum(challenger, holder)
    contested = holder * (1 - challenger / np.where(mixed, lead, np.inf))
    return np.where(mixed, contested, np.maximum(lead - challenger, 0.0))


def stage_value(v0: Any, v1: Any, a: Any, d: Any, alpha: Any) -> Array:
    """The value of the takeover game in state `alpha`, before running costs."""
    lead, challenger = v1 - v0, np.where(alpha, d, a)
    threat = premium(lead, challenger, np.where(alpha, a, d))
    # After a sure takeover, v1 − (v1 − v0 − d) would cancel when v1 is much the larger.
    sure = (lead > challenger) & (lead <= np.maximum(a, d))
    return np.where(alpha, np.where(sure, v0 + d, v1 - threat), v0 + threat)


def stage_strategies(lead: Any, a: Any, d: Any, alpha: Any) -> Takeovers:
    """The equilibrium takeover probabilities in state `alpha`. A tie goes to staying idle."""
    challenger_cost, holder_cost = np.where(alpha, d, a), np.where(alpha, a, d)
    mixed = lead > np.maximum(a, d)
    stake = np.where(mixed, lead, np.inf)
    # Rounded up: any shortfall in the holder's guard is multiplied by the whole lead.
    holder = np.where(mixed, np.nextafter(1 - challenger_cost / stake, 1.0), 0.0)
    challenger = np.where(mixed, holder_cost / stake, lead > challenger_cost)
    return Takeovers(np.where(alpha, challenger, holder), np.where(alpha, holder, challenger))
