"""The one backward recursion behind every bound, in both games.

Theorem 1's values never fall when a next-stage value grows. So forms above (or below) the next
stage's values give forms above (or below) this stage's, in two moves. An `Outlook` carries them
back through the plant, and a step then puts a form in the place of the takeover game.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from .._types import Array, Progress
from ..errors import numerics
from ..game.algebra import EPS, UNDERFLOW, plus_diagonal
from ..game.game import Game, Stage
from ..game.loop import Branch
from ..game.riccati import Reply

_HUGE = 1e250  # an upper bound on V1 beyond this is given up, before it overflows


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    """Which game is bounded. A player whose gains are None may use any control law."""

    game: Game
    K: Array | None
    W: Array | None
    applied: bool  # whether an input is charged when it is applied

    def gain(self, alpha: int, k: int) -> Array | None:
        gains = self.W if alpha else self.K
        return None if gains is None else gains[k]


class Entry:
    """What it is worth to enter the next stage under the player α, for each matrix of a stack.

    Attributes:
        T, error: Tα is within ±diag(error) of T.
        infinite: where there is no finite T. Below V1, the harm is then really unbounded.
    """

    def __init__(self, rules: Rules, stage: Stage, alpha: int, P: Array, above: bool) -> None:
        gain, remainder = rules.gain(alpha, stage.k), None
        self.infinite = np.zeros(len(P), dtype=bool)
        if gain is not None:
            gain = np.broadcast_to(gain, (len(P), *gain.shape))
        elif alpha == 0 and above:
            gain = Reply(stage, 0, P).damped_gain()
        else:
            self.infinite = ~(np.abs(P).max(axis=(1, 2)) < (_HUGE if above else np.inf))
            P = np.where(self.infinite[:, None, None], 0.0, P) if self.infinite.any() else P
            reply = Reply(stage, alpha, P)
            gain = reply.gain()
            if alpha == 1 and not above:  # any one attack gives a lower bound
                self.infinite |= ~reply.is_bounded.all() and reply.is_unbounded
            else:  # the bound must hold against every input
                self.infinite |= ~reply.is_bounded
                remainder = reply.remainder
        self.branch = Branch(stage, alpha, gain, rules.applied)
        self.T, self.error = self.branch.entering(P), self.branch.entering_error(P)
        if remainder:
            self.error += remainder(self.branch)


class Outlook:
    """One stage, with the next stage's matrices seen from it. `following`: a stack for each α."""

    def __init__(self, rules: Rules, stage: Stage, following: Any, above: bool) -> None:
        self.rules, self.stage, self.above = rules, stage, above
        self.entries = [Entry(rules, stage, alpha, following[alpha], above) for alpha in (0, 1)]

    def bound(self, alpha: int, future: Array, error: Array, constant: float = 0.0) -> Array:
        """Cα + future + constant·I, padded outward. `future` is within ±diag(error)."""
        # Only given gains are charged in Cα, so the first of the stack speaks for all.
        first = self.entries[alpha].branch
        branch = Branch(self.stage, alpha, first.gain[0], first.applied)
        pad = 2 * (error + branch.cost_error()) + 4 * EPS * abs(constant) + UNDERFLOW
        return plus_diagonal(branch.cost + future, constant + (pad if self.above else -pad))


class Bounded(Protocol):
    @property
    def bounds(self) -> Sequence[Array] | Array:
        """For each α, a stack of matrices."""


_Result = TypeVar("_Result", bound=Bounded)


def backward(
    rules: Rules,
    above: bool,
    step: Callable[[Outlook], _Result],
    terminal: Any = None,
    start: int = 0,
    progress: Progress | None = None,
) -> Iterator[tuple[Outlook, _Result]]:
    """Each stage from the last to `start`, with what `step` made of it."""
    following = [P[None] for P in (rules.game.terminal if terminal is None else terminal)]
    for k in reversed(range(start, rules.game.horizon)):
        with numerics(k):
            outlook = Outlook(rules, rules.game.stage(k), following, above)
            result = step(outlook)
        following = list(result.bounds)
        yield outlook, result
        if progress:
            progress()
