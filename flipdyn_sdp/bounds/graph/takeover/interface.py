"""What a takeover game gives the search."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ....game.riccati import Reply
from ....game.takeover import Takeovers
from ...rules import Rules, Side
from ...settings import WARY, WIDEST_GAP
from ..aims import Aims


class Children(NamedTuple):
    """For each new node: the T of its own holder's control node, and of the other holder's."""

    own: Array
    other: Array
    own_error: Array
    other_error: Array
    other_unbounded: Array
    other_useless: Array


class Choices(NamedTuple):
    """What the caller decides in place of the takeover game."""

    frozen: Array | None = None  # the multipliers of an earlier step
    shares: Callable[[Array], Array] | None = None  # from the best λ below φ, the λ to take
    near: tuple[Array, Array | None] | None = None  # a solver's S and couplings, to be repaired
    is_flat: bool = False  # whether to take only forms that curve no more than the children do
    is_wary: bool = True  # whether to flatten a form that a free opponent could exploit


def no_choices(k: int, alpha: int) -> Choices:
    return Choices()


class Future(NamedTuple):
    """A form on the side's own side of the value less Cα, to within ±diag(error), and its proof.

    It is NaN where there is none, and +∞ where the value is.
    """

    forms: Array
    error: Array
    needs_other: Array  # whether the proof uses the other holder's control node
    multipliers: Array  # (count, 4)
    couplings: Array | None = None
    slack: Array | None = None


class TakeoverGame(ABC):
    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    @abstractmethod
    def backward(
        self, k: int, side: Side, alpha: int, children: Children, aims: Aims, choices: Choices
    ) -> Future: ...

    @abstractmethod
    def attempts(
        self, k: int, alpha: Array, lead: Array, at: Callable[[Array], Array]
    ) -> Takeovers:
        """Each player's best chance of an attempt. `at` evaluates a form at each state."""

    def reach(self, k: int, side: Side) -> float:
        """How far V1's constant may lie above V0's before a wider gap changes nothing."""
        stage = self.rules.stage(k)
        return WIDEST_GAP**2 * (sum(price[-1, -1] for price in stage.prices) + self.rules.cost_unit)

    def forward(self, k: int, alpha: Array, lead: Array, moments: Array) -> Array:
        """For each moment, the chance that the adversary is the next holder."""
        defends, attacks = self.attempts(
            k, alpha, lead, lambda X: np.einsum("ij,kij->k", X, moments)
        )
        kept = 1 - self.success(1) * defends * (1 - attacks)
        return np.where(alpha, kept, self.success(0) * attacks * (1 - defends))

    def success(self, alpha: int) -> float:
        """Of a lone attempt by the challenger of α."""
        return self.rules.game.d_success if alpha else self.rules.game.a_success

    def stake(self, alpha: Array, lead: Array) -> Array:
        """What a lone attempt wins, on average."""
        success = np.where(alpha, self.success(1), self.success(0))
        return success * np.where(success > 0, lead, 0.0)

    def is_exploited(self, k: int, side: Side, alpha: int, futures: Array) -> Array:
        """Whether a form curves so far that a free opponent could gain without limit on it."""
        rules = self.rules
        if alpha != side or not rules.is_free(alpha) or not (k or rules.is_cyclic):
            return np.zeros(len(futures), dtype=bool)
        cost = rules.stage(k).G1 if alpha else rules.stage(k).G0
        return ~Reply(rules.stage(max(k - 1, 0), alpha), alpha, WARY * (cost + futures)).is_bounded
