"""The defender attempts with a given chance β, and the adversary replies as well as it can.

If the adversary attempts with the chance λ, the plant changes hands with a chance c, and

    F(β, λ) = β·d − λ·a + (1 − c)·T_own + c·T_other.

The value is the greater of λ = 0 and λ = 1. So a form above it is above both, and any λ gives one
below. An alarm has one β where its form A is positive, and another elsewhere. By the S-procedure, a
form above the first F + τA and above the second F − τ'A is then above the value. Below is alike.
"""

from collections.abc import Callable

import numpy as np

from ...._types import Array
from ....game.takeover import Takeovers
from ... import rounding
from ...rules import Side
from ...settings import RETREATS
from ..aims import Aims
from .interface import Children, Choices, Future, TakeoverGame
from .traces import best_eta

TAUS = slice(2, 4)  # the multipliers are λ while quiet and while ringing, and then τ likewise


class GivenRule(TakeoverGame):
    def chances(self, k: int) -> tuple[float, float]:
        assert self.rules.takeovers is not None
        return self.rules.takeovers.chances_at(k)

    def attempts(
        self, k: int, alpha: Array, lead: Array, at: Callable[[Array], Array]
    ) -> Takeovers:
        quiet, ringing = self.chances(k)
        rings = False if self.rules.alarm is None else at(self.rules.alarm) > 0
        beta = np.where(rings, ringing, quiet) * np.ones_like(lead)
        matters = np.where(alpha, beta, 1 - beta)  # the chance that an attack decides who holds
        won = matters * np.where(matters > 0, self.stake(alpha, lead), 0.0)
        return Takeovers(beta, 1.0 * (won > at(self.rules.stage(k).prices[0])))

    def backward(
        self, k: int, side: Side, alpha: int, children: Children, aims: Aims, choices: Choices
    ) -> Future:
        multipliers = choices.frozen
        if multipliers is None:
            multipliers = self._best_multipliers(k, side, alpha, children, aims)
        if choices.is_flat:
            multipliers = multipliers * [alpha, alpha, 0, 0]
        future = first = self._future(k, side, alpha, children, aims, multipliers)
        for factor in RETREATS if choices.is_wary and multipliers.any() else ():
            if not (exploited := self.is_exploited(k, side, alpha, future.forms)).any():
                return future
            multipliers = np.where(exploited[:, None], factor * multipliers, multipliers)
            future = self._future(k, side, alpha, children, aims, multipliers)
        return first if future is first or exploited.all() else future

    def _best_multipliers(
        self, k: int, side: Side, alpha: int, children: Children, aims: Aims
    ) -> Array:
        multipliers = np.zeros((len(children.own), 4))
        if side == Side.LOWER:
            lead = aims.trace(children.other - children.own) * (-1 if alpha else 1)
            price, lacks_lead = aims.trace(self.rules.stage(k).prices[0]), _lacks_lead(children)
            for column, beta in enumerate(self.chances(k)):
                won = self.success(alpha) * (beta if alpha else 1 - beta) * lead
                # Without the other holder's node, the adversary must leave the holder as it is.
                multipliers[:, column] = np.where(lacks_lead, alpha * (beta > 0), won > price)
        if (alarm := self.rules.alarm) is not None:
            quiet, ringing = self._by_alarm(k, side, alpha, children, aims, multipliers)[0]
            rings = aims.trace(alarm) > 0
            # For a given sum of the two τ, all of it belongs where the aim is not.
            tau = _best_tau(side.sign * (ringing - quiet), alarm, rings, aims)
            multipliers[:, TAUS] = np.stack([tau * rings, tau * ~rings], axis=1)
        return multipliers

    def _future(
        self, k: int, side: Side, alpha: int, children: Children, aims: Aims, multipliers: Array
    ) -> Future:
        found, needs_other = self._by_alarm(k, side, alpha, children, aims, multipliers)
        if (alarm := self.rules.alarm) is not None:
            terms = multipliers[:, TAUS].T[..., None, None] * np.array([[-alarm], [alarm]])
            found = [
                rounding.moved(F + side.sign * term, side.sign, rounding.sum_error(F, term))
                for F, term in zip(found, terms, strict=True)
            ]
            found = [rounding.beyond_both(found[0], found[1], side.sign, aims)]
        forms = found[0]
        forms[needs_other & _lacks_lead(children)] = np.nan
        if alpha == 0 and max(self.chances(k)) < 1 and self.success(0) > 0:
            forms[children.other_unbounded] = np.inf
            needs_other = needs_other | children.other_unbounded
        return Future(
            forms, rounding.sum_error(np.nan_to_num(forms, posinf=0)), needs_other, multipliers
        )

    def _by_alarm(
        self, k: int, side: Side, alpha: int, children: Children, aims: Aims, multipliers: Array
    ) -> tuple[list[Array], Array]:
        """A form on this side of the value for each β, and where they use the other holder's T."""
        count, (a, d) = len(multipliers), self.rules.stage(k).prices
        found, needs_other = [], np.zeros(count, dtype=bool)
        for column, beta in enumerate(self.chances(k)[: 1 + (self.rules.alarm is not None)]):
            replies = []
            for share in np.tile([[0.0], [1.0]], count) if side else [multipliers[:, column]]:
                change = self.success(alpha) * ((1 - share) * beta if alpha else share * (1 - beta))
                c, paid = change[:, None, None], share[:, None, None] * a
                terms = beta * d, -paid, (1 - c) * children.own, c * children.other
                error = rounding.sum_error(*terms[:2], children.own, terms[3])
                error = error + 2 * (children.own_error + c[:, 0] * children.other_error)
                replies.append(rounding.moved(sum(terms), side.sign, error))  # type: ignore[arg-type]
                needs_other |= change > 0
            found.append(
                rounding.beyond_both(replies[0], replies[1], 1, aims) if side else replies[0]
            )
        return found, needs_other


class NoAdversary(TakeoverGame):
    """The baseline: nobody attempts a takeover."""

    def attempts(
        self, k: int, alpha: Array, lead: Array, at: Callable[[Array], Array]
    ) -> Takeovers:
        return Takeovers(np.zeros_like(lead), np.zeros_like(lead))

    def backward(
        self, k: int, side: Side, alpha: int, children: Children, aims: Aims, choices: Choices
    ) -> Future:
        count, error = len(children.own), children.own_error + rounding.sum_error(children.own)
        return Future(children.own, error, np.zeros(count, dtype=bool), np.zeros((count, 4)))


def _lacks_lead(children: Children) -> Array:
    return children.other_useless | children.other_unbounded


def _best_tau(excess: Array, alarm: Array, rings: Array, aims: Aims) -> Array:
    """The τ ≥ 0 with the least trace of (excess + τA)₊, or of its negative where A is positive."""
    sign = np.where(rings, -1.0, 1.0)[:, None, None]
    return best_eta(
        [sign * excess, -sign * alarm / 2, 0 * alarm], [aims.moments, 0 * excess], aims
    )[0]
