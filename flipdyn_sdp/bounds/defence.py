"""The controller that secures a claim of the saddle game."""

import math
from dataclasses import dataclass

import numpy as np

from ..game.algebra import EPS, UNDERFLOW
from ..game.policy import Policy
from .claims import Claim, Extreme
from .players import Player
from .result import Bounds
from .rules import Side


@dataclass(frozen=True, eq=False, repr=False)
class Defence:
    """A controller whose gain and takeovers depend on the stage and on the state.

    From the claim's state, stage and holder, its expected cost is at most `cost`, whatever the
    adversary does. That is proved once `verify` has passed it. `simulate` plays it, `save`
    writes it, and `load(path).strategy()` brings it back.

    Attributes:
        result: the `Saddle`, with the claim first among its claims.
    """

    result: Bounds

    @property
    def claim(self) -> Claim:
        return self.result.claims[0]

    @property
    def policy(self) -> Policy:
        return self.result.policy

    @property
    def cost(self) -> float:
        """What it secures from `claim.x`: the upper end, times xᵀRx if that end is a ratio."""
        if not isinstance(claim := self.claim, Extreme):
            return claim.upper
        x = claim.x
        R = np.eye(len(x)) if claim.reference is None else claim.reference
        error = (2 * len(x) + 4) * EPS * (abs(x) @ abs(R) @ abs(x)) + UNDERFLOW
        unit = x @ R @ x + math.copysign(error, claim.upper)
        return math.nextafter(claim.upper * unit, math.inf)

    def start(self) -> Player:
        """The defender at the claim's stage, to step through in a loop of your own.

        >>> import flipdyn_sdp as fd
        >>> best = fd.saddle(fd.example("paper-scalar", N=0.6))
        >>> defender = best.strategy(best.at([1])).start()
        >>> chance = defender.takeover_probability([1])
        >>> u = defender.step([1], holder=0)
        >>> defender.k
        1
        """
        return self.result._player(Side.UPPER, self.claim, self.claim.k, self.claim.alpha)

    def opponent(self) -> Player:
        """The adversary who secures `claim.lower`, to step through likewise.

        Where the harm is unbounded it does not: ever rarer and larger attacks only approach it.
        """
        return self.result._player(Side.LOWER, self.claim, self.claim.k, self.claim.alpha)

    def __repr__(self) -> str:
        return f"Defence({self.result.game!r}, securing {self.cost!r})"
