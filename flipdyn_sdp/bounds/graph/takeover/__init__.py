"""The takeover move. Each takeover game is one plug-in, with its twin in `checker.proofs`."""

from ...rules import Rules
from .given_rule import GivenRule, NoAdversary
from .interface import Children, TakeoverGame
from .theorem_one import TheoremOne

__all__ = ["Children", "TakeoverGame", "takeover_game"]


def takeover_game(rules: Rules) -> TakeoverGame:
    if not rules.has_adversary:
        return NoAdversary(rules)
    return TheoremOne(rules) if rules.takeovers is None else GivenRule(rules)
