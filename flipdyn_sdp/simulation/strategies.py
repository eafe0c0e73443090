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
from ..game.rules import Alarm, PeriodicRule, RandomClock, ThresholdRule, checked_rule
from ..paper.solution import Solution
from .controller import RunningLoop

Strategy: TypeAlias = Callable[[int, Array, Array], Any]
NAMES = "paper, guarantee, never, always, clock:CHANCE, threshold:DELTA or periodic:PERIOD"
_NUMBER = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"


def default_strategy(policy: Policy) -> str:
    return "paper" if isinstance(policy, Solution) else "guarantee"


def bounds_of_played(source: Policy | Bounds, played: Policy) -> Bounds:
    """The bounds for the gains that are really used, under the source's own rule of charging."""
    if isinstance(source, Bounds) and source.policy is played:
        return source
    if played.charging == "paper":
        return certify(played)
    return saddle(played.game, played.K, takeovers=getattr(source, "takeovers", None))


class Playbook:
    """The named strategies for one simulation. `played` has the gains that are really used.

    `players`, if given, are the two whose guarantee replaces that of the bounds. `running` is the
    source's output feedback, if it has one.
    """

    def __init__(
        self,
        source: Policy | Bounds,
        played: Policy,
        players: tuple[Player, Player] | None = None,
        running: RunningLoop | None = None,
    ) -> None:
        self.source, self.played, self.players, self.running = source, played, players, running

    @property
    def memory(self) -> Array | None:
        return self.running.memory if self.running else None

    @cached_property
    def bounds(self) -> Bounds:
        return bounds_of_played(self.source, self.played)

    def strategy(self, choice: Strategy | str | None, player: int) -> Strategy:
        if isinstance(choice, Alarm) and (running := self.running) and player == 0:
            alarm = checked_rule(choice, self.played.game, running.loop, steady=False)
            return lambda k, x, alpha: alarm(k, running.signals(x), alpha)
        if callable(choice):
            return choice
        solution = as_policy(self.source)
        choice = default_strategy(solution) if choice is None else choice
        name, _, number = str(choice).lower().partition(":")
        if name == "threshold" and re.fullmatch(_NUMBER, number):
            return ThresholdRule(float(number))
        if name == "clock" and re.fullmatch(_NUMBER, number):
            return RandomClock(float(number))
        if name == "periodic" and number.isdecimal():
            return PeriodicRule(int(number))
        if number or name not in ("paper", "guarantee", "never", "always"):
            raise InvalidInputError(f"unknown strategy {choice!r:.60}. Choose {NAMES}.")
        if name in ("never", "always"):
            return lambda k, x, alpha: name == "always"
        rule = getattr(self.source, "takeovers", None)
        if name == "guarantee" and player == 0 and rule is not None:
            return self.strategy(rule, player)
        if name == "guarantee" and (players := self.players):
            return lambda k, x, alpha: players[player].takeover_probability(x, self.memory)
        guide = self.bounds if name == "guarantee" else solution
        if not isinstance(guide, Bounds | Solution):
            raise InvalidInputError(
                "the paper's strategy needs a solution's P-bar. Use 'guarantee' instead."
            )
        return lambda k, x, alpha: guide.takeover_probabilities(x, alpha, k)[player]
