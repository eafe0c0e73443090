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
from ..game.algebra import EPS, UNDERFLOW, bordered, plus_diagonal
from ..game.game import Game, Stage
from ..game.loop import Branch
from ..game.riccati import Reply

_HUGE = 1e250  # an upper bound on V1 beyond this is given up, before it overflows


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    """Which game is bounded. A player whose gains are None may use any control law.

    With fees or noise, all that it hands out is in the state z = (x, 1).
    """

    game: Game
    K: Array | None
    W: Array | None
    applied: bool  # whether an input is charged when it is applied
    beyond: Array | None = None  # a steady upper bound, which then follows the last stage

    @property
    def is_lifted(self) -> bool:
        return bool(self.game.extras)

    @property
    def size(self) -> int:
        return self.game.n + self.is_lifted

    def over(self, horizon: int, beyond: Array | None = None) -> Rules:
        """The same steady game, with another horizon."""
        K = None if self.K is None else np.broadcast_to(self.K[0], (horizon, *self.K.shape[1:]))
        return Rules(self.game.replace(horizon=horizon), K, None, self.applied, beyond)

    def stage(self, k: int) -> Stage:
        stage = self.game.stage(k)
        return stage.lifted() if self.is_lifted else stage

    def terminal(self, above: bool) -> Array:
        if above and self.beyond is not None:
            return self.beyond
        costs = np.array(self.game.terminal)
        return bordered(costs) if self.is_lifted else costs

    def states(self, x: Array) -> Array:
        """From one state or many."""
        return np.concatenate([x, np.ones((*x.shape[:-1], 1))], -1) if self.is_lifted else x

    def is_free(self, alpha: int) -> bool:
        return (self.W if alpha else self.K) is None

    def gain(self, alpha: int, k: int) -> Array | None:
        if (gains := self.W if alpha else self.K) is None:
            return None
        return np.pad(gains[k], ((0, 0), (0, 1))) if self.is_lifted else gains[k]


class Entry:
    """What it is worth to enter the next stage under the player α, for each matrix of a stack.

    Attributes:
        T, error: Tα is within ±diag(error) of T.
        infinite: where there is no finite T. Below V1, the harm is then really unbounded.
        curvatures: of the player's cost in its input, if the bound must hold against every input.
    """

    def __init__(self, rules: Rules, stage: Stage, alpha: int, P: Array, above: bool) -> None:
        gain, remainder = rules.gain(alpha, stage.k), None
        self.infinite, self.curvatures = np.zeros(len(P), dtype=bool), None
        if gain is not None:
            gain = np.broadcast_to(gain, (len(P), *gain.shape))
        elif alpha == 0 and above:
            gain = Reply(stage, 0, P).damped_gain()
        else:
            size = np.abs(P).max(axis=(1, 2))
            # A NaN matrix bounds nothing. Below V1 it must not pass for unbounded harm.
            self.infinite = size == np.inf if alpha and not above else ~(size < _HUGE)
            P = np.where(self.infinite[:, None, None], 0.0, P) if self.infinite.any() else P
            reply = Reply(stage, alpha, P)
            gain = reply.gain()
            if alpha == 1 and not above:  # any one attack gives a lower bound
                self.infinite |= ~reply.is_bounded.all() and reply.is_unbounded
            else:  # the bound must hold against every input
                self.infinite |= ~reply.is_bounded
                remainder, self.curvatures = reply.remainder, reply.usable_curvature
        self.branch = Branch(stage, alpha, gain, rules.applied)
        self.T, self.error = self.branch.entering(P), self.branch.entering_error(P)
        if remainder:
            self.error += remainder(self.branch)
        if stage.noise is not None:  # it adds tr(P·noise), however it is distributed
            terms = P * stage.noise
            self.T[:, -1, -1] += terms.sum(axis=(1, 2))
            size = np.abs(terms).sum(axis=(1, 2)) + np.abs(self.T[:, -1, -1])
            self.error[:, -1] += (2 * len(stage.E) + 8) * EPS * size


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
    start: int = 0,
    progress: Progress | None = None,
) -> Iterator[tuple[Outlook, _Result]]:
    """Each stage from the last to `start`, with what `step` made of it."""
    following = list(rules.terminal(above)[:, None])
    for k in reversed(range(start, rules.game.horizon)):
        with numerics(k):
            outlook = Outlook(rules, rules.stage(k), following, above)
            result = step(outlook)
        following = list(result.bounds)
        yield outlook, result
        if progress:
            progress()
