"""Takeover strategies: functions (k, x, alpha) → the probability of attempting a takeover."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

from .._types import Array
from ..bounds.certify import certify
from ..bounds.players import Player
from ..bounds.result import Bounds
from ..bounds.saddle import saddle
from ..errors import InvalidInputError
from ..game.policy import Policy, as_policy
from ..game.rules import PeriodicRule, ThresholdRule
from ..paper.solution import Solution

Strategy: TypeAlias = Callable[[int, Array, Array], Any]
NAMES = "paper, guarantee, never, always, threshold:DELTA or periodic:PERIOD"


def default_strategy(policy: Policy) -> str:
    return "paper" if isinstance(policy, Solution) else "guarantee"


def bounds_of_played(source: Policy | Bounds, played: Policy) -> Bounds:
    """The bounds for the gains that are really used, under the source's own rule of charging."""
    if isinstance(source, Bounds) and source.policy is played:
        return source
    return certify(played) if played.charging == "paper" else saddle(played.game, played.K)


class Playbook:
    """The named strategies for one simulation. `played` has the gains that are really used.

    `players`, if given, are the two with memory whose guarantee replaces that of the bounds.
    """

    def __init__(
        self, source: Policy | Bounds, played: Policy, players: tuple[Player, Player] | None = None
    ) -> None:
        self.source, self.played, self.players = source, played, players

    @cached_property
    def bounds(self) -> Bounds:
        return bounds_of_played(self.source, self.played)

    def strategy(self, choice: Strategy | str | None, player: int) -> Strategy:
        if callable(choice):
            return choice
        solution = as_policy(self.source)
        choice = default_strategy(solution) if choice is None else choice
        name, _, number = str(choice).lower().partition(":")
        if name == "threshold" and re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", number):
            return ThresholdRule(float(number))
        if name == "periodic" and number.isdecimal():
            return PeriodicRule(int(number))
        if number or name not in ("paper", "guarantee", "never", "always"):
            raise InvalidInputError(f"unknown strategy {choice!r:.60}. Choose {NAMES}.")
        if name in ("never", "always"):
            return lambda k, x, alpha: name == "always"
        if name == "guarantee" and (players := self.players):
            return lambda k, x, alpha: players[player].takeover_probability(x)
        guide = self.bounds if name == "guarantee" else solution
        if not isinstance(guide, Bounds | Solution):
            raise InvalidInputError(
                "the paper's strategy needs a solution's P-bar. Use 'guarantee' instead."
            )
        return lambda k, x, alpha: guide.takeover_probabilities(x, alpha, k)[player]
